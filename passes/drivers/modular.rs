//! `--levels` for BFV and BGV: the parameters, the modulus switches and the relins.
//!
//! The candidates are the early and the late levels of `switches/plan.rs`, each with and without switches of long
//! ciphertexts. Each gets its relins at the prices of its own parameters. One whose noise does not fit only loses.

use super::choice::Cheapest;
use super::relins;
use super::sampled::PlaceAll;
use crate::contract::Options;
use crate::dialect::Program;
use crate::ir::{Edits, Fault, Site};
use crate::passes::budget::Budget;
use crate::passes::job::{Job, Sampling};
use crate::passes::numbers::bootstrap::Range;
use crate::passes::numbers::stated::Data;
use crate::passes::numbers::{Traces, Workload, stated};
use crate::passes::outcome::{Levels, Management, Outcome, Placed};
use crate::passes::rewrite::Rewrite;
use crate::passes::switches::plan::{self, Policy};
use crate::passes::switches::{Subject, edit};
use crate::passes::{unroll, verify};
use crate::target::chains::{self, Request};
use crate::target::noise::Model;
use crate::target::{Parameters, Target};

const SPARE_MODULUS_BITS: u32 = 4;

/// With the edits that state its parameters.
pub fn settle(
    input: &Program,
    sampled: Option<&(Workload, Traces)>,
    place_all: PlaceAll,
    job: &Job,
) -> Result<(Outcome, Option<Edits>), Fault> {
    let workload = sampled.map(|(workload, _)| workload);
    let sampling =
        workload.map(|workload| Sampling { workload, range: Range::precise(workload.library) });
    let job = Job { sampling, ..job.clone() };
    let mut outcome = Outcome::new(input, with_spare_room(input, place_all, &job)?, job.clone())?;
    let program = &*outcome.rewrite.program;
    let parameters = outcome.report.parameters.as_ref().expect("`levels` chooses them");
    let subject = Subject::new(program, job.options)?;
    let mut results = Vec::new();
    if let Some((workload, as_written)) = sampled {
        let wrapping = subject.wrapping(program, workload, parameters);
        if let Some(fault) = wrapping.first().filter(|_| job.options.parameters.is_some()) {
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
    Ok((outcome, Some(statement)))
}

/// With a larger modulus than the samples need, if that costs no time. A retrained model can then keep its keys.
fn with_spare_room(input: &Program, place_all: PlaceAll, job: &Job) -> Result<Placed, Fault> {
    let least = place_all(input, job)?;
    if job.sampling.is_none() || job.options.modulus.is_some() || job.options.parameters.is_some() {
        return Ok(least);
    }
    let options = Options { spare_bits: SPARE_MODULUS_BITS, ..job.options.clone() };
    let roomier = place_all(input, &Job { options: &options, ..job.clone() });
    Ok(roomier.ok().filter(|roomier| roomier.cost() <= least.cost()).unwrap_or(least))
}

pub fn place(before: &Rewrite, job: &Job) -> Result<Placed, Fault> {
    let options = job.options;
    let Some((library, scheme)) = job.target.library().zip(job.target.scheme()) else {
        return Err(verify::refusal("the target has no library"));
    };
    let unrolled = if library.can_switch(scheme) { unrolled(before)? } else { None };
    let before = unrolled.as_ref().unwrap_or(before);
    let program = &*before.program;
    let subject = Subject::new(program, options).map_err(|fault| before.in_input(fault))?;
    let request =
        subject.request(program, job.sampling.map(|own| own.workload), options, &job.target)?;
    let obstacle = edit::obstacle(program, subject.function);
    let mut cheapest = Cheapest::new(job);
    // First, so that a second run changes nothing.
    if let Some(stated) = Budget::stated(program, &subject, &request)?
        && request.fixed.as_ref().is_none_or(|fixed| *fixed == stated)
        && options.headroom == 0
        && verify::noise::level_violation(program, &subject.trace, library, scheme).is_none()
    {
        offer_relins(&mut cheapest, "the plan with the input's switches", before, &stated, job)?;
    }
    if obstacle.is_none() && library.can_switch(scheme) {
        for switches_long in [false, true] {
            offer_plans(&mut cheapest, before, &subject, &request, switches_long, job)?;
        }
    } else {
        cheapest
            .offer("the plan with no new switch", || as_written(before, &request, job).map(Some))?;
    }
    let mut placed = cheapest.winner()?;
    if let (Some(op), Some(levels), true) =
        (obstacle, placed.levels_mut(), library.can_switch(scheme))
    {
        let message = format!(
            "no modulus switch is placed in this function, because of this `{}`",
            program.ir.name(op)
        );
        levels.warnings.push(
            Fault::new(Site::Op(op), message)
                .hint("inline the calls, and write branches and long loops out"),
        );
        levels.kept = 1;
    }
    Ok(placed)
}

/// A loop carries each value at one level. `None` if there is none to unroll.
fn unrolled(before: &Rewrite) -> Result<Option<Rewrite<'static>>, Fault> {
    let mut unrolled: Option<Rewrite> = None;
    while let Some(edits) = unroll::innermost_whole(&unrolled.as_ref().unwrap_or(before).program) {
        let last = unrolled.as_ref().unwrap_or(before);
        let next = last.then(edits)?;
        verify::same_trips(&last.program, &next.program, &next.edits[last.edits.len()..])?;
        unrolled = Some(next);
    }
    Ok(unrolled)
}

fn offer_plans(
    cheapest: &mut Cheapest,
    before: &Rewrite,
    subject: &Subject,
    request: &Request,
    switches_long: bool,
    job: &Job,
) -> Result<(), Fault> {
    let attempt = |model: &Model, most_bits| {
        let with_policy = |policy| {
            let (demand, heavy) = plan::demand(&subject.trace, model, policy, most_bits)?;
            Some((demand, (policy, heavy)))
        };
        Policy::all(request.scheme, switches_long, job.options.headroom)
            .filter_map(with_policy)
            .collect()
    };
    let lengths = if switches_long { "long" } else { "short" };
    let fitting = match chains::fitting(request, &attempt) {
        Ok(fitting) => fitting,
        Err(misfit) => {
            return cheapest
                .offer(format!("the plan with {lengths} switches"), || Err(misfit.error.into()));
        }
    };
    let work = |(parameters, (_, heavy)): &(Parameters, (Policy, Vec<u32>))| {
        let primes = |spent| parameters.primes_after(spent).len() as u64;
        let of_levels = heavy
            .iter()
            .zip(0..)
            .map(|(&ops, spent)| u64::from(ops) * primes(spent) * (primes(spent) + 3));
        (of_levels.sum::<u64>(), parameters.depth, !chains::has_roomy_first_prime(parameters))
    };
    let (parameters, (policy, _)) =
        fitting.into_iter().min_by_key(work).expect("one fits at least");
    let both = plan::levels(&subject.trace, &parameters, policy);
    for (levels, when) in both.iter().zip(["early", "late"]) {
        let mut switched = before.then(edit::edits(&before.program, subject, levels))?;
        let short = edit::short_switches(&switched.program, subject, levels);
        switched.takes_short.extend(short);
        verify::switches(&before.program, &switched.program)?;
        let name =
            format!("the plan with {when} switches, made for {lengths} ones, at {parameters}");
        offer_relins(cheapest, &name, &switched, &parameters, job)?;
    }
    Ok(())
}

/// A switch of a long ciphertext is tried whatever the plan counted on, since the noise often leaves room for it.
fn offer_relins(
    cheapest: &mut Cheapest,
    name: &str,
    switched: &Rewrite,
    parameters: &Parameters,
    job: &Job,
) -> Result<(), Fault> {
    for (switches_long, relins) in [(false, "before"), (true, "after")] {
        let candidate = || with_relins(switched, parameters, switches_long, job);
        cheapest.offer(format!("{name}, and relins {relins} switches"), candidate)?;
    }
    Ok(())
}

/// The relin pass at the prices of these parameters, and the check of the levels and the noise. `None` if long switches
/// use up the spare bits.
fn with_relins(
    switched: &Rewrite,
    parameters: &Parameters,
    switches_long: bool,
    job: &Job,
) -> Result<Option<Placed>, Fault> {
    // The plans count on short factors.
    let mut rules = job.target.clone().with_short_factors();
    if switches_long {
        rules.allow_long_rescales();
    }
    let target = priced(&rules, parameters)?;
    let placed = relins::place(switched, &Job { target: target.clone(), ..job.clone() })?;
    let program = &*placed.rewrite.program;
    let subject = Subject::new(program, job.options)?;
    if let Some(violation) = verify::noise::level_violation(
        program,
        &subject.trace,
        parameters.library,
        parameters.scheme,
    ) {
        return Err(verify::refusal(&violation.message));
    }
    let budget = Budget::under(program, &subject, parameters.clone());
    if switches_long && budget.of_results.iter().any(|&bits| bits < chains::SPARE_BITS) {
        return Ok(None);
    }
    with_budget(placed, budget, &target).map(Some)
}

/// The relins first, and then the parameters that hold their noise. A second placement is at the prices of those.
fn as_written(before: &Rewrite, request: &Request, job: &Job) -> Result<Placed, Fault> {
    let fitted = |job: &Job| {
        let placed = relins::place(before, job)?;
        let program = &*placed.rewrite.program;
        let subject = Subject::new(program, job.options)?;
        if let Some(violation) =
            verify::noise::level_violation(program, &subject.trace, request.library, request.scheme)
        {
            return Err(placed.rewrite.in_input(violation));
        }
        let budget = Budget::as_written(program, &subject, request, job.options.headroom)
            .map_err(|misfit| misfit.error)?;
        Ok((placed, budget))
    };
    let (_, first) = fitted(job)?;
    let target = priced(&job.target, &first.parameters)?;
    let (placed, budget) = fitted(&Job { target: target.clone(), ..job.clone() })?;
    with_budget(placed, budget, &target)
}

fn priced(target: &Target, parameters: &Parameters) -> Result<Target, Fault> {
    target
        .at(parameters, parameters.depth)
        .ok_or_else(|| verify::refusal("the prices cannot follow the parameters"))
}

fn with_budget(placed: Placed, budget: Budget, target: &Target) -> Result<Placed, Fault> {
    if let Some(shortage) = budget.shortage {
        return Err(placed.rewrite.in_input(shortage));
    }
    let levels = Levels { kept: 0, ..Levels::kept(budget.parameters.depth, Vec::new()) };
    Ok(placed.with_management(Management::Switches(levels, Box::new((budget, target.clone())))))
}

/// What `check` says of a program as it is written: under the parameters that it states, or with `--levels` or
/// `--samples` else under the cheapest that hold it. With the faults that make it illegal.
pub fn assess(
    program: &Program,
    options: &Options,
    target: &Target,
) -> Result<Option<(Budget, Vec<Fault>)>, Fault> {
    let is_asked = options.levels || !options.samples.is_empty();
    if !is_asked && !stated::has_modular_parameters(program) {
        return Ok(None);
    }
    let subject = Subject::new(program, options)?;
    let workload = (!options.samples.is_empty())
        .then(|| Workload::new(program, options, target))
        .transpose()?;
    let workload = workload.as_ref().map(|(workload, _)| workload);
    let request = subject.request(program, workload, options, target)?;
    let budget = match request.fixed.clone().or(Budget::stated(program, &subject, &request)?) {
        Some(parameters) => Budget::under(program, &subject, parameters),
        None if !is_asked => return Ok(None),
        None => match Budget::as_written(program, &subject, &request, options.headroom) {
            Ok(budget) => budget,
            Err(chains::Misfit { nearest: Some(nearest), .. }) => {
                Budget::under(program, &subject, nearest)
            }
            Err(misfit) => return Err(misfit.error.into()),
        },
    };
    let mut faults = Vec::from_iter(verify::noise::level_violation(
        program,
        &subject.trace,
        request.library,
        request.scheme,
    ));
    if let Some(workload) = workload {
        faults.extend(subject.wrapping(program, workload, &budget.parameters));
    }
    Ok(Some((budget, faults)))
}
