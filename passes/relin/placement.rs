//! A placement: the length that each use takes. Relins and costs follow from that, in integers.

use index_vec::IndexVec;

use super::circuit::{Circuit, Cost, Gate, NodeId};
use crate::base::{Length, Sets};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Placement {
    /// 2 where the gate has no such choice.
    pub taken: IndexVec<NodeId, [Length; 2]>,
}

/// What a placement does to each node.
pub struct Lengths {
    pub raw: IndexVec<NodeId, Length>,
    /// The shortest length that a use takes; the raw one if there is no use.
    pub shortest: IndexVec<NodeId, Length>,
    /// Whether the node's gate, and the copies taken of it, obey the rules.
    pub legal: IndexVec<NodeId, bool>,
}

impl Placement {
    pub fn all_short(circuit: &Circuit) -> Self {
        Placement { taken: circuit.table([2, 2]) }
    }

    pub fn lengths(&self, circuit: &Circuit) -> Lengths {
        let mut raw = circuit.table(2);
        let mut shortest = circuit.table(2);
        let mut legal = circuit.table(true);
        for (id, node) in circuit.nodes.iter_enumerated() {
            let taken = self.taken[id];
            for (&input, length) in node.chosen().iter().zip(taken) {
                let shortens = length == 2 || circuit.any_length && length < raw[input];
                legal[input] &= length == raw[input] || shortens;
                shortest[input] = length.min(shortest[input]);
            }
            raw[id] = node.raw(taken, &raw);
            shortest[id] = raw[id];
            legal[id] = raw[id] <= circuit.longest
                && match node.gate {
                    Gate::Equal => taken[0] == taken[1],
                    Gate::Ordered => taken[0] >= taken[1],
                    Gate::AtMost(most) => taken[0] <= most,
                    Gate::Exactly(length) => taken[0] == length,
                    Gate::Carry => taken[0] == raw[node.inputs[1]],
                    _ => true,
                };
        }
        Lengths { raw, shortest, legal }
    }

    /// `None` if it breaks a rule.
    pub fn cost(&self, circuit: &Circuit) -> Option<Cost> {
        self.lengths(circuit).total(circuit)
    }

    /// Adopts `other`'s choices wherever they are legal and save at least `margin`. `self` must be legal.
    ///
    /// The uses in which the two differ fall into groups that share no node. Each group can be taken
    /// from either side, so the result is at least as cheap as both.
    pub fn adopt(&mut self, circuit: &Circuit, other: &Placement, margin: i128) {
        let ours = self.lengths(circuit);
        let theirs = other.lengths(circuit);
        let mut groups = Sets::new(circuit.nodes.len());
        for (id, node) in circuit.nodes.iter_enumerated() {
            for (slot, &input) in node.chosen().iter().enumerate() {
                if self.taken[id][slot] != other.taken[id][slot] {
                    groups.join(id, input);
                }
            }
            if let Some(tied) = node.tied_to().filter(|&tied| ours.raw[tied] != theirs.raw[tied]) {
                groups.join(id, tied);
            }
        }
        let mut saving = circuit.table(Some(0i128));
        for id in circuit.nodes.indices() {
            let group = &mut saving[groups.find(id)];
            let costs = ours.cost(circuit, id).zip(theirs.cost(circuit, id));
            *group =
                group.zip(costs).map(|(sum, (ours, theirs))| sum + ours as i128 - theirs as i128);
        }
        for id in circuit.nodes.indices() {
            if saving[groups.find(id)].is_some_and(|saving| saving >= margin) {
                self.taken[id] = other.taken[id];
            }
        }
    }
}

impl Lengths {
    /// `None` if the placement breaks a rule.
    pub fn total(&self, circuit: &Circuit) -> Option<Cost> {
        circuit.nodes.indices().map(|id| self.cost(circuit, id)).sum()
    }

    pub fn cost(&self, circuit: &Circuit, id: NodeId) -> Option<Cost> {
        self.legal[id].then(|| circuit.nodes[id].cost(self.raw[id], self.shortest[id]))
    }
}
