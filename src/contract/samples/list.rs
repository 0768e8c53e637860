//! One argument of `relin-opt run` in a file: a table with a single row or a single column.
//!
//! A number's place is its slot. So an empty cell or row, which a table of samples may have, is an error here.

use super::spelling::is_number;
use super::table::{self, Columns, Readings};
use crate::base::{Error, Source, Span};
use crate::dialect::{LARGEST_WHOLE, Number, Numbers, text};

const LAYOUT: &str = "write one number to a line, or all in one row, with a point for decimals";

pub fn list(source: &Source) -> Result<Numbers, Error> {
    if let Ok(as_on_command_line) = Numbers::parse(source.text.trim().split(',')) {
        return Ok(as_on_command_line);
    }
    let source = source.with_text(as_table(&source.text))?;
    let Readings { usual, as_one_column } = table::read(&source);
    let Columns { numbers, width, body, first_row, has_gap, .. } = usual?;
    let refusal = |span: Span, message: &str| Err(source.error(span, message).with_hint(LAYOUT));
    let last_heading = source.line_around(body.start);
    let mut words = source.slice(last_heading).split([' ', '\t', ',', ';', '|']);
    if body.start > 0 && words.any(is_number) {
        return refusal(last_heading, "this line has both numbers and words");
    } else if has_gap {
        return refusal(first_row, "this line has an empty cell");
    } else if numbers.len() > width && as_one_column.is_some() {
        return refusal(
            first_row,
            "a comma in this line could be a decimal comma, or could part two numbers",
        );
    } else if numbers.len() > width && width > 1 {
        return refusal(
            first_row,
            "this line has several numbers, but a list is one row or one column",
        );
    } else if let Some(empty) =
        first_empty_line(&source.text, body).filter(|_| numbers.len() > width)
    {
        return refusal(empty, "this row of the column is empty");
    }
    // BFV and BGV need each digit of a large whole number.
    let words = source.text[body.start as usize..]
        .split(|c: char| !c.is_ascii_alphanumeric() && !"-.".contains(c));
    let mut large = words
        .filter_map(text::whole)
        .filter(|&whole| (whole as f64).abs() >= LARGEST_WHOLE)
        .peekable();
    let typed = |real: f64| {
        large.next_if(|&whole| whole as f64 == real).map_or(Number::Real(real), Number::Whole)
    };
    Ok(numbers.into_iter().map(typed).collect())
}

/// With blanks for brackets and for comments after a number, and with a wrapped row on one line. Each byte keeps its place.
fn as_table(text: &str) -> String {
    let without_comment = |line: &str| match line.split_once(" # ") {
        Some((front, _)) => {
            let length = line.trim_end().len();
            format!(
                "{front}{}{}",
                " ".repeat(length.saturating_sub(front.len())),
                &line[length.max(front.len())..]
            )
        }
        None => line.into(),
    };
    let text: String = text.split_inclusive('\n').map(without_comment).collect();
    let first = text.trim_start().lines().next().unwrap_or_default().trim_end();
    let is_wrapped =
        first.starts_with('[') || first.ends_with(',') && first.contains(char::is_numeric);
    text.replace(|c| "[]".contains(c) || is_wrapped && "\r\n".contains(c), " ")
}

fn first_empty_line(text: &str, body: Span) -> Option<Span> {
    let line_break = if text.contains('\n') { '\n' } else { '\r' };
    let mut start = body.start as usize;
    for (place, line) in text.get(body.range())?.split_inclusive(line_break).enumerate() {
        let is_end_of_heading = place == 0 && body.start > 0;
        if !is_end_of_heading
            && line.ends_with(line_break)
            && !line.contains(|c: char| c.is_alphanumeric() || c == '#')
        {
            return Some(Span::at(start));
        }
        start += line.len();
    }
    None
}
