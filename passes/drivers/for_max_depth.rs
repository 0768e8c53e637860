//! `--max-depth`: unrolls the loops, places the bootstraps, and then places the levels around those. A legal input is
//! kept unless that comes out cheaper. So it never gets dearer, and a second run changes nothing.

use foldhash::HashSet;

use super::for_levels::{self, AsGiven};
use super::for_loops::unrolled;
use crate::base::parallel;
use crate::base::words::count;
use crate::contract::{MaxDepth, Strategy};
use crate::dialect::{Dialect, Level, Program, Scaling, Work};
use crate::ir::{Fault, Ir, OpId, Site, UseId};
use crate::passes::bootstraps::{DEEPEST, Placement, Placer};
use crate::passes::job::Job;
use crate::passes::levels::Planner;
use crate::passes::outcome::Placed;
use crate::passes::rewrite::Rewrite;
use crate::passes::{verify, warnings};

/// The keys of a bootstrap have over 1,100 bits, which no smaller ring holds securely.
const LOG_BOOTSTRAP_RING: u32 = 16;

pub fn within_depth(before: &Rewrite, max_depth: MaxDepth, job: &Job) -> Result<Placed, Fault> {
    let program = &*before.program;
    let max_depth = match (max_depth, program.stated_parameters()) {
        (_, None) => max_depth,
        (MaxDepth::Levels(depth), Some(stated)) => MaxDepth::Levels(depth.min(stated.depth())),
        // With no bootstraps, the plan is as deep as it has to be, and `--regroup` may yet make it fit.
        (MaxDepth::Auto, Some(stated)) if stated.log_ring_dimension < LOG_BOOTSTRAP_RING => {
            MaxDepth::Levels(DEEPEST)
        }
        (MaxDepth::Auto, Some(stated)) => MaxDepth::Levels(stated.depth()),
    };
    let given = AsGiven::of(program);
    let too_deep = verify::depth_violations(program, &given.scales, max_depth, &job.target).next();
    let cannot_run = warnings::openfhe_bootstrap(program, &job.target);
    let is_legal = given.violation.is_none() && too_deep.is_none() && cannot_run.is_none();
    let planned = match unplannable(program)
        .map_or_else(|| plan(before, &given, max_depth, job), |fault| Err(before.in_input(fault)))
    {
        Ok(planned) => planned,
        Err(reason) if is_legal && !verify::is_refusal(&reason) => {
            return given.kept_whole(before, reason, job);
        }
        Err(reason) => return Err(reason),
    };
    let result = &planned.rewrite.program;
    if let Some(violation) =
        verify::depth_violations(result, &result.scales(), max_depth, &job.target).next()
    {
        return Err(verify::refusal(&violation.message));
    }
    if is_legal && job.strategy == Strategy::Optimal {
        given.or_cheaper(before, planned, job)
    } else {
        Ok(planned)
    }
}

/// An op that spends levels out of sight, or whose levels only HEIR knows.
fn unplannable(program: &Program) -> Option<Fault> {
    let ir = &program.ir;
    let is_heir = program.dialect == Dialect::Heir;
    let mut suspects = ir
        .walk(Ir::ROOT)
        .filter(|&op| match program.scaling(op) {
            Scaling::Unknown => {
                ir.ops[op].results.iter().any(|result| program.is_ciphertext[result])
            }
            Scaling::Call(_) => is_heir,
            _ => false,
        })
        .peekable();
    suspects.peek()?;
    let is_rescaled = program.scales_taken_by(|scaling| scaling == Scaling::Rescale);
    let hides = |&op: &OpId| is_heir || ir.ops[op].results.iter().any(|result| is_rescaled[result]);
    let op = suspects.find(hides)?;
    let hint = match program.scaling(op) {
        Scaling::Call(_) => "give heir-opt `--inline` first",
        _ => "write it out as sums and products, or use `--levels`, which keeps its levels",
    };
    let message = format!(
        "cannot place bootstraps round this `{}`: the levels that it spends are not known",
        ir.name(op)
    );
    Some(Fault::new(Site::Op(op), message).hint(hint))
}

