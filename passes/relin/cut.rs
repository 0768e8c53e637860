//! The best placement with no length above 3, by minimum cut.
//!
//! Each node has two bits: `long`, its raw length is 3, and `kept`, it is long and no use takes a
//! copy. It costs `(step + relin) * long - relin * kept`. Every rule is an implication:
//!
//! - `kept(v) ⇒ long(v)`. A product is long, and its inputs are not kept.
//! - A sum `w` of `u`: `kept(u) ⇒ long(w)`. Where lengths must be equal, also `long(w) ⇒ long(u)`,
//!   and where the first may be the longer, that holds for the first.
//!
//! In `rotate(a*b + c*d)`, keeping both products makes the sum long and saves one relin of two.
//! Of equally cheap answers the closure sets the fewest bits, which puts relins nearest the products.
//! Sato, Ishimaki and Yamana (2020) also solve the paper's model with a cut.
//!
//! One rule is no implication: a sum of unequal lengths is long only if one input *or* the other is.
//! It matters only when a loop, an `if` or a callee wants that sum long. The cut leaves the rule out,
//! so its value is a lower bound, and checks its answer against it.

use super::circuit::{Circuit, Cost, Gate, NodeId};
use super::placement::Placement;
use crate::passes::solve::{Bit, Closure};

pub struct Cut {
    /// `None` if it found no legal placement with these lengths.
    pub placement: Option<Placement>,
    /// No placement with these lengths is cheaper.
    pub bound: Cost,
}

/// How often the cut is repeated with its impossible sums made short.
const REPAIRS: usize = 8;

fn long(node: NodeId) -> Bit {
    2 * node.raw()
}

fn kept(node: NodeId) -> Bit {
    2 * node.raw() + 1
}

pub fn solve(circuit: &Circuit) -> Cut {
    let mut closure = constraints(circuit);
    let mut cut = Cut { placement: None, bound: 0 };
    for round in 0..REPAIRS {
        let Some(bits) = closure.solve() else { break };
        let is = |bit: Bit| bits[bit as usize];
        if round == 0 {
            let length = |bit| 2 + u32::from(is(bit));
            let nodes = circuit.nodes.iter_enumerated();
            cut.bound = nodes.map(|(id, node)| node.cost(length(long(id)), length(kept(id)))).sum();
        }
        let mut possible = true;
        for (id, node) in circuit.nodes.iter_enumerated() {
            if node.gate == Gate::Sum && is(long(id)) && !node.inputs.iter().any(|&u| is(long(u))) {
                closure.force(long(id), false);
                possible = false;
            }
        }
        if possible {
            cut.placement = Some(read(circuit, &bits));
            break;
        }
    }
    cut
}

fn constraints(circuit: &Circuit) -> Closure {
    let mut closure = Closure::new(2 * circuit.nodes.len());
    let mut can_be_long = circuit.table(false);
    let tie_break = tie_break(circuit);
    for (id, node) in circuit.nodes.iter_enumerated() {
        let (step, relin) = match tie_break {
            Some(scale) => (node.step as i64 * scale, (node.relin as i64 * scale).max(1)),
            None => (node.step as i64, node.relin as i64),
        };
        closure.charge(long(id), step + relin);
        closure.charge(kept(id), -relin);

        let [a, b] = node.inputs.map(|input| can_be_long[input]);
        can_be_long[id] = match node.gate {
            Gate::Input(length) => length == 3,
            Gate::Product | Gate::Square => true,
            Gate::Sum => a || b,
            Gate::Equal | Gate::Carry => a && b,
            Gate::AtMost(most) | Gate::Exactly(most) => a && most > 2,
            Gate::Same | Gate::Ordered => a,
        };
        if !can_be_long[id] || matches!(node.gate, Gate::Exactly(4..)) {
            closure.force(long(id), false);
            closure.force(kept(id), false);
        }
        if matches!(node.gate, Gate::Input(3) | Gate::Product | Gate::Square | Gate::Exactly(3..)) {
            closure.force(long(id), true);
        }
        if node.gate.least() == 3 || !can_be_long[id] {
            node.chosen().iter().for_each(|&input| closure.force(kept(input), false));
        }
    }
    for (id, node) in circuit.nodes.iter_enumerated() {
        closure.imply(kept(id), long(id));
        let [a, b] = node.inputs.map(|input| can_be_long[input]);
        for (slot, &input) in node.chosen().iter().enumerate() {
            match node.gate {
                Gate::Product | Gate::Square => {}
                Gate::Sum if !can_be_long[input] => {}
                Gate::Ordered if slot == 1 => closure.imply(kept(input), long(id)),
                Gate::Sum if a && b => closure.imply(kept(input), long(id)),
                _ => {
                    closure.imply(kept(input), long(id));
                    closure.imply(long(id), long(input));
                }
            }
        }
        if let Some(tied) = node.tied_to() {
            closure.imply(long(id), long(tied));
            closure.imply(long(tied), long(id));
        }
    }
    closure
}

/// A relin in code that never runs is free, but still clutter. Scaling all prices by this leaves room
/// to charge it 1 without changing which placements are cheapest.
fn tie_break(circuit: &Circuit) -> Option<i64> {
    let scale = circuit.nodes.len() as u128 + 1;
    let total: u128 =
        circuit.nodes.iter().map(|node| u128::from(node.step) + u128::from(node.relin)).sum();
    ((total + 1) * scale <= Circuit::PRICE_LIMIT).then_some(scale as i64)
}

fn read(circuit: &Circuit, bits: &[bool]) -> Placement {
    let is = |bit: Bit| bits[bit as usize];
    let mut placement = Placement::all_short(circuit);
    for (id, node) in circuit.nodes.iter_enumerated() {
        let takes_long = match node.gate {
            Gate::Product | Gate::Square => continue,
            _ if !is(long(id)) => continue,
            // A copy that exists anyway is as good, and smaller, if the sum is long without this input.
            Gate::Sum if node.inputs.iter().any(|&u| is(kept(u))) => {
                node.inputs.map(|u| is(kept(u)))
            }
            Gate::Ordered => [true, is(kept(node.inputs[1]))],
            _ => node.inputs.map(|input| is(long(input))),
        };
        for slot in (0..node.gate.choices()).filter(|&slot| takes_long[slot]) {
            placement.taken[id][slot] = 3;
        }
    }
    placement
}
