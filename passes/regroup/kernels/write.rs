//! Writes kernels and their constants. Each new op stands before an old one, `at`, and is a version of its result.

use super::Proposal;
use crate::dialect::Shaped;
use crate::dialect::{Mgmt, Program, Transform, Work, kernel};
use crate::evaluate::element_of;
use crate::ir::{Attr, Editor, NewOp, OpId, Position, Slot, UseId, ValueId};
use crate::passes::regroup::Regrouping;
use crate::target::Target;

const RATIOS: [u32; 5] = [1, 2, 4, 8, 16];
/// A higher ratio needs more keys, so it has to bring the price down to this share at least.
const WORTH_MORE_KEYS: f64 = 0.97;

pub struct Writer<'p> {
    program: &'p Program,
    target: &'p Target,
    editor: Editor<'p>,
    replacements: Vec<(ValueId, ValueId)>,
    regroupings: Vec<Regrouping>,
}

impl<'p> Writer<'p> {
    pub fn new(program: &'p Program, target: &'p Target) -> Self {
        let editor = Editor::new(&program.ir);
        Writer { program, target, editor, replacements: Vec::new(), regroupings: Vec::new() }
    }

    pub fn finish(self) -> Proposal {
        let Writer { editor, replacements, regroupings, .. } = self;
        Proposal { edits: editor.finish(), replacements, regroupings }
    }

    pub fn replace(&mut self, op: OpId, value: ValueId) {
        self.replacements.push((self.program.ir.result(op), value));
    }

    /// For the report. The value is there so many levels sooner.
    pub fn note(&mut self, op: OpId, what: String, levels: u32) {
        self.regroupings.push(Regrouping { op, what, levels, saving: 0, is_measured: false });
    }

    /// The transform's own, if the target has no prices for its steps.
    pub fn cheapest_ratio(&self, transform: &Transform, at: OpId) -> u32 {
        if !self.target.prices_baby_steps() {
            return transform.ratio;
        }
        let level = self.program.work_level(at);
        let price = |ratio| {
            let kernel = Transform { ratio, ..transform.clone() }.kernel();
            self.target.price(Work::Kernel(kernel), level).0 as f64
        };
        let better =
            |best, ratio| if price(ratio) < WORTH_MORE_KEYS * price(best) { ratio } else { best };
        RATIOS.into_iter().fold(transform.ratio, better)
    }

    pub fn transform(
        &mut self,
        at: OpId,
        transform: Transform,
        operand: ValueId,
        diagonals: ValueId,
    ) -> ValueId {
        let mut attrs = vec![(kernel::AMOUNTS_KEY, array(&transform.amounts))];
        if !transform.rows.iter().copied().eq(0..self.rows_of(diagonals, transform.slots)) {
            attrs.push((kernel::ROWS_KEY, array(&transform.rows)));
        }
        let ratio = self.cheapest_ratio(&transform, at);
        if ratio > 1 {
            attrs.push((kernel::RATIO_KEY, format!("{ratio}.0 : f64")));
        }
        self.secret(at, kernel::TRANSFORM, &[operand, diagonals], attrs)
    }

    pub fn series(&mut self, at: OpId, coefficients: &[f64], operand: ValueId) -> ValueId {
        let numbers: Vec<_> = coefficients.iter().map(|number| format!("{number:.16e}")).collect();
        let attrs = vec![(kernel::COEFFICIENTS_KEY, format!("[{}]", numbers.join(", ")))];
        self.secret(at, kernel::SERIES, &[operand], attrs)
    }

    pub fn sum(&mut self, at: OpId, a: ValueId, b: ValueId) -> ValueId {
        self.secret(at, "arith.addf", &[a, b], Vec::new())
    }

    /// Makes the plaintext the operand, with the mark that HEIR encodes it by.
    pub fn encode_for(&mut self, operand: UseId, plaintext: ValueId) {
        let marked =
            self.secret(self.program.ir.uses[operand].op, "mgmt.init", &[plaintext], Vec::new());
        self.editor.redirect(operand, marked);
    }