fn plan(
    before: &Rewrite,
    given: &AsGiven,
    max_depth: MaxDepth,
    job: &Job,
) -> Result<Placed, Fault> {
    let MaxDepth::Levels(depth) = max_depth else { return cheapest_secure(before, given, job) };
    Ok(at_depth(before, given, depth.min(DEEPEST), Bootstraps::IfNeeded, job)?
        .expect("it plans or it fails"))
}

/// When a depth is planned with bootstraps.
#[derive(Clone, Copy, PartialEq)]
enum Bootstraps {
    Never,
    IfNeeded,
    /// Also if the program fits: it then gets a lower depth.
    Always,
}

fn cheapest_secure(before: &Rewrite, given: &AsGiven, job: &Job) -> Result<Placed, Fault> {
    let target = &job.target;
    let [longest, shortest] = [false, true]
        .map(|bootstraps| target.secure_depth(bootstraps).map(|depth| depth.min(DEEPEST)));
    let (longest, with_bootstraps) =
        longest.zip(shortest).ok_or_else(|| target.no_secure_depth())?;
    if !target.bootstraps_securely() || cannot_bootstrap(&before.program, job).is_some() {
        return plan(before, given, MaxDepth::Levels(longest), job);
    }
    let Some(long) = at_depth(before, given, longest, Bootstraps::Never, job)? else {
        return plan(before, given, MaxDepth::Levels(with_bootstraps), job);
    };
    if long.cost() <= cheapest_bootstrap(with_bootstraps, job) {
        return Ok(long);
    }
    let short = at_depth(before, given, with_bootstraps, Bootstraps::Always, job);
    match short {
        Err(fault) if verify::is_refusal(&fault) => Err(fault),
        Ok(Some(mut short)) if short.cost() < long.cost() => {
            short.levels.iter_mut().for_each(|levels| levels.least_bootstraps = Some(0));
            Ok(short)
        }
        _ => Ok(long),
    }
}

fn cheapest_bootstrap(depth: u32, job: &Job) -> u128 {
    let prices =
        (1..=depth.max(1)).map(|level| job.target.price(Work::Bootstrap, Level::Left(level)).0);
    prices.min().unwrap_or(0).into()
}

/// The cause, and what to do.
fn cannot_bootstrap(program: &Program, job: &Job) -> Option<(String, &'static str)> {
    if program.dialect == Dialect::Heir && warnings::is_for_openfhe(program, &job.target) {
        let cause =
            "placed levels need OpenFHE's manual scaling, under which HEIR's bootstraps abort";
        return Some((
            cause.into(),
            "raise `--max-depth`, save levels with `--regroup`, or use Lattigo",
        ));
    }
    let cause = format!("target `{}` has no bootstrap", job.target.name());
    let remedy = "use openfhe-ckks or lattigo-ckks, save levels with `--regroup`, or give a target file `costs.bootstrap`";
    (!job.target.prices_bootstraps()).then_some((cause, remedy))
}

