//! Keeps bootstraps in range: a large value is multiplied by 2^-k before its bootstrap, and doubled k times after it.
//!
//! The product costs a level, so such a value has to be at height 1 to be bootstrapped. The sums cost none.

use foldhash::HashMap;

use crate::dialect::{Dialect, Mgmt, Program};
use crate::ir::{Attr, Editor, Edits, Ir, NewOp, OpId, Position, Slot, ValueId};
use crate::passes::numbers::Magnitudes;
use crate::passes::numbers::bootstrap::Range;

/// 2^-k has to keep some bits at the scale. What is left of its rounding is a small factor on the whole value.
const MOST_HALVINGS: u32 = 40;

/// What the samples say of the values that may be bootstrapped.
pub struct Sizes {
    pub magnitudes: Magnitudes,
    pub range: Range,
}

impl Sizes {
    pub fn is_large(&self, value: ValueId) -> bool {
        self.magnitudes.of(value).is_some_and(|own| own.coefficient > self.range.most)
    }

    /// The bootstraps that take a large value, each with how often to halve that.
    pub fn out_of_range<'s>(
        &'s self,
        program: &'s Program,
    ) -> impl Iterator<Item = (OpId, u32)> + 's {
        program.bootstraps().filter_map(|op| {
            let value = program.ir.operands(op).next().filter(|&value| self.is_large(value))?;
            let halvings = self.range.halvings(self.magnitudes.of(value)?.coefficient);
            Some((op, halvings.min(MOST_HALVINGS)))
        })
    }
}

/// `None` if all bootstraps are in range.
pub fn edits(program: &Program, sizes: &Sizes) -> Option<Edits> {
    let ir = &program.ir;
    let mut writer = Writer { program, editor: Editor::new(ir) };
    let large: Vec<_> = sizes.out_of_range(program).collect();
    let mut restored = HashMap::default();
    for &(bootstrap, halvings) in &large {
        restored.insert(ir.result(bootstrap), writer.doubled(bootstrap, halvings));
    }
    let mut halved = HashMap::default();
    for &(bootstrap, halvings) in &large {
        let operand = ir.ops[bootstrap].operands.at(0);
        let value = ir.uses[operand].value;
        let value = restored.get(&value).copied().unwrap_or(value);
        halved.insert(operand, writer.halved(bootstrap, value, halvings));
    }
    for operand in ir.walk(Ir::ROOT).flat_map(|op| ir.ops[op].operands.iter()) {
        if let Some(&value) = halved.get(&operand).or(restored.get(&ir.uses[operand].value)) {
            writer.editor.redirect(operand, value);
        }
    }
    (!large.is_empty()).then(|| writer.editor.finish())
}

struct Writer<'p> {
    program: &'p Program,
    editor: Editor<'p>,
}

impl Writer<'_> {
    fn halved(&mut self, bootstrap: OpId, value: ValueId, halvings: u32) -> ValueId {
        let ir = &self.program.ir;
        let at = Position::Before(bootstrap);
        let model = ir.uses[ir.ops[bootstrap].operands.at(0)].value;
        let factor = format!("{:.16e}", 0.5f64.powi(halvings as i32));
        if self.program.dialect == Dialect::Fhe {
            let factor = self.constant("fhe.constant", &factor, "!fhe.pt", at, model);
            return self.op("fhe.mul", &[value, factor], at, model);
        }
        let ty = ir.values[model].ty.map_or("", |ty| ir.text(ty));
        let literal = if ty.starts_with("tensor") { format!("dense<{factor}>") } else { factor };
        let factor = self.constant("arith.constant", &format!("{literal} : {ty}"), ty, at, model);
        let factor = self.op("mgmt.init", &[factor], at, model);
        self.op("arith.mulf", &[value, factor], at, model)
    }

    fn doubled(&mut self, bootstrap: OpId, doublings: u32) -> ValueId {
        let name = if self.program.dialect == Dialect::Fhe { "fhe.add" } else { "arith.addf" };
        let model = self.program.ir.result(bootstrap);
        let mut value = model;
        for _ in 0..doublings {
            value = self.op(name, &[value, value], Position::After(bootstrap), model);
        }
        value
    }

    fn constant(
        &mut self,
        name: &str,
        literal: &str,
        ty: &str,
        at: Position,
        model: ValueId,
    ) -> ValueId {
        let editor = &mut self.editor;
        let attrs =
            [Attr { slot: Slot::Op, key: editor.intern("value"), value: editor.intern(literal) }];
        let name = editor.intern(name);
        let ty = Some(editor.intern(ty));
        let suffix = editor.intern("c");
        editor.insert(at, NewOp { name, operands: &[], attrs: &attrs, ty, model, suffix })
    }

    /// With the type and the annotation of the model.
    fn op(&mut self, name: &str, operands: &[ValueId], at: Position, model: ValueId) -> ValueId {
        let Writer { program, editor } = self;
        let annotation = program.annotation[model].filter(|_| program.dialect == Dialect::Heir);
        let annotation = annotation.map(|annotation| Attr {
            slot: Slot::Op,
            key: editor.intern(Mgmt::KEY),
            value: editor.intern(&program.with_length(annotation, 2)),
        });
        let name = editor.intern(name);
        let suffix = editor.intern("k");
        let ty = program.ir.values[model].ty;
        editor.insert(at, NewOp { name, operands, attrs: annotation.as_slice(), ty, model, suffix })
    }
}
