//! The integer program of a circuit. Its numbers are *excess* lengths: a length less 2.
//!
//! Each node has a raw excess and a short one, that of its shortest copy, and costs
//! `step·raw + relin·(raw − short)`. A product's raw excess is the sum of what it takes, plus 1; a sum's
//! is at least each of the two. That much is the paper's program. The rest is for real libraries:
//!
//! - Where a relin only goes to 2, a binary says whether a use takes 0 or the raw excess.
//! - A rigid use has an excess of its own, between the short and the raw one.
//! - A rigid sum has a binary for which input it is as long as, since nothing can pad a ciphertext.
//!
//! After [`Presolve`], decided relins need no variable and chains of sums become one.

use index_vec::IndexVec;

use super::model::{Linear, Model};
use crate::base::Length;
use crate::passes::relin::circuit::{Circuit, Gate, Node, NodeId};
use crate::passes::relin::placement::Placement;
use crate::passes::relin::presolve::{Presolve, Relin};

/// What a variable stands for.
#[derive(Clone, Copy)]
pub enum Meaning {
    Raw(NodeId),
    Short(NodeId),
    Taken(NodeId, usize),
    /// 1 if the node has a copy.
    Shortened(NodeId),
    /// 1 if this use takes the copy.
    TakesCopy(NodeId, usize),
    /// 1 if the sum is as long as its second input.
    Second(NodeId),
}

pub struct Formulation {
    pub model: Model,
    pub meanings: Vec<Meaning>,
    /// Both are unset for a sum that was folded into its user.
    pub raw: IndexVec<NodeId, Linear>,
    pub short: IndexVec<NodeId, Linear>,
    rigid_takes: IndexVec<NodeId, Option<Box<[Linear; 2]>>>,
}

impl Formulation {
    pub fn new(circuit: &Circuit, presolve: &Presolve) -> Self {
        let blank = || circuit.table(Linear::default());
        let formulation = Formulation {
            model: Model::default(),
            meanings: Vec::new(),
            raw: blank(),
            short: blank(),
            rigid_takes: circuit.table(None),
        };
        let mut builder = Builder {
            circuit,
            presolve,
            formulation,
            folded: circuit.table(Vec::new()),
            folds: folds(circuit, presolve),
        };
        circuit.nodes.iter_enumerated().for_each(|(id, node)| builder.node(id, node));
        builder.formulation
    }

    /// The point of a placement that [`Presolve::normalize`] leaves unchanged.
    pub fn point(&self, circuit: &Circuit, placement: &Placement) -> Vec<i64> {
        let lengths = placement.lengths(circuit);
        let value = |meaning: &Meaning| match *meaning {
            Meaning::Raw(id) => lengths.raw[id] - 2,
            Meaning::Short(id) => lengths.shortest[id] - 2,
            Meaning::Taken(id, slot) => placement.taken[id][slot] - 2,
            Meaning::Shortened(id) => (lengths.shortest[id] < lengths.raw[id]).into(),
            Meaning::TakesCopy(id, slot) => {
                (placement.taken[id][slot] < lengths.raw[circuit.nodes[id].inputs[slot]]).into()
            }
            Meaning::Second(id) => (placement.taken[id][1] > placement.taken[id][0]).into(),
        };
        self.meanings.iter().map(|meaning| value(meaning).into()).collect()
    }

    /// The placement nearest a point, rounding up from `1 - lift`. It may be illegal.
    pub fn placement(
        &self,
        circuit: &Circuit,
        presolve: &Presolve,
        point: &[f64],
        lift: f64,
    ) -> Placement {
        let length = |excess: &Linear| {
            (excess.at(point) + lift).clamp(0.0, circuit.longest.into()) as Length + 2
        };
        let rigid = |id: NodeId, slot: usize| {
            self.rigid_takes[id].as_ref().map_or(2, |takes| length(&takes[slot]))
        };
        presolve.realize(circuit, |id| length(&self.short[id]), rigid)
    }
}

/// The sums that cost nothing, are never shortened, and only feed another sum.
fn folds(circuit: &Circuit, presolve: &Presolve) -> IndexVec<NodeId, bool> {
    let mut other_uses = circuit.table(0);
    for node in &circuit.nodes {
        node.inputs
            .iter()
            .for_each(|&input| other_uses[input] += if node.gate == Gate::Sum { 1 } else { 2 });
    }
    let folds = |(id, node): (NodeId, &Node)| {
        node.gate == Gate::Sum
            && node.step == 0
            && presolve.relin[id] == Relin::Never
            && other_uses[id] == 1
    };
    circuit.nodes.iter_enumerated().map(folds).collect()
}

struct Builder<'c> {
    circuit: &'c Circuit,
    presolve: &'c Presolve,
    formulation: Formulation,
    folds: IndexVec<NodeId, bool>,
    /// All that a folded sum is the longest of.
    folded: IndexVec<NodeId, Vec<Linear>>,
}

