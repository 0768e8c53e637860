//! The passes before the relins, each with its check. None calls another: `through_the_passes` has their order.

use foldhash::HashSet;

use super::candidates::{Bootstraps, Candidate, cannot_bootstrap, cheapest_bootstrap};
use super::input::{Input, sizes};
use crate::base::words::count;
use crate::contract::{MaxDepth, Strategy};
use crate::dialect::{Program, Scales};
use crate::ir::{Edits, Fault, Site, UseId};
use crate::passes::bootstraps::Placer;
use crate::passes::bootstraps::scaling::{self, Sizes};
use crate::passes::job::Job;
use crate::passes::levels::{Planner, Proposal};
use crate::passes::outcome::{Levels, Management, Placed};
use crate::passes::relin::{self, Baseline};
use crate::passes::rewrite::Rewrite;
use crate::passes::unroll::Unroller;
use crate::passes::verify::{self, Kept, Slots};
use crate::passes::{annotate, warnings};

/// The loops that spend levels. `None` if none changes. `--levels` keeps those of an input that has levels.
pub fn unroll(
    input: &Input,
    candidate: Candidate,
    job: &Job,
) -> Result<Option<Rewrite<'static>>, Fault> {
    let mut unroller = match candidate {
        Candidate::Levels if !input.is_plain() => return Ok(None),
        Candidate::Levels => Unroller::new(None, job),
        Candidate::Depth(depth, _) => Unroller::new(Some(depth), job),
    };
    let mut unrolled: Option<Rewrite> = None;
    loop {
        let last = unrolled.as_ref().unwrap_or(input.rewrite);
        let Some(edits) = unroller.round(&last.program).map_err(|fault| last.in_input(fault))?
        else {
            return Ok(unrolled);
        };
        if !edits.list.is_empty() {
            let next = last.then(edits)?;
            verify::same_trips(&last.program, &next.program, &next.edits[last.edits.len()..])?;
            unrolled = Some(next);
        }
    }
}

/// A program whose bootstraps are final, and whose levels are still to be placed.
pub struct Bootstrapped<'b> {
    /// The same while it had the input's own management.
    managed: &'b Rewrite<'b>,
    /// The input's levels, for the parts that have to keep them.
    given: Option<Scales>,
    with_room: Option<HashSet<UseId>>,
    /// The input with its own bootstraps, if values had to be scaled for those.
    scaled: Option<Rewrite<'static>>,
    /// `None` if the bootstraps are the input's.
    anew: Option<Anew>,
}

struct Anew {
    rewrite: Rewrite<'static>,
    /// With the baseline's bootstraps, if those are others.
    eager: Option<Rewrite<'static>>,
    depth: u32,
    least_bootstraps: u64,
    timed_out: bool,
}

/// `None` if the candidate does not apply.
pub fn place_bootstraps<'b>(
    before: &'b Rewrite,
    input: &'b Input,
    candidate: Candidate,
    job: &Job,
) -> Result<Option<Bootstrapped<'b>>, Fault> {
    let Candidate::Depth(depth, bootstraps) = candidate else {
        let sizes =
            if before.program.bootstraps().next().is_some() { sizes(before, job)? } else { None };
        let scaled = scaled(before, sizes.as_ref())?;
        let given = match &scaled {
            Some(scaled) => scaled.program.scales(),
            None => input.scales.clone(),
        };
        let given = Some(given).filter(|_| input.is_managed);
        let with_room = input.with_room.clone();
        return Ok(Some(Bootstrapped { managed: before, given, with_room, scaled, anew: None }));
    };
    let program = &*before.program;
    let located = |fault| before.in_input(fault);
    let with_room = results_with_room(program, input, job);
    let mut placer = Placer::new(program, depth, &with_room, None, job).map_err(located)?;
    let mut placer_depth = depth;
    if bootstraps == Bootstraps::Always
        && let Some(whole) = placer.whole_depth()
        && whole <= depth
    {
        // One level fewer than it needs is what forces a bootstrap, and a bootstrap has to give a level.
        if whole < 2 {
            return Ok(None);
        }
        placer_depth = whole - 1;
        placer = Placer::new(program, placer_depth, &with_room, None, job).map_err(located)?;
    }
    let mut known = None;
    let (placement, eager) = match placer.first_shortage() {
        None => (placer.none(), None),
        Some(_) if bootstraps == Bootstraps::Never => return Ok(None),
        Some(shortage) => {
            admit_bootstraps(program, &placer, shortage, depth, job).map_err(located)?;
            known = sizes(before, job)?;
            if let Some(sizes) = &known {
                placer = Placer::new(program, placer_depth, &with_room, Some(sizes), job)
                    .map_err(located)?;
            }
            let eager = placer.eager().map_err(located)?;
            match job.strategy {
                Strategy::Optimal => (placer.cheapest().map_err(located)?, Some(eager)),
                _ => (eager, None),
            }
        }
    };
    let rewrite = before.then(placement.edits)?;
    verify::bootstraps(program, &rewrite.program)?;
    let in_range = |rewrite: Rewrite<'static>| {
        Ok::<_, Fault>(scaled(&rewrite, known.as_ref())?.unwrap_or(rewrite))
    };
    let anew = Anew {
        rewrite: in_range(rewrite)?,
        eager: eager.map(|eager| in_range(before.then(eager.edits)?)).transpose()?,
        depth,
        least_bootstraps: placement.least,
        timed_out: placement.timed_out,
    };
    Ok(Some(Bootstrapped {
        managed: before,
        given: None,
        with_room: Some(with_room),
        scaled: None,
        anew: Some(anew),
    }))
}

