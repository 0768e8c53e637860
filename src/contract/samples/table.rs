//! A table of numbers as spreadsheets, pandas, R and NumPy save one.
//!
//! A title, a header, comments, empty rows and a column of row names are left out. No other cell is ever skipped, and
//! no row that may hold a sample: one that has no number where it should is an error with its line.

use csv::{ReaderBuilder, Trim};

use crate::base::words::{clip, count, is_missing_cell};
use crate::base::{Error, Source, Span};

/// In the order in which they win, where several give the same number of numbers. A blank stands for any run of them.
const DELIMITERS: [u8; 5] = *b";\t|, ";
/// The delimiter is told from this many lines at the end, where no title is.
const TELLING_LINES: usize = 8;
/// The headers of a column that only names the rows.
const INDEX_NAMES: [&str; 6] = ["", "index", "id", "row", "#", "unnamed: 0"];

pub struct Columns {
    /// Row by row.
    pub numbers: Vec<f64>,
    pub width: usize,
    /// Whether the first column counts the rows. It may still be data.
    pub may_have_index: bool,
}

struct Row {
    span: Span,
    cells: Vec<String>,
}

pub fn read(source: &Source) -> Result<Columns, Error> {
    let delimiter = delimiter(&source.text);
    let has_content = |row: &Row| row.cells.iter().any(|cell| !cell.is_empty());
    let mut rows = rows(&source.text, delimiter).filter(has_content).peekable();
    let last_width = rows_at_end(&source.text, delimiter).last().map_or(0, |row| row.cells.len());
    let mut header = None;
    while let Some(row) = rows.next_if(|row| is_heading(row, last_width, delimiter)) {
        header = Some(row);
    }
    let Some(first) = rows.peek() else {
        return Err(source.error(
            header.map_or(Span::default(), |row| row.span),
            "this file has no row of numbers",
        ));
    };
    let width = first.cells.len();
    let skipped = usize::from(has_row_names(header.as_ref(), first, delimiter));
    let mut numbers = Vec::new();
    for row in rows {
        if row.cells.len() != width {
            let has = count(row.cells.len(), "cell");
            let message = format!("this row has {has}, but the first row of numbers has {width}");
            return Err(source
                .error(row.span, message)
                .with_hint("give each sample all its numbers"));
        }
        for (cell, column) in row.cells.iter().zip(1..).skip(skipped) {
            let finite = number(cell, delimiter).filter(|number| number.is_finite());
            numbers.push(finite.ok_or_else(|| no_number(source, &row, cell, column))?);
        }
    }
    let width = width - skipped;
    let counts_from = |start: f64| {
        numbers.iter().step_by(width).zip(0..).all(|(&cell, row)| cell == start + f64::from(row))
    };
    let may_have_index = skipped == 0 && (counts_from(0.0) || counts_from(1.0));
    Ok(Columns { numbers, width, may_have_index })
}

fn no_number(source: &Source, row: &Row, cell: &str, column: usize) -> Error {
    let message = match cell {
        "" => format!("column {column} of this row is empty"),
        _ => format!(
            "column {column} of this row has `{}`, which is no finite number",
            clip(cell, 30)
        ),
    };
    source.error(row.span, message).with_hint("fill in its number, or delete the row")
}

/// Where commas do not part the cells, one is a decimal point.
fn number(cell: &str, delimiter: u8) -> Option<f64> {
    match cell.parse() {
        Ok(number) => Some(number),
        Err(_) if delimiter == b',' || delimiter == b' ' => None,
        Err(_) => cell.replacen(',', ".", 1).parse().ok(),
    }
}

/// A title or a header. A row with a number and a gap, or with a mark for a missing value, is a damaged sample.
fn is_heading(row: &Row, last_width: usize, delimiter: u8) -> bool {
    let cells = &row.cells;
    let is_value = |cell: &String| number(cell, delimiter).is_some() || is_missing_cell(cell);
    let is_word = |cell: &String| !cell.is_empty() && !is_value(cell);
    let is_title = cells.len() != last_width && cells.iter().any(is_word);
    // What pandas calls columns that have no names, after the corner above its index.
    let numbered = cells.strip_prefix(&[String::new()]).unwrap_or_default();
    let is_numbered = !numbered.is_empty() && counts_columns(numbered);
    is_title || is_numbered || !cells.iter().any(is_value)
}

fn counts_columns(cells: &[String]) -> bool {
    cells.iter().enumerate().all(|(column, cell)| *cell == column.to_string())
}

fn has_row_names(header: Option<&Row>, first: &Row, delimiter: u8) -> bool {
    let Some(header) = header.filter(|_| first.cells.len() > 1) else { return false };
    let corner = &first.cells[0];
    // R has no header for them.
    let lacks_header = header.cells.len() > 1 && header.cells.len() + 1 == first.cells.len();
    let is_named_so = INDEX_NAMES.contains(&&*header.cells[0].to_lowercase());
    let holds_words =
        !corner.is_empty() && number(corner, delimiter).is_none() && !is_missing_cell(corner);
    lacks_header || header.cells.len() == first.cells.len() && (is_named_so || holds_words)
}

/// The one that finds the most numbers.
fn delimiter(text: &str) -> u8 {
    let numbers = |&delimiter: &u8| {
        let rows = rows_at_end(text, delimiter);
        // A lone cell with a comma could as well be two.
        let parted = rows.iter().filter(|row| row.cells.len() > 1 || delimiter == b',');
        let cells = parted.flat_map(|row| &row.cells);
        let (good, bad): (Vec<_>, Vec<_>) =
            cells.partition(|cell| number(cell, delimiter).is_some());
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

/// Without the comments.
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
            || line.starts_with("# ");
        (!is_comment).then_some(Row { span, cells })
    })
}
