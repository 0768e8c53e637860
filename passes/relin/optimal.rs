//! The optimal strategy: presolve, split, and give each part to the simplest solver that is exact for it.

use std::time::Instant;

use log::{debug, trace};

use super::best::Best;
use super::budget::Budget;
use super::circuit::{Circuit, Cost, Gate};
use super::dag::Search;
use super::parts::Parts;
use super::presolve::Presolve;
use super::{baseline, tree};
use crate::base::parallel;
use crate::base::words::count;

struct Task<'c> {
    circuit: &'c Circuit,
    /// How many parts of the whole are this circuit.
    copies: Cost,
    best: Best,
    search: Option<Search<'c>>,
    is_open: bool,
    /// The last one that worked on it, for the log.
    solver: &'static str,
}

const BY_CUT: &str = "minimum cut";
const BY_TABLE: &str = "the table for forests";
const BY_SEARCH: &str = "the search";

impl Task<'_> {
    fn round(&mut self, budget: &Budget) {
        let circuit = self.circuit;
        if let Some(search) = &mut self.search {
            self.solver = BY_SEARCH;
            self.is_open = !budget.is_spent()
                && search.round(&mut self.best, budget)
                && !self.best.is_proved();
            return;
        }
        let presolve = Presolve::new(circuit);
        self.best = Best::by_cut(circuit, presolve.longest.iter().copied().max().unwrap_or(2));
        let by_table = (!self.best.is_proved() && tree::is_forest(circuit))
            .then(|| tree::solve(circuit, &presolve, budget));
        if let Some(placement) = by_table.flatten() {
            self.solver = BY_TABLE;
            let least = placement.cost(circuit);
            self.best.offer(circuit, placement);
            self.best.raise(least.unwrap_or(0));
        }
        self.is_open = !self.best.is_proved();
        if self.is_open {
            self.best.raise(presolve.least_cost(circuit));
            self.is_open = !self.best.is_proved() && !budget.is_spent();
            self.search = self.is_open.then(|| Search::new(circuit, presolve));
        }
    }
}

pub fn solve(circuit: &Circuit, budget: &Budget) -> Best {
    let started = Instant::now();
    if circuit.longest == 3
        && !circuit.nodes.iter().any(|node| matches!(node.gate, Gate::Input(4..)))
    {
        let best = Best::by_cut(circuit, 3);
        debug!(
            "relins: {BY_CUT} on {} values adds {} to the cost (at least {}), found in {:.1?}",
            circuit.nodes.len(),
            best.cost,
            best.bound,
            started.elapsed()
        );
        if best.is_proved() {
            return best;
        }
    }
    let parts = Parts::split(circuit);
    let task = |circuit| {
        let best = Best { placement: None, cost: Cost::MAX, bound: 0 };
        Task { circuit, copies: 0, best, search: None, is_open: true, solver: BY_CUT }
    };
    let mut tasks: Vec<_> = parts.distinct.iter().map(task).collect();
    parts.instances().for_each(|index| tasks[index].copies += 1);
    let total = |tasks: &[Task], figure: fn(&Best) -> Cost| {
        tasks.iter().fold(0, |sum: Cost, task| {
            sum.saturating_add(figure(&task.best).saturating_mul(task.copies))
        })
    };
    // In rounds, so that one hard part cannot take all the time from the others.
    while tasks.iter().any(|task| task.is_open) {
        let open: Vec<_> = tasks.iter_mut().filter(|task| task.is_open).collect();
        let is_heavy =
            open.iter().any(|task| task.search.is_some() || task.circuit.nodes.len() > 1000);
        parallel::for_each(is_heavy, open, |task| {
            task.round(budget);
            let Task { circuit, solver, best, .. } = task;
            trace!(
                "relins: a part of {} values, by {solver}: {} (at least {})",
                circuit.nodes.len(),
                best.cost,
                best.bound
            );
        });
        let (cost, bound) = (total(&tasks, |best| best.cost), total(&tasks, |best| best.bound));
        (budget.progress)(cost, bound);
        debug!(
            "relins: {}; they add {cost} to the cost (at least {bound}) after {:.1?}",
            progress(&tasks),
            started.elapsed()
        );
    }

    let placements: Option<Vec<_>> =
        tasks.iter().map(|task| task.best.placement.as_ref()).collect();
    let placement = placements.map(|placements| parts.join(circuit, &placements));
    let mut best = Best {
        placement,
        cost: total(&tasks, |best| best.cost),
        bound: total(&tasks, |best| best.bound),
    };
    if let Some(lazy) = best
        .placement
        .as_ref()
        .filter(|_| !best.is_proved())
        .map(|legal| baseline::lazy(circuit, legal))
    {
        best.offer(circuit, lazy);
    }
    best
}

/// For the log: how many distinct parts each solver has proved.
fn progress(tasks: &[Task]) -> String {
    let proved_by =
        |solver| tasks.iter().filter(|task| task.solver == solver && task.best.is_proved()).count();
    let counts =
        [BY_CUT, BY_TABLE, BY_SEARCH].map(|solver| format!("{} by {solver}", proved_by(solver)));
    format!("of {}, proved are {}", count(tasks.len(), "distinct part"), counts.join(", "))
}
