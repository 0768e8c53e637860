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

use super::assessment::Assessment;
use super::bootstraps::DEEPEST;
use super::job::{Job, Sampling, target_for, with_boundary};
use super::numbers::bootstrap::Range;
use super::numbers::stated::{self, Data};
use super::numbers::{Workload, layouts};
use super::outcome::{Outcome, Placed, Regrouped};
use super::rewrite::Rewrite;
use super::switches::Subject;
use super::verify;
use crate::base::parallel;
use crate::contract::Options;
use crate::dialect::{Dialect, Program};
use crate::ir::Fault;
use crate::target::{Parameters, Target};
use candidates::Candidate;
use choice::{Cheapest, Deeper};
use input::Input;
pub use modular::assess as assess_noise;
use sampled::{Depth, Fitted};

pub fn run(input: &Program, options: &Options) -> Result<Outcome, Fault> {
    options.check()?;
    let options = &*options.for_target(&target_for(input, options)?)?;
    let job = Job::new(input, options)?;
    let input = &*with_boundary(input, options);
    let mut outcome = if job.target.is_modular() && input.dialect == Dialect::Fhe {
        with_noise(input, job.clone())?
    } else if options.samples.is_empty() {
        statement::keep_or_withdraw(input, plan, &job)?
    } else {
        with_samples(input, job.clone())?
    };
    if let Some(sizes) = options.heir_sizes {
        versus::add_to(&mut outcome, input, sizes, &job)?;
    }
    Ok(outcome)
}

/// For BFV and BGV.
fn with_noise(input: &Program, job: Job) -> Result<Outcome, Fault> {
    let options = job.options;
    if !options.levels {
        let mut outcome = statement::keep_or_withdraw(input, plan, &job)?;
        // New relins change the noise under the parameters that the input states.
        if let Some((budget, _)) = modular::assess(&outcome.rewrite.program, options, &job.target)?
        {
            outcome.add_budget(budget);
        }
        return Ok(outcome);
    }
    let sampled = (!options.samples.is_empty()).then(|| Workload::new(input, options, &job.target));
    let sampled = sampled.transpose()?;
    let workload = sampled.as_ref().map(|(workload, _)| workload);
    let sampling =
        workload.map(|workload| Sampling { workload, range: Range::precise(workload.library) });
    let job = Job { sampling, ..job };
    let mut outcome =
        Outcome::new(input, modular::with_spare_room(input, plan, &job)?, job.clone())?;
    let program = &*outcome.rewrite.program;
    let parameters = outcome.report.parameters.as_ref().expect("`levels` chooses them");
    let subject = Subject::new(program, options)?;
    let mut results = Vec::new();
    if let Some((workload, as_written)) = &sampled {
        let wrapping = subject.wrapping(program, workload, parameters);
        if let Some(fault) = wrapping.first().filter(|_| options.parameters.is_some()) {
            let hint = "let the parameters be chosen anew, and make new keys for those";
            return Err(fault.clone().hint(hint));
        }
        if wrapping.is_empty() && program.modulus(subject.function).is_none() {
            let all = 0..workload.largest.len();
            results.extend(all.map(|result| workload.band_of(result, as_written, 0.0)));
        }
        outcome.warnings.extend(workload.warnings.iter().cloned().chain(wrapping));
    }
    let data = workload.map(|workload| Data { workload, results: &results, goal: None });
    let statement = stated::edits(program, subject.function, parameters, data);
    outcome.rewrite.apply(statement)?;
    Ok(outcome)
}

fn with_samples(input: &Program, job: Job) -> Result<Outcome, Fault> {
    let options = job.options;
    let (workload, as_written) = Workload::new(input, options, &job.target)?;
    let (comparison, not_compared) = layouts::compare(input, &workload, &as_written, options)?;
    drop(as_written);
    let Fitted { placed, traces, parameters, options: settled } = match options.precision {
        None => sampled::fit(input, &workload, plan, &job)?,
        Some(goal) => match statement::meeting_goal(input, &workload, goal, &job)? {
            Some(kept) => kept,
            None => goal::fit(input, &workload, goal, plan, &job)?,
        },
    };
    let program = &*placed.rewrite.program;
    let assessment = Assessment::new(program, &workload, &traces, &parameters, options)?;
    let job = Job { target: target_for(input, &settled)?, ..job };
    let data = Data { workload: &workload, results: &assessment.bands, goal: options.precision };
    let statement = stated::edits(program, workload.entry.function, &parameters, Some(data));
    let mut outcome = Outcome::new(input, placed, job)?;
    outcome.report.source = comparison;
    outcome.warnings.extend(workload.warnings.iter().cloned().chain(not_compared));
    outcome.add_numbers(parameters, assessment, settled);
    outcome.rewrite.apply(statement)?;
    Ok(outcome)
}

/// What the samples say of a program as it is written, under the parameters that it states or else the usual ones.
pub fn assess(
    program: &Program,
    options: &Options,
    target: &Target,
) -> Result<(Parameters, Assessment), Fault> {
    let (workload, traces) = Workload::new(program, options, target)?;
    let parameters = sampled::parameters(program, &workload, &traces, options, Depth::AsPlanned)?;
    let mut assessment = Assessment::new(program, &workload, &traces, &parameters, options)?;
    match layouts::compare(program, &workload, &traces, options) {
        Ok((_, not_compared)) => assessment.warnings.extend(not_compared),
        Err(wrong) => assessment.failures.push(wrong),
    }
    assessment.warnings.extend(workload.warnings);
    Ok((parameters, assessment))
}

/// Places all that the flags ask for, and regroups if they ask for that.
fn plan(input: &Program, job: &Job) -> Result<Placed, Fault> {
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
        Ok(mut placed)
            if choice::beats(
                "with the samples, the regrouped plan",
                &placed,
                &first,
                Deeper::May,
                job,
            ) =>
        {
            placed.claims.eager = first.claims.eager;
            placed.claims.given = first.claims.given;
            Ok(Placed { regrouped: Some(regrouped), ..placed })
        }
        _ => Ok(Placed {
            regrouped: Some(Regrouped { regroupings: Vec::new(), ..regrouped }),
            ..first
        }),
    }
}

/// For a program that is too deep as it is written: the rounds run at any depth. `None` if they find nothing.
fn regrouped_to_fit(input: &Program, job: &Job) -> Option<Result<Placed, Fault>> {
    job.options.max_depth?;
    let options = job.options.clone().max_depth(DEEPEST);
    let unbounded = Job { options: &options, sampling: None, ..job.clone() };
    let last = regrouping::rounds(place(&Rewrite::of(input), &unbounded).ok()?, place, &unbounded);
    let regrouped = last.regrouped.filter(|own| !own.regroupings.is_empty())?;
    Some(place(&last.rewrite, job).map(|mut placed| {
        placed.claims.eager = last.claims.eager;
        placed.claims.given = last.claims.given;
        Placed { regrouped: Some(regrouped), ..placed }
    }))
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
