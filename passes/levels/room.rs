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
pub fn as_given(program: &Program, given: &Scales) -> HashSet<UseId> {
    let ir = &program.ir;
    let bootstrapped = program.bootstraps().map(|op| ir.ops[op].operands.at(0));
    let bottom = bottom_level(program, given);
    let has_room = |&operand: &UseId| {
        let state = given.states[ir.uses[operand].value];
        state.level - bottom >= state.power.into()
    };
    let results = program.results().filter(|&result| !is_bootstrapped(program, result));
    results.chain(bootstrapped).filter(has_room).collect()
}

/// What ends up as level 0. Where HEIR has stated no levels, that is the lowest one.
fn bottom_level(program: &Program, given: &Scales) -> i64 {
    if program.dialect == Dialect::Fhe || program.annotations().next().is_some() {
        return 0;
    }
    let values = program.ir.values.indices().filter(|&value| program.is_ciphertext[value]);
    values.map(|value| given.states[value].level).min().unwrap_or(0)
}

/// HEIR bootstraps a result that has no level left for its last rescale. It has had to be near [-1, 1] for that, so
/// the levels that it then has are no room.
fn is_bootstrapped(program: &Program, result: UseId) -> bool {
    let ir = &program.ir;
    let bootstrap = || {
        let outer = ir.uses[result].value;
        let generic = program.made_by(outer, Role::Generic)?;
        let exit = ir.terminator(ir.ops[generic].blocks[0])?;
        let mut pairs = ir.ops[generic].results.iter().zip(ir.operands(exit));
        let (_, yielded) = pairs.find(|pair| pair.0 == outer)?;
        let rescale = program.made_by(yielded, Role::Rescale)?;
        program.made_by(ir.operands(rescale).next()?, Role::Bootstrap)
    };
    bootstrap().is_some()
}

/// The results that are above level 0 if each value is as high as it can be.
pub fn if_eager(program: &Program, unit: &Unit, order: &Order, top: u32) -> Vec<UseId> {
    let results: HashMap<_, _> =
        unit.outlets.iter().copied().filter(|outlet| program.is_result(outlet.0)).collect();
    let heights = order.highest(&unit.flow, top);
    let high = unit.flow.takes.iter().filter(|take| heights[take.from] > program.boundary.headroom);
    high.filter_map(|take| take.operand).filter(|operand| results.contains_key(operand)).collect()
}

pub fn reserve(unit: &mut Unit, with_room: &HashSet<UseId>) {
    let nodes = &mut unit.flow.nodes;
    for &(operand, sink) in &unit.outlets {
        if with_room.contains(&operand) && nodes[sink].pin == Pin::At(0) {
            nodes[sink].pin = Pin::At(1);
        }
    }
    // `fhe` IR shows its depth only by what is at level 0, so the results that may be there do go there.
    for take in unit.flow.takes.iter_mut() {
        take.is_loose &= nodes[take.to].pin != Pin::At(0);
    }
}
