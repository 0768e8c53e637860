//! Writes the arithmetic of a rewrite, in either dialect.

use foldhash::{HashMap, HashSet};

use super::survey::Survey;
use super::tree::Term;
use crate::dialect::{Dialect, Mgmt, Role, text};
use crate::ir::{Attr, Editor, NewOp, OpId, Position, Slot, ValueId};

pub struct Writer<'s> {
    pub survey: &'s Survey<'s>,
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
    pub fn new(survey: &'s Survey) -> Self {
        Writer {
            survey,
            editor: Editor::new(survey.ir),
            replacements: Vec::new(),
            plaintexts: HashSet::default(),
        }
    }

    pub fn op(&mut self, role: Role, operands: &[ValueId], spot: Spot) -> ValueId {
        let program = self.survey.program;
        let ir = self.survey.ir;
        let model = ir.result(spot.op);
        let is_plaintext = |value| {
            program.is_ciphertext.get(value).map_or(self.plaintexts.contains(&value), |is| !is)
        };
        let is_in_clear = operands.iter().copied().all(is_plaintext);
        let ty = ir.values[model]
            .ty
            .map(|ty| if is_in_clear { self.editor.intern("!fhe.pt") } else { ty });
        let verb = match role {
            Role::Add => "add",
            Role::Sub => "sub",
            Role::Neg => "neg",
            _ => "mul",
        };
        let name = match program.dialect {
            Dialect::Fhe => format!("fhe.{verb}"),
            Dialect::Heir => format!(
                "arith.{verb}{}",
                if ty.is_some_and(|ty| text::is_real(ir.text(ty))) { 'f' } else { 'i' }
            ),
        };
        let annotation = program.annotation[model].filter(|_| program.dialect == Dialect::Heir);
        let annotation = annotation.map(|value| Attr {
            slot: Slot::Op,
            key: self.editor.intern(Mgmt::KEY),
            value,
        });
        let name = self.editor.intern(&name);
        let suffix = self.editor.intern(if spot.is_last { "" } else { "g" });
        let op = NewOp { name, operands, attrs: annotation.as_slice(), ty, model, suffix };
        let result = self.editor.insert(Position::Before(spot.op), op);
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
        of_loop: OpId,
        op: OpId,
        outside: &mut HashMap<ValueId, ValueId>,
        suffix: &str,
    ) -> ValueId {
        let stand_in = |value| outside.get(&value).copied().unwrap_or(value);
        let operands: Vec<_> = self.survey.operands(op).map(stand_in).collect();
        let copy = self.editor.copy(op, Position::Before(of_loop), &operands, suffix);
        outside.insert(self.survey.ir.result(op), copy);
        copy
    }

    /// Makes the term the new value of the op's result.
    pub fn replace(&mut self, op: OpId, term: Term) {
        let value = if term.is_negative {
            self.op(Role::Neg, &[term.value], Spot::of(op))
        } else {
            term.value
        };
        if value != self.survey.ir.result(op) {
            self.replacements.push((self.survey.ir.result(op), value));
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
