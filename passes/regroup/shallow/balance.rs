//! A product of many factors is a balanced tree: `((a * b) * c) * d` is `(a * b) * (c * d)`.
//!
//! Equal factors are taken by squaring. Then the two shallowest are multiplied, again and again, as in Huffman's code,
//! which gives the least depth. A power that is used elsewhere too is looked into all the same, since the next power
//! can use it again: that is how `x², x³, x⁴, …` get logarithmic depth.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;

use super::formula::{Factor, Formula, TermId, Terms};
use super::variants::{LARGE, magnitudes};
use super::view::{Shape, View};
use crate::base::words::count;
use crate::dialect::Role;
use crate::ir::{OpId, ValueId};

const LARGEST_EXPONENT: u64 = 1 << 40;

/// Each value as a power of one that is no product.
type Powers = IndexVec<ValueId, (ValueId, u64)>;

/// One product, taken apart.
#[derive(Default)]
struct Factors {
    exponents: IndexMap<ValueId, u64>,
    plaintext: Option<Factor>,
    /// The ops on ciphertexts that only it uses.
    ops: Vec<OpId>,
}

pub fn find(view: &View, for_depth: bool) -> Vec<Formula> {
    let powers = powers(view);
    let magnitudes = magnitudes(view);
    let mut is_taken = index_vec![false; view.ir.ops.len()];
    let mut formulas = Vec::new();
    for &root in view.ops.iter().rev() {
        let is_product = matches!(view.shape(root), Shape::Product(_) | Shape::Scaled(..));
        if !is_product || is_taken[root] || !view.is_used(view.ir.result(root)) {
            continue;
        }
        let mut terms = Terms::default();
        let moves_plaintexts =
            for_depth && magnitudes[view.ir.result(root)].largest_factor <= LARGE;
        let Some(factors) =
            factors(view, root, for_depth.then_some(&powers), moves_plaintexts, &mut terms)
        else {
            continue;
        };
        factors.ops.iter().for_each(|&op| is_taken[op] = true);
        let (result, depth, products) = tree(view, &factors, &mut terms);
        let before = view.depths[view.ir.result(root)];
        if depth <= before && (products < factors.ops.len() || for_depth && depth < before) {
            let number =
                factors.exponents.values().sum::<u64>() + u64::from(factors.plaintext.is_some());
            let what = format!("balanced a product of {}", count(number, "factor"));
            formulas.push(terms.finish(root, result, what, before - depth));
        }
    }
    formulas.reverse();
    formulas
}

fn powers(view: &View) -> Powers {
    let mut powers: Powers = view.ir.values.indices().map(|value| (value, 1)).collect();
    for &op in &view.ops {
        if let Shape::Product(operands) = view.shape(op) {
            let own = |value: ValueId| {
                if view.ir.values[value].block == view.ir.ops[op].block {
                    powers[value]
                } else {
                    (value, 1)
                }
            };
            let [(base, a), (other, b)] = operands.map(own);
            if base == other && a + b <= LARGEST_EXPONENT {
                powers[view.ir.result(op)] = (base, a + b);
            }
        }
    }
    powers
}

/// `None` if there is nothing to take apart.
fn factors(
    view: &View,
    root: OpId,
    shared: Option<&Powers>,
    moves_plaintexts: bool,
    terms: &mut Terms,
) -> Option<Factors> {
    let mut factors = Factors::default();
    let mut work = vec![(view.ir.result(root), 1)];
    while let Some((value, exponent)) = work.pop() {
        let is_own = factors.ops.is_empty() || view.only_user(value).is_some();
        let before = work.len();
        match view.shape_for(value, root) {
            Shape::Product([a, b]) if is_own && a != b => {
                work.extend([(b, exponent), (a, exponent)])
            }
            Shape::Product([a, _]) if is_own && exponent < LARGEST_EXPONENT => {
                work.push((a, 2 * exponent))
            }
            Shape::Scaled(a, plaintext) if is_own && moves_plaintexts && exponent == 1 => {
                let merged = match factors.plaintext {
                    None => Some(terms.factor(view, plaintext)),
                    Some(factor) => terms.merged(view, plaintext, factor),
                };
                if let Some(merged) =
                    merged.filter(|merged| view.limits.let_in_early(merged.plaintext))
                {
                    factors.plaintext = Some(merged);
                    work.push((a, 1));
                }
            }
            _ => {}
        }
        if work.len() > before {
            factors.ops.extend(view.ir.values[value].op);
            continue;
        }
        let is_near = view.ir.values[value].block == view.ir.ops[root].block;
        let (base, power) =
            shared.filter(|_| is_near && exponent == 1).map_or((value, 1), |powers| powers[value]);
        let total = factors.exponents.entry(base).or_default();
        *total = total.checked_add(exponent * power)?;
    }
    (!factors.ops.is_empty()).then_some(factors)
}

/// With its depth, and its number of products.
fn tree(view: &View, factors: &Factors, terms: &mut Terms) -> (TermId, u32, usize) {
    let mut parts = BinaryHeap::new();
    let mut products = 0;
    for (&base, &exponent) in &factors.exponents {
        let mut square = terms.value(base);
        for bit in 0..=exponent.ilog2() {
            if bit > 0 {
                square = terms.op(Role::Mul, square, square);
                products += 1;
            }
            parts.extend(
                (exponent >> bit & 1 == 1).then_some(Reverse((view.depths[base] + bit, square))),
            );
        }
    }
    let mut plaintext = factors.plaintext.map(|factor| factor.term);
    loop {
        let Reverse((depth, first)) = parts.pop().expect("a product has a ciphertext factor");
        let partner =
            plaintext.take().map(|term| (0, term)).or_else(|| parts.pop().map(|part| part.0));
        let Some((other_depth, second)) = partner else { return (first, depth, products) };
        parts.push(Reverse((depth.max(other_depth) + 1, terms.op(Role::Mul, first, second))));
        products += 1;
    }
}
