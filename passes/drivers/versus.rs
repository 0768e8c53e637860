//! The comparison with HEIR alone. Its levels and bootstraps are those of the input. Its relins are taken to be the best
//! for those, which can only flatter it.

use super::relins;
use crate::contract::Estimate;
use crate::dialect::{Dialect, Program};
use crate::passes::estimate;
use crate::passes::job::Job;
use crate::passes::outcome::Outcome;
use crate::passes::rewrite::Rewrite;
use crate::target::choose::HeirSizes;
use crate::target::{Library, Scheme};

/// It adds nothing unless the levels of a CKKS program for Lattigo were placed, and both sides can be priced.
pub fn add_to(outcome: &mut Outcome, input: &Program, sizes: HeirSizes, job: &Job) {
    let target = &job.target;
    let is_for_lattigo = (target.library(), target.scheme()) == (Some(Library::Lattigo), Some(Scheme::Ckks));
    if !is_for_lattigo || input.dialect != Dialect::Heir || !job.options.levels {
        return;
    }
    let Outcome { report, rewrite, .. } = outcome;
    if report.parameters.is_none() {
        // HEIR chooses the parameters, unless the bootstraps were placed anew.
        let estimate = if job.options.max_depth.is_some() { estimate::by_us } else { estimate::by_heir };
        let Some(Estimate { parameters, microseconds, bytes }) = estimate(&rewrite.program, target, sizes) else { return };
        report.parameters = Some(parameters);
        report.microseconds = Some(microseconds);
        report.bytes = Some(bytes);
    }
    if let Ok(theirs) = relins::place(&Rewrite::of(input), job) {
        report.heir_alone = estimate::by_heir(&theirs.rewrite.program, target, sizes);
    }
}
