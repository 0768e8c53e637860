//! Reads and rewrites the text of the types and attributes that matter to the pass.

use std::borrow::Cow;
use std::ops::Range;

use pest::Parser as _;
use pest::iterators::Pair;

use crate::base::{Length, limits};

#[derive(pest_derive::Parser)]
#[grammar = "grammar/dialect.pest"]
struct Grammar;

const CIPHERTEXT: &str = "!fhe.ct";

pub(super) fn read(rule: Rule, text: &str) -> Option<Pair<'_, Rule>> {
    // No rule takes a tensor of constants, and pest would copy its megabytes into the error.
    if text.starts_with("dense<") {
        return None;
    }
    Grammar::parse(rule, text).ok()?.next()
}

fn find(pair: Pair<'_, Rule>, rule: Rule) -> impl Iterator<Item = Pair<'_, Rule>> {
    pair.into_inner().filter(move |pair| pair.as_rule() == rule)
}

fn length(digits: &str) -> Option<Length> {
    whole(digits)?.try_into().ok().filter(|length| (2..=limits::LENGTH).contains(length))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// `!fhe.ct<N>`, or bare.
    Ciphertext(Option<Length>),
    /// Some other type with a ciphertext type in it, such as a tensor.
    Container(Option<Length>),
    /// A ciphertext type whose length is malformed or out of range.
    Broken,
    Plaintext,
    /// `!secret.secret<…>`.
    Secret,
    Memory,
    Index,
    Other,
}

impl Type {
    pub fn of(text: &str) -> Type {
        if let Some((at, _)) = ciphertexts(text).next().filter(|_| !is_function(text)) {
            let length = match read(Rule::ciphertext, &text[at..])
                .map(|ty| find(ty, Rule::integer).next())
            {
                Some(None) => None,
                Some(Some(digits)) if length(digits.as_str()).is_some() => length(digits.as_str()),
                _ => return Type::Broken,
            };
            return if at == 0 { Type::Ciphertext(length) } else { Type::Container(length) };
        }
        match text {
            "!fhe.pt" => Type::Plaintext,
            "index" => Type::Index,
            _ if has_head(text, "!secret.secret") => Type::Secret,
            _ if has_head(text, "memref") => Type::Memory,
            _ => Type::Other,
        }
    }

    /// The length that the type spells out.
    pub fn length(self) -> Option<Length> {
        match self {
            Type::Ciphertext(length) | Type::Container(length) => length,
            _ => None,
        }
    }
}

fn has_head(ty: &str, head: &str) -> bool {
    ty.strip_prefix(head).is_some_and(|rest| rest.trim_start().starts_with('<'))
}

fn ciphertexts(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let ends_name =
        |rest: &str| !rest.starts_with(|c: char| c.is_alphanumeric() || "_.".contains(c));
    text.match_indices(CIPHERTEXT).filter(move |(at, _)| ends_name(&text[at + CIPHERTEXT.len()..]))
}

pub fn holds_ciphertext(ty: &str) -> bool {
    ty.starts_with("!fhe.ct<")
        || ty.contains('!') && !is_function(ty) && ciphertexts(ty).next().is_some()
}

/// A function is no ciphertext, whatever it takes and gives.
fn is_function(ty: &str) -> bool {
    ty.starts_with('(')
}

/// The type with each written length replaced. A bare `!fhe.ct` says nothing, and stays.
pub fn type_with_length(ty: &str, length: Length) -> String {
    // The usual case, many times over in a large file.
    if matches!(ty, "!fhe.ct<2>" | "!fhe.ct<3>") {
        return format!("{CIPHERTEXT}<{length}>");
    }
    let digits = ciphertexts(ty).filter(|_| !is_function(ty)).filter_map(|(at, _)| {
        let span = find(read(Rule::ciphertext, &ty[at..])?, Rule::integer).next()?.as_span();
        Some(at + span.start()..at + span.end())
    });
    let mut out = String::new();
    let mut done = 0;
    for digits in digits {
        out += &ty[done..digits.start];
        out += &length.to_string();
        done = digits.end;
    }
    out + &ty[done..]
}

/// HEIR's `#mgmt.mgmt<level = L, dimension = N, scale = S>`.
#[derive(Clone, Debug)]
pub struct Mgmt {
    pub level: Option<u32>,
    level_digits: Option<Range<usize>>,
    pub length: Length,
    /// The text `, dimension = N`, or the empty range after `level` where it would go.
    dimension: Range<usize>,
    /// Whether some field comes before that range.
    follows: bool,
}

impl Mgmt {
    pub const KEY: &str = "mgmt.mgmt";

    pub fn of(text: &str) -> Option<Mgmt> {
        let attribute = text.starts_with("#mgmt.mgmt").then(|| read(Rule::mgmt, text))??;
        let mut previous = text.find('<')? + 1;
        let mut mgmt = Mgmt {
            level: None,
            level_digits: None,
            length: 2,
            dimension: previous..previous,
            follows: false,
        };
        for (index, field) in find(attribute, Rule::field).enumerate() {
            let end = field.as_span().start() + field.as_str().trim_end().len();
            let mut parts = field.into_inner().map(|part| part.as_span());
            let key = parts.next()?;
            let value = parts.next()?;
            match (key.as_str(), value.as_str()) {
                ("dimension", digits) => {
                    mgmt.length = length(digits)?;
                    mgmt.dimension = previous..end;
                    mgmt.follows = index > 0;
                }
                ("level", digits) => {
                    mgmt.level = whole(digits)?.try_into().ok();
                    mgmt.level_digits = Some(value.start()..value.end());
                    if mgmt.dimension.is_empty() {
                        mgmt.dimension = end..end;
                        mgmt.follows = true;
                    }
                }
                _ => {}
            }
            previous = end;
        }
        Some(mgmt)
    }

    /// `text`, which this was read from, with another level, if it has one.
    pub fn with_level(&self, text: &str, level: u32) -> String {
        let mut text = text.to_owned();
        self.level_digits
            .clone()
            .into_iter()
            .for_each(|digits| text.replace_range(digits, &level.to_string()));
        text
    }

    /// `text`, which this was read from, with another length. As HEIR does, it leaves out a 2.
    pub fn with_length(&self, text: &str, length: Length) -> String {
        let before = &text[..self.dimension.start];
        let after = &text[self.dimension.end..];
        let more = after.trim_start().starts_with(char::is_alphabetic);
        match (self.follows, length) {
            (true, 2) => format!("{before}{after}"),
            (true, _) => format!("{before}, dimension = {length}{after}"),
            (false, _) => {
                format!("{before}dimension = {length}{}{after}", if more { ", " } else { "" })
            }
        }
    }
}

/// `-8` or `0x1F`.
pub fn whole(text: &str) -> Option<i128> {
    let (sign, digits) =
        text.strip_prefix('-').map_or((1, text), |digits| (-1, digits.trim_start()));
    let magnitude = digits
        .strip_prefix("0x")
        .map_or_else(|| digits.parse(), |hex| u128::from_str_radix(hex, 16));
    Some(sign * i128::try_from(magnitude.ok()?).ok()?)
}

/// `8`, `8 : index`, `true`. As in MLIR, `200 : i8` is -56.
pub fn integer(text: &str) -> Option<i64> {
    match text {
        "true" | "true : i1" => Some(1),
        "false" | "false : i1" => Some(0),
        _ => {
            let mut parts =
                read(Rule::integer_attribute, text)?.into_inner().map(|part| part.as_str());
            let number = whole(parts.next()?)?;
            wrapped(number, parts.next().filter(|ty| !ty.is_empty()).unwrap_or("i64"))
        }
    }
}

/// The bits of an integer type.
pub fn width(ty: &str) -> Option<u32> {
    let bits = ty.trim_start_matches(['s', 'u']).strip_prefix('i')?;
    if ty == "index" { Some(64) } else { bits.parse().ok().filter(|&bits| bits > 0) }
}

/// An integer type, read from its text.
#[derive(Clone, Copy)]
pub struct IntegerType {
    bits: u32,
    is_unsigned: bool,
}

impl IntegerType {
    pub fn of(ty: &str) -> Option<Self> {
        Some(IntegerType { bits: width(ty)?, is_unsigned: ty.starts_with('u') })
    }

    /// What a value of the type holds after being given `number`.
    pub fn wrapped(self, number: i128) -> Option<i64> {
        match self.bits {
            1 => Some((number & 1) as i64),
            bits @ ..=64 if !self.is_unsigned && number.unsigned_abs() >> 64 == 0 => {
                Some((number << (128 - bits) >> (128 - bits)) as i64)
            }
            _ => number.try_into().ok(),
        }
    }
}

pub fn wrapped(number: i128, ty: &str) -> Option<i64> {
    IntegerType::of(ty)?.wrapped(number)
}

/// The 3 of `affine_map<() -> (3)>`.
pub fn constant_map(map: &str) -> Option<i64> {
    let compact = map.replace(char::is_whitespace, "");
    integer(compact.strip_prefix("affine_map<()->(")?.strip_suffix(")>")?)
}

/// Whether a type's numbers are floats.
pub fn is_real(ty: &str) -> bool {
    ty.rsplit(['x', '<']).next().is_some_and(|element| element.starts_with(['f', 'b']))
}

/// The attribute that has this digit for each number of the type.
pub fn splat(digit: u8, ty: &str) -> String {
    let number = if is_real(ty) { format!("{digit}.000000e+00") } else { digit.to_string() };
    if has_head(ty, "tensor") {
        format!("dense<{number}> : {ty}")
    } else {
        format!("{number} : {ty}")
    }
}

/// Whether the attribute is 1, or a tensor that is written as a single 1.
pub fn is_one(attribute: &str) -> bool {
    let number = attribute.split(':').next().unwrap_or_default().trim();
    let number =
        number.strip_prefix("dense<").and_then(|rest| rest.strip_suffix('>')).unwrap_or(number);
    number.parse() == Ok(1.0)
}

/// How many ciphertexts a value of this type is in HEIR, whose last dimension is the slots.
pub fn ciphertext_count(ty: &str) -> u64 {
    let shape = ty.contains("tensor").then(|| read(Rule::shape, ty)).flatten();
    let sizes = shape.into_iter().flat_map(|shape| find(shape, Rule::size));
    let sizes: Vec<_> = sizes.map(|size| size.as_str().parse().unwrap_or(u64::MAX)).collect();
    sizes.iter().rev().skip(1).fold(1, |count: u64, &size| count.saturating_mul(size))
}

/// `"name"`, `@name` or `@"name"`, without the marks and with its escapes read. Bytes that are no UTF-8 stay
/// escaped.
pub fn unquoted(text: &str) -> Cow<'_, str> {
    let text = text.strip_prefix('@').unwrap_or(text);
    let text = text.strip_prefix('"').and_then(|text| text.strip_suffix('"')).unwrap_or(text);
    if !text.contains('\\') {
        return text.into();
    }
    let mut bytes = Vec::new();
    let mut rest = text.as_bytes();
    let digit = |byte: &u8| char::from(*byte).to_digit(16).map(|digit| digit as u8);
    while let Some((&first, after)) = rest.split_first() {
        let (byte, length) = match (first, after) {
            (b'\\', [high, low, ..]) if let Some((high, low)) = digit(high).zip(digit(low)) => {
                (16 * high + low, 3)
            }
            (b'\\', [b'n', ..]) => (b'\n', 2),
            (b'\\', [b't', ..]) => (b'\t', 2),
            (b'\\', [other, ..]) => (*other, 2),
            _ => (first, 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
    let mut name = String::new();
    for chunk in bytes.utf8_chunks() {
        name += chunk.valid();
        name.extend(chunk.invalid().iter().map(|byte| format!("\\{byte:02X}")));
    }
    name.into()
}

/// Those of `[1, 2]`, `array<i64: 1, 2>` or `[0.5 : f64]`.
pub fn list<T: std::str::FromStr>(attribute: &str) -> Option<Vec<T>> {
    let items = match attribute.strip_prefix("array<") {
        Some(array) => array.split_once(':')?.1.strip_suffix('>')?,
        None => attribute,
    };
    let item = |item: &str| item.split(':').next()?.trim_matches(is_between_numbers).parse().ok();
    items.split(',').map(item).collect()
}

pub fn is_between_numbers(c: char) -> bool {
    c.is_whitespace() || c == '[' || c == ']'
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dimension_is_rewritten_and_the_other_fields_are_left_alone() {
        for (before, length, after) in [
            ("<level = 1>", 3, "<level = 1, dimension = 3>"),
            ("<level = 1, scale = 45>", 3, "<level = 1, dimension = 3, scale = 45>"),
            ("<level = 1, dimension = 5, scale = 9>", 2, "<level = 1, scale = 9>"),
            ("<level=1,dimension=5 >", 3, "<level=1, dimension = 3 >"),
            ("<dimension = 3, level = 1>", 2, "<dimension = 2, level = 1>"),
            ("<scale = 1>", 3, "<dimension = 3, scale = 1>"),
        ] {
            let text = format!("#mgmt.mgmt{before}");
            let rewritten = Mgmt::of(&text).unwrap().with_length(&text, length);
            assert_eq!(rewritten, format!("#mgmt.mgmt{after}"));
            assert_eq!(Mgmt::of(&rewritten).unwrap().length, length);
        }
    }

    #[test]
    fn integers_mean_what_they_do_in_mlir() {
        for (text, value) in [
            ("0x20", 32),
            ("-0x20 : index", -32),
            ("200 : i8", -56),
            ("200 : ui8", 200),
            ("200 : i16", 200),
            ("0xFFFFFFFFFFFFFFFF : i64", -1),
            ("-1 : i1", 1),
        ] {
            assert_eq!(integer(text), Some(value), "{text}");
        }
        assert_eq!(integer("0x3F800000 : f32"), None);
        assert_eq!(ciphertext_count("tensor<0x4xf32>"), 0);
    }

    #[test]
    fn escapes_are_read() {
        assert_eq!(unquoted(r#"@"a\62\"\\\n\C3\A9\ff""#), "ab\"\\\né\\FF");
    }

    #[test]
    fn types_keep_their_spelling() {
        assert_eq!(type_with_length("!fhe.ct<3 : i64>", 2), "!fhe.ct<2 : i64>");
        assert_eq!(
            type_with_length("tuple<!fhe.ct<3>, !fhe.ct>", 12),
            "tuple<!fhe.ct<12>, !fhe.ct>"
        );
        assert_eq!(Type::of("!fhe.ctx<3>"), Type::Other);
        assert_eq!(Type::of("!fhe.ct<1>"), Type::Broken);
    }
}
