//! The passes, in their order. Each reads a program and returns edits, and the verifier stands after each.

mod annotate;
mod choice;
mod job;
mod levels;
mod outcome;
mod regroup;
pub mod relin;
mod rewrite;
mod rounds;
mod solve;
pub mod verify;
pub mod warnings;

pub use job::{target_for, with_boundary};
pub use outcome::{Outcome, narrow};
pub use rewrite::Rewrite;

use crate::contract::Options;
use crate::dialect::Program;
use crate::ir::{Edits, Fault};
use job::Job;
use levels::Planner;
use outcome::Placed;
use regroup::{Offer, Survey};
use verify::Kept;

pub fn run(input: &Program, options: &Options) -> Result<Outcome, Fault> {
    let job = Job::new(input, options)?;
    let input = &*with_boundary(input, options);
    let placed = place(&Rewrite::of(input), &job)?;
    let placed = if options.regroup { rounds::regrouped(placed, &job)? } else { placed };
    Outcome::new(input, placed, job)
}

/// `None` if a library, or HEIR, would refuse the result.
fn regroup_once(
    before: &Rewrite,
    survey: &Survey,
    offers: &[Offer],
) -> Result<Option<Rewrite<'static>>, Fault> {
    let (edits, replacements) = regroup::edits(survey, offers);
    let mut rewrite = before.then(edits)?;
    rewrite.apply(regroup::sweep(&before.program, &rewrite.program, &replacements))?;
    let has_no_zero = verify::same_results(&before.program, &rewrite.program, &rewrite.edits)?;
    let can_be_lowered =
        regroup::harmful_folds(&rewrite.program) <= regroup::harmful_folds(&before.program);
    Ok((has_no_zero && can_be_lowered).then_some(rewrite))
}

fn place(before: &Rewrite, job: &Job) -> Result<Placed, Fault> {
    if job.options.levels {
        choice::cheapest_levels(before, job)
    } else {
        place_relins(before, job)
    }
}

/// `edits` are one proposal of the levels pass. It also gives the depth of the result.
fn place_levels(
    before: &Rewrite,
    edits: Edits,
    planner: &Planner,
    job: &Job,
) -> Result<(Placed, u32), Fault> {
    let kept = &Kept::new(&planner.kept);
    let mut rewrite = before.then(edits)?;
    rewrite.program.to_mut().boundary.spared = Some(planner.spared.clone());
    rewrite.apply(annotate::levels(&before.program, &rewrite.program, kept))?;
    let scales = verify::levels(&before.program, &rewrite.program, kept)?;
    rewrite.program.to_mut().set_levels(&scales);
    Ok((place_relins(&rewrite, job)?, scales.depth))
}

fn place_relins(before: &Rewrite, job: &Job) -> Result<Placed, Fault> {
    let (edits, claims) =
        relin::run(&before.program, job).map_err(|fault| before.in_input(fault))?;
    let mut rewrite = before.then(edits)?;
    let audit = verify::relins(&before.program, &rewrite.program, &job.target, claims.cost)?;
    rewrite.apply(annotate::lengths(&rewrite.program, &audit.lengths))?;
    Ok(Placed { rewrite, audit, claims, levels: None, regrouped: None })
}