    /// A constant with a row for each diagonal.
    pub fn diagonals(&mut self, at: OpId, numbers: &[f64]) -> ValueId {
        let result = self.program.ir.result(at);
        let slots = self.program.slots_of(result).expect("a row has slots");
        let ty = format!("tensor<{}x{slots}x{}>", numbers.len() / slots, self.element(at));
        self.constant(at, &ty, numbers)
    }

    /// One number stands for all.
    pub fn constant_like(&mut self, at: OpId, model: ValueId, numbers: &[f64]) -> ValueId {
        self.constant(at, self.type_of(model), numbers)
    }

    /// Of a plaintext that is not known, and numbers in its shape.
    pub fn product(&mut self, at: OpId, plaintext: ValueId, factors: &[f64]) -> ValueId {
        let factor = self.constant_like(at, plaintext, factors);
        self.insert(
            at,
            "arith.mulf",
            &[plaintext, factor],
            Vec::new(),
            self.type_of(plaintext),
            "w",
        )
    }

    fn constant(&mut self, at: OpId, ty: &str, numbers: &[f64]) -> ValueId {
        let is_single = self.element(at) == "f32";
        let literal = match numbers.iter().all(|&number| number == numbers[0]) {
            true if is_single => format!("{:.8e}", numbers[0] as f32),
            true => format!("{:.16e}", numbers[0]),
            false if is_single => {
                hexadecimal(numbers.iter().flat_map(|&x| (x as f32).to_le_bytes()))
            }
            false => hexadecimal(numbers.iter().flat_map(|x| x.to_le_bytes())),
        };
        let value = vec![("value", format!("dense<{literal}> : {ty}"))];
        self.insert(at, "arith.constant", &[], value, ty, "c")
    }

    /// With the type and the annotation of the old result.
    fn secret(
        &mut self,
        at: OpId,
        name: &str,
        operands: &[ValueId],
        mut attrs: Vec<(&str, String)>,
    ) -> ValueId {
        let program = self.program;
        let model = program.ir.result(at);
        attrs.extend(program.annotation[model].map(|own| (Mgmt::KEY, program.with_length(own, 2))));
        self.insert(at, name, operands, attrs, self.type_of(model), "g")
    }

    fn insert(
        &mut self,
        at: OpId,
        name: &str,
        operands: &[ValueId],
        attrs: Vec<(&str, String)>,
        ty: &str,
        suffix: &str,
    ) -> ValueId {
        let editor = &mut self.editor;
        let attr = |(key, value): (&str, String)| Attr {
            slot: Slot::Op,
            key: editor.intern(key),
            value: editor.intern(&value),
        };
        let attrs: Vec<_> = attrs.into_iter().map(attr).collect();
        let [name, ty, suffix] = [name, ty, suffix].map(|text| editor.intern(text));
        let model = self.program.ir.result(at);
        editor.insert(
            Position::Before(at),
            NewOp { name, operands, attrs: &attrs, ty: Some(ty), model, suffix },
        )
    }

    fn rows_of(&self, diagonals: ValueId, slots: usize) -> usize {
        let ty = self.editor.value(diagonals).ty.map(|ty| self.editor.text(ty));
        ty.and_then(Shaped::of).map_or(0, |ty| ty.size() / slots)
    }

    fn type_of(&self, value: ValueId) -> &'p str {
        let ir = &self.program.ir;
        ir.text(ir.values[value].ty.expect("a row has a type"))
    }

    fn element(&self, at: OpId) -> &'p str {
        element_of(self.program, self.program.ir.result(at)).expect("a row has a type")
    }
}

fn array(numbers: &[impl ToString]) -> String {
    format!(
        "array<i64: {}>",
        numbers.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
    )
}

fn hexadecimal(bytes: impl Iterator<Item = u8>) -> String {
    format!("\"{}\"", const_hex::encode_upper_prefixed(bytes.collect::<Vec<_>>()))
}
