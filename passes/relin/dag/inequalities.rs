//! Rows that no placement breaks, but that cut off the half-integral points of the relaxation.
//!
//! In a full adder, one value `c` reaches both sides of a product through sums. If the product has room
//! for an odd excess `2k + 1` from its inputs, the relaxation lets `c` have `k + ½`. In whole numbers,
//! `c` has at most `k`, plus whatever is relinearized on the two ways to the product.

use super::formulation::Formulation;
use super::model::Linear;
use crate::passes::relin::circuit::{Circuit, Gate, NodeId};
use crate::passes::relin::presolve::{Presolve, Relin};

/// How many values to look at behind each side of a product.
const REACH: usize = 12;

pub fn add(formulation: &mut Formulation, circuit: &Circuit, presolve: &Presolve) {
    let room = i64::from(circuit.longest) - 3;
    let is_limited = |id: &NodeId| {
        circuit.nodes[*id].gate == Gate::Product
            && presolve.longest[*id] == circuit.longest
            && !presolve.rigid[*id]
    };
    for product in circuit.nodes.indices().filter(|id| room % 2 == 1 && is_limited(id)) {
        let [left, right] = circuit.nodes[product]
            .inputs
            .map(|input| behind(formulation, circuit, presolve, input));
        let shared = left.iter().filter_map(|(node, way)| {
            Some((*node, way, &right.iter().find(|other| other.0 == *node)?.1))
        });
        for (node, first, second) in shared.take(2) {
            let allowed = Linear::number(room / 2) + first + second;
            formulation.model.at_most(&formulation.short[node], &allowed);
        }
    }
}

/// The nearest values that flow into `start` through sums, each with the amount relinearized after it.
fn behind(
    formulation: &Formulation,
    circuit: &Circuit,
    presolve: &Presolve,
    start: NodeId,
) -> Vec<(NodeId, Linear)> {
    let mut found = vec![(start, Linear::default())];
    let mut visited = 0;
    while visited < found.len() && found.len() < REACH {
        let (id, way) = found[visited].clone();
        visited += 1;
        if matches!(circuit.nodes[id].gate, Gate::Sum | Gate::AtMost(_)) && !presolve.rigid[id] {
            let way = way + &formulation.raw[id] - &formulation.short[id];
            let inputs =
                circuit.nodes[id].chosen().iter().filter(|&&input| input != Circuit::SHORT);
            found.extend(inputs.map(|&input| (input, way.clone())));
        }
    }
    found.retain(|(id, _)| presolve.relin[*id] == Relin::Open && *id != Circuit::SHORT);
    found
}
