//! A fingerprint of each value: what it is at a random point. Equal ones mean equal values.

use index_vec::IndexVec;

use crate::base::Field;
use crate::dialect::{Program, Role};
use crate::ir::{OpId, ValueId};

#[derive(Clone, Copy)]
pub struct Print {
    pub whole: u64,
    /// Without the plaintexts that are added. Where this is 0, nothing secret is left, and libraries refuse that.
    pub secret: u64,
}

impl Print {
    pub fn add(self, other: Print, field: Field) -> Print {
        Print {
            whole: field.add(self.whole, other.whole),
            secret: field.add(self.secret, other.secret),
        }
    }

    pub fn neg(self, field: Field) -> Print {
        Print { whole: field.neg(self.whole), secret: field.neg(self.secret) }
    }

    pub fn negated_if(self, is_negated: bool, field: Field) -> Print {
        if is_negated { self.neg(field) } else { self }
    }

    /// As a term of a sum with a ciphertext.
    pub fn beside_ciphertext(self, is_ciphertext: bool) -> Print {
        if is_ciphertext { self } else { Print { secret: 0, ..self } }
    }
}

pub fn prints(program: &Program) -> IndexVec<ValueId, Print> {
    let ir = &program.ir;
    let random = |value| Field::Prime.point(value);
    let mut prints = ir
        .values
        .indices()
        .map(|value| Print { whole: random(value), secret: random(value) })
        .collect();
    for unit in program.units() {
        let field = program.field(unit);
        let ops = program
            .blocks_of(unit)
            .iter()
            .filter(|_| unit.is_some())
            .flat_map(|&block| ir.walk(block));
        for op in ops.filter(|&op| program.is_pure(op)) {
            if let Some(print) = of_op(program, &prints, op, field) {
                prints[ir.result(op)] = print;
            }
        }
    }
    prints
}

fn of_op(
    program: &Program,
    prints: &IndexVec<ValueId, Print>,
    op: OpId,
    field: Field,
) -> Option<Print> {
    let ir = &program.ir;
    let operand = |index| ir.operands(op).nth(index).map(|value| prints[value]);
    let is_secret = program.is_ciphertext[ir.result(op)];
    let term = |index| {
        let value = ir.operands(op).nth(index)?;
        Some(prints[value].beside_ciphertext(program.is_ciphertext[value] || !is_secret))
    };
    let product = |a: Print, b: Print| Print {
        whole: field.mul(a.whole, b.whole),
        secret: field.mul(a.secret, b.secret),
    };
    Some(match program.role(op) {
        Role::Relin | Role::Init => operand(0)?,
        Role::Add => term(0)?.add(term(1)?, field),
        Role::Sub => term(0)?.add(term(1)?.neg(field), field),
        Role::Neg => operand(0)?.neg(field),
        Role::Mul => product(operand(0)?, operand(1)?),
        Role::Square => product(operand(0)?, operand(0)?),
        Role::Rotate | Role::Rescale | Role::Drop | Role::Upscale => {
            let amount =
                (ir.attr(op, "by").or(ir.attr(op, "levelToDrop")), operand(1).map(|by| by.whole));
            let mixed = |part| field.point((ir.ops[op].name, amount, part));
            Print { whole: mixed(operand(0)?.whole), secret: mixed(operand(0)?.secret) }
        }
        Role::Number | Role::Constant => {
            let text = ir.attr(op, "value").filter(|text| !text.is_empty())?;
            let whole = field.point(text);
            Print {
                whole,
                secret: program.numbers(op).map_or(whole, |own| numeric(&own.reals, field)),
            }
        }
        _ => return None,
    })
}

/// Constants that cancel have prints that do, down to a billionth.
fn numeric(numbers: &[f64], field: Field) -> u64 {
    let unit = if field == Field::Prime { 1e9 } else { 1.0 };
    let element = |number: f64| field.integer((number * unit).round() as i64);
    if numbers.iter().all(|&number| number == numbers[0]) {
        return element(numbers[0]);
    }
    let weighted = |(slot, &number): (usize, &f64)| field.mul(element(number), field.point(slot));
    numbers.iter().enumerate().map(weighted).fold(0, |sum, term| field.add(sum, term))
}
