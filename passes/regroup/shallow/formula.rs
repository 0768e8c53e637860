//! New ops for the value of an old one.

use index_vec::{IndexVec, define_index_type};

use super::plaintext::Plaintext;
use super::view::View;
use crate::dialect::Role;
use crate::ir::{OpId, ValueId};
use crate::passes::regroup::Regrouping;

define_index_type! { pub struct TermId = u32; }

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Term {
    Value(ValueId),
    /// A sum, a difference or a product. A negation takes the first alone.
    Op(Role, [TermId; 2]),
    /// Turned as this rotation turns, or back by as much.
    Turned(OpId, TermId),
    TurnedBack(OpId, TermId),
}

pub struct Formula {
    pub root: OpId,
    /// Each after those that it takes.
    pub terms: IndexVec<TermId, Term>,
    pub result: TermId,
    pub what: String,
    /// How many levels sooner the value is there.
    pub levels: u32,
}

impl Formula {
    /// What the report says of it. Its saving shows only once the program is placed.
    pub fn taken(&self) -> Regrouping {
        Regrouping {
            op: self.root,
            what: self.what.clone(),
            levels: self.levels,
            saving: 0,
            is_measured: false,
        }
    }
}

/// A plaintext on its way into a formula.
#[derive(Clone, Copy)]
pub struct Factor {
    pub term: TermId,
    pub plaintext: Plaintext,
}

#[derive(Default)]
pub struct Terms(IndexVec<TermId, Term>);

impl Terms {
    pub fn push(&mut self, term: Term) -> TermId {
        self.0.push(term)
    }

    pub fn value(&mut self, value: ValueId) -> TermId {
        self.push(Term::Value(value))
    }

    pub fn op(&mut self, role: Role, a: TermId, b: TermId) -> TermId {
        self.push(Term::Op(role, [a, b]))
    }

    pub fn factor(&mut self, view: &View, plaintext: ValueId) -> Factor {
        Factor { term: self.value(plaintext), plaintext: view.plaintext(plaintext) }
    }

    /// `None` if the scale cannot hold it.
    pub fn merged(&mut self, view: &View, plaintext: ValueId, factor: Factor) -> Option<Factor> {
        let product = view.plaintext(plaintext).times(factor.plaintext);
        if !view.limits.hold(product) {
            return None;
        }
        let first = self.value(plaintext);
        Some(Factor { term: self.op(Role::Mul, first, factor.term), plaintext: product })
    }

    pub fn times(&mut self, value: ValueId, factor: Factor) -> TermId {
        let value = self.value(value);
        self.op(Role::Mul, value, factor.term)
    }

    pub fn finish(self, root: OpId, result: TermId, what: String, levels: u32) -> Formula {
        Formula { root, terms: self.0, result, what, levels }
    }
}
