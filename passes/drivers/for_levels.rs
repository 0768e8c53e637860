//! `--levels`: takes each proposal through the passes, and keeps the cheapest. A legal input is a proposal too, and
//! wins a tie. So the result never costs more than the input's, and a second run changes nothing.

use super::for_relins::place_relins;
use crate::base::parallel;
use crate::contract::Strategy;
use crate::dialect::{Dialect, Program, Scales, Scaling};
use crate::ir::{Edits, Fault, Ir};
use crate::passes::job::Job;
use crate::passes::levels::{self, Planner, Proposal};
use crate::passes::outcome::{Levels, Placed};
use crate::passes::relin::{self, Baseline};
use crate::passes::rewrite::Rewrite;
use crate::passes::verify::{self, Kept};
use crate::passes::{annotate, warnings};

pub fn cheapest_levels(before: &Rewrite, job: &Job) -> Result<Placed, Fault> {
    let program = &*before.program;
    let scales = program.scales();
    let is_managed = levels::is_managed(program);
    let violation = verify::level_violations(program, &scales).next().map(|(_, fault)| fault);
    // HEIR mends the scales of its own IR, and keeps its levels.
    let runs_as_given = violation.is_none() || program.dialect == Dialect::Heir;
    let as_given = || runs_as_given.then(|| levels::spared_as_given(program, &scales));
    let spared = program.boundary.spared.clone().or_else(as_given);
    let planner = match (&violation, warnings::openfhe_bootstrap(program, &job.target)) {
        (_, Some(obstacle)) => Err(obstacle),
        (Some(violation), _) if is_managed && hides_levels(program) => Err(violation.clone()),
        _ => Planner::new(program, is_managed.then_some(&scales), spared, job),
    };
    let planned = planner.and_then(|planner| plan(before, &planner, job));
    let as_given = || {
        let mut priced = before.clone();
        priced.program.to_mut().set_levels(&scales);
        place_relins(&priced, job)
    };
    match planned {
        Ok(planned) if violation.is_some() || job.strategy != Strategy::Optimal => Ok(planned),
        Ok(planned) => Ok(better(as_given()?, planned, &scales)),
        Err(reason) if !is_managed && violation.is_some() => Err(before.in_input(reason)),
        Err(reason) => Ok(kept_whole(as_given()?, &scales, reason, violation)),
    }
}

/// If such a program does not add up, the levels that are missing may be spent where they cannot be seen. HEIR's
/// annotations would show them.
fn hides_levels(program: &Program) -> bool {
    let hides = |op| {
        matches!(program.scaling(op), Scaling::Unknown | Scaling::Call(_))
            && program.touches_ciphertext(op)
    };
    program.dialect == Dialect::Fhe && program.ir.walk(Ir::ROOT).any(hides)
}

fn plan(before: &Rewrite, planner: &Planner, job: &Job) -> Result<Placed, Fault> {
    let kept = Kept::new(&planner.kept);
    let (own, eager) = parallel::both(
        before.program.ir.ops.len(),
        || cheapest_proposal(before, planner, job),
        || (job.strategy != Strategy::Eager).then(|| eager(before, planner, &kept, job)).flatten(),
    );
    let mut placed = own?;
    placed.claims.eager = eager.unwrap_or(placed.claims.eager);
    placed.claims.bound = planner.floor();
    Ok(placed)
}

fn cheapest_proposal(before: &Rewrite, planner: &Planner, job: &Job) -> Result<Placed, Fault> {
    let mut results = Vec::new();
    for Proposal { edits, bound } in planner.proposals(job.strategy)? {
        let (placed, depth) = place_levels(before, edits, planner, job)?;
        let program = &placed.rewrite.program;
        let warning = (!planner.kept.is_empty()).then(|| broken_in_kept_part(program)).flatten();
        let warnings = Vec::from_iter(warning);
        let levels = Levels { depth, bound, kept: planner.kept.len() as u64, warnings };
        results.push(Placed { levels: Some(levels), ..placed });
    }
    Ok(results.into_iter().min_by_key(Placed::cost).expect("there is a proposal"))
}

/// The verifier has passed all other parts.
fn broken_in_kept_part(program: &Program) -> Option<Fault> {
    let scales = program.scales();
    let (_, fault) = verify::level_violations(program, &scales).next()?;
    Some(fault.hint("this part keeps its levels as given, so its library has to match them"))
}

/// The figures of the eager plan. It is only priced, and never printed, so it is not verified.
fn eager(before: &Rewrite, planner: &Planner, kept: &Kept, job: &Job) -> Option<Baseline> {
    let edits = planner.proposals(Strategy::Eager).ok()?.pop()?.edits;
    let mut rewrite = before.then(edits).ok()?;
    rewrite.program.to_mut().boundary.spared = Some(planner.spared.clone());
    rewrite.apply(annotate::levels(&before.program, &rewrite.program, kept)).ok()?;
    let scales = rewrite.program.scales();
    rewrite.program.to_mut().set_levels(&scales);
    let (_, claims) = relin::run(&rewrite.program, &job.with(Strategy::Eager)).ok()?;
    Some(claims.eager)
}

fn better(mut given: Placed, planned: Placed, scales: &Scales) -> Placed {
    let is_deeper = planned.levels.as_ref().is_some_and(|levels| levels.depth > scales.depth);
    if planned.cost() < given.cost() && !is_deeper {
        return planned;
    }
    given.claims.eager = planned.claims.eager;
    given.claims.bound = planned.claims.bound.min(given.cost());
    given.levels = planned.levels.map(|levels| Levels { depth: scales.depth, ..levels });
    given
}

fn kept_whole(
    mut given: Placed,
    scales: &Scales,
    reason: Fault,
    violation: Option<Fault>,
) -> Placed {
    let message = format!("all levels are kept as given: {}", reason.message);
    let is_the_violation = violation.is_some_and(|violation| violation.message == reason.message);
    let hint = match is_the_violation {
        true => "as given they break a rule, which `check --levels` shows".into(),
        false => reason.hint,
    };
    let warnings = vec![Fault::new(reason.site, message).hint(hint)];
    given.claims.bound = 0;
    given.levels = Some(Levels { depth: scales.depth, bound: None, kept: 1, warnings });
    given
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
