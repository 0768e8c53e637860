//! Presolve: cuts every use that is known to take length 2, and splits what is left into parts that
//! share nothing. Values that cannot be long drop out. Equal parts are kept once.

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::circuit::{Circuit, Gate, Node, NodeId};
use super::placement::Placement;
use super::presolve::Presolve;
use crate::base::Groups;
use crate::base::Sets;

pub struct Parts {
    pub distinct: IndexSet<Circuit, RandomState>,
    /// For each part of the whole: which distinct circuit it is, and its first node.
    instances: Vec<(usize, NodeId)>,
    members: Groups<NodeId>,
    /// Uses that constrain nothing, such as a free result. They are in no part.
    idle: Vec<NodeId>,
}

impl Parts {
    pub fn split(circuit: &Circuit) -> Self {
        let presolve = Presolve::new(circuit);
        let mut sets = Sets::new(circuit.nodes.len());
        let mut used = circuit.table(false);
        let mut has_short_use = circuit.table(false);
        let mut kept = circuit.table(false);
        let mut idle = Vec::new();
        let live_inputs = |id: NodeId| {
            let node = &circuit.nodes[id];
            let is_live = |slot: usize| match slot < node.gate.choices() {
                true => !presolve.takes_short(circuit, id, slot),
                false => presolve.longest[node.inputs[slot]] > 2,
            };
            [0, 1].map(|slot| if is_live(slot) { node.inputs[slot] } else { Circuit::SHORT })
        };
        for (id, node) in circuit.nodes.iter_enumerated().rev() {
            let inputs = live_inputs(id);
            if !used[id]
                && node.step == 0
                && matches!(node.gate, Gate::AtMost(most) if most >= circuit.longest)
            {
                idle.push(id);
                continue;
            }
            kept[id] = presolve.longest[id] > 2;
            for (slot, input) in node.inputs.into_iter().enumerate() {
                used[input] = true;
                if inputs[slot] != Circuit::SHORT {
                    sets.join(id, input);
                } else if slot < node.gate.choices() {
                    has_short_use[input] = true;
                }
            }
        }

        let roots: Vec<_> = circuit
            .nodes
            .indices()
            .filter(|&id| kept[id])
            .map(|id| (sets.find(id).index(), id))
            .collect();
        let members = Groups::new(circuit.nodes.len(), roots.iter().copied());
        let mut distinct = IndexSet::default();
        let mut instances = Vec::new();
        let mut local = circuit.table(Circuit::SHORT);
        let mut part = Circuit::new(circuit.longest, circuit.any_length);
        for root in circuit.nodes.indices().filter(|root| !members.of(root.index()).is_empty()) {
            part.nodes.truncate(1);
            for &id in members.of(root.index()) {
                local[id] = part.nodes.push(Node {
                    inputs: live_inputs(id).map(|input| local[input]),
                    ..circuit.nodes[id]
                });
            }
            for &id in members.of(root.index()).iter().filter(|&&id| has_short_use[id]) {
                part.nodes.push(Node::free(Gate::AtMost(2), [local[id], Circuit::SHORT]));
            }
            let index = distinct
                .get_index_of(&part)
                .unwrap_or_else(|| distinct.insert_full(part.clone()).0);
            instances.push((index, root));
        }
        Parts { distinct, instances, members, idle }
    }

    /// Which distinct circuit each part is.
    pub fn instances(&self) -> impl Iterator<Item = usize> + '_ {
        self.instances.iter().map(|instance| instance.0)
    }

    /// The placement of the whole, from one for each distinct part.
    pub fn join(&self, circuit: &Circuit, placements: &[&Placement]) -> Placement {
        let mut whole = Placement::all_short(circuit);
        for &(index, root) in &self.instances {
            for (&id, &taken) in
                self.members.of(root.index()).iter().zip(&placements[index].taken.raw[1..])
            {
                whole.taken[id] = taken;
            }
        }
        let mut at_hand = whole.lengths(circuit).raw;
        let mut is_idle = circuit.table(false);
        self.idle.iter().for_each(|&id| is_idle[id] = true);
        for (id, node) in circuit.nodes.iter_enumerated().filter(|(id, _)| !is_idle[*id]) {
            node.chosen()
                .iter()
                .zip(whole.taken[id])
                .for_each(|(&input, taken)| at_hand[input] = taken.min(at_hand[input]));
        }
        for &id in self.idle.iter().rev() {
            at_hand[id] = at_hand[circuit.nodes[id].inputs[0]];
            whole.taken[id][0] = at_hand[id];
        }
        whole
    }
}
