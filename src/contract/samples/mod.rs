//! Typical values of a program's arguments.

mod npy;
mod table;

use std::fmt;
use std::sync::Arc;

use crate::base::words::{count, grouped};
use crate::base::{Error, Source, limits};

/// Typical values of one argument: a row of numbers for each sample. A single row serves every sample.
///
/// ```
/// # use relin_opt::Samples;
/// let saved = Samples::parse("rows.csv", "age;income\n41;52000\n29;31500\n")?;
/// let given = Samples::new([[41.0, 52_000.0], [29.0, 31_500.0]])?;
/// # Ok::<(), relin_opt::Error>(())
/// ```
#[derive(Clone)]
pub struct Samples(Arc<Table>);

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
}

/// The samples as rows for one argument.
pub struct Rows<'s> {
    pub name: &'s str,
    numbers: &'s [f64],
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
        let table::Columns { numbers, width, may_have_index } =
            table::read(&Source::decode(file_name, bytes)?)?;
        Ok(Table { may_have_index, ..Table::new(file_name, numbers, width)? }.into())
    }

    /// For an argument of this size, if the program says. `Err` is the width that does not fit.
    pub(crate) fn rows(&self, size: Option<usize>) -> Result<Rows<'_>, (&str, usize)> {
        let Table { name, numbers, width, may_have_index, may_be_one } = &*self.0;
        let (width, skipped) = match size {
            Some(size) if size == *width => (size, 0),
            Some(size) if size + 1 == *width && *may_have_index => (*width, 1),
            Some(size) if size == numbers.len() && *may_be_one => (size, 0),
            Some(_) => return Err((name, *width)),
            None => (*width, 0),
        };
        Ok(Rows { name, numbers, width, skipped })
    }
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
        Ok(Table { name: name.into(), numbers, width, may_have_index: false, may_be_one: false })
    }
}

impl From<Table> for Samples {
    fn from(table: Table) -> Self {
        Samples(Arc::new(table))
    }
}

impl<'s> Rows<'s> {
    pub fn count(&self) -> usize {
        self.numbers.len() / self.width
    }

    /// The only row serves every sample.
    pub fn row(&self, sample: usize) -> &'s [f64] {
        let start = sample % self.count() * self.width;
        &self.numbers[start + self.skipped..start + self.width]
    }
}

/// It shows no sample.
impl fmt::Debug for Samples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Samples").field("name", &self.0.name).finish_non_exhaustive()
    }
}
