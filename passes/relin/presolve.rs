//! What can be said about each node before any search: how long it can get, whether its exact length
//! matters, and whether a relin of it must pay or cannot.
//!
//! A node is *rigid* if it feeds a gate that compares lengths. For any other node a shorter length
//! never hurts, so all its uses take its shortest copy, and two exchange arguments apply:
//!
//! - Shortening it by one saves at least its `gain`: each product that it feeds gets cheaper, and then
//!   either that product's relin does, or the saving repeats further on. If the gain reaches the price
//!   of its relin, some best placement shortens it to 2.
//! - Leaving it longer by one loses at most what it takes to carry or undo that at each user. If the
//!   loss stays within the price of its relin, some best placement leaves it alone.
//!
//! Each exchange changes only the node and what follows it, so all hold at once.

use index_vec::IndexVec;

use super::circuit::{Circuit, Cost, Gate, Node, NodeId};
use super::placement::Placement;
use crate::base::Length;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relin {
    /// It has a copy of length 2, which every use that is not rigid takes.
    Always,
    Never,
    Open,
}

pub struct Presolve {
    /// No raw length passes this.
    pub longest: IndexVec<NodeId, Length>,
    pub rigid: IndexVec<NodeId, bool>,
    pub relin: IndexVec<NodeId, Relin>,
    pub gain: IndexVec<NodeId, u64>,
}

impl Presolve {
    /// Only what follows from the gates, with no argument from prices.
    pub fn plain(circuit: &Circuit) -> Self {
        let longest = circuit.table(2);
        let rigid = circuit.table(false);
        let mut presolve =
            Presolve { longest, rigid, relin: circuit.table(Relin::Open), gain: circuit.table(0) };
        presolve.find_longest(circuit);
        for (id, node) in circuit.nodes.iter_enumerated().rev() {
            let compares = matches!(
                node.gate,
                Gate::Equal | Gate::Ordered | Gate::Carry | Gate::Same | Gate::Exactly(3..)
            );
            presolve.rigid[id] |= compares;
            if presolve.rigid[id]
                && (presolve.longest[id] > 2
                    || matches!(node.gate, Gate::Carry | Gate::Exactly(3..)))
            {
                for input in node.inputs.into_iter().filter(|&input| presolve.longest[input] > 2) {
                    presolve.rigid[input] = true;
                }
            }
        }
        presolve
    }

    pub fn new(circuit: &Circuit) -> Self {
        let mut presolve = Presolve::plain(circuit);
        presolve.find_gains(circuit);
        presolve.find_longest(circuit);
        presolve.find_losses(circuit);
        presolve
    }

    /// Whether this use takes 2 in some best placement, whatever else is decided.
    pub fn takes_short(&self, circuit: &Circuit, user: NodeId, slot: usize) -> bool {
        let input = circuit.nodes[user].inputs[slot];
        self.longest[user] == 2
            || self.longest[input] == 2
            || !self.rigid[user] && self.relin[input] == Relin::Always
    }

    fn find_longest(&mut self, circuit: &Circuit) {
        for (id, node) in circuit.nodes.iter_enumerated() {
            let is_copy = |input: NodeId| self.relin[input] == Relin::Always && !self.rigid[id];
            let [a, b] =
                node.inputs.map(|input| if is_copy(input) { 2 } else { self.longest[input] });
            self.longest[id] = match node.gate {
                Gate::Input(length) | Gate::Exactly(length) => length,
                Gate::Equal => a.min(b),
                Gate::Ordered => a,
                Gate::Carry => b,
                Gate::AtMost(most) => a.min(most),
                gate => gate.gives([a, b]).min(circuit.longest),
            };
        }
    }

    fn find_gains(&mut self, circuit: &Circuit) {
        let mut has_rigid_use = circuit.table(false);
        for (id, node) in circuit.nodes.iter_enumerated().rev() {
            // With a rigid use, a shorter raw length may be worse, and a copy is not a choice for all.
            if self.relin[id] == Relin::Always
                || self.gain[id] >= node.relin && self.gain[id] > 0 && !has_rigid_use[id]
            {
                self.relin[id] = Relin::Always;
            }
            let saving = match self.relin[id] {
                Relin::Always => node.step + node.relin,
                _ => node.step + node.relin.min(self.gain[id]),
            };
            let both_long = node.inputs.iter().all(|&input| self.longest[input] > 2);
            for &input in node.chosen() {
                let gain = match node.gate {
                    _ if self.longest[id] == 2
                        || node.gate.least() == 3 && circuit.longest == 3 =>
                    {
                        self.relin[input] = Relin::Always;
                        0
                    }
                    _ if self.rigid[id] => {
                        has_rigid_use[input] = true;
                        0
                    }
                    Gate::Sum if both_long => 0,
                    Gate::Square => 2 * saving,
                    _ => saving,
                };
                self.gain[input] = self.gain[input].saturating_add(gain);
            }
        }
    }

