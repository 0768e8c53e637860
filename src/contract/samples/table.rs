//! A table of numbers as spreadsheets, pandas, R and NumPy save one.
//!
//! A title, headers, comments, empty rows and columns, and a column of row names are left out. No other cell is ever
//! skipped, and no row that may hold a sample: one that has no number where it should is an error with its line.

use csv::{ReaderBuilder, Trim};

use super::spelling::{Cell, Spelling, is_number};
use crate::base::words::{clip, count, is_missing_cell};
use crate::base::{Error, Source, Span};

/// In the order in which they win, where several give the same number of numbers. A blank stands for any run of them.
const DELIMITERS: [u8; 5] = *b";\t|, ";
/// The delimiter is told from this many lines at the end, where no title is.
const TELLING_LINES: usize = 8;
/// The headers of a column that only names the rows.
const INDEX_NAMES: [&str; 6] = ["", "index", "id", "row", "#", "unnamed: 0"];
/// A first column that counts fewer rows may as well be the whole part of decimals.
const FEW_ROWS: usize = 5;

pub struct Columns {
    /// Row by row.
    pub numbers: Vec<f64>,
    pub width: usize,
    /// Whether the first column counts the rows. It may still be data.
    pub may_have_index: bool,
    /// Of the header that names the columns.
    header_width: Option<usize>,
    /// What may have been misread.
    pub doubt: Option<Error>,
    /// From the end of the headings to the last digit, and the first row of numbers.
    pub body: Span,
    pub first_row: Span,
    /// Whether an empty column was left out, before one with numbers.
    pub has_gap: bool,
}

/// A file such as `1,5` and `2,25` has two columns, or one with decimal commas. The argument's size tells.
pub struct Readings {
    pub usual: Result<Columns, Error>,
    pub as_one_column: Option<Result<Columns, Error>>,
}

struct Row {
    span: Span,
    cells: Vec<String>,
}

pub fn read(source: &Source) -> Readings {
    let delimiter = delimiter(&source.text);
    let usual = columns(source, delimiter, delimiter == b';');
    let last_rows = rows_at_end(&source.text, b';');
    let may_be_one = delimiter == b','
        && last_rows.iter().all(|row| matches!(&row.cells[..], [cell] if is_number(cell)))
        && !usual.as_ref().is_ok_and(|own| own.width == 1 || own.header_width == Some(2));
    let as_one_column = may_be_one.then(|| {
        let one = columns(source, b';', false)?;
        match &usual {
            Ok(two) if two.may_have_index && one.header_width.is_none() && one.numbers.len() < FEW_ROWS => {
                let message = "a comma in this file could be a decimal comma, or could follow the number of its row";
                Err(source.error(last_rows[0].span, message).with_hint("give the file a header"))
            }
            Ok(two) if two.may_have_index && one.header_width.is_none() => columns(source, b',', false),
            _ => Ok(one),
        }
    });
    Readings { usual, as_one_column }
}

