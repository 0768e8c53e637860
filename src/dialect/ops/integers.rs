//! The integer ops that loop bounds, counters and conditions are made of.

use super::affine::Map;
use crate::dialect::text::IntegerType;
use crate::dialect::{Program, text};
use crate::ir::OpId;

/// The exact result for two operands. An op with one operand is given it twice.
pub type IntegerRule = fn(i128, i128) -> Option<i128>;

/// An op on one or two integers, read once so that a loop can run it often.
#[derive(Clone, Copy)]
pub struct IntegerOp {
    rule: IntegerRule,
    ty: IntegerType,
}

/// The generic form numbers the predicates in this order.
const COMPARISONS: [(&str, IntegerRule); 6] = [
    ("eq", |a, b| Some((a == b).into())),
    ("ne", |a, b| Some((a != b).into())),
    ("slt", |a, b| Some((a < b).into())),
    ("sle", |a, b| Some((a <= b).into())),
    ("sgt", |a, b| Some((a > b).into())),
    ("sge", |a, b| Some((a >= b).into())),
];

impl IntegerOp {
    /// `None` unless the op has so many operands, and one result of an integer type.
    pub fn new(program: &Program, op: OpId, operands: usize, rule: IntegerRule) -> Option<Self> {
        let ir = &program.ir;
        if ir.ops[op].operands.len() != operands || ir.ops[op].results.len() != 1 {
            return None;
        }
        let ty = ir.values[ir.result(op)].ty.map_or("i64", |ty| ir.text(ty));
        Some(IntegerOp { rule, ty: IntegerType::of(ty)? })
    }

    /// `None` if there is none, as for a division by 0.
    pub fn result(self, a: i64, b: i64) -> Option<i64> {
        self.ty.wrapped((self.rule)(a.into(), b.into())?)
    }
}

impl Program {
    /// What the op gives for these operands. `None` if it is no such op, or has no result for them.
    pub fn integer_result(&self, op: OpId, operands: &[i64]) -> Option<i64> {
        let ir = &self.ir;
        if ir.ops[op].results.len() != 1 {
            return None;
        }
        match (ir.name(op), operands) {
            ("arith.constant", []) => text::integer(ir.attr(op, "value")?),
            ("affine.apply", _) => {
                Map::of(ir.attr(op, "map")?)?.results(&|index| operands.get(index).copied())?.pop()
            }
            (_, &[a, b]) => self.integer_op(op)?.result(a, b),
            _ => None,
        }
    }

    pub fn integer_op(&self, op: OpId) -> Option<IntegerOp> {
        let rule: IntegerRule = match self.ir.name(op) {
            "arith.addi" => i128::checked_add,
            "arith.subi" => i128::checked_sub,
            "arith.muli" => i128::checked_mul,
            "arith.divsi" => i128::checked_div,
            "arith.remsi" => i128::checked_rem,
            "arith.cmpi" => comparison(self.ir.attr(op, "predicate")?)?,
            _ => return None,
        };
        IntegerOp::new(self, op, 2, rule)
    }
}

fn comparison(predicate: &str) -> Option<IntegerRule> {
    let known = match text::integer(predicate) {
        Some(number) => COMPARISONS.get(usize::try_from(number).ok()?),
        None => COMPARISONS.iter().find(|known| known.0 == predicate),
    };
    Some(known?.1)
}
