//! `--levels`: takes each proposal through the passes, and keeps the cheapest. A legal input is a proposal too, and
//! wins a tie. So the result never costs more than the input's, and a second run changes nothing.

use foldhash::HashSet;

use super::for_loops::unrolled;
use super::for_relins::place_relins;
use crate::base::parallel;
use crate::contract::Strategy;
use crate::dialect::{Dialect, Program, Scales, Scaling};
use crate::ir::{Edits, Fault, Ir, UseId};
use crate::passes::job::Job;
use crate::passes::levels::{self, Planner, Proposal, room};
use crate::passes::outcome::{Levels, Placed};
use crate::passes::relin::{self, Baseline};
use crate::passes::rewrite::Rewrite;
use crate::passes::verify::{self, Kept};
use crate::passes::{annotate, warnings};

/// The levels that a program has as it is written.
pub struct AsGiven {
    pub scales: Scales,
    /// The first rule that they break.
    pub violation: Option<Fault>,
    /// The results that have room. `None` if its levels cannot be trusted to say.
    pub spared: Option<HashSet<UseId>>,
}

pub fn cheapest_levels(before: &Rewrite, job: &Job) -> Result<Placed, Fault> {
    let program = &*before.program;
    let given = AsGiven::of(program);
    let is_managed = levels::is_managed(program);
    let is_plain = !is_managed && given.violation.is_some();
    let unrolled = if is_plain { unrolled(before, None, job)? } else { None };
    let start = unrolled.as_ref().unwrap_or(before);
    let planner = match (&given.violation, warnings::openfhe_bootstrap(program, &job.target)) {
        (_, Some(obstacle)) => Err(obstacle),
        (Some(violation), _) if is_managed && hides_levels(program) => Err(violation.clone()),
        _ => Planner::new(
            &start.program,
            is_managed.then_some(&given.scales),
            given.spared.clone(),
            job,
        ),
    };
    match planner.and_then(|planner| plan(start, &planner, job)) {
        Ok(planned) if given.violation.is_some() || job.strategy != Strategy::Optimal => {
            Ok(planned)
        }
        Ok(planned) => given.or_cheaper(before, planned, job),
        Err(reason) if is_plain => Err(start.in_input(reason)),
        Err(reason) => given.kept_whole(before, start.in_input(reason), job),
    }
}

impl AsGiven {
    pub fn of(program: &Program) -> Self {
        let scales = program.scales();
        let violation = verify::level_violations(program, &scales).next().map(|(_, fault)| fault);
        // HEIR mends the scales of its own IR, and keeps its levels. Plain arithmetic has none, also where it breaks
        // no rule because an unknown op hides a double scale.
        let runs =
            program.dialect == Dialect::Heir || violation.is_none() && levels::is_managed(program);
        let spared = program
            .boundary
            .spared
            .clone()
            .or_else(|| runs.then(|| room::spared_as_given(program, &scales)));
        AsGiven { scales, violation, spared }
    }

    fn placed(&self, before: &Rewrite, job: &Job) -> Result<Placed, Fault> {
        let mut priced = before.clone();
        priced.program.to_mut().set_levels(&self.scales);
        // A regrouping that follows has to leave the same room.
        priced.program.to_mut().boundary.spared = self.spared.clone();
        place_relins(&priced, job)
    }

    /// For levels that are legal. Only `--max-depth` lets a plan be deeper.
    pub fn or_cheaper(
        &self,
        before: &Rewrite,
        planned: Placed,
        job: &Job,
    ) -> Result<Placed, Fault> {
        let mut given = self.placed(before, job)?;
        let depth = self.scales.depth;
        let is_deeper = job.options.max_depth.is_none() && planned.depth() > Some(depth);
        if planned.cost() < given.cost() && !is_deeper {
            return Ok(planned);
        }
        given.claims.eager = planned.claims.eager;
        given.claims.bound = planned.claims.bound.min(given.cost());
        given.claims.timed_out |= planned.claims.timed_out;
        given.levels = planned.levels.map(|levels| Levels { depth, ..levels });
        Ok(given)
    }