    fn find_losses(&mut self, circuit: &Circuit) {
        // Per unit of excess that a node gains: when that is all its excess, and when it is only a part.
        // A relin to 2 can undo the first at that rate, but not the second.
        let mut losses = circuit.table([0u64; 2]);
        for (id, node) in circuit.nodes.iter_enumerated().rev() {
            if self.relin[id] == Relin::Open && losses[id][0] <= node.relin && !self.rigid[id] {
                self.relin[id] = Relin::Never;
            }
            let [whole, part] = match self.relin[id] {
                Relin::Never => losses[id],
                Relin::Open if !circuit.any_length => [node.relin, u64::MAX],
                _ => [node.relin; 2],
            };
            let onward = if node.gate.least() == 3 { [part; 2] } else { [whole, part] };
            let most = if let Gate::AtMost(most) = node.gate { most } else { circuit.longest };
            let offered = [0, 1].map(|slot| match self.takes_short(circuit, id, slot) {
                true => 2,
                false => self.longest[node.inputs[slot]],
            });
            let fits = !self.rigid[id] && node.gate.gives(offered) <= most;
            let times = if node.gate == Gate::Square { 2 } else { 1 };
            for &input in node.chosen() {
                for (loss, onward) in losses[input].iter_mut().zip(onward) {
                    let per_unit = if fits { onward.saturating_add(node.step) } else { u64::MAX };
                    *loss = loss.saturating_add(per_unit.saturating_mul(times));
                }
            }
        }
    }

    /// A lower bound that takes no search: each product's or input's own excess length has to go somewhere.
    pub fn least_cost(&self, circuit: &Circuit) -> Cost {
        let own = |(id, node): (NodeId, &Node)| {
            let per_unit = if self.relin[id] == Relin::Always {
                node.relin
            } else {
                node.relin.min(self.gain[id])
            };
            let excess =
                if let Gate::Input(length) = node.gate { length } else { node.gate.least() } - 2;
            Cost::from(per_unit) * Cost::from(excess)
        };
        circuit.nodes.iter_enumerated().map(own).sum()
    }

    /// The placement in which each node's uses take its `wanted` length, or less where its raw length or
    /// a limit asks for that. Rigid uses take what `rigid` says, and may be illegal.
    pub fn realize(
        &self,
        circuit: &Circuit,
        wanted: impl Fn(NodeId) -> Length,
        rigid: impl Fn(NodeId, usize) -> Length,
    ) -> Placement {
        let mut placement = Placement::all_short(circuit);
        let mut raw = circuit.table(2);
        let mut offered = circuit.table(2);
        for (id, node) in circuit.nodes.iter_enumerated() {
            let [a, b] = node.inputs.map(|input| offered[input]);
            let limit = circuit.longest;
            let taken = match node.gate {
                _ if self.rigid[id] => [0, 1].map(|slot| rigid(id, slot)),
                Gate::Product if a >= b => {
                    let a = circuit.down_to(a, limit - 1);
                    [a, circuit.down_to(b, limit + 1 - a)]
                }
                Gate::Product => {
                    let b = circuit.down_to(b, limit - 1);
                    [circuit.down_to(a, limit + 1 - b), b]
                }
                Gate::Square => [circuit.down_to(a, limit.div_ceil(2)), 2],
                Gate::AtMost(most) | Gate::Exactly(most) => [circuit.down_to(a, most), 2],
                _ => [a, b],
            };
            placement.taken[id][..node.gate.choices()]
                .copy_from_slice(&taken[..node.gate.choices()]);
            raw[id] = node.raw(placement.taken[id], &raw);
            offered[id] = match self.relin[id] {
                Relin::Always => 2,
                Relin::Never => raw[id],
                Relin::Open => circuit.down_to(raw[id], wanted(id).max(2)),
            };
        }
        placement
    }

    /// A placement that is no dearer than `legal`, and has the relins that presolve predicts.
    pub fn normalize(&self, circuit: &Circuit, legal: &Placement) -> Placement {
        let shortest = legal.lengths(circuit).shortest;
        self.realize(circuit, |id| shortest[id], |id, slot| legal.taken[id][slot])
    }
}
