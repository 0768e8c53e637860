//! Checks that a rewrite changed nothing but copies: ops that give the message of their first operand.

use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};

use crate::dialect::{Program, Role};
use crate::ir::{Ir, OpId, ValueId};

/// Which ops count as copies.
#[derive(Clone, Copy, PartialEq)]
pub enum Copies {
    Relins,
    /// Also rescales, drops, upscales and HEIR's marks on plaintexts. Constants may come and go with them, and an op
    /// that computes the same as an earlier one may go.
    Management,
    /// Also bootstraps.
    Bootstraps,
}

/// Whether `after` has the ops of `before`, in order, on the same values or copies of them, with each
/// copy made before its uses and where they can see it.
pub fn changed(before: &Program, after: &Program, copies: Copies) -> bool {
    let is_loose =
        |program: &Program, op| copies != Copies::Relins && program.role(op) == Role::Number;
    let mut originals: IndexVec<ValueId, _> = before.ir.values.indices().collect();
    let mut old_ops = Vec::with_capacity(before.ir.ops.len());
    let places = (copies != Copies::Relins).then(|| after.ir.order());
    let mut firsts = HashMap::default();
    for op in before.ir.walk(Ir::ROOT).filter(|&op| !is_loose(before, op)) {
        let mut first =
            || Some(*firsts.entry(before.recipe(op, |value| originals[value])?).or_insert(op));
        let twin = places
            .as_ref()
            .and_then(|places| first().filter(|&first| first != op && places[op] == Ir::ERASED));
        match copied(before, op, copies).or(twin.map(|twin| before.ir.result(twin))) {
            Some(source) => originals[before.ir.result(op)] = originals[source],
            None => old_ops.push(op),
        }
    }
    let ir = &after.ir;
    let mut old_ops = old_ops.into_iter();
    // For each value that is defined so far, the value that it is a copy of, or itself.
    let mut roots: IndexVec<ValueId, Option<ValueId>> = index_vec![None; ir.values.len()];
    ir.blocks.iter().flat_map(|block| &block.args).for_each(|&arg| roots[arg] = Some(arg));
    let intact = ir.walk(Ir::ROOT).all(|op| {
        let in_sight = |copy: ValueId, root: ValueId| {
            let block = ir.values[copy].block;
            ir.ancestors(op).any(|around| ir.ops[around].block == block)
                || block == ir.values[root].block
        };
        let root =
            |value: ValueId| roots[value].filter(|&root| root == value || in_sight(value, root));
        if let Some(source) = copied(after, op, copies) {
            let is_whole = ir.operands(op).all(|value| root(value).is_some());
            roots[ir.result(op)] = root(source);
            return is_whole;
        }
        let was = || before.ir.operands(op).map(|value| Some(originals[value]));
        let is_same = is_loose(after, op)
            || old_ops.next() == Some(op) && ir.operands(op).map(root).eq(was());
        ir.ops[op].results.iter().for_each(|result| roots[result] = Some(result));
        is_same
    });
    intact && old_ops.next().is_none()
}

/// The operand of a copy.
fn copied(program: &Program, op: OpId, copies: Copies) -> Option<ValueId> {
    let operand = || program.ir.operands(op).next();
    match (program.role(op), copies) {
        (Role::Relin, _) => operand().filter(|&value| program.is_ciphertext[value]),
        (_, Copies::Relins) => None,
        (Role::Bootstrap, Copies::Bootstraps) => {
            operand().filter(|&value| program.is_ciphertext[value])
        }
        (Role::Init, _) => program.marked_by_init(program.ir.ops[op].results.get(0)?),
        _ => operand().filter(|_| program.scaling(op).manages()),
    }
}
