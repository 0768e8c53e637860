//! Placement: which length each use takes. One file per solver.

mod baseline;
mod budget;
pub mod circuit;
mod closure;
mod cut;
pub mod facts;
mod flow;
pub mod general;
mod optimal;
mod parts;
mod placement;
mod sets;
#[cfg(test)]
mod tests;
mod tree;

pub use baseline::eager;
pub use budget::Budget;
pub use placement::Placement;

use crate::Strategy;
use circuit::{Circuit, Cost};
use optimal::Best;

pub struct Solution {
    pub placement: Placement,
    /// No legal placement is cheaper.
    pub bound: Cost,
    /// Whether the clock kept the search from a proof.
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
    let placement = match strategy {
        Strategy::Eager => baseline::eager(circuit, &legal),
        Strategy::Lazy => baseline::lazy(circuit, &legal),
        Strategy::Optimal => {
            let mut placement = legal;
            given.inspect(|given| placement.adopt(circuit, given, 0));
            placement
        }
    };
    Some(Solution { placement, bound, timed_out: budget.was_cut_short() })
}
