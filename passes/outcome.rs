//! The verified result of all passes, with its report and its warnings.

use super::job::Job;
use super::relin::Claims;
use super::rewrite::Rewrite;
use super::verify::{Audit, Tallies};
use super::warnings;
use crate::contract::{Report, VERSION};
use crate::dialect::{Program, UNKNOWN_TRIPS};
use crate::ir::{Fault, Site};
use crate::target::Target;

/// A program with its relins placed and verified.
pub struct Placed {
    pub rewrite: Rewrite<'static>,
    pub audit: Audit,
    pub claims: Claims,
}

pub struct Outcome {
    pub target: Target,
    /// What the input costs as it was written.
    pub given: Tallies,
    pub rewrite: Rewrite<'static>,
    pub audit: Audit,
    pub report: Report,
    pub warnings: Vec<Fault>,
}

impl Outcome {
    pub fn new(input: &Program, placed: Placed, job: Job) -> Result<Self, Fault> {
        let Placed { rewrite, audit, claims } = placed;
        let stage = input.wrong_stage();
        let understood = stage.is_none();
        let opaque_ops = input.opaque_ops().count() as u64;
        let total = audit.total();
        let report = Report {
            version: VERSION,
            target: job.target.name().into(),
            strategy: job.options.strategy,
            cost: narrow(total.cost)?,
            lower_bound: narrow(claims.bound)?,
            optimal: total.cost == claims.bound && understood && opaque_ops == 0,
            understood,
            opaque_ops,
            timed_out: claims.timed_out,
            relins: total.relins,
            executed_relins: narrow(total.executed_relins)?,
            max_length: total.longest.max(2),
            key_degree: total.longest_relin.saturating_sub(1),
            eager_cost: narrow(claims.eager.cost)?,
            eager_relins: claims.eager.relins,
            eager_executed_relins: narrow(claims.eager.executed_relins)?,
            costs_in_microseconds: job.target.costs_are_microseconds(),
            assumed_trips: total.guessed.then_some(UNKNOWN_TRIPS),
        };
        let mut warnings = claims.warnings;
        warnings.extend(warnings::misunderstood(input, stage));
        warnings.extend(warnings::hazards(&rewrite.program, &audit, &job.target, job.options));
        Ok(Outcome { target: job.target, given: claims.given, rewrite, audit, report, warnings })
    }
}

/// A figure as a report holds it.
pub fn narrow(figure: u128) -> Result<u64, Fault> {
    figure.try_into().map_err(|_| {
        Fault::new(Site::Nowhere, "the cost of this placement does not fit in 64 bits")
            .hint("use smaller costs, or limit the lengths with `--max-length`")
    })
}
