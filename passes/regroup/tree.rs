//! A sum with all the partial sums that nothing else uses.

use super::prints::Print;
use super::survey::{Cost, Survey};
use crate::base::Field;
use crate::dialect::Role;
use crate::ir::{OpId, UseId, ValueId};

/// How many terms are tried as the next of a sum.
const LOOK_AHEAD: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Term {
    pub value: ValueId,
    pub is_negative: bool,
}

pub struct Tree {
    /// In the program's order, so the root is last.
    pub ops: Vec<OpId>,
    /// From left to right, each with the operand that it is.
    pub leaves: Vec<(UseId, Term)>,
}

impl Term {
    pub fn plus(value: ValueId) -> Self {
        Term { value, is_negative: false }
    }

    pub fn negated_if(self, is_negated: bool) -> Self {
        Term { is_negative: self.is_negative != is_negated, ..self }
    }

    pub fn print(self, survey: &Survey, field: Field) -> Print {
        survey.prints[self.value].negated_if(self.is_negative, field)
    }
}

impl Tree {
    /// `None` unless the op is a sum that is no part of a larger one.
    pub fn at(survey: &Survey, root: OpId) -> Option<Self> {
        let ir = survey.ir;
        let partial_sum = |value| survey.private_op(value).filter(|&op| survey.is_sum(op));
        let is_partial = |value| {
            partial_sum(value).is_some() && survey.is_sum(ir.uses[survey.users(value)[0]].op)
        };
        if !survey.is_sum(root) || is_partial(ir.result(root)) {
            return None;
        }
        let mut tree = Tree { ops: Vec::new(), leaves: Vec::new() };
        let mut open = Vec::new();
        let mut expand = |op: OpId, is_negative: bool, open: &mut Vec<_>| {
            tree.ops.push(op);
            for (slot, operand) in ir.ops[op].operands.iter().enumerate().rev() {
                open.push((operand, is_negative != is_subtracted(survey, op, slot)));
            }
        };
        expand(root, false, &mut open);
        while let Some((operand, is_negative)) = open.pop() {
            let value = survey.taken(operand);
            match partial_sum(value) {
                Some(op) => expand(op, is_negative, &mut open),
                None => tree.leaves.push((operand, Term { value, is_negative })),
            }
        }
        tree.ops.sort_by_key(|&op| survey.order[op]);
        Some(tree)
    }

    pub fn root(&self) -> OpId {
        self.ops[self.ops.len() - 1]
    }

    pub fn terms(&self) -> impl Iterator<Item = Term> + '_ {
        self.leaves.iter().map(|&(_, term)| term)
    }

    /// What is paid now for relins that only this sum needs, the root's own aside.
    pub fn relin_cost(&self, survey: &Survey) -> Cost {
        let partial = self.ops[..self.ops.len() - 1].iter().map(|&op| survey.ir.result(op));
        let private =
            self.terms().map(|term| term.value).filter(|&value| survey.private_op(value).is_some());
        partial.chain(private).map(|value| survey.relin_cost(value)).sum()
    }
}

pub fn is_subtracted(survey: &Survey, op: OpId, slot: usize) -> bool {
    matches!((survey.program.role(op), slot), (Role::Neg, _) | (Role::Sub, 1))
}

/// Reorders the terms as little as it can, so that no partial sum from the left is zero. `None` if it finds no way.
/// The first term is a ciphertext, unless all are plaintexts.
pub fn avoid_zero(survey: &Survey, field: Field, terms: &mut [Term]) -> Option<()> {
    let is_ciphertext = |term: &Term| survey.program.is_ciphertext[term.value];
    let is_in_clear = !is_ciphertext(terms.first()?);
    let mut sum = terms[0].print(survey, field);
    for index in 1..terms.len() {
        let with = |term: &Term| {
            sum.add(
                term.print(survey, field).beside_ciphertext(is_in_clear || is_ciphertext(term)),
                field,
            )
        };
        let next = index
            + terms[index..].iter().take(LOOK_AHEAD).position(|term| with(term).secret != 0)?;
        terms[index..=next].rotate_right(1);
        sum = with(&terms[index]);
    }
    Some(())
}