/// The pass that scales values round their bootstraps, and its check. `None` if it changes nothing.
fn scaled(before: &Rewrite, sizes: Option<&Sizes>) -> Result<Option<Rewrite<'static>>, Fault> {
    let Some(edits) = sizes.and_then(|sizes| scaling::edits(&before.program, sizes)) else {
        return Ok(None);
    };
    let after = before.then(edits)?;
    verify::same_results(&before.program, &after.program, &after.edits, Slots::Apart)?;
    Ok(Some(after))
}

/// `program` is the input with its loops unrolled.
fn results_with_room(program: &Program, input: &Input, job: &Job) -> HashSet<UseId> {
    if let Some(with_room) = &input.with_room {
        // The input's levels say nothing of what the copies of a loop's body send out.
        let copied =
            program.results().filter(|&result| result >= input.rewrite.program.ir.uses.len());
        return with_room.iter().copied().chain(copied).collect();
    }
    if let Ok(eager) = Planner::new(program, None, None, job) {
        return eager.with_room;
    }
    // A loop that spends levels has no eager plan. There it is safest to leave each of several results its room.
    if program.results().count() > 1 {
        program.results().collect()
    } else {
        program.results_of_callees().collect()
    }
}

fn admit_bootstraps(
    program: &Program,
    placer: &Placer,
    shortage: Site,
    depth: u32,
    job: &Job,
) -> Result<(), Fault> {
    let Some((cause, remedy)) = cannot_bootstrap(program, job) else { return Ok(()) };
    let need = match placer.whole_depth() {
        Some(whole) => format!("needs {}", count(whole, "level")),
        None => "spends levels in a loop or a call".into(),
    };
    let message = format!("the program {need}, which does not fit a depth of {depth}, and {cause}");
    Err(Fault::new(shortage, message).hint(remedy))
}

impl Bootstrapped<'_> {
    pub fn rewrite(&self) -> &Rewrite<'_> {
        let changed = self.anew.as_ref().map(|anew| &anew.rewrite).or(self.scaled.as_ref());
        changed.unwrap_or(self.managed)
    }

    pub fn locate(&self, fault: Fault) -> Fault {
        self.rewrite().in_input(fault)
    }

    pub fn planner<'p>(&'p self, job: &'p Job) -> Result<Planner<'p>, Fault> {
        let planner =
            Planner::new(&self.rewrite().program, self.given.as_ref(), self.with_room.clone(), job);
        planner.map_err(|fault| self.locate(fault))
    }

    /// What the report may say of a plan that came of these bootstraps.
    pub fn with_claims(
        &self,
        mut placed: Placed,
        eager: Option<Baseline>,
        planner: &Planner,
        job: &Job,
    ) -> Placed {
        let Some(anew) = &self.anew else {
            return placed.after_search(planner.floor(), eager, false);
        };
        // With bootstraps, any op could be at any level.
        let bound_with = |bootstraps: u64| {
            planner.floor_at_any_level()
                + cheapest_bootstrap(anew.depth, job) * u128::from(bootstraps)
        };
        let bound = if placed.audit.total().bootstraps > 0 {
            bound_with(anew.least_bootstraps)
        } else if job.target.prices_bootstraps() {
            planner.floor().min(bound_with(1))
        } else {
            planner.floor()
        };
        if let Some(levels) = placed.levels_mut() {
            levels.least_bootstraps = Some(anew.least_bootstraps);
        }
        placed.after_search(bound, eager, anew.timed_out)
    }
}

