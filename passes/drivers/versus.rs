//! The comparison with HEIR alone. Its levels and bootstraps are those of the input. Its relins are taken to be the best
//! for those, which can only flatter it.

use super::relins;
use crate::contract::Estimate;
use crate::dialect::{Dialect, Program};
use crate::evaluate::entry_function;
use crate::ir::Fault;
use crate::passes::estimate;
use crate::passes::job::Job;
use crate::passes::numbers::stated;
use crate::passes::outcome::Outcome;
use crate::passes::rewrite::Rewrite;
use crate::target::choose::HeirSizes;
use crate::target::{Library, Scheme};

/// It adds nothing unless the levels of a CKKS program for Lattigo were placed, and both sides can be priced.
pub fn add_to(
    outcome: &mut Outcome,
    input: &Program,
    sizes: HeirSizes,
    job: &Job,
) -> Result<(), Fault> {
    let target = &job.target;
    let is_for_lattigo =
        (target.library(), target.scheme()) == (Some(Library::Lattigo), Some(Scheme::Ckks));
    if !is_for_lattigo || input.dialect != Dialect::Heir || !job.options.levels {
        return Ok(());
    }
    if outcome.report.parameters.is_none() {
        add_own(outcome, sizes, job)?;
    }
    if let Ok(theirs) = relins::place(&Rewrite::of(input), job) {
        outcome.report.heir_alone = estimate::by_heir(&theirs.rewrite.program, target, sizes);
        outcome.report.heir_options = job.options.heir_options.clone();
    }
    Ok(())
}

/// HEIR chooses the parameters, unless the bootstraps were placed anew. Then the function states ours.
fn add_own(
    Outcome { report, rewrite, .. }: &mut Outcome,
    sizes: HeirSizes,
    job: &Job,
) -> Result<(), Fault> {
    let program = &*rewrite.program;
    let are_ours = job.options.max_depth.is_some();
    let function =
        entry_function(program, job.options.function.as_deref()).ok().filter(|_| are_ours);
    let estimate = match are_ours {
        true => estimate::by_us(program, &job.target, sizes, function.is_some()),
        false => estimate::by_heir(program, &job.target, sizes),
    };
    let Some(Estimate { parameters, microseconds, bytes }) = estimate else { return Ok(()) };
    if let Some(function) = function {
        let statement = stated::edits(program, function, &parameters, None);
        rewrite.apply(statement)?;
    }
    report.parameters = Some(parameters);
    report.microseconds = Some(microseconds);
    report.bytes = Some(bytes);
    Ok(())
}