fn columns(source: &Source, delimiter: u8, implies_decimal_comma: bool) -> Result<Columns, Error> {
    let has_content = |row: &Row| row.cells.iter().any(|cell| !cell.is_empty());
    let last_rows = rows_at_end(&source.text, delimiter);
    let last_width = last_rows.last().map_or(0, |row| row.cells.len());
    let all_rows = || rows(&source.text, delimiter).filter(has_content);
    let mut headings: Vec<_> = all_rows().take_while(|row| is_heading(row, last_width)).collect();
    let Some(mut first) = all_rows().nth(headings.len()) else {
        let span = headings.last().map_or(Span::default(), |row| row.span);
        return Err(source.error(span, "this file has no row of numbers"));
    };
    let mut may_be_header = headings.is_empty() && counts_columns(&first.cells);
    if may_be_header
        && first.cells.len() > 1
        && let Some(second) = all_rows().nth(1)
    {
        // pandas numbers the columns that have no names, and writes each float with its mark.
        let is_float = |cell: &String| cell.contains(['.', ',', 'e']);
        if second.cells.iter().any(is_float)
            && all_rows().skip(1).all(|row| row.cells.iter().any(is_float))
        {
            headings.push(std::mem::replace(&mut first, second));
            may_be_header = false;
        }
    }
    let samples = || all_rows().skip(headings.len());
    let header = header(&headings, &first);
    let skipped = usize::from(has_row_names(header, &first, last_rows.last().unwrap_or(&first)));
    let is_empty = |row: &Row, column: usize| row.cells.get(column).is_none_or(String::is_empty);
    let is_void = |column| is_empty(&first, column) && samples().all(|row| is_empty(&row, column));
    let kept: Vec<_> = (skipped..first.cells.len()).filter(|&column| !is_void(column)).collect();

    let numbers_in = |spelling: Spelling| {
        let mut numbers = Vec::new();
        for row in samples() {
            if row.cells.len() != first.cells.len() {
                let (has, width) = (count(row.cells.len(), "cell"), first.cells.len());
                let message =
                    format!("this row has {has}, but the first row of numbers has {width}");
                return Err(source
                    .error(row.span, message)
                    .with_hint("give each sample all its numbers"));
            }
            for &column in &kept {
                numbers.push(number(source, &row, column, spelling)?);
            }
        }
        Ok(numbers)
    };
    // Most files need no second look.
    let numbers = numbers_in(Spelling::default())
        .ok()
        .filter(|_| delimiter == b',' && !source.text.contains('"'));
    let numbers = numbers.map_or_else(
        || {
            let mut spelling = Spelling::default();
            samples().for_each(|row| {
                row.cells.iter().skip(skipped).for_each(|cell| spelling.learn(cell))
            });
            let has_comma = || {
                samples().any(|row| row.cells.iter().skip(skipped).any(|cell| cell.contains(',')))
            };
            numbers_in(if implies_decimal_comma && has_comma() {
                spelling.or_with_decimal_comma()
            } else {
                spelling
            })
        },
        Ok,
    )?;
    let width = kept.len();
    let counts_from = |start: f64| {
        numbers
            .iter()
            .step_by(width.max(1))
            .zip(0..)
            .all(|(&cell, row)| cell == start + f64::from(row))
    };
    let doubt = (may_be_header && first_row_stands_out(&numbers, width)).then(|| {
        source
            .error(first.span, "this row is read as a sample, but it may only number the columns")
            .with_hint("if it is a header, delete it, or give the columns names")
    });
    Ok(Columns {
        may_have_index: skipped == 0 && (counts_from(0.0) || counts_from(1.0)),
        body: Span {
            start: headings.last().map_or(0, |row| row.span.end),
            end: source.text.rfind(char::is_numeric).unwrap_or(0) as u32,
        },
        first_row: first.span,
        has_gap: kept.last().is_some_and(|last| last + 1 - skipped > width),
        header_width: header.map(|row| row.cells.len()),
        numbers,
        width,
        doubt,
    })
}

fn number(source: &Source, row: &Row, column: usize, spelling: Spelling) -> Result<f64, Error> {
    let cell = &row.cells[column];
    let (problem, hint) = match spelling.read(cell) {
        Cell::Number(text) => match text.parse::<f64>() {
            Ok(number) if number.is_finite() => return Ok(number),
            _ => ("which is no finite number", "fill in its number, or delete the row"),
        },
        Cell::Other => ("which is no finite number", "fill in its number, or delete the row"),
        Cell::Ambiguous => (
            "which is ambiguous: its mark could set off thousands, or decimals",
            "save the numbers with no mark for thousands, and with a point for decimals",
        ),
    };
    let message = match cell.as_str() {
        "" => format!("column {} of this row is empty", column + 1),
        _ => format!("column {} of this row has `{}`, {problem}", column + 1, clip(cell, 30)),
    };
    Err(source.error(row.span, message).with_hint(hint))
}

/// A title, a header or a row of units. A row with a number and a gap, or with a mark for a missing value, is a damaged
/// sample. Among words or other dashes, a dash stands for no unit.
fn is_heading(row: &Row, last_width: usize) -> bool {
    let cells = &row.cells;
    let is_value = |cell: &String| is_number(cell) || is_missing_cell(cell);
    let has_word = cells.iter().any(|cell| !cell.is_empty() && !is_value(cell));
    let is_title = cells.len() != last_width && has_word;
    // What pandas calls columns that have no names, after the corner above its index.
    let numbered = cells.strip_prefix(&[String::new()]).unwrap_or_default();
    let is_numbered = !numbered.is_empty() && counts_columns(numbered);
    let has_no_units = cells.len() > 1 && cells.iter().all(|cell| cell == "-");
    is_title
        || is_numbered
        || has_no_units
        || has_word && !cells.iter().any(|cell| is_value(cell) && cell != "-")
}

