//! A small whole multiple is sums: `2 * x` is `x + x`, `-1 * x` is `-x`, and `1 * x` is `x`. None spends a level.

use super::formula::{Formula, TermId, Terms};
use super::view::View;
use crate::dialect::Role;

/// Up to this, doubling and adding takes at most six sums, and adds at most four bits of noise.
const LARGEST: u64 = 16;

pub fn find(view: &View) -> Vec<Formula> {
    let formulas = view.scalings().filter_map(|(root, value, plaintext)| {
        let whole =
            view.plaintext(plaintext).whole.filter(|whole| whole.unsigned_abs() <= LARGEST)?;
        let mut terms = Terms::default();
        let value = terms.value(value);
        let sum = multiple(&mut terms, value, whole.unsigned_abs());
        let result = if whole < 0 { terms.op(Role::Neg, sum, sum) } else { sum };
        Some(terms.finish(root, result, format!("did without the product with {whole}"), 1))
    });
    formulas.collect()
}

fn multiple(terms: &mut Terms, value: TermId, times: u64) -> TermId {
    (0..times.ilog2()).rev().fold(value, |sum, bit| {
        let doubled = terms.op(Role::Add, sum, sum);
        if times >> bit & 1 == 1 { terms.op(Role::Add, doubled, value) } else { doubled }
    })
}
