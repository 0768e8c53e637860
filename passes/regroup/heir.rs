//! Groupings that HEIR's later passes fold into something that they cannot lower. Its earlier passes fold them too,
//! and do no harm, so an input has none that matter.

use crate::dialect::{Dialect, Program, Role};
use crate::ir::{Ir, OpId, ValueId};

/// How many ops of the program HEIR would fold so.
pub fn harmful_folds(program: &Program) -> usize {
    let ops = program.ir.walk(Ir::ROOT).take_while(|_| program.dialect == Dialect::Heir);
    let binary = ops.filter(|&op| matches!(program.role(op), Role::Add | Role::Sub | Role::Mul));
    binary.filter(|&op| is_negation(program, op) || joins_equal_rotations(program, op)).count()
}

/// `(a - b) - a` or `a - (a + b)`. It becomes `0 - b`, with a plaintext that is not marked for encoding.
fn is_negation(program: &Program, op: OpId) -> bool {
    let [left, right] = operands(program, op);
    let inner = |value, role| made_by(program, value, role).map(|inner| operands(program, inner));
    program.role(op) == Role::Sub
        && (inner(left, Role::Sub).is_some_and(|[a, _]| a == right)
            || inner(right, Role::Add).is_some_and(|both| both.contains(&left)))
}

/// `rotate(a) + rotate(b)`, or the same with one more term between. It becomes one rotation, with no level.
fn joins_equal_rotations(program: &Program, op: OpId) -> bool {
    let shifts = |value| {
        let inner = [Role::Add, Role::Sub, Role::Mul]
            .into_iter()
            .find_map(|role| made_by(program, value, role));
        let near = inner.map_or([value; 2], |inner| operands(program, inner));
        near.map(|value| program.ir.operands(made_by(program, value, Role::Rotate)?).nth(1))
    };
    let [left, right] = operands(program, op).map(shifts);
    left.iter().any(|shift| shift.is_some() && right.contains(shift))
}

/// A relin between two ops may go, so it is looked through.
fn operands(program: &Program, op: OpId) -> [ValueId; 2] {
    let ir = &program.ir;
    let shortened = |&value: &ValueId| ir.operands(made_by(program, value, Role::Relin)?).next();
    let original = |value| std::iter::successors(Some(value), shortened).last().unwrap_or(value);
    [0, 1].map(|slot| original(ir.uses[ir.ops[op].operands.at(slot)].value))
}

fn made_by(program: &Program, value: ValueId, role: Role) -> Option<OpId> {
    program.ir.values[value].op.filter(|&op| program.role(op) == role)
}
