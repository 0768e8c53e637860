//! The numbers of an `arith.constant`, in each way that MLIR writes them.

use super::tensor::{Shaped, Tensor};
use crate::dialect::text;
use crate::ir::Ir;

/// A resource begins with its alignment.
const ALIGNMENT_BYTES: usize = 4;

/// `None` if it cannot be read, or does not fill its type.
pub fn read(ir: &Ir, attribute: &str, ty: Shaped) -> Option<Tensor> {
    let inside = |head: &str| Some(attribute.strip_prefix(head)?.split_once('>')?.0.trim());
    let numbers = if let Some(name) = inside("dense_resource<") {
        from_bytes(bytes(resource(ir, name)?)?.get(ALIGNMENT_BYTES..)?, ty.element)?
    } else if let Some(quoted) = inside("dense<").filter(|text| text.starts_with('"')) {
        from_bytes(&bytes(quoted.trim_matches('"'))?, ty.element)?
    } else {
        let list = inside("dense<").or(attribute.split(':').next())?;
        let words = list.split(',').map(|word| word.trim_matches(text::is_between_numbers));
        words.map(|word| number(word, ty.element)).collect::<Option<_>>()?
    };
    match numbers[..] {
        [only] => Some(Tensor::filled(ty.shape, only)),
        _ if numbers.len() == ty.size() => Some(Tensor { shape: ty.shape, numbers }),
        _ => None,
    }
}

/// The text of the blob.
fn resource<'i>(ir: &'i Ir, name: &str) -> Option<&'i str> {
    let name = name.trim_matches('"');
    // Names and blobs take turns between the quotes, and a name may have quotes of its own.
    let mut parts = ir.resources.iter().flat_map(|section| section.split('"'));
    let names_it = |part: &str| {
        let key = part.trim_end().trim_end_matches(':').trim_end();
        key.rsplit([' ', '\n', '\t', ',', '{']).next() == Some(name)
    };
    parts.find(|part| !part.starts_with("0x") && names_it(part))?;
    parts.find(|part| part.starts_with("0x"))
}

fn bytes(hexadecimal: &str) -> Option<Vec<u8>> {
    const_hex::decode(hexadecimal.strip_prefix("0x")?).ok()
}

fn from_bytes(bytes: &[u8], element: &str) -> Option<Vec<f64>> {
    let bits = match element {
        "f32" => 32,
        "f64" => 64,
        _ => text::width(element).filter(|bits| [8, 16, 32, 64].contains(bits))?,
    };
    let little_endian = |word: &[u8]| word.iter().rfold(0, |all, &byte| all << 8 | u64::from(byte));
    let words = bytes.chunks_exact(bits as usize / 8).map(little_endian);
    words.map(|word| from_bits(word, element)).collect()
}

fn from_bits(bits: u64, element: &str) -> Option<f64> {
    match element {
        "f32" => Some(f32::from_bits(bits as u32).into()),
        "f64" => Some(f64::from_bits(bits)),
        _ => Some(text::wrapped(bits.into(), element)? as f64),
    }
}

fn number(word: &str, element: &str) -> Option<f64> {
    match word {
        "true" => Some(1.0),
        "false" => Some(0.0),
        _ if !text::is_real(element) => Some(text::wrapped(text::whole(word)?, element)? as f64),
        _ if word.starts_with("0x") => from_bits(text::whole(word)?.try_into().ok()?, element),
        _ if element == "f32" => word.parse::<f32>().ok().map(f64::from),
        _ => word.parse().ok(),
    }
}