impl Builder<'_> {
    fn node(&mut self, id: NodeId, node: &Node) {
        let most = i64::from(self.presolve.longest[id] - 2);
        let [a, b] = match self.presolve.rigid[id] {
            true => self.rigid_takes(id, node),
            false => node.inputs.map(|input| self.formulation.short[input].clone()),
        };
        let mut raw = match node.gate {
            Gate::Input(length) => Linear::number(i64::from(length) - 2),
            Gate::Product => a + &b + &Linear::number(1),
            Gate::Square => &a * 2 + &Linear::number(1),
            Gate::Sum if self.presolve.rigid[id] => self.exact_sum(id, [a, b], most),
            Gate::Sum => match self.sum(id, node, [a, b], most) {
                Some(raw) => raw,
                None => return,
            },
            Gate::Ordered => {
                self.formulation.model.at_most(&b, &a);
                a
            }
            Gate::Same => self.formulation.raw[node.inputs[0]].clone(),
            _ => a,
        }
        .tidied();
        self.formulation.model.at_most(&raw, &Linear::number(most));
        let short = match self.presolve.relin[id] {
            Relin::Always => Linear::default(),
            Relin::Open if most > 0 => {
                let short = self.variable(Meaning::Short(id), most, true);
                self.copy_or_raw(&short, &raw, most, Meaning::Shortened(id));
                short
            }
            // Along a chain of products, terms would pile up.
            _ if raw.terms.len() > 2 || raw.terms.iter().any(|term| term.1 > 2) => {
                let named = self.variable(Meaning::Raw(id), most, false);
                self.formulation.model.at_most(&std::mem::replace(&mut raw, named.clone()), &named);
                named
            }
            _ => raw.clone(),
        };
        let model = &mut self.formulation.model;
        model.charge(&raw, i128::from(node.step) + i128::from(node.relin));
        model.charge(&short, -i128::from(node.relin));
        model.constant -= i128::from(node.step) * i128::from(node.gate.least() - 2);
        self.formulation.raw[id] = raw;
        self.formulation.short[id] = short;
    }

    fn variable(&mut self, meaning: Meaning, upper: i64, integer: bool) -> Linear {
        self.formulation.meanings.push(meaning);
        self.formulation.model.variable(upper, integer)
    }

    /// `None` if it is folded into its user.
    fn sum(&mut self, id: NodeId, node: &Node, taken: [Linear; 2], most: i64) -> Option<Linear> {
        let [mut all, mut fewer] = node.inputs.map(|input| std::mem::take(&mut self.folded[input]));
        if all.len() < fewer.len() {
            std::mem::swap(&mut all, &mut fewer);
        }
        all.extend(
            fewer
                .into_iter()
                .chain(taken.into_iter().filter(|taken| self.formulation.model.highest(taken) > 0)),
        );
        if self.folds[id] {
            self.folded[id] = all;
            return None;
        }
        if all.iter().all(|taken| taken.terms.is_empty()) || all.len() == 1 {
            return Some(all.into_iter().max_by_key(|taken| taken.constant).unwrap_or_default());
        }
        let raw = self.variable(Meaning::Raw(id), most, false);
        all.iter().for_each(|taken| self.formulation.model.at_most(taken, &raw));
        Some(raw)
    }

    fn exact_sum(&mut self, id: NodeId, [a, b]: [Linear; 2], most: i64) -> Linear {
        match [&a, &b].map(|taken| self.formulation.model.highest(taken)) {
            [0, _] => return b,
            [_, 0] => return a,
            _ => {}
        }
        let second = &self.variable(Meaning::Second(id), 1, true) * most;
        let raw = self.variable(Meaning::Raw(id), most, false);
        let model = &mut self.formulation.model;
        [&a, &b].into_iter().for_each(|taken| model.at_most(taken, &raw));
        model.at_most(&raw, &(a + &second));
        model.at_most(&raw, &(b + &Linear::number(most) - &second));
        raw
    }

    fn rigid_takes(&mut self, id: NodeId, node: &Node) -> [Linear; 2] {
        let mut takes = [Linear::default(), Linear::default()];
        for (slot, &input) in node.chosen().iter().enumerate() {
            let offered = i64::from(self.presolve.longest[input] - 2);
            takes[slot] = match node.gate {
                Gate::Exactly(length) => Linear::number(i64::from(length) - 2),
                Gate::Carry => self.formulation.raw[node.inputs[1]].clone(),
                Gate::Equal if slot == 1 => takes[0].clone(),
                _ if offered == 0 || self.presolve.longest[id] == 2 => Linear::default(),
                _ => self.variable(Meaning::Taken(id, slot), offered, true),
            };
            self.formulation.model.at_most(&self.formulation.short[input], &takes[slot]);
            self.copy_or_raw(
                &takes[slot],
                &self.formulation.raw[input].clone(),
                offered,
                Meaning::TakesCopy(id, slot),
            );
        }
        self.formulation.rigid_takes[id] = Some(Box::new(takes.clone()));
        takes
    }

    /// Requires `taken` to be a length that can be had from `raw`, which is at most `most`.
    fn copy_or_raw(&mut self, taken: &Linear, raw: &Linear, most: i64, meaning: Meaning) {
        if self.circuit.any_length || most <= 1 || self.formulation.model.highest(taken) == 0 {
            return self.formulation.model.at_most(taken, raw);
        }
        let is_copy = self.variable(meaning, 1, true);
        let model = &mut self.formulation.model;
        let all = &is_copy * most;
        model.at_most(&(&is_copy * raw.constant.max(1) + taken), raw);
        model.at_most(&(raw.clone() - &all), taken);
        model.at_most(&(all + taken), &Linear::number(most));
    }
}