/// The heading that names the most columns, and of those the first.
fn header<'r>(headings: &'r [Row], first: &Row) -> Option<&'r Row> {
    let fitting = headings.iter().filter(|row| first.cells.len().abs_diff(row.cells.len()) <= 1);
    fitting.rev().max_by_key(|row| row.cells.iter().skip(1).filter(|cell| !cell.is_empty()).count())
}

fn counts_columns(cells: &[String]) -> bool {
    cells.iter().enumerate().all(|(column, cell)| *cell == column.to_string())
}

/// Whether it would widen the range of some column.
fn first_row_stands_out(numbers: &[f64], width: usize) -> bool {
    let is_extreme = |column: usize| {
        let others = || numbers[column..].iter().step_by(width).skip(1);
        let own = numbers[column];
        others().all(|&other| other < own) || others().all(|&other| other > own)
    };
    numbers.len() > width && (0..width).any(is_extreme)
}

fn has_row_names(header: Option<&Row>, first: &Row, last: &Row) -> bool {
    let Some(header) = header.filter(|_| first.cells.len() > 1) else { return false };
    // R has no header for them.
    let lacks_header = header.cells.len() > 1 && header.cells.len() + 1 == first.cells.len();
    let is_named_so = INDEX_NAMES.contains(&&*header.cells[0].to_lowercase());
    let is_word = |cell: &String| !cell.is_empty() && !is_number(cell) && !is_missing_cell(cell);
    let holds_words = is_word(&first.cells[0]) && is_word(&last.cells[0]);
    lacks_header || header.cells.len() == first.cells.len() && (is_named_so || holds_words)
}

/// The one that finds the most numbers.
fn delimiter(text: &str) -> u8 {
    let numbers = |&delimiter: &u8| {
        let rows = rows_at_end(text, delimiter);
        // A lone cell with a comma could as well be two.
        let parted = rows.iter().filter(|row| row.cells.len() > 1 || delimiter == b',');
        let cells = parted.flat_map(|row| &row.cells);
        let is_good =
            |cell: &&String| is_number(cell) && (delimiter != b' ' || !cell.contains(','));
        let (good, bad): (Vec<_>, Vec<_>) = cells.partition(is_good);
        let is_cut_wrongly = |cell: &&String| cell.contains([';', '\t', '|']);
        if bad.iter().any(is_cut_wrongly) { 0 } else { good.len() }
    };
    DELIMITERS.into_iter().rev().max_by_key(numbers).unwrap_or(b',')
}

fn rows_at_end(text: &str, delimiter: u8) -> Vec<Row> {
    let lines = text.rsplit(['\n', '\r']).flat_map(|line| rows(line, delimiter));
    let has_number = |row: &Row| row.cells.iter().any(|cell| cell.contains(char::is_numeric));
    let mut rows: Vec<_> = lines.filter(has_number).take(TELLING_LINES).collect();
    rows.reverse();
    rows
}

/// Without the comments, and the line by which Excel names the delimiter.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> + '_ {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
    // Text can be read, and with `flexible` each record is one.
    let records = builder.from_reader(text.as_bytes()).into_records().map_while(Result::ok);
    records.filter_map(move |record| {
        let after_last = record.position()?.byte() as usize;
        let line = text.get(after_last..)?.trim_start_matches(['\n', '\r', '\u{FEFF}']);
        let start = text.len() - line.len();
        let span = Span::new(start, start + line.find(['\n', '\r']).unwrap_or(line.len()));
        let mut cells: Vec<_> = record.iter().map(String::from).collect();
        if delimiter == b' ' {
            cells.retain(|cell| !cell.is_empty());
        }
        // Some tools end each row with a delimiter.
        if cells.len() > 1 && text.trim_end().ends_with(char::from(delimiter)) {
            cells.pop_if(|cell| cell.is_empty());
        }
        let first = cells.first()?;
        let is_comment = first.starts_with('#') && first != "#" && !is_missing_cell(first)
            || line.starts_with("# ")
            || first.starts_with("sep=");
        (!is_comment).then_some(Row { span, cells })
    })
}
