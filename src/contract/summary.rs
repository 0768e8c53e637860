//! A report in words. The first line has the gain, the relins and the claim. The others are indented.

use std::fmt;

use super::{Checked, Comparison, Estimate, Report, Strategy};
use crate::base::words::{amount, count, grouped, printable};
use crate::target::Parameters;

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.understood && self.relins == 0 {
            return f.write_str("not understood, so nothing is claimed");
        }
        write!(f, "{}, {}: {}", self.gain(), self.relin_counts(), self.claim())?;
        let numbers = numbers(self.parameters.as_ref(), &self.result_precisions);
        let lines = [Some(self.costs()), self.level_counts()].into_iter().flatten().chain(numbers);
        let lines = lines.chain(self.source.map(comparison)).chain(self.memory());
        let lines =
            lines.chain(self.heir_alone.as_ref().map(|own| heir_alone(own, &self.heir_options)));
        lines.chain(self.caveats()).try_for_each(|line| write!(f, "\n  {line}"))
    }
}

impl Report {
    /// Rounded so that it never flatters.
    fn gain(&self) -> String {
        if let (Some(ours), Some(theirs)) = (self.microseconds, &self.heir_alone) {
            return match theirs.microseconds.saturating_mul(10) / ours.max(1) {
                9 | 10 => "about as fast as HEIR alone".into(),
                tenths => {
                    format!("about {}.{} times as fast as HEIR alone", tenths / 10, tenths % 10)
                }
            };
        }
        let (ours, eager) = (u128::from(self.cost), u128::from(self.eager_cost));
        if ours == eager {
            return "as cheap as eager".into();
        }
        if ours > eager {
            return format!("{}% dearer than eager", ((ours - eager) * 100).div_ceil(eager.max(1)));
        }
        match (eager - ours) * 100 / eager {
            0 => "just cheaper than eager".into(),
            percent => format!("{percent}% cheaper than eager"),
        }
    }

    fn relin_counts(&self) -> String {
        let relins = count(self.relins, "relin");
        let eager = grouped(self.eager_executed_relins);
        if (self.executed_relins, self.eager_executed_relins) == (self.relins, self.eager_relins) {
            return format!("{relins} (eager {eager})");
        }
        format!("{relins}, {} executed (eager {eager})", grouped(self.executed_relins))
    }

    fn claim(&self) -> &'static str {
        let has_fewest_bootstraps =
            self.bootstraps > 0 && self.least_bootstraps == Some(self.executed_bootstraps);
        match self.strategy {
            _ if self.optimal => "proved optimal",
            _ if !self.understood => "only partly understood, so nothing is claimed",
            _ if self.cost == self.lower_bound => "the least cost",
            _ if self.optimal_for_heights => "proved optimal for these heights",
            Strategy::Eager => "the eager baseline",
            Strategy::Lazy => "the lazy baseline",
            Strategy::Optimal if has_fewest_bootstraps => "proved fewest bootstraps",
            Strategy::Optimal => "the best found, not proved",
        }
    }

    /// Under the parameters, if those are known.
    pub(crate) fn amount(&self, cost: u64) -> String {
        let scaled = |time| u128::from(cost) * u128::from(time) / u128::from(self.cost.max(1));
        let cost =
            self.microseconds.map_or(cost, |time| scaled(time).try_into().unwrap_or(u64::MAX));
        amount(cost, self.costs_in_microseconds)
    }

    fn costs(&self) -> String {
        format!(
            "{} {} (eager {}){}, target {}",
            cost_noun(self.costs_in_microseconds),
            self.amount(self.cost),
            self.amount(self.eager_cost),
            left_out(self.costs_in_microseconds, self.unpriced_bootstraps, self.unpriced_ops),
            printable(&self.target)
        )
    }

    fn memory(&self) -> Option<String> {
        let besides = if self.bootstraps > 0 { ", besides the keys of the bootstraps" } else { "" };
        Some(format!("{} of keys and encoded diagonals{besides}", size(self.bytes?)))
    }

    fn level_counts(&self) -> Option<String> {
        let eager = self.eager_executed_bootstraps;
        let bootstraps = (self.bootstraps > 0 || eager > 0).then(|| {
            let ours = in_text_and_executed(self.bootstraps, self.executed_bootstraps, "bootstrap");
            format!("{ours} (eager {})", grouped(eager))
        });
        joined(bootstraps, levels(self.depth, self.rescales, self.executed_rescales))
    }

    /// Only the relins alone have a bound that is worth stating.
    fn gap(&self) -> Option<String> {
        let is_searched = self.strategy == Strategy::Optimal && self.depth.is_none();
        (is_searched && self.understood && self.cost > self.lower_bound).then(|| {
            // Rounded up, so that a gap never shows as none.
            let gap =
                (u128::from(self.cost - self.lower_bound) * 10_000).div_ceil(self.cost.into());
            let bound = self.amount(self.lower_bound);
            format!("lower bound {bound} (gap {}.{:02}%)", gap / 100, gap % 100)
        })
    }

    fn regrouping(&self) -> Option<String> {
        let without = self.amount(self.cost_without_regrouping?);
        Some(match self.regroupings {
            0 => "no regrouping pays".into(),
            number => format!(
                "{without} without its {}; the claim is for the regrouped program",
                count(number, "regrouping")
            ),
        })
    }

    fn caveats(&self) -> impl Iterator<Item = String> {
        let kept = (self.kept_parts > 0).then(|| {
            let parts = count(self.kept_parts, "part");
            format!("{parts} of the program could not be planned, and kept the input's levels")
        });
        let timed_out = self
            .timed_out
            .then(|| "the time limit cut the search, so another run may differ".into());
        let trips = self.assumed_trips.map(|trips| format!("unknown trip counts taken as {trips}"));
        let keys = (self.key_degree > 2)
            .then(|| format!("needs relinearization keys up to s^{}", self.key_degree));
        [self.gap(), outside(self.opaque_ops), self.regrouping(), kept, timed_out, trips, keys]
            .into_iter()
            .flatten()
    }
}

