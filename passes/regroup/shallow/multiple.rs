//! A small whole multiple is sums: `2 * x` is `x + x`, `-1 * x` is `-x`, and `1 * x` is `x`. None spends a level.

use super::formula::{Formula, TermId, Terms};
use super::view::View;
use crate::dialect::Role;

/// Up to this, doubling and adding takes at most six sums, and adds at most four bits of noise.
const LARGEST: u64 = 16;

pub fn find(view: &View) -> Vec<Formula> {
    let mut formulas = Vec::new();
    for (root, value, plaintext) in view.scalings() {
        // A constant of zeros is not known as a plaintext, so this is never 0.
        let Some(whole) = view.plaintext(plaintext).whole else { continue };
        if whole.unsigned_abs() > LARGEST {
            continue;
        }
        let mut terms = Terms::default();
        let value = terms.value(value);
        let sum = multiple(&mut terms, value, whole.unsigned_abs());
        let result = if whole < 0 { terms.op(Role::Neg, sum, sum) } else { sum };
        formulas.push(terms.finish(
            root,
            result,
            format!("did without the product with {whole}"),
            1,
        ));
    }
    formulas
}

/// By doubling and adding, from the highest bit down.
fn multiple(terms: &mut Terms, value: TermId, times: u64) -> TermId {
    let mut sum = value;
    for bit in (0..times.ilog2()).rev() {
        sum = terms.op(Role::Add, sum, sum);
        if has_bit(times, bit) {
            sum = terms.op(Role::Add, sum, value);
        }
    }
    sum
}

pub fn has_bit(number: u64, bit: u32) -> bool {
    number >> bit & 1 == 1
}
