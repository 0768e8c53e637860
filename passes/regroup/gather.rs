//! Adds long terms to long ones and short to short: `((aa + a) + bb) + b` becomes `(aa + bb) + (a + b)`.
//!
//! One relin then serves all the long terms, even where a sum needs equal lengths, and fewer sums are long.

use super::survey::{Cost, Survey};
use super::tree::{Term, Tree, avoid_zero};
use super::writer::{Spot, Writer};
use crate::dialect::Work;
use crate::ir::{OpId, ValueId};

pub struct Gathering {
    ops: Vec<OpId>,
    long: Vec<Term>,
    /// Ciphertexts first.
    short: Vec<Term>,
}

pub fn find(survey: &Survey, tree: Tree) -> Option<(Gathering, Cost)> {
    let program = survey.program;
    let root = survey.ir.result(tree.root());
    let is_ciphertext = |term: &Term| program.is_ciphertext[term.value];
    // A relin that another use needs is there for free.
    let is_shared_copy = |value| survey.is_shortened(value) && survey.private_op(value).is_none();
    let is_long = |term: &Term| survey.lengths[term.value] > 2 && !is_shared_copy(term.value);
    if tree.ops.len() < 2
        || tree.terms().all(|term| is_long(&term))
        || !tree.terms().any(|term| is_long(&term))
    {
        return None;
    }
    let (mut long, mut short): (Vec<_>, Vec<_>) = tree.terms().partition(is_long);
    short.sort_by_key(|term| !is_ciphertext(term));

    let stays_long = survey.lengths[root] > 2;
    let has_short_sum = is_ciphertext(&short[0]);
    let price = |term: &Term, is_long| {
        survey.price(if is_ciphertext(term) { Work::Add } else { Work::AddPlain }, root, is_long)
    };
    let long_sums: Cost = long[1..].iter().map(|term| price(term, true)).sum();
    let short_sums: Cost =
        short[1..].iter().map(|term| price(term, stays_long && !has_short_sum)).sum();
    let relin = if stays_long { 0 } else { survey.relin_price(root) };
    let negation = if tree.terms().all(|term| term.is_negative) {
        survey.price(Work::Neg, root, stays_long)
    } else {
        0
    };
    let after = long_sums + short_sums + price(&short[0], stays_long) + relin + negation;
    let before = tree.ops.iter().map(|&op| survey.cost(op)).sum::<Cost>() + tree.relin_cost(survey);
    if after >= before {
        return None;
    }
    let field = survey.field(tree.root());
    avoid_zero(survey, field, &mut long)?;
    if has_short_sum {
        avoid_zero(survey, field, &mut short)?;
    }
    Some((Gathering { ops: tree.ops, long, short }, before - after))
}

impl Gathering {
    pub fn root(&self) -> OpId {
        self.ops[self.ops.len() - 1]
    }

    pub fn touches<'g>(&'g self, survey: &'g Survey) -> impl Iterator<Item = ValueId> + 'g {
        self.ops.iter().map(|&op| survey.ir.result(op))
    }

    pub fn terms(&self) -> usize {
        self.long.len() + self.short.len()
    }

    pub fn write(&self, writer: &mut Writer) {
        let spot = Spot::of(self.root());
        let mut terms = vec![writer.sum(&self.long, spot.early())];
        match writer.program.is_ciphertext[self.short[0].value] {
            true => terms.push(writer.sum(&self.short, spot.early())),
            false => terms.extend(&self.short),
        }
        let sum = writer.sum(&terms, spot);
        writer.replace(self.root(), sum);
    }
}
