//! Solves a circuit by the strategy that was asked for.

use super::budget::Budget;
use super::circuit::{Circuit, Cost};
use super::placement::Placement;
use super::{baseline, optimal};
use crate::contract::Strategy;

pub struct Solution {
    pub placement: Placement,
    /// No legal placement is cheaper.
    pub bound: Cost,
    /// Whether the clock stopped some part of the search.
    pub timed_out: bool,
}

/// `given` is the input's own placement, legal or not. Where it is as good as any, it is kept.
/// `None` if no legal placement was found.
pub fn solve(
    circuit: &Circuit,
    strategy: Strategy,
    given: Option<&Placement>,
    budget: &Budget,
) -> Option<Solution> {
    let (legal, bound) = if strategy == Strategy::Optimal || circuit.demands_length() {
        let best = optimal::solve(circuit, budget);
        (best.placement?, best.bound)
    } else {
        (Placement::all_short(circuit), 0)
    };
    let timed_out = budget.was_cut_short();
    let placement = match strategy {
        Strategy::Eager => baseline::eager(circuit, &legal),
        Strategy::Lazy => baseline::lazy(circuit, &legal),
        Strategy::Optimal => {
            let mut placement = legal;
            if let Some(given) = given {
                placement.adopt(circuit, given, 0);
            }
            placement
        }
    };
    Some(Solution { placement, bound, timed_out })
}
