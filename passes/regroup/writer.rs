//! Writes the arithmetic of a rewrite, in either dialect.

use foldhash::{HashMap, HashSet};

use super::survey::Survey;
use super::tree::Term;
use crate::dialect::{Dialect, Mgmt, Program, Role, text};
use crate::ir::{Attr, Editor, NewOp, OpId, Position, Slot, ValueId};

pub struct Writer<'s> {
    pub program: &'s Program,
    pub editor: Editor<'s>,
    /// Values whose uses are all to take another one, which is defined no later.
    pub replacements: Vec<(ValueId, ValueId)>,
    /// The new values that are no ciphertexts.
    plaintexts: HashSet<ValueId>,
}

/// Where new arithmetic goes: before the op that it is to replace, and with that op's type and level.
#[derive(Clone, Copy)]
pub struct Spot {
    pub op: OpId,
    /// Whether the new value takes over the name of the op's result.
    pub is_last: bool,
}

impl Spot {
    pub fn of(op: OpId) -> Self {
        Spot { op, is_last: true }
    }

    /// For a step on the way.
    pub fn early(self) -> Self {
        Spot { is_last: false, ..self }
    }
}

impl<'s> Writer<'s> {
    pub fn new(program: &'s Program) -> Self {
        Writer {
            program,
            editor: Editor::new(&program.ir),
            replacements: Vec::new(),
            plaintexts: HashSet::default(),
        }
    }

    pub fn op(&mut self, role: Role, operands: &[ValueId], spot: Spot) -> ValueId {
        let verb = match role {
            Role::Add => "add",
            Role::Sub => "sub",
            Role::Neg => "neg",
            Role::Square => "square",
            _ => "mul",
        };
        let name = match self.program.dialect {
            Dialect::Fhe => format!("fhe.{verb}"),
            Dialect::Heir => {
                format!("arith.{verb}{}", if text::is_real(self.type_at(spot)) { 'f' } else { 'i' })
            }
        };
        self.insert(&name, operands, None, spot)
    }

    /// The same for a plaintext that HEIR has not marked for encoding yet.
    pub fn encoded_op(&mut self, role: Role, operands: [ValueId; 2], spot: Spot) -> ValueId {
        let is_mixed = self.program.dialect == Dialect::Heir
            && self.is_plaintext(operands[0]) != self.is_plaintext(operands[1]);
        let encoded = operands.map(|value| match is_mixed && self.is_plaintext(value) {
            true => self.insert("mgmt.init", &[value], None, spot.early()),
            false => value,
        });
        self.op(role, &encoded, spot)
    }

    pub fn rotation(&mut self, value: ValueId, by: i64, spot: Spot) -> ValueId {
        if self.program.dialect == Dialect::Fhe {
            return self.insert("fhe.rotate", &[value], Some(("by", &by.to_string())), spot);
        }
        let amount = self.constant(&format!("{by} : index"), "index", spot);
        self.insert("tensor_ext.rotate", &[value, amount], None, spot)
    }

    /// For HEIR.
    pub fn zero(&mut self, spot: Spot) -> ValueId {
        let ty = self.type_at(spot);
        self.constant(&text::splat(0, ty), ty, spot)
    }

    fn constant(&mut self, value: &str, ty: &str, spot: Spot) -> ValueId {
        let editor = &mut self.editor;
        let attrs =
            [Attr { slot: Slot::Op, key: editor.intern("value"), value: editor.intern(value) }];
        let name = editor.intern("arith.constant");
        let model = self.program.ir.result(spot.op);
        let op = NewOp {
            name,
            operands: &[],
            attrs: &attrs,
            ty: Some(editor.intern(ty)),
            model,
            suffix: editor.intern("c"),
        };
        let constant = editor.insert(Position::Before(spot.op), op);
        self.plaintexts.insert(constant);
        constant
    }

