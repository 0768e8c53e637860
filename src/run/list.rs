//! Reads a list of numbers as people and their tools save one: in a row, or one to a line.
//!
//! A number's place is its slot. So no cell is ever skipped: one that holds no number is an error with its line.

use crate::base::words::{clip, is_missing_cell};
use crate::base::{Error, Source, Span};
use crate::dialect::text;

const SEPARATORS: [char; 3] = [',', ';', '|'];

/// A line that is no comment, without the comment that it may end in.
#[derive(Clone, Copy)]
struct Line<'t> {
    span: Span,
    text: &'t str,
}

/// The numbers, with commas between.
pub fn read(source: &Source) -> Result<String, Error> {
    let all = lines(&source.text);
    let mut lines = &all[heading_length(&all)..];
    while let [before @ .., last] = lines
        && last.is_empty()
    {
        lines = before;
    }
    let mut filled = lines.iter().filter(|line| !line.is_empty());
    let Some(first) = filled.next() else {
        return Err(source.error(Span::default(), "this file has no numbers"));
    };
    // A long row may go on in the next line.
    let is_wrapped = first.text.starts_with('[') || first.text.ends_with(',');
    let is_column = filled.next().is_some() && !is_wrapped;

    let mut numbers = Vec::new();
    for line in lines {
        if line.is_empty() && is_column {
            let error = source.error(line.span, "this row of the column is empty");
            return Err(error.with_hint("fill in its number, or delete the row"));
        }
        if let Some(problem) = problem(line, is_column) {
            let hint = "write one number to a line, or all in one row, with a point for decimals";
            return Err(source.error(line.span, problem).with_hint(hint));
        }
        numbers.extend(cells(line.text).map(plain));
    }
    Ok(numbers.join(","))
}

impl Line<'_> {
    fn is_empty(&self) -> bool {
        cells(self.text).next().is_none()
    }
}

fn lines(text: &str) -> Vec<Line<'_>> {
    let line_break = if text.contains('\n') { '\n' } else { '\r' };
    let mut start = 0;
    let mut lines = Vec::new();
    for whole in text.split_inclusive(line_break) {
        let span = Span::new(start, start + whole.trim_end().len());
        start += whole.len();
        let line = whole.trim_start_matches('\u{FEFF}').trim();
        match comment_start(line) {
            Some(0) => {}
            Some(end) => lines.push(Line { span, text: line[..end].trim() }),
            None => lines.push(Line { span, text: line }),
        }
    }
    lines
}

/// A `#` begins a comment, unless it begins a spreadsheet's error cell.
fn comment_start(line: &str) -> Option<usize> {
    let start = line.find('#')?;
    let is_error_cell = cells(&line[start..]).next().is_some_and(is_missing_cell);
    if is_error_cell { None } else { Some(start) }
}

/// How many lines come before the numbers: a `sep=` line, a title and a header. The last of them has no number.
fn heading_length(lines: &[Line]) -> usize {
    let mut length = 0;
    for (index, line) in lines.iter().enumerate().filter(|(_, line)| !line.is_empty()) {
        if cells(line.text).all(|cell| is_number(cell) || is_missing_cell(cell)) {
            return length;
        }
        if !cells(line.text).any(is_number) {
            length = index + 1;
        }
    }
    // With no line of numbers after it, the last line has to say what is wrong.
    length.min(lines.iter().rposition(|line| !line.is_empty()).unwrap_or(0))
}

fn cells(line: &str) -> impl Iterator<Item = &str> {
    let parts = |c: char| c.is_whitespace() || SEPARATORS.contains(&c) || "[]\"".contains(c);
    line.split(parts).filter(|cell| !cell.is_empty())
}

fn is_number(cell: &str) -> bool {
    cell.parse::<f64>().is_ok() || text::whole(cell).is_some()
}

fn problem(line: &Line, is_column: bool) -> Option<String> {
    let count = cells(line.text).count();
    let inner = line.text.trim_matches(['[', ']']).trim().trim_end_matches(SEPARATORS);
    let has_gap = count > 0 && inner.split(SEPARATORS).any(|part| cells(part).next().is_none());
    let is_quoted_comma = inner.split('"').skip(1).step_by(2).any(|quoted| quoted.contains(','));
    let has_other_separator = inner.split(',').any(|part| cells(part).nth(1).is_some());
    let may_be_decimal =
        is_quoted_comma || has_other_separator || is_column && count == 2 && !inner.contains('.');
    let is_finite = |cell: &&str| cell.parse().is_ok_and(f64::is_finite);
    let mut words = cells(line.text).filter(|cell| text::whole(cell).is_none());
    if let Some(word) = words.find(|cell| !is_finite(cell)) {
        Some(format!("`{}` is not a number", clip(word, 30)))
    } else if inner.contains(',') && may_be_decimal {
        Some("a comma in this line could be a decimal comma, or could part two numbers".into())
    } else if has_gap {
        Some("this line has an empty cell".into())
    } else if is_column && count > 1 {
        Some(format!("this line has {count} numbers, but a list is one row or one column"))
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
