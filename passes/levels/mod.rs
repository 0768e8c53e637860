//! The levels pass: program → flow → heights → plan → edits. It places rescales, drops and upscales with the relins
//! in mind, and leaves the relins themselves to the pass after it.

mod baseline;
mod cut;
mod edit;
pub mod flow;
pub mod heights;
pub mod lower;
mod prices;
pub mod room;
mod versions;

use foldhash::HashSet;
use log::trace;

use super::job::Job;
use crate::contract::Strategy;
use crate::dialect::{Dialect, Program, Scales, Scaling, Work};
use crate::ir::{Edits, Fault, Ir, OpId, Site, UseId};
use crate::target::Target;
use flow::{Pin, Plan};
use heights::Order;
use lower::{Reading, Unit};
use prices::Prices;

/// No library has this many primes, and the price tables grow with it.
const DEEPEST: u32 = 10_000_000;

/// A program whose levels can be placed anew.
pub struct Planner<'p> {
    program: &'p Program,
    target: &'p Target,
    units: Vec<Unit>,
    /// Of each unit's flow.
    orders: Vec<Order>,
    /// The level of a fresh ciphertext.
    top: u32,
    /// The parts that keep their levels as given: ops, and whole functions.
    pub kept: HashSet<OpId>,
    /// The results and the operands of bootstraps that stay above level 0.
    pub with_room: HashSet<UseId>,
}

/// One way to place them.
pub struct Proposal {
    /// For the log.
    pub name: &'static str,
    pub edits: Edits,
    /// No plan that holds each value at its height is cheaper, relins included. `None` if that is not known.
    pub bound: Option<u128>,
}

/// Whether the program has levels of its own, or is plain arithmetic.
pub fn is_managed(program: &Program) -> bool {
    program.dialect == Dialect::Heir
        || program.ir.walk(Ir::ROOT).any(|op| program.scaling(op).manages())
}

impl<'p> Planner<'p> {
    /// `Err` says why they cannot. `given` is `None` for plain arithmetic, and `with_room` if the eager plan is to say
    /// which results keep their room.
    pub fn new(
        program: &'p Program,
        given: Option<&Scales>,
        with_room: Option<HashSet<UseId>>,
        job: &'p Job,
    ) -> Result<Self, Fault> {
        let (mut units, orders): (Vec<_>, Vec<_>) =
            lower::lower(program, given.map_or(Reading::Plain, Reading::Managed), job)?
                .into_iter()
                .unzip();
        let kept: HashSet<_> = units.iter().flat_map(|unit| unit.kept.iter().copied()).collect();
        // Around a kept part, the depth stays as well.
        let fixed = given.filter(|_| !kept.is_empty()).map(|given| given.depth);
        for Unit { flow, arrivals, .. } in units.iter_mut().filter(|_| fixed.is_some()) {
            for &(id, level) in arrivals.iter() {
                let node = &mut flow.nodes[id];
                node.pin = Pin::At(level.saturating_sub(node.is_double().into()));
            }
        }
        let deepest = |units: &[Unit]| units.iter().map(|unit| unit.depth).max().unwrap_or(0);
        let with_room = with_room.unwrap_or_else(|| {
            let top = fixed.unwrap_or_else(|| deepest(&units));
            let eager = |(unit, order)| room::if_eager(program, unit, order, top);
            let of_entries = units.iter().zip(&orders).flat_map(eager);
            of_entries.chain(program.results_of_callees()).collect()
        });
        for (unit, order) in units.iter_mut().zip(&orders) {
            room::reserve(unit, &with_room);
            if !with_room.is_empty() {
                unit.depth = order.depth(&unit.flow);
            }
        }
        let needed = program.boundary.needed_room.values().copied().max().unwrap_or(0);
        let room = program.boundary.headroom.max(needed).max((!with_room.is_empty()).into());
        let least = if program.results().next().is_some() { room } else { 0 };
        let top = fixed.unwrap_or_else(|| deepest(&units).max(least));
        if top > DEEPEST {
            return Err(Fault::new(
                Site::Nowhere,
                format!("the program needs more than {DEEPEST} levels"),
            ));
        }
        Ok(Planner { program, target: &job.target, units, orders, top, kept, with_room })
    }

    /// The plans that are worth trying. There is at least one.
    pub fn proposals(&self, strategy: Strategy) -> Result<Vec<Proposal>, Fault> {
        match strategy {
            Strategy::Optimal if self.target.takes_long(Work::Rescale) => {
                Ok(vec![self.cheapest(false)?, self.cheapest(true)?])
            }
            Strategy::Optimal => Ok(vec![self.cheapest(false)?]),
            _ => Ok(vec![self.baseline(strategy == Strategy::Lazy)?]),
        }
    }

