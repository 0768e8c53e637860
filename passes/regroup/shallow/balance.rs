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
use super::magnitude::{LARGE, magnitudes};
use super::multiple::has_bit;
use super::view::{Shape, View};
use crate::base::words::count;
use crate::dialect::Role;
use crate::ir::{OpId, ValueId};

/// Far above any real power, and far from overflow.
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

/// A product, written anew.
struct Tree {
    result: TermId,
    depth: u32,
    products: usize,
}

pub fn find(view: &View, for_depth: bool) -> Vec<Formula> {
    let powers = if for_depth { Some(powers(view)) } else { None };
    let magnitudes = magnitudes(view);
    let mut is_taken = index_vec![false; view.ir.ops.len()];
    let mut formulas = Vec::new();
    // From the last op back, so that each tree is found at its root, and no two share an op.
    for &root in view.ops.iter().rev() {
        let is_product = matches!(view.shape(root), Shape::Product(_) | Shape::Scaled(..));
        if !is_product || is_taken[root] || !view.is_used(view.ir.result(root)) {
            continue;
        }
        let mut terms = Terms::default();
        let moves_plaintexts =
            for_depth && magnitudes[view.ir.result(root)].largest_factor <= LARGE;
        let Some(factors) = factors(view, root, powers.as_ref(), moves_plaintexts, &mut terms)
        else {
            continue;
        };
        for &op in &factors.ops {
            is_taken[op] = true;
        }
        let tree = tree(view, &factors, &mut terms);
        let depth_before = view.depths[view.ir.result(root)];
        let saves_products = tree.products < factors.ops.len() && tree.depth <= depth_before;
        let saves_levels = for_depth && tree.depth < depth_before;
        if saves_products || saves_levels {
            let number =
                factors.exponents.values().sum::<u64>() + u64::from(factors.plaintext.is_some());
            let what = format!("balanced a product of {}", count(number, "factor"));
            formulas.push(terms.finish(root, tree.result, what, depth_before - tree.depth));
        }
    }
    formulas.reverse();
    formulas
}

fn powers(view: &View) -> Powers {
    let mut powers: Powers = view.ir.values.indices().map(|value| (value, 1)).collect();
    for &op in &view.ops {
        let Shape::Product(operands) = view.shape(op) else { continue };
        let as_power = |value| if view.is_beside(value, op) { powers[value] } else { (value, 1) };
        let [(base, a), (other_base, b)] = operands.map(as_power);
        if base == other_base && a + b <= LARGEST_EXPONENT {
            powers[view.ir.result(op)] = (base, a + b);
        }
    }
    powers
}

/// Takes apart the root and the products that only it uses. With `shared`, a power that has other uses counts as so many
/// factors too. `None` if there is nothing to take apart.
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
        let is_own = value == view.ir.result(root) || view.only_user(value).is_some();
        let shape = if is_own { view.shape_for(value, root) } else { Shape::Other };
        match shape {
            Shape::Product([a, b]) if a != b => work.extend([(b, exponent), (a, exponent)]),
            Shape::Product([a, _]) if exponent < LARGEST_EXPONENT => work.push((a, 2 * exponent)),
            Shape::Scaled(a, plaintext)
                if moves_plaintexts && exponent == 1 && factors.take_in(view, plaintext, terms) =>
            {
                work.push((a, 1));
            }
            _ => {
                let (base, power) = match shared {
                    Some(powers) if exponent == 1 && view.is_beside(value, root) => powers[value],
                    _ => (value, 1),
                };
                let total = factors.exponents.entry(base).or_default();
                *total = total.checked_add(exponent * power)?;
                continue;
            }
        }
        factors.ops.extend(view.ir.values[value].op);
    }
    if factors.ops.is_empty() { None } else { Some(factors) }
}

impl Factors {
    /// `false` if the plaintext, times those before it, may not go on a factor.
    fn take_in(&mut self, view: &View, plaintext: ValueId, terms: &mut Terms) -> bool {
        let merged = match self.plaintext {
            None => Some(terms.factor(view, plaintext)),
            Some(earlier) => terms.merged(view, plaintext, earlier),
        };
        let may_go_early = merged.is_some_and(|merged| view.limits.let_in_early(merged.plaintext));
        if may_go_early {
            self.plaintext = merged;
        }
        may_go_early
    }
}

fn tree(view: &View, factors: &Factors, terms: &mut Terms) -> Tree {
    // Each part with its depth, the shallowest on top.
    let mut parts = BinaryHeap::new();
    let mut products = 0;
    for (&base, &exponent) in &factors.exponents {
        let mut square = terms.value(base);
        for bit in 0..=exponent.ilog2() {
            if bit > 0 {
                square = terms.op(Role::Mul, square, square);
                products += 1;
            }
            if has_bit(exponent, bit) {
                parts.push(Reverse((view.depths[base] + bit, square)));
            }
        }
    }
    let mut plaintext = factors.plaintext;
    loop {
        let Reverse((depth, first)) = parts.pop().expect("a product has a ciphertext factor");
        let (other_depth, second) = if let Some(plaintext) = plaintext.take() {
            (0, plaintext.term)
        } else if let Some(Reverse(part)) = parts.pop() {
            part
        } else {
            return Tree { result: first, depth, products };
        };
        parts.push(Reverse((depth.max(other_depth) + 1, terms.op(Role::Mul, first, second))));
        products += 1;
    }
}