/// `None` if the program and `bootstraps` do not go together.
fn at_depth(
    before: &Rewrite,
    given: &AsGiven,
    depth: u32,
    bootstraps: Bootstraps,
    job: &Job,
) -> Result<Option<Placed>, Fault> {
    let unrolled = unrolled(before, Some(depth), job)?;
    let start = unrolled.as_ref().unwrap_or(before);
    let located = |fault| start.in_input(fault);
    let program = &*start.program;
    // The input's levels say nothing of what the copies of a loop's body send out.
    let copied = || program.results().filter(|&result| result >= before.program.ir.uses.len());
    let spared = match &given.spared {
        Some(spared) => spared.iter().copied().chain(copied()).collect(),
        None => spared_if_eager(program, job),
    };
    let mut placer = Placer::new(program, depth, &spared, job).map_err(located)?;
    if let Some(whole) =
        placer.whole_depth().filter(|&whole| bootstraps == Bootstraps::Always && whole <= depth)
    {
        if whole < 2 {
            return Ok(None);
        }
        placer = Placer::new(program, whole - 1, &spared, job).map_err(located)?;
    }
    let planning = Planning { start, spared, depth, job };
    let Some(shortage) = placer.first_shortage() else {
        return planning.with(placer.none(), None).map(Some);
    };
    if bootstraps == Bootstraps::Never {
        return Ok(None);
    }
    if let Some((cause, remedy)) = cannot_bootstrap(program, job) {
        let need =
            placer.whole_depth().map_or("spends levels in a loop or a call".into(), |whole| {
                format!("needs {}", count(whole, "level"))
            });
        let message =
            format!("the program {need}, which does not fit a depth of {depth}, and {cause}");
        return Err(located(Fault::new(shortage, message).hint(remedy)));
    }
    let eager = placer.eager().map_err(located)?;
    let placed = match job.strategy {
        Strategy::Optimal => planning.with(placer.cheapest().map_err(located)?, Some(eager)),
        _ => planning.with(eager, None),
    };
    placed.map(Some)
}

/// A loop that spends levels has no eager plan. There it is safest to leave each of several results its room.
fn spared_if_eager(program: &Program, job: &Job) -> HashSet<UseId> {
    let is_alone = program.results().nth(1).is_none();
    let all =
        || program.results().filter(|_| !is_alone).chain(program.results_of_callees()).collect();
    Planner::new(program, None, None, job).map_or_else(|_| all(), |planner| planner.spared)
}

struct Planning<'p> {
    /// With its loops unrolled.
    start: &'p Rewrite<'p>,
    spared: HashSet<UseId>,
    depth: u32,
    job: &'p Job<'p>,
}

impl Planning<'_> {
    /// `eager` is the baseline, if that has other bootstraps.
    fn with(&self, placement: Placement, eager: Option<Placement>) -> Result<Placed, Fault> {
        let job = self.job;
        let rewrite = self.start.then(placement.edits)?;
        let baseline = eager.map(|eager| self.start.then(eager.edits)).transpose()?;
        let planner = self.planner(&rewrite)?;
        let (placed, baseline) = parallel::both(
            rewrite.program.ir.ops.len(),
            || {
                verify::bootstraps(&self.start.program, &rewrite.program).and_then(|()| {
                    for_levels::cheapest_proposal(self.start, &rewrite, &planner, job)
                })
            },
            || match &baseline {
                Some(baseline) => {
                    for_levels::eager(self.start, baseline, &self.planner(baseline).ok()?, job)
                }
                None => for_levels::eager(self.start, &rewrite, &planner, job),
            },
        );
        let mut placed = placed?;
        placed.claims.eager = baseline.unwrap_or(placed.claims.eager);
        placed.claims.timed_out |= placement.timed_out;
        placed.claims.bound =
            self.bound(&planner, placement.least, placed.audit.total().bootstraps > 0);
        placed.levels.iter_mut().for_each(|levels| levels.least_bootstraps = Some(placement.least));
        Ok(placed)
    }

    fn planner<'r>(&'r self, rewrite: &'r Rewrite) -> Result<Planner<'r>, Fault> {
        Planner::new(&rewrite.program, None, Some(self.spared.clone()), self.job)
            .map_err(|fault| rewrite.in_input(fault))
    }

    /// With bootstraps, any op could be at any level.
    fn bound(&self, planner: &Planner, least: u64, bootstraps: bool) -> u128 {
        let with_some = |count: u64| {
            planner.floor_at_any_level()
                + cheapest_bootstrap(self.depth, self.job) * u128::from(count)
        };
        match bootstraps {
            true => with_some(least),
            false if self.job.target.prices_bootstraps() => planner.floor().min(with_some(1)),
            false => planner.floor(),
        }
    }
}
