//! The optimal strategy: presolve, split, and give each part to the simplest solver that is exact for it.

use super::circuit::{Circuit, Cost, Gate};
use super::facts::Facts;
use super::general::Search;
use super::parts::Parts;
use super::{Budget, Placement, baseline, cut, tree};
use crate::passes::parallel;

/// The best that is known of a circuit.
pub struct Best {
    pub placement: Option<Placement>,
    /// `Cost::MAX` while there is no placement.
    pub cost: Cost,
    pub bound: Cost,
}

impl Best {
    /// Starts from the cut, whose bound holds if nothing can be longer than 3.
    fn by_cut(circuit: &Circuit, longest: crate::Length) -> Self {
        let cut = cut::solve(circuit);
        let mut best = Best {
            placement: None,
            cost: Cost::MAX,
            bound: if longest <= 3 { cut.bound } else { 0 },
        };
        best.offer(circuit, cut.placement.unwrap_or_else(|| Placement::all_short(circuit)));
        best
    }

    /// Takes the pieces of `candidate` that are legal and strictly cheaper.
    pub fn offer(&mut self, circuit: &Circuit, candidate: Placement) {
        match &mut self.placement {
            Some(placement) => placement.adopt(circuit, &candidate, 1),
            None => {
                self.cost = candidate.cost(circuit).unwrap_or(Cost::MAX);
                self.placement = (self.cost < Cost::MAX).then_some(candidate);
                return;
            }
        }
        self.cost = self
            .placement
            .as_ref()
            .and_then(|placement| placement.cost(circuit))
            .unwrap_or(Cost::MAX);
    }

    pub fn raise(&mut self, bound: Cost) {
        // A floating-point bound above a cost that was checked in integers is wrong, and proves nothing.
        debug_assert!(bound <= self.cost);
        if bound <= self.cost {
            self.bound = self.bound.max(bound);
        }
    }

    pub fn is_proved(&self) -> bool {
        self.cost == self.bound
    }
}

struct Task<'c> {
    circuit: &'c Circuit,
    /// How many parts of the whole are this circuit.
    copies: Cost,
    best: Best,
    search: Option<Search<'c>>,
    is_open: bool,
}

impl Task<'_> {
    fn round(&mut self, budget: &Budget) {
        let circuit = self.circuit;
        if let Some(search) = &mut self.search {
            self.is_open = !budget.is_spent()
                && search.round(&mut self.best, budget)
                && !self.best.is_proved();
            return;
        }
        let facts = Facts::new(circuit);
        self.best = Best::by_cut(circuit, facts.longest.iter().copied().max().unwrap_or(2));
        let by_table = (!self.best.is_proved() && tree::is_forest(circuit))
            .then(|| tree::solve(circuit, &facts, budget));
        if let Some(placement) = by_table.flatten() {
            let least = placement.cost(circuit);
            self.best.offer(circuit, placement);
            self.best.raise(least.unwrap_or(0));
        }
        self.is_open = !self.best.is_proved();
        if self.is_open {
            self.best.raise(facts.least_cost(circuit));
            self.is_open = !self.best.is_proved() && !budget.is_spent();
            self.search = self.is_open.then(|| Search::new(circuit, facts));
        }
    }
}

pub fn solve(circuit: &Circuit, budget: &Budget) -> Best {
    if circuit.longest == 3
        && !circuit.nodes.iter().any(|node| matches!(node.gate, Gate::Input(4..)))
    {
        let best = Best::by_cut(circuit, 3);
        if best.is_proved() {
            return best;
        }
    }
    let parts = Parts::split(circuit);
    let task = |circuit| {
        let best = Best { placement: None, cost: Cost::MAX, bound: 0 };
        Task { circuit, copies: 0, best, search: None, is_open: true }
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
        parallel::for_each(is_heavy, open, |task| task.round(budget));
        (budget.progress)(total(&tasks, |best| best.cost), total(&tasks, |best| best.bound));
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
