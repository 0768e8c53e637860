//! An input that states its parameters. They were chosen for its very ops, so a run either keeps the program as it is,
//! or states new ones, or takes the statement back.

use super::relins;
use super::sampled::{Fitted, PlaceAll};
use crate::contract::{Options, Strategy};
use crate::dialect::Program;
use crate::ir::{Fault, OpId, Site};
use crate::passes::job::Job;
use crate::passes::numbers::bootstrap::Range;
use crate::passes::numbers::{Draws, Simulation, Workload, findings, stated};
use crate::passes::outcome::{Levels, Management, Outcome, Placed};
use crate::passes::rewrite::Rewrite;
use crate::passes::verify;
use crate::target::choose::{self, Needs};
use crate::target::{Parameters, Scheme};

/// For a run that chooses no parameters.
pub fn keep_or_withdraw(input: &Program, place_all: PlaceAll, job: &Job) -> Result<Outcome, Fault> {
    let Some((function, parameters)) = stated::first(input)? else {
        return Outcome::new(input, place_all(input, job)?, job.clone());
    };
    let options = job.options;
    let kept = as_it_is(input, function, &parameters, job)?;
    // A goal has tried all that these flags would.
    let is_final = !options.levels && !options.regroup || stated::goal(input, function).is_some();
    let planned = match kept {
        Some(kept) if is_final => return Outcome::new(input, kept, job.clone()),
        _ => place_all(input, job)?,
    };
    if let Some(kept) = kept.filter(|kept| kept.cost() <= planned.cost()) {
        return Outcome::new(input, kept, job.clone());
    }
    let mut outcome = Outcome::new(input, planned, job.clone())?;
    // The noise of BFV and BGV needs no samples, so their statement is judged anew.
    if parameters.scheme == Scheme::Ckks || !parameters.are_for(&job.target) {
        outcome.rewrite.apply(stated::withdrawal(&outcome.rewrite.program, function))?;
        outcome.warnings.push(withdrawn(function, &parameters, job));
    }
    Ok(outcome)
}

fn withdrawn(function: OpId, parameters: &Parameters, job: &Job) -> Fault {
    let cause = match parameters.are_for(&job.target) {
        true => "they were chosen for other levels or relins".into(),
        false => format!("they are for target `{}`", parameters.target_name()),
    };
    let remedy = if job.target.is_modular() { "`--levels`" } else { "`--samples`" };
    Fault::new(Site::Op(function), format!("the stated parameters are taken out, since {cause}"))
        .hint(format!("give {remedy} to state new ones; keys for the old ones may not serve"))
}

/// The input, if it was planned for this goal, and still meets it under what the flags settle.
pub fn meeting_goal(
    input: &Program,
    workload: &Workload,
    goal: u32,
    job: &Job,
) -> Result<Option<Fitted>, Fault> {
    let options = job.options;
    let function = workload.entry.function;
    let is_asked = |own: &Parameters| {
        stated::goal(input, function) == Some(goal)
            && (own.is_secure() || options.given.insecure)
            && options.parameters.as_ref().is_none_or(|fixed| fixed == own)
    };
    let target = (workload.library, Scheme::Ckks);
    let own = stated::if_they_apply(input, function, target, &Needs::default(), &options.given)?;
    let Some(parameters) = own.filter(is_asked) else { return Ok(None) };
    let Some(placed) = as_it_is(input, function, &parameters, job)? else { return Ok(None) };
    let traces = workload.traces(input)?;
    let magnitudes = workload.bootstrapped(input, &traces)?;
    let meets_goal = choose::fixed(&parameters, &workload.needs(input, &traces)).is_ok()
        && findings::of_bootstraps(input, &magnitudes, Range::bearable(workload.library))
            .0
            .is_empty()
        && Simulation::new(workload, &traces, input, &parameters).forecast(Draws::Many).assured
            >= goal.into();
    let options = rules(input, options);
    Ok(meets_goal.then_some(Fitted { placed, traces, parameters, options }))
}

/// `None` unless it is legal under the flags, and within its parameters.
fn as_it_is(
    input: &Program,
    function: OpId,
    parameters: &Parameters,
    job: &Job,
) -> Result<Option<Placed>, Fault> {
    if job.strategy != Strategy::Optimal || !parameters.are_for(&job.target) {
        return Ok(None);
    }
    let options = rules(input, job.options);
    let job = Job::new(input, &options)?;
    let mut program = input.clone();
    let mut levels = None;
    if options.levels {
        let scales = program.scales();
        let is_too_deep = |max_depth| {
            verify::depth_violations(input, &scales, max_depth, &job.target).next().is_some()
        };
        if verify::level_violations(input, &scales).next().is_some()
            || options.max_depth.is_some_and(is_too_deep)
        {
            return Ok(None);
        }
        program.set_levels(&scales);
        levels = Some(Levels { kept: 0, ..Levels::kept(scales.depth, Vec::new()) });
    }
    let audit = verify::audit(&program, &job.target);
    if !audit.violations.is_empty() || verify::beyond(input, function, parameters).is_some() {
        return Ok(None);
    }
    let placed = relins::place(&Rewrite::of(&program), &job)?
        .keeping_relins(Rewrite::owning(program), audit);
    Ok(Some(match levels {
        Some(levels) => placed.with_management(Management::Levels(levels)),
        None => placed,
    }))
}

/// Those that the program was planned under.
fn rules(input: &Program, options: &Options) -> Options {
    let mut rules = options.clone();
    rules.overrides.rescale_long |= stated::allows_long_rescales(input);
    rules
}