    fn type_at(&self, spot: Spot) -> &'s str {
        let ir = &self.program.ir;
        ir.values[ir.result(spot.op)].ty.map_or("", |ty| ir.text(ty))
    }

    fn is_plaintext(&self, value: ValueId) -> bool {
        self.program.is_ciphertext.get(value).map_or(self.plaintexts.contains(&value), |is| !is)
    }

    fn insert(
        &mut self,
        name: &str,
        operands: &[ValueId],
        attribute: Option<(&str, &str)>,
        spot: Spot,
    ) -> ValueId {
        let program = self.program;
        let model = program.ir.result(spot.op);
        let is_in_clear = operands.iter().all(|&value| self.is_plaintext(value));
        let is_heir = program.dialect == Dialect::Heir;
        let editor = &mut self.editor;
        let ty = program.ir.values[model]
            .ty
            .map(|ty| if is_in_clear && !is_heir { editor.intern("!fhe.pt") } else { ty });
        let is_annotated = is_heir && (!is_in_clear || name == "mgmt.init");
        let annotation = program.annotation[model]
            .filter(|_| is_annotated)
            .map(|annotation| program.with_length(annotation, 2));
        let attributes =
            attribute.into_iter().chain(annotation.as_deref().map(|text| (Mgmt::KEY, text)));
        let attrs: Vec<_> = attributes
            .map(|(key, value)| Attr {
                slot: Slot::Op,
                key: editor.intern(key),
                value: editor.intern(value),
            })
            .collect();
        let name = editor.intern(name);
        let suffix = editor.intern(if spot.is_last { "" } else { "g" });
        let result = editor.insert(
            Position::Before(spot.op),
            NewOp { name, operands, attrs: &attrs, ty, model, suffix },
        );
        self.plaintexts.extend(is_in_clear.then_some(result));
        result
    }

    /// The sum of two terms. It is negative only if both are.
    pub fn join(&mut self, a: Term, b: Term, spot: Spot) -> Term {
        let (role, operands, is_negative) = joining(a, b);
        Term {
            value: self.op(role, &operands, if is_negative { spot.early() } else { spot }),
            is_negative,
        }
    }

    /// From left to right. There is at least one term.
    pub fn sum(&mut self, terms: &[Term], spot: Spot) -> Term {
        let spot_of = |index| if index + 1 == terms.len() { spot } else { spot.early() };
        (1..terms.len()).fold(terms[0], |sum, index| self.join(sum, terms[index], spot_of(index)))
    }

    /// Copies an op of a loop's body to before the loop. `outside` has what stands there for each value of the body,
    /// and gains the copy.
    pub fn copy_before(
        &mut self,
        survey: &Survey,
        of_loop: OpId,
        op: OpId,
        outside: &mut HashMap<ValueId, ValueId>,
        suffix: &str,
    ) -> ValueId {
        let stand_in = |value| outside.get(&value).copied().unwrap_or(value);
        let operands: Vec<_> = survey.operands(op).map(stand_in).collect();
        let copy = self.editor.copy(op, Position::Before(of_loop), &operands, suffix);
        outside.insert(self.program.ir.result(op), copy);
        copy
    }

    /// Makes the term the new value of the op's result.
    pub fn replace(&mut self, op: OpId, term: Term) {
        let value = if term.is_negative {
            self.op(Role::Neg, &[term.value], Spot::of(op))
        } else {
            term.value
        };
        if value != self.program.ir.result(op) {
            self.replacements.push((self.program.ir.result(op), value));
        }
    }
}

/// The op that adds two terms, its operands, and whether it gives their sum's negative.
pub fn joining(a: Term, b: Term) -> (Role, [ValueId; 2], bool) {
    match (a.is_negative, b.is_negative) {
        (false, true) => (Role::Sub, [a.value, b.value], false),
        (true, false) => (Role::Sub, [b.value, a.value], false),
        (is_negative, _) => (Role::Add, [a.value, b.value], is_negative),
    }
}
