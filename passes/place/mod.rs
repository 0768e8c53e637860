//! Placement: which length each use takes. One file per solver.

mod baseline;
pub mod circuit;
mod closure;
mod cut;
mod flow;
mod placement;
mod sets;
#[cfg(test)]
mod tests;

pub use placement::Placement;

use crate::Strategy;
use circuit::{Circuit, Cost, Gate};

pub struct Solution {
    pub placement: Placement,
    /// No legal placement is cheaper.
    pub bound: Cost,
    pub timed_out: bool,
}

/// `given` is the input's own placement, legal or not. Where it is as good as any, it is kept.
/// `None` if no legal placement was found.
pub fn solve(circuit: &Circuit, strategy: Strategy, given: &Placement) -> Option<Solution> {
    let baseline = match strategy {
        Strategy::Optimal => return optimal(circuit, given),
        Strategy::Eager => baseline::eager,
        Strategy::Lazy => baseline::lazy,
    };
    let legal = match circuit.demands_length() {
        true => optimal(circuit, given)?.placement,
        false => Placement::all_short(circuit),
    };
    Some(Solution { placement: baseline(circuit, &legal), bound: 0, timed_out: false })
}

pub use baseline::eager;

fn optimal(circuit: &Circuit, given: &Placement) -> Option<Solution> {
    let cut = cut::solve(circuit);
    let short = Placement::all_short(circuit);
    let mut placement = cut.placement.or_else(|| short.cost(circuit).map(|_| short))?;
    placement.adopt(circuit, given);
    let long_input = circuit.nodes.iter().any(|node| matches!(node.gate, Gate::Input(4..)));
    let bound = if circuit.longest == 3 && !long_input { cut.bound } else { 0 };
    Some(Solution { placement, bound, timed_out: false })
}

/// For each node, a length that its raw length cannot pass.
pub fn longest_lengths(circuit: &Circuit) -> index_vec::IndexVec<circuit::NodeId, crate::Length> {
    let mut longest = circuit.table(2);
    for (id, node) in circuit.nodes.iter_enumerated() {
        let [a, b] = node.inputs.map(|input| longest[input]);
        longest[id] = match node.gate {
            Gate::Input(length) => length,
            Gate::Equal | Gate::Carry => a.min(b),
            Gate::AtMost(most) | Gate::Exactly(most) => a.min(most),
            gate => gate.gives([a, b]).min(circuit.longest),
        };
    }
    longest
}
