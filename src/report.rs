//! The figures of a run, and the one-line summary of them.

use std::fmt;

use serde::Serialize;

use crate::dialect::{Program, UNKNOWN_TRIPS};
use crate::error::{Fault, Site, count, grouped, printable};
use crate::passes::verify::Tally;
use crate::{Length, Strategy, Target};

/// Fields may be added without raising it.
pub const VERSION: u32 = 1;

/// What a placement costs, and how good it is. It displays as the command's one-line summary.
///
/// It holds no timings: it is the same on every machine, unless `timed_out` is set.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of the report's JSON format.
    pub version: u32,
    /// The target's name.
    pub target: String,
    /// How the relins were placed.
    pub strategy: Strategy,
    /// The cost of the whole program, in the target's unit.
    pub cost: u64,
    /// No legal placement costs less.
    pub lower_bound: u64,
    /// Whether the cost is proved to be the least: it equals the lower bound, and all of the input was understood.
    pub optimal: bool,
    /// False for an input that is empty, from another stage of a pipeline, or in another compiler's dialect.
    pub understood: bool,
    /// How many ops on ciphertexts may hide products. The cost and its bound leave their insides out.
    pub opaque_ops: u64,
    /// Whether the time limit cut the search, so that another run may give another placement.
    pub timed_out: bool,
    /// The number of relin ops in the text.
    pub relins: u64,
    /// How many relins run, counting loops, calls and the ciphertexts of a tensor.
    pub executed_relins: u64,
    /// The length of the longest ciphertext.
    pub max_length: Length,
    /// The highest power of the secret that a relin needs a key for; 0 with no relin.
    pub key_degree: u32,
    /// The cost with a relin after every product.
    pub eager_cost: u64,
    /// The number of relin ops with a relin after every product.
    pub eager_relins: u64,
    /// How many of those run.
    pub eager_executed_relins: u64,
    /// Whether the costs are measured times, in microseconds.
    pub costs_in_microseconds: bool,
    /// The trip count taken for loops that have no constant one, if the cost depends on any.
    pub assumed_trips: Option<u64>,
}

pub struct Baseline {
    pub cost: u128,
    pub relins: u64,
    pub executed_relins: u128,
}

pub fn narrow(figure: u128) -> Result<u64, Fault> {
    figure.try_into().map_err(|_| {
        Fault::new(Site::Nowhere, "the cost of this placement does not fit in 64 bits")
            .hint("use smaller costs, or limit the lengths with `--max-length`")
    })
}

impl Report {
    pub(crate) fn new(
        program: &Program,
        target: &Target,
        strategy: Strategy,
        tally: Tally,
        lower_bound: u128,
        eager: Baseline,
        timed_out: bool,
    ) -> Result<Self, Fault> {
        let understood = program.wrong_stage().is_none();
        let opaque_ops = program.opaque_ops().count() as u64;
        Ok(Report {
            version: VERSION,
            target: target.name().into(),
            strategy,
            cost: narrow(tally.cost)?,
            lower_bound: narrow(lower_bound)?,
            optimal: tally.cost == lower_bound && understood && opaque_ops == 0,
            understood,
            opaque_ops,
            key_degree: tally.longest_relin.saturating_sub(1),
            timed_out,
            relins: tally.relins,
            executed_relins: narrow(tally.executed_relins)?,
            max_length: tally.longest.max(2),
            eager_cost: narrow(eager.cost)?,
            eager_relins: eager.relins,
            eager_executed_relins: narrow(eager.executed_relins)?,
            costs_in_microseconds: target.costs_are_microseconds(),
            assumed_trips: tally.guessed.then_some(UNKNOWN_TRIPS),
        })
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.understood && self.relins == 0 {
            return f.write_str("not understood, so nothing is claimed");
        }
        write!(f, "{}", count(self.relins, "relin"))?;
        match (self.executed_relins, self.eager_executed_relins) {
            executed if executed == (self.relins, self.eager_relins) => {
                write!(f, " (eager {})", grouped(self.eager_relins))?
            }
            (ours, eager) => write!(f, ", {} executed (eager {})", grouped(ours), grouped(eager))?,
        }
        let (cost, eager) = (
            amount(self.cost, self.costs_in_microseconds),
            amount(self.eager_cost, self.costs_in_microseconds),
        );
        let noun = if self.costs_in_microseconds { "estimated" } else { "cost" };
        write!(f, ", {noun} {cost} (eager {eager}), target {}: ", printable(&self.target))?;
        match self.strategy {
            _ if self.optimal => write!(f, "proved optimal")?,
            _ if !self.understood => write!(f, "only partly understood, so nothing is claimed")?,
            _ if self.cost == self.lower_bound => write!(f, "the least cost")?,
            Strategy::Eager => write!(f, "the eager baseline")?,
            Strategy::Lazy => write!(f, "the lazy baseline")?,
            Strategy::Optimal => {
                // Rounded up, so that a gap never shows as none.
                let gap =
                    (u128::from(self.cost - self.lower_bound) * 10_000).div_ceil(self.cost.into());
                let bound = amount(self.lower_bound, self.costs_in_microseconds);
                write!(f, "not proved, lower bound {bound} (gap {}.{:02}%)", gap / 100, gap % 100)?;
            }
        }
        write!(f, "{}", outside(self.opaque_ops))?;
        if self.timed_out {
            write!(f, "; the time limit cut the search, so another run may differ")?;
        }
        if let Some(trips) = self.assumed_trips {
            write!(f, "; unknown trip counts taken as {trips}")?;
        }
        if self.key_degree > 2 {
            write!(f, "; needs relinearization keys up to s^{}", self.key_degree)?;
        }
        Ok(())
    }
}

/// Limits a claim to what was looked into.
pub fn outside(opaque_ops: u64) -> String {
    match opaque_ops {
        0 => String::new(),
        _ => format!(", outside {} that it did not look into", count(opaque_ops, "op")),
    }
}

/// A cost as people read it.
pub fn amount(cost: u64, microseconds: bool) -> String {
    match cost {
        _ if !microseconds => grouped(cost),
        0..1_000_000 => format!("{:.1} ms", cost as f64 / 1e3),
        _ => format!("{:.2} s", cost as f64 / 1e6),
    }
}