    /// What the ops cost at their cheapest levels, wherever bootstraps may put them.
    pub fn floor_at_any_level(&self) -> u128 {
        let prices = Prices::new(self.target, self.top, false);
        self.units.iter().map(|unit| prices.floor(&unit.flow, &unit.flow.table(0))).sum()
    }

    /// No placement of levels at all is cheaper.
    pub fn floor(&self) -> u128 {
        let prices = Prices::new(self.target, self.top, false);
        let floor = |(unit, order): (&Unit, &Order)| {
            let is_free = self.kept.is_empty() && !unit.is_callee;
            let heights = is_free.then(|| order.lowest(&unit.flow, self.top)).flatten();
            prices.floor(&unit.flow, &heights.unwrap_or_else(|| unit.flow.table(0)))
        };
        self.ordered().map(floor).sum()
    }

    fn cheapest(&self, rescales_long: bool) -> Result<Proposal, Fault> {
        let prices = Prices::new(self.target, self.top, rescales_long);
        let mut plans = Vec::new();
        let mut bound = 0;
        for (unit, order) in self.ordered() {
            let heights =
                order.lowest(&unit.flow, self.top_of(unit)).ok_or_else(|| self.no_plan(unit))?;
            prices.admit(&unit.flow, &heights)?;
            let lowest =
                cut::solve(&unit.flow, heights, None, &prices).ok_or_else(|| self.no_plan(unit))?;
            let raised = order
                .raised(&unit.flow, &lowest.plan)
                .and_then(|heights| cut::solve(&unit.flow, heights, Some(&lowest.plan), &prices));
            trace!(
                "levels: the cut on {} nodes costs {} at the lowest heights, and {} with some raised",
                unit.flow.nodes.len(),
                lowest.cost,
                raised.as_ref().unwrap_or(&lowest).cost
            );
            bound += lowest.cost;
            plans.push(raised.filter(|raised| raised.cost < lowest.cost).unwrap_or(lowest).plan);
        }
        let name = if rescales_long {
            "the levels by minimum cut, with long rescales"
        } else {
            "the levels by minimum cut"
        };
        Ok(self.propose(name, &plans, self.is_exact().then_some(bound)))
    }

    fn baseline(&self, is_lazy: bool) -> Result<Proposal, Fault> {
        let plan = |(unit, order): (&Unit, &Order)| {
            let top = self.top_of(unit);
            let heights = order.lowest(&unit.flow, top).map(|_| order.highest(&unit.flow, top));
            heights
                .and_then(|heights| baseline::plan(&unit.flow, heights, is_lazy))
                .ok_or_else(|| self.no_plan(unit))
        };
        let plans: Vec<_> = self.ordered().map(plan).collect::<Result<_, _>>()?;
        Ok(self.propose(if is_lazy { "the lazy levels" } else { "the eager levels" }, &plans, None))
    }

    fn propose(&self, name: &'static str, plans: &[Plan], bound: Option<u128>) -> Proposal {
        Proposal { name, edits: edit::edits(self.program, &self.units, plans), bound }
    }

    fn ordered(&self) -> impl Iterator<Item = (&Unit, &Order)> {
        self.units.iter().zip(&self.orders)
    }

    fn top_of(&self, unit: &Unit) -> u32 {
        if unit.is_callee { unit.depth } else { self.top }
    }

    /// Whether the cut knows all that the program can do, and all that it pays for.
    fn is_exact(&self) -> bool {
        let program = self.program;
        let target = self.target;
        let is_seen = |op| {
            !matches!(program.scaling(op), Scaling::Fresh | Scaling::Call(_))
                || !program.takes_any_ciphertext(op)
        };
        self.kept.is_empty()
            && target.longest() == 3
            && !target.takes_long(Work::Rescale)
            && program.ir.walk(Ir::ROOT).all(is_seen)
            && program.ir.signatures.keys().all(|&function| program.arrives_short(function))
    }

    /// Points at what fixes a level or a scale: a kept part, a sum that has to be double, or else the function.
    fn no_plan(&self, unit: &Unit) -> Fault {
        let program = self.program;
        let values = || unit.flow.nodes.iter().filter_map(|node| node.value);
        let mut ops = values().filter_map(|value| program.ir.values[value].op);
        if unit.kept.is_empty()
            && let Some(sum) = ops.find(|&op| program.adds_at_double_scale(op))
        {
            let message = "with arguments at double scale, HEIR adds each plaintext at that scale, as here, and no plan has a level for that";
            let hint = "give HEIR `greedy-modulus-switch-before-first-mul=false`; if it has that, add `--argument-scale single`";
            return Fault::new(Site::Op(sum), message).hint(hint);
        }
        let function = || program.function_of(program.ir.owner(values().next()?));
        let site = unit.kept.first().copied().or_else(function).map_or(Site::Nowhere, Site::Op);
        let message =
            "the levels that are fixed, as here, leave too few for the products between them";
        Fault::new(site, message).hint("rescale after each product around this part")
    }
}