impl Checked {
    /// The first line of `check`, which may get a claim.
    pub(crate) fn headline(&self) -> String {
        let relins = in_text_and_executed(self.relins, self.executed_relins, "relin");
        let noun = cost_noun(self.costs_in_microseconds);
        let cost = amount(self.microseconds.unwrap_or(self.cost), self.costs_in_microseconds);
        let without =
            left_out(self.costs_in_microseconds, self.unpriced_bootstraps, self.unpriced_ops);
        format!("legal for target {}: {relins}, {noun} {cost}{without}", printable(&self.target))
    }

    /// The lines after it, each with a line break before it.
    pub(crate) fn details(&self) -> String {
        let bootstraps = (self.bootstraps > 0)
            .then(|| in_text_and_executed(self.bootstraps, self.executed_bootstraps, "bootstrap"));
        let counts = joined(bootstraps, levels(self.depth, self.rescales, self.executed_rescales));
        let lines = [counts, outside(self.opaque_ops)].into_iter().flatten();
        let lines = lines.chain(numbers(self.parameters.as_ref(), &self.result_precisions));
        lines.map(|line| format!("\n  {line}")).collect()
    }
}

fn heir_alone(estimate: &Estimate, options: &str) -> String {
    let Estimate { parameters, microseconds, bytes } = estimate;
    let call = match options {
        "" => "on the same call".into(),
        _ => format!("with `{}` added to the call", printable(options)),
    };
    let (time, bytes) = (amount(*microseconds, true), size(*bytes));
    format!("HEIR alone, {call}: estimated {time} and {bytes}, at {parameters}")
}

fn comparison(Comparison { layout_checked, approximated, bits }: Comparison) -> String {
    let layouts = match layout_checked {
        true => "HEIR's layouts agree with its input on the samples",
        false => "HEIR's layouts were not compared with its input, and can be wrong",
    };
    match bits.filter(|_| approximated) {
        Some(bits) => format!("{layouts}; its approximations leave about {}", count(bits, "bit")),
        None if approximated => format!("{layouts}; the error of its approximations is not known"),
        None => layouts.into(),
    }
}

fn size(bytes: u64) -> String {
    match bytes as f64 / 1e6 {
        megabytes @ ..1000.0 => format!("{} MB", megabytes.ceil()),
        megabytes => format!("{:.1} GB", megabytes / 1e3),
    }
}

/// The lines that samples, or the levels of BFV and BGV, add.
fn numbers(parameters: Option<&Parameters>, precisions: &[u32]) -> impl Iterator<Item = String> {
    let (least, most) = (precisions.iter().min(), precisions.iter().max());
    let precision = least.zip(most).map(|(&least, &most)| {
        let range = if least == most { String::new() } else { format!("{least} to ") };
        match parameters.and_then(|own| own.modulus) {
            Some(_) => format!("{range}{} of noise budget left, by the model", count(most, "bit")),
            None => format!(
                "about {range}{} of precision, estimated from the samples",
                count(most, "bit")
            ),
        }
    });
    parameters.map(Parameters::to_string).into_iter().chain(precision)
}

fn cost_noun(is_time: bool) -> &'static str {
    if is_time { "estimated" } else { "cost" }
}

fn in_text_and_executed(in_text: u64, executed: u64, noun: &str) -> String {
    if executed == in_text {
        return count(in_text, noun);
    }
    format!("{}, {} executed", count(in_text, noun), grouped(executed))
}

fn levels(depth: Option<u32>, rescales: u64, executed: u64) -> Option<String> {
    Some(format!("{}, depth {}", in_text_and_executed(rescales, executed, "rescale"), depth?))
}

fn joined(bootstraps: Option<String>, levels: Option<String>) -> Option<String> {
    bootstraps.into_iter().chain(levels).reduce(|first, second| format!("{first}, {second}"))
}

/// What an estimate of the time does not cover.
fn left_out(is_time: bool, bootstraps: u64, ops: u64) -> String {
    let kinds = [(bootstraps, "bootstrap"), (ops, "unknown op")];
    let missing = kinds.into_iter().filter(|&(number, _)| is_time && number > 0);
    let missing: Vec<_> = missing.map(|(number, noun)| count(number, noun)).collect();
    if missing.is_empty() { String::new() } else { format!(" without {}", missing.join(" and ")) }
}

/// Limits a claim to what was looked into.
fn outside(opaque_ops: u64) -> Option<String> {
    (opaque_ops > 0)
        .then(|| format!("the claim does not cover the inside of {}", count(opaque_ops, "op")))
}
