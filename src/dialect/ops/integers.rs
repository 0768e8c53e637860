//! The integer ops that loop bounds, counters and conditions are made of.

use super::affine::Map;
use crate::dialect::{Program, text};
use crate::ir::OpId;

impl Program {
    /// What the op gives for these operands. `None` if it is no such op, or has no result for them.
    pub fn integer_result(&self, op: OpId, operands: &[i64]) -> Option<i64> {
        let ir = &self.ir;
        let result = ir.ops[op].results.get(0).filter(|_| ir.ops[op].results.len() == 1)?;
        match (ir.name(op), operands) {
            ("arith.constant", []) => text::integer(ir.attr(op, "value")?),
            ("affine.apply", _) => {
                Map::of(ir.attr(op, "map")?)?.results(&|index| operands.get(index).copied())?.pop()
            }
            (name, &[a, b]) => {
                let predicate = ir.attr(op, "predicate").unwrap_or_default();
                let ty = ir.values[result].ty.map_or("i64", |ty| ir.text(ty));
                text::wrapped(binary(name, predicate, a.into(), b.into())?, ty)
            }
            _ => None,
        }
    }
}

fn binary(name: &str, predicate: &str, a: i128, b: i128) -> Option<i128> {
    // The generic form numbers the predicates in this order.
    let comparisons = [
        ("eq", a == b),
        ("ne", a != b),
        ("slt", a < b),
        ("sle", a <= b),
        ("sgt", a > b),
        ("sge", a >= b),
    ];
    match name {
        "arith.addi" => a.checked_add(b),
        "arith.subi" => a.checked_sub(b),
        "arith.muli" => a.checked_mul(b),
        "arith.divsi" => a.checked_div(b),
        "arith.remsi" => a.checked_rem(b),
        "arith.cmpi" => {
            let numbered = text::integer(predicate)
                .and_then(|index| comparisons.get(usize::try_from(index).ok()?));
            numbered
                .or(comparisons.iter().find(|known| known.0 == predicate))
                .map(|known| known.1.into())
        }
        _ => None,
    }
}