/// The rescales, drops and upscales of one proposal.
pub fn place_levels(
    before: &Bootstrapped,
    planner: &Planner,
    proposal: Proposal,
) -> Result<(Rewrite<'static>, Levels), Fault> {
    let mut rewrite = annotated(before.managed, before.rewrite(), planner, proposal.edits)?;
    if let Some(hazard) = warnings::plaintext_factor_at_double_scale(&rewrite.program) {
        return Err(rewrite.in_input(hazard));
    }
    let scales =
        verify::levels(&before.rewrite().program, &rewrite.program, &Kept::new(&planner.kept))?;
    rewrite.program.to_mut().set_levels(&scales);
    let levels = Levels {
        depth: scales.depth,
        bound: proposal.bound,
        kept: planner.kept.len() as u64,
        least_bootstraps: None,
        warnings: Vec::new(),
    };
    Ok((rewrite, levels))
}

/// The verifier has passed all but the kept parts. A rule that one of those breaks is a warning.
pub fn with_levels(placed: Placed, mut levels: Levels) -> Placed {
    let program = &placed.rewrite.program;
    if levels.kept > 0
        && let Some((_, fault)) = verify::level_violations(program, &program.scales()).next()
    {
        levels.warnings.push(
            fault.hint("this part keeps its levels as given, so its library has to match them"),
        );
    }
    placed.with_management(Management::Levels(levels))
}

/// The figures of the eager plan, unless that is the job's own. It is only priced, so it is not verified.
pub fn price_eager(bootstrapped: &Bootstrapped, planner: &Planner, job: &Job) -> Option<Baseline> {
    if job.strategy == Strategy::Eager {
        return None;
    }
    let own_planner;
    let (before, planner) = match bootstrapped.anew.as_ref().and_then(|anew| anew.eager.as_ref()) {
        Some(eager) => {
            own_planner =
                Planner::new(&eager.program, None, bootstrapped.with_room.clone(), job).ok()?;
            (eager, &own_planner)
        }
        None => (bootstrapped.rewrite(), planner),
    };
    let proposal = planner.proposals(Strategy::Eager).ok()?.pop()?;
    let mut rewrite = annotated(bootstrapped.managed, before, planner, proposal.edits).ok()?;
    let scales = rewrite.program.scales();
    rewrite.program.to_mut().set_levels(&scales);
    let (_, claims) = relin::run(&rewrite, &job.with(Strategy::Eager)).ok()?;
    Some(claims.eager)
}

/// `before` with the edits of its planner, and with HEIR's annotations true again.
fn annotated(
    managed: &Rewrite,
    before: &Rewrite,
    planner: &Planner,
    edits: Edits,
) -> Result<Rewrite<'static>, Fault> {
    let mut rewrite = before.then(edits)?;
    rewrite.program.to_mut().boundary.with_room = Some(planner.with_room.clone());
    rewrite.apply(annotate::levels(
        &managed.program,
        &rewrite.program,
        &Kept::new(&planner.kept),
    ))?;
    Ok(rewrite)
}

pub fn check_depth(planned: &Placed, max_depth: Option<MaxDepth>, job: &Job) -> Result<(), Fault> {
    let Some(max_depth) = max_depth else { return Ok(()) };
    let program = &planned.rewrite.program;
    match verify::depth_violations(program, &program.scales(), max_depth, &job.target).next() {
        Some(violation) => Err(verify::refusal(&violation.message)),
        None => Ok(()),
    }
}
