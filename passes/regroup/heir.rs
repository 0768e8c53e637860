//! Groupings that HEIR's later passes fold into something that they cannot lower. Its earlier passes fold them too,
//! and do no harm, so an input has none that matter.

use crate::dialect::{Copies, Dialect, Program, Role};
use crate::ir::{Ir, OpId, ValueId};

/// How many ops of the program HEIR would fold so.
pub fn harmful_folds(program: &Program) -> usize {
    let ops = program.ir.walk(Ir::ROOT).take_while(|_| program.dialect == Dialect::Heir);
    let is_harmful = |&op: &OpId| match program.role(op) {
        Role::Add | Role::Sub | Role::Mul => {
            is_negation(program, op) || joins_equal_rotations(program, op)
        }
        Role::Rotate => turns_a_rotation(program, op),
        _ => false,
    };
    ops.filter(|&op| program.takes_any_ciphertext(op)).filter(is_harmful).count()
}

/// `(a - b) - a` or `a - (a + b)`. It becomes `0 - b`, with a plaintext that is not marked for encoding.
fn is_negation(program: &Program, op: OpId) -> bool {
    let [left, right] = operands(program, op);
    let inner = |value, role| program.made_by(value, role).map(|inner| operands(program, inner));
    program.role(op) == Role::Sub
        && (inner(left, Role::Sub).is_some_and(|[a, _]| a == right)
            || inner(right, Role::Add).is_some_and(|both| both.contains(&left)))
}

/// `rotate(a) + rotate(b)`, or the same with one more term between. It becomes one rotation, with no level.
fn joins_equal_rotations(program: &Program, op: OpId) -> bool {
    let [left, right] = operands(program, op).map(|value| near_rotations(program, value));
    let is_equal = |a: OpId, b: OpId| match program.rotation(a) {
        Some(amount) => program.rotation(b) == Some(amount),
        None => program.ir.operands(a).nth(1) == program.ir.operands(b).nth(1),
    };
    left.iter().flatten().any(|&a| right.iter().flatten().any(|&b| is_equal(a, b)))
}

/// `rotate(rotate(a) + b)`, or the same with no sum. It becomes rotations of `a` and `b`, with no level.
fn turns_a_rotation(program: &Program, op: OpId) -> bool {
    let turned = program.ir.operands(op).next().map(|value| original(program, value));
    turned.is_some_and(|value| near_rotations(program, value) != [None; 2])
}

/// Those that make the value, or the operands of the arithmetic that makes it.
fn near_rotations(program: &Program, value: ValueId) -> [Option<OpId>; 2] {
    let inner =
        [Role::Add, Role::Sub, Role::Mul].into_iter().find_map(|role| program.made_by(value, role));
    let near = inner.map_or([value; 2], |inner| operands(program, inner));
    near.map(|value| program.made_by(value, Role::Rotate))
}

fn operands(program: &Program, op: OpId) -> [ValueId; 2] {
    let ir = &program.ir;
    [0, 1].map(|slot| original(program, ir.uses[ir.ops[op].operands.at(slot)].value))
}

/// A relin, a rescale, a drop or a bootstrap between two ops may go, so it is looked through.
fn original(program: &Program, value: ValueId) -> ValueId {
    program.original(value, Copies::Bootstraps)
}
