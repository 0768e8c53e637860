//! All samples as calls of one function, in an order that does not depend on that of their files.

use std::borrow::Cow;
use std::hash::{BuildHasher, Hasher};

use foldhash::fast::FixedState;

use crate::base::Error;
use crate::base::words::{count, grouped};
use crate::contract::{Misfit, Options, Rows};
use crate::dialect::Program;
use crate::evaluate::Entry;
use crate::ir::{Fault, Site};
use crate::target::Target;

/// The numbers of each argument.
pub type Call<'c> = Vec<Cow<'c, [f64]>>;

#[derive(Clone)]
pub struct Calls {
    arguments: Vec<Rows>,
    /// The samples by a digest of their numbers, which is as good as a random order.
    order: Vec<usize>,
    /// How many of them differ.
    pub distinct: usize,
    /// By argument and column. An argument with none is as it was given.
    stretches: Vec<Vec<Stretch>>,
}

/// Takes one range to another, which holds it.
#[derive(Clone, Copy)]
pub struct Stretch {
    pub from: [f64; 2],
    pub to: [f64; 2],
}

impl Stretch {
    /// A column that is constant has no shape to keep. It reaches each end in one call, at a place of its own.
    fn of(self, number: f64, is_at_end: [bool; 2]) -> f64 {
        let Stretch { from, to } = self;
        match is_at_end {
            _ if from == to => number,
            _ if from[0] < from[1] => {
                to[0] + (number - from[0]) / (from[1] - from[0]) * (to[1] - to[0])
            }
            [true, _] => to[0],
            [_, true] => to[1],
            _ => number,
        }
    }
}

impl Calls {
    pub fn new(
        program: &Program,
        entry: &Entry,
        options: &Options,
        target: &Target,
    ) -> Result<Self, Fault> {
        let arguments = arguments(program, entry, options, target)?;
        let samples = arguments.iter().map(Rows::count).max().unwrap_or(1);
        let digest = |sample: usize| {
            let mut hasher = FixedState::default().build_hasher();
            for number in arguments.iter().flat_map(|rows| rows.row(sample)) {
                hasher.write_u64(number.to_bits());
            }
            (hasher.finish(), sample)
        };
        let mut digests: Vec<_> = (0..samples).map(digest).collect();
        digests.sort_unstable();
        let distinct = digests.chunk_by(|a, b| a.0 == b.0).count();
        let order = digests.into_iter().map(|(_, sample)| sample).collect();
        let stretches = vec![Vec::new(); arguments.len()];
        Ok(Calls { arguments, order, distinct, stretches })
    }

    /// What may have been misread in their files.
    pub fn doubts(&self) -> impl Iterator<Item = Fault> {
        self.arguments.iter().filter_map(Rows::doubt).map(|doubt| doubt.clone().into())
    }

    pub fn stretched(&self, stretches: Vec<Vec<Stretch>>) -> Self {
        Calls { stretches, ..self.clone() }
    }

    pub fn len(&self) -> usize {
        self.order.len()
    }

    pub fn arguments(&self) -> usize {
        self.arguments.len()
    }

    /// Those of one argument, as they were given.
    pub fn rows(&self, argument: usize) -> impl Iterator<Item = &[f64]> + Clone {
        self.order.iter().map(move |&sample| self.arguments[argument].row(sample))
    }

    pub fn get(&self, call: usize) -> Call<'_> {
        let numbers = |argument: usize| {
            let row = self.arguments[argument].row(self.order[call]);
            if self.stretches[argument].is_empty() {
                return Cow::Borrowed(row);
            }
            let stretched = |(column, stretch): (usize, &Stretch)| {
                stretch.of(row[column], [0, 1].map(|end| (column + end) % self.len() == call))
            };
            self.stretches[argument].iter().enumerate().map(stretched).collect()
        };
        (0..self.arguments.len()).map(numbers).collect()
    }
}

/// The rows of each argument.
fn arguments(
    program: &Program,
    entry: &Entry,
    options: &Options,
    target: &Target,
) -> Result<Vec<Rows>, Fault> {
    let function = entry.function;
    if options.samples.len() != entry.arguments.len() {
        let message = format!(
            "`@{}` takes {}, but there are samples for {}",
            program.function_name(function),
            count(entry.arguments.len(), "argument"),
            options.samples.len()
        );
        let hint = "give `--samples` once for each argument, in order; a file of one row serves every sample";
        return Err(Fault::new(Site::Op(function), message).hint(hint));
    }
    let mut all = Vec::new();
    for (argument, samples) in entry.arguments.iter().zip(&options.samples) {
        let fault = |message: String| Fault::new(Site::Value(argument.value), message);
        let rows = samples.rows(argument.size).map_err(|misfit| match misfit {
            Misfit::Unreadable(error) => error.into(),
            Misfit::Width(name, width) => {
                let takes = count(argument.size.unwrap_or(0), "number");
                fault(format!("this argument takes {takes}, but row 1 of {name} has {width}")).hint(
                    "give a row for each sample, and a column for each of the argument's numbers",
                )
            }
        })?;
        let has_fraction =
            |&sample: &usize| rows.row(sample).iter().any(|number| number.fract() != 0.0);
        if (argument.is_whole || target.is_modular())
            && let Some(sample) = (0..rows.count()).find(has_fraction)
        {
            let row = grouped(sample as u64 + 1);
            return Err(fault(format!(
                "this argument takes whole numbers, but row {row} of {} has a fraction",
                rows.name()
            ))
            .hint("round the samples; BFV, BGV, loop bounds and conditions take no fractions"));
        }
        all.push(rows);
    }
    let mut varying = all.iter().filter(|rows| rows.count() > 1);
    if let Some(first) = varying.next()
        && let Some(other) = varying.find(|rows| rows.count() != first.count())
    {
        let [ours, theirs] = [first, other].map(|rows| count(rows.count(), "row"));
        let message = format!("{} has {ours}, but {} has {theirs}", first.name(), other.name());
        return Err(Error::new(message)
            .with_hint("give each argument a row for each sample, or just one")
            .into());
    }
    Ok(all)
}
