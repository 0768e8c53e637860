//! Plaintexts are multiplied together first: `(x * a) * b` is `x * (a * b)`.
//!
//! The second plaintext also goes through sums, negations and rotations, where nothing else uses those and each term
//! has a plaintext factor to take it. `rotate(x * a) * b` is `rotate(x * (a * b'))`, where `b'` is `b` turned back.
//! It saves a level and a product, and adds no op on a ciphertext.

use index_vec::{IndexVec, index_vec};

use super::formula::{Factor, Formula, Term, TermId, Terms};
use super::view::{Shape, View};
use crate::dialect::Role;
use crate::ir::{OpId, ValueId};

/// The most ops in a row that one plaintext goes through. It bounds the recursion.
const LONGEST: u32 = 1_000;

pub fn find(view: &View) -> Vec<Formula> {
    let reaches = reaches(view);
    let mut is_taken = index_vec![false; view.ir.ops.len()];
    let mut formulas = Vec::new();
    // From the last op back, so that a formula takes in as much as it can, and no two replace one op.
    for (root, value, plaintext) in view.scalings().rev() {
        if is_taken[root] || reaches[value].is_none() || view.only_user(value) != Some(root) {
            continue;
        }
        let mut merger = Merger { view, terms: Terms::default(), taken: Vec::new() };
        let factor = merger.terms.factor(view, plaintext);
        if let Some(result) = merger.absorb(value, factor) {
            merger.taken.iter().for_each(|&op| is_taken[op] = true);
            formulas.push(merger.terms.finish(
                root,
                result,
                "multiplied the plaintexts together first".into(),
                1,
            ));
        }
    }
    formulas.reverse();
    formulas
}

/// For each value that can take a plaintext in: through how many ops in a row.
fn reaches(view: &View) -> IndexVec<ValueId, Option<u32>> {
    let mut reaches: IndexVec<ValueId, Option<u32>> = index_vec![None; view.ir.values.len()];
    for &op in &view.ops {
        let of = |value: ValueId| {
            if !view.program.is_ciphertext[value] {
                Some(0)
            } else if view.only_user(value) == Some(op) {
                reaches[value]
            } else {
                None
            }
        };
        let reach = match view.shape(op) {
            Shape::Scaled(..) => Some(0),
            Shape::Sum(_, [a, b]) => of(a).zip(of(b)).map(|(a, b)| a.max(b) + 1),
            Shape::Negated(a) | Shape::Rotated(a) => of(a).map(|reach| reach + 1),
            Shape::Product(_) | Shape::Other => continue,
        };
        reaches[view.ir.result(op)] = reach.filter(|&reach| reach <= LONGEST);
    }
    reaches
}

struct Merger<'v> {
    view: &'v View<'v>,
    terms: Terms,
    /// The ops that the formula replaces.
    taken: Vec<OpId>,
}

impl Merger<'_> {
    /// The value times the factor. `None` if the scale cannot hold some product of plaintexts.
    fn absorb(&mut self, value: ValueId, factor: Factor) -> Option<TermId> {
        let view = self.view;
        if !view.program.is_ciphertext[value] {
            if !view.may_scale_addend(value, factor.plaintext) {
                return None;
            }
            return Some(self.terms.times(value, factor));
        }
        let op = view.ir.values[value].op?;
        self.taken.push(op);
        Some(match view.shape(op) {
            Shape::Scaled(inner, plaintext) => {
                let merged = self.terms.merged(view, plaintext, factor)?;
                self.terms.times(inner, merged)
            }
            Shape::Sum(role, [a, b]) => {
                let first = self.absorb(a, factor)?;
                let second = if a == b { first } else { self.absorb(b, factor)? };
                self.terms.op(role, first, second)
            }
            Shape::Negated(a) => {
                let inner = self.absorb(a, factor)?;
                self.terms.op(Role::Neg, inner, inner)
            }
            Shape::Rotated(a) => {
                let term = if factor.plaintext.is_scalar {
                    factor.term
                } else {
                    self.terms.push(Term::TurnedBack(op, factor.term))
                };
                let inner = self.absorb(a, Factor { term, ..factor })?;
                self.terms.push(Term::Turned(op, inner))
            }
            Shape::Product(_) | Shape::Other => return None,
        })
    }
}
