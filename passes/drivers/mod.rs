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
//! | `sampled` | with `--samples`: the room of each result, and the parameters |
//! | `goal` | with `--precision`: which flags and parameters are tried |
//! | `statement` | what becomes of parameters that the input states |
//! | `modular` | BFV and BGV, which have passes of their own before the relins |
//! | `versus` | through `relin-opt-heir`: what HEIR alone would have made |

mod candidates;
mod choice;
mod goal;
mod input;
mod modular;
mod regrouping;
mod relins;
mod sampled;
mod statement;
mod steps;
mod versus;

use super::bootstraps::DEEPEST;
use super::job::{Job, target_for, with_boundary};
use super::numbers::Workload;
use super::outcome::{Outcome, Placed, Regrouped};
use super::rewrite::Rewrite;
use super::verify;
use crate::base::parallel;
use crate::contract::Options;
use crate::dialect::{Dialect, Program, Role};
use crate::ir::{Fault, Ir};
use candidates::Candidate;
use choice::{Cheapest, Deeper};
use input::Input;
pub use modular::assess as assess_noise;
use sampled::Fitted;
pub use sampled::assess;

pub fn run(input: &Program, options: &Options) -> Result<Outcome, Fault> {
    options.check()?;
    let options = &*options.for_target(&target_for(input, options)?)?;
    let job = Job::new(input, options)?;
    let input = &*with_boundary(input, options);
    let sampled = (!options.samples.is_empty()).then(|| Workload::new(input, options, &job.target));
    let sampled = sampled.transpose()?;
    let is_modular = job.target.is_modular() && input.dialect == Dialect::Fhe;
    let (mut outcome, statement) = match &sampled {
        _ if is_modular && options.levels => {
            modular::settle(input, sampled.as_ref(), place_all, &job)?
        }
        Some((workload, as_written)) => sampled::settle(input, workload, as_written, fit, &job)?,
        None => (statement::keep_or_withdraw(input, place_all, &job)?, None),
    };
    if let Some(statement) = statement {
        outcome.rewrite.apply(statement)?;
    } else if is_modular
        && let Some((budget, _)) = modular::assess(&outcome.rewrite.program, options, &job.target)?
    {
        // New relins change the noise under the parameters that the input states.
        outcome.add_budget(budget);
    }
    if let Some(sizes) = options.heir_sizes {
        versus::add_to(&mut outcome, input, sizes, &job)?;
    }
    add_figures_of_plan(&mut outcome, options)?;
    Ok(outcome)
}

/// A placement of CKKS, with its parameters.
fn fit(input: &Program, workload: &Workload, job: &Job) -> Result<Fitted, Fault> {
    let Some(goal) = job.options.precision else {
        return sampled::fit(input, workload, place_all, job);
    };
    match statement::meeting_goal(input, workload, goal, job)? {
        Some(kept) => Ok(kept),
        None => goal::fit(input, workload, goal, place_all, job),
    }
}

/// The estimate counts each step of the plan, where the program has just one.
fn add_figures_of_plan(
    Outcome { rewrite, report, target, .. }: &mut Outcome,
    options: &Options,
) -> Result<(), Fault> {
    let program = &*rewrite.program;
    if program.dialect == Dialect::Heir {
        return Ok(());
    }
    if target.is_modular() {
        let constants = program.ir.walk(Ir::ROOT).filter(|&op| program.role(op) == Role::Constant);
        let fraction = constants
            .filter_map(|op| program.numbers(op)?.wholes().err())
            .find(|own| own.fract() != 0.0);
        report.fraction = fraction.map(|own| format!("{own:?}"));
    }
    let parameters = report.microseconds.and(report.parameters.as_ref());
    let of_plan = super::plan::microseconds(program, options, report.depth, parameters)?;
    report.microseconds = of_plan.or(report.microseconds);
    Ok(())
}

/// Places all that the flags ask for, and regroups if they ask for that.
fn place_all(input: &Program, job: &Job) -> Result<Placed, Fault> {
    let placed = match place(&Rewrite::of(input), job) {
        Ok(first) if job.options.regroup => regrouped(input, first, job)?,
        Err(fault)
            if job.options.regroup && job.target.is_modular() && !verify::is_refusal(&fault) =>
        {
            regrouping::rounds_from_trees(input, place, job).ok_or(fault)??
        }
        Err(fault) if job.options.regroup && !verify::is_refusal(&fault) => {
            regrouped_to_fit(input, job).ok_or(fault)??
        }
        first => first?,
    };
    if let Some(depth) = placed.depth()
        && let Some(fault) = verify::beyond_stated(input, depth)
    {
        return Err(fault);
    }
    Ok(placed)
}

/// Each rewrite moves the bootstraps, and the scaling round the old ones would stay behind. So the rounds run without
/// the samples, and only their last program is placed with them.
fn regrouped(input: &Program, first: Placed, job: &Job) -> Result<Placed, Fault> {
    if job.sampling.is_none() || first.audit.total().bootstraps == 0 {
        return Ok(regrouping::rounds(first, place, job));
    }
    let blind = Job { sampling: None, ..job.clone() };
    let last = regrouping::rounds(place(&Rewrite::of(input), &blind)?, place, &blind);
    let mut regrouped = last.regrouped.clone().expect("the rounds say what they did");
    regrouped.cost_before = first.cost();
    match place(&last.rewrite, job) {
        Err(fault) if verify::is_refusal(&fault) => Err(fault),
        Ok(placed)
            if choice::beats(
                "with the samples, the regrouped plan",
                &placed,
                &first,
                Deeper::May,
                job,
            ) =>
        {
            Ok(placed.regrouped_from(&first).with_regrouped(regrouped))
        }
        _ => Ok(first.with_regrouped(Regrouped { regroupings: Vec::new(), ..regrouped })),
    }
}

/// For a program that is too deep as it is written: the rounds run at any depth. `None` if they find nothing.
fn regrouped_to_fit(input: &Program, job: &Job) -> Option<Result<Placed, Fault>> {
    job.options.max_depth?;
    let options = job.options.clone().max_depth(DEEPEST);
    let unbounded = Job { options: &options, sampling: None, ..job.clone() };
    let last = regrouping::rounds(place(&Rewrite::of(input), &unbounded).ok()?, place, &unbounded);
    let regrouped = last.regrouped.clone().filter(|own| !own.regroupings.is_empty())?;
    Some(
        place(&last.rewrite, job)
            .map(|placed| placed.regrouped_from(&last).with_regrouped(regrouped)),
    )
}

/// Places all that the flags ask for, in a program whose grouping is settled.
fn place(before: &Rewrite, job: &Job) -> Result<Placed, Fault> {
    if !job.options.levels {
        return relins::place(before, job);
    }
    if job.target.is_modular() {
        return modular::place(before, job);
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
