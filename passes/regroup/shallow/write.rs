//! Formulas → edits. An op that an earlier formula has made, or a product that the program has already, is used again.

use foldhash::HashMap;
use index_vec::IndexVec;

use super::formula::{Formula, Term, TermId};
use super::view::{Shape, View};
use crate::dialect::{Dialect, Role};
use crate::ir::{BlockId, Edits, OpId, ValueId};
use crate::passes::regroup::writer::{Spot, Writer};

/// What makes two ops give the same.
type Recipe = (BlockId, Role, [ValueId; 2]);

/// With the values that the sweep is to replace. `shares` lets formulas use each other's ops.
pub fn edits(view: &View, formulas: &[Formula], shares: bool) -> (Edits, Vec<(ValueId, ValueId)>) {
    let ir = view.ir;
    let mut writer = Writer::new(view.program);
    let mut made: HashMap<Recipe, ValueId> = HashMap::default();
    let mut earlier = view.ops.iter().copied();
    for formula in formulas {
        let root = formula.root;
        // The formulas are in the program's order, so each op is passed once, and stands before all that may use it.
        for op in earlier.by_ref().take_while(|&op| op != root) {
            if shares
                && let Shape::Product([a, b]) | Shape::Scaled(a, b) = view.shape(op)
                && view.is_used(ir.result(op))
            {
                made.entry(recipe(ir.ops[op].block, Role::Mul, [a, b])).or_insert(ir.result(op));
            }
        }
        let mut values: IndexVec<TermId, ValueId> = IndexVec::with_capacity(formula.terms.len());
        for (id, &term) in formula.terms.iter_enumerated() {
            let spot = if id == formula.result { Spot::of(root) } else { Spot::of(root).early() };
            let value = match term {
                Term::Value(value) => value,
                Term::Op(role, operands) => {
                    let operands = operands.map(|operand| values[operand]);
                    let mut write = || arithmetic(view, &mut writer, role, operands, spot);
                    match shares {
                        true => *made
                            .entry(recipe(ir.ops[root].block, role, operands))
                            .or_insert_with(write),
                        false => write(),
                    }
                }
                Term::Turned(rotation, operand) => {
                    writer.rotation(values[operand], amount(view, rotation), spot)
                }
                Term::TurnedBack(rotation, operand) => {
                    writer.rotation(values[operand], amount(view, rotation).wrapping_neg(), spot)
                }
            };
            values.push(value);
        }
        writer.replacements.push((ir.result(root), values[formula.result]));
    }
    (writer.editor.finish(), writer.replacements)
}

fn recipe(block: BlockId, role: Role, mut operands: [ValueId; 2]) -> Recipe {
    if role != Role::Sub {
        operands.sort();
    }
    (block, role, operands)
}

fn amount(view: &View, rotation: OpId) -> i64 {
    view.program.rotation(rotation).expect("only rotations by a constant are passed")
}

fn arithmetic(
    view: &View,
    writer: &mut Writer,
    role: Role,
    [a, b]: [ValueId; 2],
    spot: Spot,
) -> ValueId {
    match (role, view.program.dialect) {
        // HEIR cannot lower a negation to Lattigo.
        (Role::Neg, Dialect::Heir) => {
            let zero = writer.zero(spot);
            writer.encoded_op(Role::Sub, [zero, a], spot)
        }
        (Role::Neg, Dialect::Fhe) => writer.op(Role::Neg, &[a], spot),
        (Role::Mul, Dialect::Fhe) if a == b => writer.op(Role::Square, &[a], spot),
        _ => writer.encoded_op(role, [a, b], spot),
    }
}
