//! The numbers of a constant, in each way that MLIR writes them. Each text is read once, when it is first asked for, and
//! all versions of a program share the result.

use std::sync::{Arc, OnceLock};

use super::shaped::Shaped;
use super::text;
use crate::base::words::clip;
use crate::dialect::{Program, Role};
use crate::ir::{Ir, OpId};

/// A resource begins with its alignment.
const ALIGNMENT_BYTES: usize = 4;
/// A float holds each whole number below this.
pub const LARGEST_WHOLE: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// One number for all slots, or one for each.
#[derive(Clone, Debug, Default)]
pub struct Numbers {
    pub reals: Vec<f64>,
    /// The whole numbers that a float does not hold, by their places.
    large: Vec<(usize, i128)>,
}

/// A text's place in the pool.
pub type Pooled = Arc<OnceLock<Option<Arc<Numbers>>>>;

#[derive(Clone, Copy)]
pub enum Number {
    Whole(i128),
    Real(f64),
}

impl Numbers {
    /// `Err` says which word is no finite number.
    pub fn parse<'t>(words: impl Iterator<Item = &'t str>) -> Result<Self, String> {
        let number = |word: &str| {
            let real = || word.parse().ok().filter(|real: &f64| real.is_finite()).map(Number::Real);
            let number = text::whole(word).map(Number::Whole).or_else(real);
            number.ok_or_else(|| format!("`{}` is not a number", clip(word, 30)))
        };
        words.map(number).collect()
    }

    /// `Err` is the first that is not whole, or not known to its last digit.
    pub fn wholes(&self) -> Result<Vec<i128>, f64> {
        let mut large = self.large.iter().peekable();
        let whole = |(place, &real): (usize, &f64)| match large.next_if(|own| own.0 == place) {
            Some(&(_, whole)) => Ok(whole),
            None if real.fract() == 0.0 && real.abs() < LARGEST_WHOLE => Ok(real as i128),
            None => Err(real),
        };
        self.reals.iter().enumerate().map(whole).collect()
    }
}

impl FromIterator<Number> for Numbers {
    fn from_iter<All: IntoIterator<Item = Number>>(all: All) -> Self {
        let mut numbers = Numbers::default();
        for (place, number) in all.into_iter().enumerate() {
            let real = match number {
                Number::Whole(whole) => whole as f64,
                Number::Real(real) => real,
            };
            if let (Number::Whole(whole), true) = (number, real.abs() >= LARGEST_WHOLE) {
                numbers.large.push((place, whole));
            }
            numbers.reals.push(real);
        }
        numbers
    }
}

/// Only a text that could be a constant gets a place.
pub fn place_for(text: &str) -> Option<Pooled> {
    let is_word = ["dense", "true", "false"].iter().any(|word| text.starts_with(word));
    let is_list = text.starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '[');
    (is_word || is_list).then(Pooled::default)
}

impl Program {
    /// Those of an `fhe.constant` or an `arith.constant`. `None` if they cannot be read.
    pub fn numbers(&self, op: OpId) -> Option<&Arc<Numbers>> {
        let ir = &self.ir;
        let is_constant = matches!(self.role(op), Role::Constant | Role::Number);
        let symbol = ir.attrs[ir.attr_id(op, "value").filter(|_| is_constant)?].value;
        let pooled = self.meanings[symbol].constant.as_ref()?;
        pooled.get_or_init(|| read(ir, ir.text(symbol)).map(Arc::new)).as_ref()
    }
}

fn read(ir: &Ir, attribute: &str) -> Option<Numbers> {
    if attribute.starts_with('[') {
        let without_type = |item| str::split(item, ':').next().unwrap_or(item).trim();
        let items = attribute.trim_matches(['[', ']']).split(',');
        return Numbers::parse(items.map(without_type)).ok();
    }
    let Some((value, ty)) = attribute.rsplit_once(':') else {
        let truth = || Some(Numbers::from_iter([number(attribute, "i64")?]));
        return Numbers::parse([attribute].into_iter()).ok().or_else(truth);
    };
    let ty = Shaped::of(ty.trim())?;
    let inside = |head: &str| Some(value.strip_prefix(head)?.split_once('>')?.0.trim());
    let numbers = if let Some(name) = inside("dense_resource<") {
        from_bytes(bytes(resource(ir, name)?)?.get(ALIGNMENT_BYTES..)?, ty.element)?
    } else if let Some(quoted) = inside("dense<").filter(|text| text.starts_with('"')) {
        from_bytes(&bytes(quoted.trim_matches('"'))?, ty.element)?
    } else {
        let words = inside("dense<").unwrap_or(value).split(',');
        let words = words.map(|word| word.trim_matches(text::is_between_numbers));
        words.map(|word| number(word, ty.element)).collect::<Option<_>>()?
    };
    [1, ty.size()].contains(&numbers.reals.len()).then_some(numbers)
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

fn from_bytes(bytes: &[u8], element: &str) -> Option<Numbers> {
    let bits = match element {
        "f32" => 32,
        "f64" => 64,
        _ => text::width(element).filter(|bits| [8, 16, 32, 64].contains(bits))?,
    };
    let little_endian = |word: &[u8]| word.iter().rfold(0, |all, &byte| all << 8 | u64::from(byte));
    let words = bytes.chunks_exact(bits as usize / 8).map(little_endian);
    words.map(|word| from_bits(word, element)).collect()
}

fn from_bits(bits: u64, element: &str) -> Option<Number> {
    match element {
        "f32" => Some(Number::Real(f32::from_bits(bits as u32).into())),
        "f64" => Some(Number::Real(f64::from_bits(bits))),
        _ => Some(Number::Whole(text::wrapped(bits.into(), element)?.into())),
    }
}

fn number(word: &str, element: &str) -> Option<Number> {
    match word {
        "true" => Some(Number::Whole(1)),
        "false" => Some(Number::Whole(0)),
        _ if !text::is_real(element) => {
            Some(Number::Whole(text::wrapped(text::whole(word)?, element)?.into()))
        }
        _ if word.starts_with("0x") => from_bits(text::whole(word)?.try_into().ok()?, element),
        _ if element == "f32" => word.parse::<f32>().ok().map(|real| Number::Real(real.into())),
        _ => word.parse().ok().map(Number::Real),
    }
}
