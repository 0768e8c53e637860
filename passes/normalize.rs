//! Brings each value of a CKKS program near 1, by powers of two. That costs levels, so it is the last resort of a goal.
//!
//! The noise of a rescale is the same whatever the value. In `1e-15 * x * x * x` with `x` near 1e5, the first product
//! is mostly noise, and the next two magnify it. With `u = x / 2^17` it is `2.25 * u * u * u`. So each value gets an
//! *exponent*, and is held times 2 to that power. A product adds exponents, a constant factor can set any, and a sum
//! needs equal ones.

use foldhash::HashMap;

use super::numbers::Magnitudes;
use crate::dialect::{Dialect, Program, Role};
use crate::ir::{Attr, Editor, Edits, NewOp, OpId, Position, Slot, ValueId};

/// A value within this many bits of 1 is left as it is.
const NEAR_BITS: f64 = 4.0;
/// A float holds no larger power of two beside a constant.
const MOST_EXPONENT: i32 = 500;

struct Writer<'p> {
    program: &'p Program,
    magnitudes: &'p Magnitudes,
    editor: Editor<'p>,
    /// For each ciphertext of the program: the value that now holds it, and its exponent.
    held: HashMap<ValueId, (ValueId, i32)>,
}

/// `None` if all values are near 1, or unless the function is plain arithmetic in a straight line.
pub fn edits(program: &Program, function: OpId, magnitudes: &Magnitudes) -> Option<Edits> {
    let ir = &program.ir;
    let body = ir.body(function).filter(|_| program.dialect == Dialect::Fhe)?;
    let mut writer =
        Writer { program, magnitudes, editor: Editor::new(ir), held: HashMap::default() };
    for &argument in ir.blocks[body].args.iter().filter(|&&value| program.is_ciphertext[value]) {
        let exponent = writer.best_exponent(argument);
        let held = writer.times(argument, exponent, Position::Start(body), argument);
        writer.held.insert(argument, (held, exponent));
    }
    for &op in ir.blocks[body].ops.iter().filter(|&&op| program.touches_ciphertext(op)) {
        writer.op(op)?;
    }
    Some(writer.editor.finish()).filter(|edits| !edits.list.is_empty())
}

impl Writer<'_> {
    fn op(&mut self, op: OpId) -> Option<()> {
        let program = self.program;
        let ir = &program.ir;
        let exponents: Vec<_> =
            ir.operands(op).map(|value| self.held.get(&value).map(|own| own.1)).collect();
        let least = exponents.iter().flatten().copied().min()?;
        // The exponent of the result, and that which each operand has to have.
        let (exponent, wanted) = match (program.role(op), &exponents[..]) {
            (Role::Return, _) => (0, vec![0; exponents.len()]),
            (Role::Add | Role::Sub | Role::Neg | Role::Rotate | Role::Relin, _) => {
                (least, vec![least; exponents.len()])
            }
            (Role::Square, _) => (2 * least, vec![least]),
            (Role::Mul, &[Some(a), Some(b)]) => (a + b, vec![a, b]),
            (Role::Mul, _) => {
                let best = self.best_exponent(ir.result(op));
                (best, exponents.iter().map(|own| own.unwrap_or(best - least)).collect())
            }
            _ => return None,
        };
        for (operand, wanted) in ir.ops[op].operands.iter().zip(wanted) {
            let value = ir.uses[operand].value;
            let (held, own) = self.held.get(&value).copied().unwrap_or((value, 0));
            let changed = self.times(held, wanted - own, Position::Before(op), value);
            self.editor.redirect(operand, changed);
        }
        self.held.extend(ir.ops[op].results.iter().map(|result| (result, (result, exponent))));
        (exponent.abs() < MOST_EXPONENT).then_some(())
    }

    fn best_exponent(&self, value: ValueId) -> i32 {
        let bits = self.magnitudes.of(value).map_or(0.0, |own| own.largest().log2());
        if bits.is_finite() && bits.abs() > NEAR_BITS { -bits.round() as i32 } else { 0 }
    }

    /// `value` times 2 to a power. It holds the `model`. For a plaintext that costs no level.
    fn times(&mut self, value: ValueId, power: i32, at: Position, model: ValueId) -> ValueId {
        if power == 0 {
            return value;
        }
        let editor = &mut self.editor;
        let literal = editor.intern(&format!("{:.16e}", 2f64.powi(power)));
        let attrs = [Attr { slot: Slot::Op, key: editor.intern("value"), value: literal }];
        let [name, ty, suffix] = ["fhe.constant", "!fhe.pt", "c"].map(|text| editor.intern(text));
        let constant = NewOp { name, operands: &[], attrs: &attrs, ty: Some(ty), model, suffix };
        let factor = editor.insert(at, constant);
        let [name, suffix] = ["fhe.mul", "n"].map(|text| editor.intern(text));
        let ty = self.program.ir.values[model].ty;
        editor.insert(at, NewOp { name, operands: &[value, factor], attrs: &[], ty, model, suffix })
    }
}
