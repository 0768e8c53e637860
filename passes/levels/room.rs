//! Keeps the room that results have without the pass.
//!
//! At level 0 a value wraps round, with no error, once it passes the first prime over twice the scale. One level more
//! is room for anything. So a result ends at level 0 only if it does in the input, or, where the input's levels are
//! not to be trusted, in its eager plan.

use foldhash::{HashMap, HashSet};

use super::flow::Pin;
use super::heights::Order;
use super::lower::Unit;
use crate::dialect::{Dialect, Program, Role, Scales};
use crate::ir::UseId;

/// The results, and the operands of bootstraps, that the input has above level 0.
pub fn spared_as_given(program: &Program, given: &Scales) -> HashSet<UseId> {
    let ir = &program.ir;
    let bootstrapped = program.bootstraps().map(|op| ir.ops[op].operands.at(0));
    // HEIR calls the lowest level that it has 0.
    let values = ir.values.indices().filter(|&value| program.is_ciphertext[value]);
    let lowest = values.map(|value| given.states[value].level).min();
    let bottom = lowest.filter(|_| program.dialect == Dialect::Heir).unwrap_or(0);
    let has_room = |&operand: &UseId| {
        let state = given.states[ir.uses[operand].value];
        state.level - bottom >= state.power.into()
    };
    let results = program.results().filter(|&result| !is_bootstrapped(program, result));
    results.chain(bootstrapped).filter(has_room).collect()
}

/// Such a value has had to be near [-1, 1], so the levels that the bootstrap gave it are no room.
fn is_bootstrapped(program: &Program, result: UseId) -> bool {
    let ir = &program.ir;
    let mut value = ir.uses[result].value;
    while let Some(op) = ir.values[value].op {
        let source = match program.role(op) {
            Role::Bootstrap => return true,
            Role::Rescale => ir.operands(op).next(),
            Role::Generic => ir.terminator(ir.ops[op].blocks[0]).and_then(|exit| {
                let mut pairs = ir.ops[op].results.iter().zip(ir.operands(exit));
                pairs.find(|&(outer, _)| outer == value).map(|(_, yielded)| yielded)
            }),
            _ => None,
        };
        let Some(source) = source else { break };
        value = source;
    }
    false
}

/// The results that are above level 0 if each value is as high as it can be.
pub fn spared_if_eager(program: &Program, unit: &Unit, order: &Order, top: u32) -> Vec<UseId> {
    let is_result = |operand: UseId| program.role(program.ir.uses[operand].op) == Role::Return;
    let results: HashMap<_, _> =
        unit.outlets.iter().copied().filter(|outlet| is_result(outlet.0)).collect();
    let heights = order.highest(&unit.flow, top);
    let high = unit.flow.takes.iter().filter(|take| heights[take.from] > program.boundary.headroom);
    high.filter_map(|take| take.operand).filter(|operand| results.contains_key(operand)).collect()
}

pub fn spare(unit: &mut Unit, spared: &HashSet<UseId>) {
    let nodes = &mut unit.flow.nodes;
    for &(operand, sink) in &unit.outlets {
        if spared.contains(&operand) && nodes[sink].pin == Pin::At(0) {
            nodes[sink].pin = Pin::At(1);
        }
    }
    // `fhe` IR shows its depth only by what is at level 0, so the results that may be there do go there.
    for take in unit.flow.takes.iter_mut() {
        take.is_loose &= nodes[take.to].pin != Pin::At(0);
    }
}
