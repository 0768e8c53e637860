//! Typical values of a program's arguments.

mod list;
mod npy;
mod spelling;
mod table;

use std::fmt;
use std::sync::Arc;

use crate::base::words::{count, grouped};
use crate::base::{Error, Source, limits};

pub use list::list;

/// Typical values of one argument: a row of numbers for each sample. A single row serves every sample.
///
/// ```
/// # use relin_opt::Samples;
/// let saved = Samples::parse("rows.csv", "age;income\n41;52000\n29;31500\n")?;
/// let given = Samples::new([[41.0, 52_000.0], [29.0, 31_500.0]])?;
/// # Ok::<(), relin_opt::Error>(())
/// ```
#[derive(Clone)]
pub struct Samples {
    /// It is an error only if the other reading is none.
    usual: Result<Arc<Table>, Error>,
    /// For an argument of one number, where a comma may be a decimal mark.
    as_one_column: Option<Result<Arc<Table>, Error>>,
}

struct Table {
    /// For messages.
    name: String,
    /// Row by row. There is one at least, and all are finite.
    numbers: Vec<f64>,
    width: usize,
    /// Whether the first column may only count the rows.
    may_have_index: bool,
    /// Whether all numbers together may be one sample, as in an array with no dimension for the samples.
    may_be_one: bool,
    /// What may have been misread.
    doubt: Option<Error>,
}

/// The samples as rows for one argument.
#[derive(Clone)]
pub struct Rows {
    table: Arc<Table>,
    width: usize,
    skipped: usize,
}

impl Samples {
    /// From rows of one length.
    pub fn new(rows: impl IntoIterator<Item = impl AsRef<[f64]>>) -> Result<Self, Error> {
        let mut numbers = Vec::new();
        let mut width = None;
        for (row, place) in rows.into_iter().zip(1..) {
            let own = row.as_ref().len();
            let first = *width.get_or_insert(own);
            if own != first {
                let has = count(own, "number");
                return Err(Error::new(format!(
                    "row {place} has {has}, but the first has {first}"
                )));
            }
            numbers.extend(row.as_ref());
        }
        Table::new("the samples", numbers, width.unwrap_or(0)).map(Samples::from)
    }

    /// Reads CSV, or NumPy's `.npy`. The format is told from the content; `file_name` is for diagnostics.
    pub fn parse(file_name: &str, content: impl Into<Vec<u8>>) -> Result<Self, Error> {
        let bytes = content.into();
        if bytes.len() > limits::SAMPLE_BYTES {
            let most = limits::SAMPLE_BYTES >> 20;
            return Err(Error::new(format!("{file_name} is larger than the limit of {most} MiB"))
                .with_hint("keep some hundred typical rows, with the extreme ones among them"));
        }
        if bytes.starts_with(b"PK\x03\x04") {
            return Err(Error::new(format!(
                "{file_name} is an archive, such as `.npz` or `.xlsx`"
            ))
            .with_hint("save the samples as CSV, or with `numpy.save`"));
        }
        if bytes.starts_with(npy::MAGIC) {
            let (numbers, width) = npy::read(file_name, &bytes)?;
            return Ok(Table { may_be_one: true, ..Table::new(file_name, numbers, width)? }.into());
        }
        let table::Readings { usual, as_one_column } =
            table::read(&Source::decode(file_name, bytes)?);
        let table = |columns: Result<table::Columns, Error>| {
            let table::Columns { numbers, width, may_have_index, doubt, .. } = columns?;
            Ok(Arc::new(Table { may_have_index, doubt, ..Table::new(file_name, numbers, width)? }))
        };
        match (table(usual), as_one_column.map(table)) {
            (Err(error), None | Some(Err(_))) => Err(error),
            (usual, as_one_column) => Ok(Samples { usual, as_one_column }),
        }
    }

    /// For an argument of this size, if the program says.
    pub(crate) fn rows(&self, size: Option<usize>) -> Result<Rows, Misfit> {
        let reading =
            self.as_one_column.as_ref().filter(|_| size == Some(1)).unwrap_or(&self.usual);
        let table = reading.clone().map_err(Misfit::Unreadable)?;
        let (width, skipped) = match size {
            Some(size) if size == table.width => (size, 0),
            Some(size) if size + 1 == table.width && table.may_have_index => (table.width, 1),
            Some(size) if size == table.numbers.len() && table.may_be_one => (size, 0),
            Some(_) => return Err(Misfit::Width(table.name.clone(), table.width)),
            None => (table.width, 0),
        };
        Ok(Rows { table, width, skipped })
    }
}

/// Why samples do not serve an argument.
pub enum Misfit {
    /// Their name, and how many numbers a row has.
    Width(String, usize),
    Unreadable(Error),
}

impl Table {
    fn new(name: &str, numbers: Vec<f64>, width: usize) -> Result<Self, Error> {
        if numbers.is_empty() {
            return Err(Error::new(format!("there are no numbers in {name}")));
        }
        if let Some(place) = numbers.iter().position(|number| !number.is_finite()) {
            let row = grouped((place / width + 1) as u64);
            return Err(Error::new(format!(
                "row {row} of {name} has the number {}",
                numbers[place]
            ))
            .with_hint("fill in a finite number, or leave the row out"));
        }
        let name = name.into();
        Ok(Table { name, numbers, width, may_have_index: false, may_be_one: false, doubt: None })
    }
}

impl From<Table> for Samples {
    fn from(table: Table) -> Self {
        Samples { usual: Ok(Arc::new(table)), as_one_column: None }
    }
}

impl Rows {
    pub fn name(&self) -> &str {
        &self.table.name
    }

    pub fn doubt(&self) -> Option<&Error> {
        self.table.doubt.as_ref()
    }

    pub fn count(&self) -> usize {
        self.table.numbers.len() / self.width
    }

    /// The only row serves every sample.
    pub fn row(&self, sample: usize) -> &[f64] {
        let start = sample % self.count() * self.width;
        &self.table.numbers[start + self.skipped..start + self.width]
    }
}

/// It shows no sample.
impl fmt::Debug for Samples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.usual.as_ref().map_or("", |table| &table.name);
        f.debug_struct("Samples").field("name", &name).finish_non_exhaustive()
    }
}