    pub fn kept_whole(&self, before: &Rewrite, reason: Fault, job: &Job) -> Result<Placed, Fault> {
        let mut given = self.placed(before, job)?;
        let message = format!("all levels are kept as given: {}", reason.message);
        let hint =
            match self.violation.as_ref().filter(|violation| violation.message == reason.message) {
                Some(_) => "as given they break a rule, which `check --levels` shows".into(),
                None => reason.hint,
            };
        let warnings = vec![Fault::new(reason.site, message).hint(hint)];
        given.claims.bound = 0;
        given.levels = Some(Levels {
            depth: self.scales.depth,
            bound: None,
            kept: 1,
            least_bootstraps: None,
            warnings,
        });
        Ok(given)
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
    let (own, eager) = parallel::both(
        before.program.ir.ops.len(),
        || cheapest_proposal(before, before, planner, job),
        || eager(before, before, planner, job),
    );
    let mut placed = own?;
    placed.claims.eager = eager.unwrap_or(placed.claims.eager);
    placed.claims.bound = planner.floor();
    Ok(placed)
}

/// The planner is that of `before`. `managed` is the same program while it still had the input's own management.
pub fn cheapest_proposal(
    managed: &Rewrite,
    before: &Rewrite,
    planner: &Planner,
    job: &Job,
) -> Result<Placed, Fault> {
    let mut results = Vec::new();
    for Proposal { edits, bound } in planner.proposals(job.strategy)? {
        let mut rewrite = with_levels(managed, before, edits, planner)?;
        if let Some(hazard) = warnings::plaintext_factor_at_double_scale(&rewrite.program) {
            return Err(rewrite.in_input(hazard));
        }
        let scales = verify::levels(&before.program, &rewrite.program, &Kept::new(&planner.kept))?;
        rewrite.program.to_mut().set_levels(&scales);
        let placed = place_relins(&rewrite, job)?;
        let program = &placed.rewrite.program;
        let warning = (!planner.kept.is_empty()).then(|| broken_in_kept_part(program)).flatten();
        let kept = planner.kept.len() as u64;
        let levels = Levels {
            depth: scales.depth,
            bound,
            kept,
            least_bootstraps: None,
            warnings: Vec::from_iter(warning),
        };
        results.push(Placed { levels: Some(levels), ..placed });
    }
    Ok(results.into_iter().min_by_key(Placed::cost).expect("there is a proposal"))
}

/// The figures of the eager plan, unless that is the job's own. It is only priced, so it is not verified.
pub fn eager(
    managed: &Rewrite,
    before: &Rewrite,
    planner: &Planner,
    job: &Job,
) -> Option<Baseline> {
    let mut proposals =
        (job.strategy != Strategy::Eager).then(|| planner.proposals(Strategy::Eager))?.ok()?;
    let mut rewrite = with_levels(managed, before, proposals.pop()?.edits, planner).ok()?;
    let scales = rewrite.program.scales();
    rewrite.program.to_mut().set_levels(&scales);
    let (_, claims) = relin::run(&rewrite.program, &job.with(Strategy::Eager)).ok()?;
    Some(claims.eager)
}

fn with_levels(
    managed: &Rewrite,
    before: &Rewrite,
    edits: Edits,
    planner: &Planner,
) -> Result<Rewrite<'static>, Fault> {
    let mut rewrite = before.then(edits)?;
    rewrite.program.to_mut().boundary.spared = Some(planner.spared.clone());
    rewrite.apply(annotate::levels(
        &managed.program,
        &rewrite.program,
        &Kept::new(&planner.kept),
    ))?;
    Ok(rewrite)
}

/// The verifier has passed all other parts.
fn broken_in_kept_part(program: &Program) -> Option<Fault> {
    let scales = program.scales();
    let (_, fault) = verify::level_violations(program, &scales).next()?;
    Some(fault.hint("this part keeps its levels as given, so its library has to match them"))
}
