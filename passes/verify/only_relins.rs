//! Checks that a rewrite changed nothing but relins.

use index_vec::{IndexVec, index_vec};

use crate::dialect::{Effect, Program, Role};
use crate::ir::{Ir, OpId, ValueId};

/// Whether `after` has the ops of `before`, in order, on the same values or copies of them, with each
/// copy made before its uses and where they can see it.
pub fn changed(before: &Program, after: &Program) -> bool {
    let mut originals: IndexVec<ValueId, _> = before.ir.values.indices().collect();
    let mut old_ops = Vec::with_capacity(before.ir.ops.len());
    for op in before.ir.walk(Ir::ROOT) {
        match copied(before, op) {
            Some(source) => originals[before.ir.ops[op].results.at(0)] = originals[source],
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
        if let Some(source) = copied(after, op) {
            let root = root(source);
            roots[ir.ops[op].results.at(0)] = root;
            return root.is_some();
        }
        let is_same = old_ops.next() == Some(op)
            && ir
                .operands(op)
                .map(root)
                .eq(before.ir.operands(op).map(|value| Some(originals[value])));
        ir.ops[op].results.iter().for_each(|result| roots[result] = Some(result));
        is_same
    });
    intact && old_ops.next().is_none()
}

/// The operand of a relin.
fn copied(program: &Program, op: OpId) -> Option<ValueId> {
    match (program.role(op) == Role::Relin).then(|| program.effect(op))? {
        Effect::Relin(operand, _) => Some(program.ir.uses[operand].value),
        _ => None,
    }
}
