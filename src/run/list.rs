//! Reads a list of numbers as people and their tools save one: in a row, or one to a line.

use crate::base::words::clip;
use crate::base::{Error, Source, Span};
use crate::dialect::text;

/// A line that is neither blank nor a comment, and where it is.
type Line<'t> = (Span, &'t str);

/// The numbers, with commas between. A first line with no number in it is a header.
pub fn read(source: &Source) -> Result<String, Error> {
    let mut lines = lines(&source.text);
    let is_header = |&(_, line): &Line| !cells(line).any(is_number);
    if lines.len() > 1 && lines.first().is_some_and(is_header) {
        lines.remove(0);
    }
    // A long row may go on in the next line.
    let is_wrapped = |&(_, line): &Line| line.starts_with('[') || line.ends_with(',');
    let is_column = lines.len() > 1 && !is_wrapped(&lines[0]);
    let mut numbers = Vec::new();
    for &(span, line) in &lines {
        let of_line: Vec<_> = cells(line).collect();
        if let Some(problem) = problem(line, &of_line, is_column) {
            let hint = "write one number to a line, or all in one row, with a point for decimals";
            return Err(source.error(span, problem).with_hint(hint));
        }
        numbers.extend(of_line);
    }
    match numbers.is_empty() {
        true => Err(source.error(Span::default(), "this file has no numbers")),
        false => Ok(numbers.into_iter().map(plain).collect::<Vec<_>>().join(",")),
    }
}

fn lines(text: &str) -> Vec<Line<'_>> {
    let mut start = 0;
    let mut lines = Vec::new();
    for whole in text.split_inclusive(['\n', '\r']) {
        let line =
            whole.trim_start_matches('\u{FEFF}').split('#').next().unwrap_or_default().trim();
        if cells(line).next().is_some() {
            lines.push((Span::new(start, start + whole.trim_end().len()), line));
        }
        start += whole.len();
    }
    lines
}

fn cells(line: &str) -> impl Iterator<Item = &str> {
    let cells = line.split(|c: char| c.is_whitespace() || ",;[]\"".contains(c));
    cells.filter(|cell| !cell.is_empty())
}

fn is_number(cell: &str) -> bool {
    cell.parse::<f64>().is_ok() || text::whole(cell).is_some()
}

fn problem(line: &str, cells: &[&str], is_column: bool) -> Option<String> {
    let inner = line.trim_matches(['[', ']']).trim().trim_end_matches([',', ';']);
    let has_gap = inner.split([',', ';']).any(|cell| cell.trim().is_empty());
    let is_quoted_comma = inner.split('"').skip(1).step_by(2).any(|quoted| quoted.contains(','));
    let has_other_separator = inner.split(',').any(|part| self::cells(part).nth(1).is_some());
    let may_be_decimal = is_quoted_comma
        || has_other_separator
        || is_column && cells.len() == 2 && !inner.contains('.');
    if let Some(word) = cells.iter().find(|cell| !is_number(cell)) {
        Some(format!("`{}` is not a number", clip(word, 30)))
    } else if inner.contains(',') && may_be_decimal {
        Some("a comma in this line could be a decimal comma, or could part two numbers".into())
    } else if has_gap {
        Some("this line has an empty cell".into())
    } else if is_column && cells.len() > 1 {
        Some(format!("this line has {} numbers, but a list is one row or one column", cells.len()))
    } else {
        None
    }
}

/// `numpy.savetxt` writes 3 as `3.000000000000000000e+00`, and BFV and BGV take only whole numbers.
fn plain(cell: &str) -> String {
    let exact = 2f64.powi(53);
    match cell.parse::<f64>() {
        Ok(number) if number.fract() == 0.0 && number.abs() < exact => (number as i64).to_string(),
        _ => cell.into(),
    }
}
