//! The two placements that compilers use without an optimizer.
//!
//! *Eager* shortens every product at once. *Lazy* walks forward and shortens a value only when a use
//! cannot take it. For `a*b + c*d`, eager has two relins and lazy one. Both carry length 2 through
//! loops, since neither looks ahead to the yield.

use index_vec::IndexVec;

use super::circuit::{Circuit, Gate, NodeId};
use super::placement::Placement;

/// `legal` is any legal placement. It supplies the long values that callees ask for.
pub fn eager(circuit: &Circuit, legal: &Placement) -> Placement {
    let pinned = pinned(circuit, legal);
    let choose = |(id, &taken)| if pinned[id] { taken } else { [2, 2] };
    Placement { taken: legal.taken.iter_enumerated().map(choose).collect() }
}

pub fn lazy(circuit: &Circuit, legal: &Placement) -> Placement {
    let pinned = pinned(circuit, legal);
    let mut carried = circuit.table(false);
    for node in circuit.nodes.iter().filter(|node| node.gate == Gate::Carry) {
        carried[node.inputs[1]] = true;
    }
    let mut placement = Placement::all_short(circuit);
    // A use gets the shortest copy made so far.
    let mut raw = circuit.table(2);
    let mut at_hand = circuit.table(2);
    for (id, node) in circuit.nodes.iter_enumerated() {
        let [a, b] = node.inputs.map(|input| at_hand[input]);
        let fits = |taken| node.gate.gives(taken) <= circuit.longest;
        let taken = match node.gate {
            _ if pinned[id] => legal.taken[id],
            _ if carried[id] => [2, 2],
            Gate::Product if node.inputs[0] != node.inputs[1] => {
                let shorter_first = if a >= b { [2, b] } else { [a, 2] };
                [[a, b], shorter_first].into_iter().find(|&taken| fits(taken)).unwrap_or([2, 2])
            }
            Gate::Product | Gate::Square if fits([a, b]) => [a, b],
            Gate::Sum => [a, b],
            Gate::Ordered => [a, circuit.down_to(b, a)],
            Gate::Equal if a == b => [a, b],
            Gate::Equal if raw[node.inputs[0]] == raw[node.inputs[1]] => [raw[node.inputs[0]]; 2],
            Gate::Equal => [circuit.down_to(a.max(b), a.min(b)); 2],
            Gate::AtMost(most) => [circuit.down_to(a, most), 2],
            _ => [2, 2],
        };
        for (&input, length) in node.chosen().iter().zip(taken) {
            at_hand[input] = length.min(at_hand[input]);
        }
        raw[id] = node.raw(taken, &raw);
        at_hand[id] = raw[id];
        placement.taken[id] = taken;
    }
    placement
}

/// The nodes whose choices in `legal` feed a use that demands a length above 2.
fn pinned(circuit: &Circuit, legal: &Placement) -> IndexVec<NodeId, bool> {
    let mut pinned = circuit.table(false);
    if !circuit.demands_length() {
        return pinned;
    }
    let mut carry = circuit.table(None);
    let mut work = Vec::new();
    for (id, node) in circuit.nodes.iter_enumerated() {
        match node.gate {
            Gate::Exactly(3..) => work.push(id),
            Gate::Carry => carry[node.inputs[1]] = Some(id),
            _ => {}
        }
    }
    while let Some(id) = work.pop() {
        if !std::mem::replace(&mut pinned[id], true) {
            let node = &circuit.nodes[id];
            let long = node.chosen().iter().zip(legal.taken[id]).filter(|&(_, taken)| taken > 2);
            work.extend(long.map(|(&input, _)| input).chain(node.tied_to()).chain(carry[id]));
        }
    }
    pinned
}
