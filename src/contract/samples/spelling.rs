//! How a file spells its numbers: `1234.5`, `1,234.5`, `1234,5`, `1.234,5` or `1 234,5`.

use std::borrow::Cow;

/// What else people and their programs write for a minus.
const MINUSES: [char; 3] = ['\u{2212}', '\u{2013}', '\u{2012}'];
/// These only ever group digits.
const GAPS: [char; 6] = [' ', '\u{A0}', '\u{202F}', '\u{2009}', '\'', '\u{2019}'];

/// What the cells of a file have shown so far.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Spelling {
    has_decimal_point: bool,
    has_decimal_comma: bool,
    points_group: bool,
    commas_group: bool,
}

pub enum Cell<'c> {
    /// As Rust reads one.
    Number(Cow<'c, str>),
    /// Its only mark has three digits after it, and the file does not say what that means.
    Ambiguous,
    Other,
}

impl Spelling {
    /// Where semicolons part the cells, that is because a comma is the decimal mark.
    pub fn or_with_decimal_comma(self) -> Self {
        let says_otherwise = self.has_decimal_point || self.commas_group;
        Spelling { has_decimal_comma: self.has_decimal_comma || !says_otherwise, ..self }
    }

    pub fn learn(&mut self, cell: &str) {
        let cell = &*tidied(cell);
        let is_number = |decimal, group| plain(cell, decimal, group).is_some();
        match (is_number('.', ','), is_number(',', '.')) {
            (true, false) => {
                self.has_decimal_point |= cell.contains('.');
                self.commas_group |= cell.contains(',');
            }
            (false, true) => {
                self.has_decimal_comma |= cell.contains(',');
                self.points_group |= cell.contains('.');
            }
            _ => {}
        }
    }

    pub fn read(self, cell: &str) -> Cell<'_> {
        if !self.has_decimal_comma && !self.points_group && cell.parse::<f64>().is_ok() {
            return Cell::Number(cell.into());
        }
        let cell = &*tidied(cell);
        let is_english = self.has_decimal_point || self.commas_group;
        let is_continental = self.has_decimal_comma || self.points_group;
        let number = match (plain(cell, '.', ','), plain(cell, ',', '.')) {
            (None, None) => return Cell::Other,
            (Some(only), None) | (None, Some(only)) => only,
            (Some(english), Some(continental)) if english == continental => english,
            (Some(english), _) if !is_continental && (is_english || cell.contains('.')) => english,
            (_, Some(continental)) if is_continental && !is_english => {
                if cell.contains('.') && !self.points_group {
                    return Cell::Ambiguous;
                }
                continental
            }
            _ => return Cell::Ambiguous,
        };
        Cell::Number(number.into())
    }
}

/// In any spelling.
pub fn is_number(cell: &str) -> bool {
    !matches!(Spelling::default().read(cell), Cell::Other)
}

fn tidied(cell: &str) -> Cow<'_, str> {
    if cell.is_ascii() && !cell.contains(GAPS) {
        return cell.into();
    }
    let cell = cell.replace(MINUSES, "-");
    let whole = cell.split(['.', ',']).next().unwrap_or_default();
    if is_grouped(whole, &GAPS) { cell.replace(GAPS, "").into() } else { cell.into() }
}

/// The cell as Rust reads it, if it is a number with these marks.
fn plain(cell: &str, decimal: char, group: char) -> Option<String> {
    let (whole, fraction) = cell.split_at(cell.find(decimal).unwrap_or(cell.len()));
    let digits = if is_grouped(whole, &[group]) { whole.replace(group, "") } else { whole.into() };
    let number = digits + &fraction.replacen(decimal, ".", 1);
    let has_stray_mark = fraction.contains(group) || number.contains(',');
    let has_stray_point = group == '.' && whole.contains('.') && !is_grouped(whole, &[group]);
    (!has_stray_mark && !has_stray_point && number.parse::<f64>().is_ok()).then_some(number)
}

/// Whether the marks part a whole number into thousands.
fn is_grouped(whole: &str, marks: &[char]) -> bool {
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let mut groups = whole.trim_start_matches(['-', '+']).split(marks);
    let first = groups.next().unwrap_or_default();
    (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && is_digits(first)
        && groups.all(|group| group.len() == 3 && is_digits(group))
}
