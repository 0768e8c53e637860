//! The figures of a run, and the one-line summary of them.

use std::fmt;

use serde::Serialize;

use super::Strategy;
use crate::base::Length;
use crate::base::words::{amount, count, grouped, printable};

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
    /// With `--levels`: whether it is proved that no plan which holds each value at its height costs less.
    pub optimal_for_heights: bool,
    /// False for an input that is empty, from another stage of a pipeline, or in another compiler's dialect.
    pub understood: bool,
    /// How many ops on ciphertexts may hide products. The cost and its bound leave their insides out.
    pub opaque_ops: u64,
    /// How many bootstraps the cost leaves out, because the target has no price for them.
    pub unpriced_bootstraps: u64,
    /// How many of the opaque ops the cost leaves out. A kernel has a price.
    pub unpriced_ops: u64,
    /// Whether the time limit cut the search, so that another run may give another placement.
    pub timed_out: bool,
    /// The number of relin ops in the text.
    pub relins: u64,
    /// How many relins run, counting loops, calls and the ciphertexts of a tensor.
    pub executed_relins: u64,
    /// The number of rescale ops in the text.
    pub rescales: u64,
    /// How many rescales run.
    pub executed_rescales: u64,
    /// The number of bootstrap ops in the text.
    pub bootstraps: u64,
    /// How many bootstraps run.
    pub executed_bootstraps: u64,
    /// With `--levels`: the level at which the arguments arrive.
    pub depth: Option<u32>,
    /// With `--max-depth`: no legal plan runs fewer bootstraps. It is 0 where nothing more is proved.
    pub least_bootstraps: Option<u64>,
    /// How many bootstraps the eager plan runs. With `--max-depth` it has one wherever a value has no level left.
    pub eager_executed_bootstraps: u64,
    /// With `--levels`: how many parts of the program keep their levels as given.
    pub kept_parts: u64,
    /// The length of the longest ciphertext.
    pub max_length: Length,
    /// With `--regroup`: what the program would cost without it.
    pub cost_without_regrouping: Option<u64>,
    /// How many rewrites it made. If any, `optimal` and `lower_bound` speak of placements for the new grouping.
    pub regroupings: u64,
    /// The highest power of the secret that a relin needs a key for; 0 with no relin.
    pub key_degree: u32,
    /// The cost with a relin after every product, and with `--levels` a rescale too.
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

impl Report {
    fn has_fewest_bootstraps(&self) -> bool {
        self.bootstraps > 0 && self.least_bootstraps == Some(self.executed_bootstraps)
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
        f.write_str(&bootstraps(self.bootstraps, self.executed_bootstraps))?;
        write!(f, "{}", levels(self.depth, self.rescales, self.executed_rescales))?;
        let cost = amount(self.cost, self.costs_in_microseconds);
        let eager = amount(self.eager_cost, self.costs_in_microseconds);
        let noun = if self.costs_in_microseconds { "estimated" } else { "cost" };
        write!(f, ", {noun} {cost} (eager {eager})")?;
        f.write_str(&left_out(
            self.costs_in_microseconds,
            self.unpriced_bootstraps,
            self.unpriced_ops,
        ))?;
        write!(f, ", target {}: ", printable(&self.target))?;
        if self.regroupings > 0 {
            write!(f, "given this grouping, ")?;
        }
        match self.strategy {
            _ if self.optimal => write!(f, "proved optimal")?,
            _ if !self.understood => write!(f, "only partly understood, so nothing is claimed")?,
            _ if self.cost == self.lower_bound => write!(f, "the least cost")?,
            _ if self.optimal_for_heights => write!(f, "proved optimal for these heights")?,
            Strategy::Eager => write!(f, "the eager baseline")?,
            Strategy::Lazy => write!(f, "the lazy baseline")?,
            Strategy::Optimal if self.has_fewest_bootstraps() => {
                write!(f, "proved to have the fewest bootstraps")?
            }
            Strategy::Optimal if self.depth.is_some() => {
                write!(f, "the cheapest plan found, not proved")?
            }
            Strategy::Optimal => {
                // Rounded up, so that a gap never shows as none.
                let gap =
                    (u128::from(self.cost - self.lower_bound) * 10_000).div_ceil(self.cost.into());
                let bound = amount(self.lower_bound, self.costs_in_microseconds);
                write!(f, "not proved, lower bound {bound} (gap {}.{:02}%)", gap / 100, gap % 100)?;
            }
        }
        write!(f, "{}", outside(self.opaque_ops))?;
        match self.cost_without_regrouping.map(|cost| amount(cost, self.costs_in_microseconds)) {
            None => {}
            Some(_) if self.regroupings == 0 => write!(f, "; no regrouping pays")?,
            Some(cost) => {
                write!(f, "; {cost} without its {}", count(self.regroupings, "regrouping"))?
            }
        }
        match self.kept_parts {
            0 => {}
            1 => write!(f, "; 1 part keeps its levels as given")?,
            parts => write!(f, "; {} parts keep their levels as given", grouped(parts))?,
        }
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

/// What a summary says with `--levels`.
pub fn levels(depth: Option<u32>, rescales: u64, executed: u64) -> String {
    let executed = if executed == rescales {
        String::new()
    } else {
        format!(", {} executed", grouped(executed))
    };
    depth.map_or(String::new(), |depth| {
        format!(", {}{executed}, depth {depth}", count(rescales, "rescale"))
    })
}

pub fn bootstraps(in_text: u64, executed: u64) -> String {
    match in_text {
        0 => String::new(),
        _ if executed == in_text => format!(", {}", count(in_text, "bootstrap")),
        _ => format!(", {}, {} executed", count(in_text, "bootstrap"), grouped(executed)),
    }
}

/// What an estimate of the time does not cover.
pub fn left_out(is_time: bool, bootstraps: u64, ops: u64) -> String {
    let kinds = [(bootstraps, "bootstrap"), (ops, "unknown op")];
    let missing = kinds.into_iter().filter(|&(number, _)| is_time && number > 0);
    let missing: Vec<_> = missing.map(|(number, noun)| count(number, noun)).collect();
    if missing.is_empty() { String::new() } else { format!(" without {}", missing.join(" and ")) }
}

/// Limits a claim to what was looked into.
pub fn outside(opaque_ops: u64) -> String {
    match opaque_ops {
        0 => String::new(),
        _ => format!(", outside {} that it did not look into", count(opaque_ops, "op")),
    }
}

/// The figures of a legal placement, as written. The fields mean what they do in a [`Report`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Checked {
    /// The version of the JSON format.
    pub version: u32,
    /// The target's name.
    pub target: String,
    /// The cost of the whole program.
    pub cost: u64,
    /// The number of relin ops.
    pub relins: u64,
    /// How many relins run.
    pub executed_relins: u64,
    /// The number of rescale ops.
    pub rescales: u64,
    /// How many rescales run.
    pub executed_rescales: u64,
    /// The number of bootstrap ops in the text.
    pub bootstraps: u64,
    /// How many bootstraps run.
    pub executed_bootstraps: u64,
    /// With `--levels`: the level at which the arguments arrive.
    pub depth: Option<u32>,
    /// The length of the longest ciphertext.
    pub max_length: Length,
    /// Whether the cost is a measured time, in microseconds.
    pub costs_in_microseconds: bool,
    /// How many ops on ciphertexts may hide products. The check says nothing of their insides.
    pub opaque_ops: u64,
    /// How many bootstraps the cost leaves out, because the target has no price for them.
    pub unpriced_bootstraps: u64,
    /// How many of the opaque ops the cost leaves out. A kernel has a price.
    pub unpriced_ops: u64,
}
