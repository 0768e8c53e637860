//! Runs the passes: make candidates, verify each, and keep the cheapest, with the input as one of them.
//!
//! A *candidate* is one way to plan the program, such as "at depth 12, with bootstraps". Each goes through the same
//! passes, in the order of [`through_the_passes`]. A legal input wins a tie, so the result never costs more than the
//! input, and a second run changes nothing. `--regroup` then rewrites the arithmetic, and calls [`place`] on each
//! rewrite.
//!
//! | file | says |
//! | --- | --- |
//! | `candidates` | which candidates the flags ask for |
//! | `steps`, `relins` | each pass, with its check |
//! | `choice` | which of two plans wins |
//! | `input` | when the input's own levels compete, or stand in |
//! | `regrouping` | which rewrites are tried, and when that ends |

mod candidates;
mod choice;
mod input;
mod regrouping;
mod relins;
mod steps;

use super::job::{Job, with_boundary};
use super::outcome::{Outcome, Placed};
use super::rewrite::Rewrite;
use super::verify;
use crate::base::parallel;
use crate::contract::Options;
use crate::dialect::Program;
use crate::ir::Fault;
use candidates::Candidate;
use choice::Cheapest;
use input::Input;

pub fn run(input: &Program, options: &Options) -> Result<Outcome, Fault> {
    let job = Job::new(input, options)?;
    let input = &*with_boundary(input, options);
    let mut placed = place(&Rewrite::of(input), &job)?;
    if options.regroup {
        placed = regrouping::rounds(placed, place, &job);
    }
    if let Some(depth) = placed.depth()
        && let Some(fault) = verify::beyond_stated(input, depth)
    {
        return Err(fault);
    }
    Outcome::new(input, placed, job)
}

/// Places all that the flags ask for, in a program whose grouping is settled.
fn place(before: &Rewrite, job: &Job) -> Result<Placed, Fault> {
    if !job.options.levels {
        return relins::place(before, job);
    }
    let input = Input::new(before, job);
    match cheapest_candidate(&input, job) {
        Ok(planned) if input.competes() => input.or_cheaper(planned),
        Ok(planned) => Ok(planned),
        Err(reason) if input.stands_in_after(&reason) => input.kept_whole(reason),
        Err(reason) => Err(reason),
    }
}

fn cheapest_candidate(input: &Input, job: &Job) -> Result<Placed, Fault> {
    let mut cheapest = Cheapest::new(job);
    for candidate in candidates::of(input, job)? {
        if cheapest.rules_out(candidate, candidate.least_cost(job)) {
            continue;
        }
        cheapest.offer(candidate, || through_the_passes(candidate, input, job))?;
    }
    let planned = cheapest.winner()?;
    steps::check_depth(&planned, input.max_depth, job)?;
    Ok(planned)
}

/// The whole order of the passes. `None` if the candidate does not apply to this program.
fn through_the_passes(
    candidate: Candidate,
    input: &Input,
    job: &Job,
) -> Result<Option<Placed>, Fault> {
    let unrolled = steps::unroll(input, candidate, job)?;
    let unrolled = unrolled.as_ref().unwrap_or(input.rewrite);
    let Some(bootstrapped) = steps::place_bootstraps(unrolled, input, candidate, job)? else {
        return Ok(None);
    };
    let planner = bootstrapped.planner(job)?;
    let levels_and_relins = || {
        let mut cheapest = Cheapest::new(job);
        for proposal in
            planner.proposals(job.strategy).map_err(|fault| bootstrapped.locate(fault))?
        {
            cheapest.offer(proposal.name, || {
                let (rewrite, levels) = steps::place_levels(&bootstrapped, &planner, proposal)?;
                let placed = relins::place(&rewrite, job)?;
                Ok(Some(steps::with_levels(placed, levels)))
            })?;
        }
        cheapest.winner()
    };
    let size = bootstrapped.rewrite().program.ir.ops.len();
    let eager = || steps::price_eager(&bootstrapped, &planner, job);
    let (placed, eager) = parallel::both(size, levels_and_relins, eager);
    Ok(Some(bootstrapped.with_claims(placed?, eager, &planner, job)))
}
