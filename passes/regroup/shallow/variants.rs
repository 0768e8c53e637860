//! The least depth of each value, and of each value times a plaintext.
//!
//! A plaintext factor costs nothing where it can join another, or go on a factor that is shallower than its partner:
//! `x³` has depth 2, and so has `(c * x) * x²`. To get there it passes sums, negations and rotations. Each of those that
//! has another use is then computed twice, and that *extra* work is bounded.

use index_vec::{IndexVec, index_vec};

use super::plaintext::{Limits, Plaintext};
use super::view::{Shape, View};
use crate::dialect::Role;
use crate::ir::{OpId, ValueId};

/// No plaintext goes before a factor that may be larger than this, if the arguments are near 1.
pub const LARGE: f64 = 16.0;
/// A product of ciphertexts or a rotation, in products with a plaintext.
const KEY_SWITCH: u32 = 10;

/// What a plaintext may pass.
#[derive(Clone, Copy)]
pub struct Kind {
    pub rotations: bool,
    pub products: bool,
}

/// The best way to a value times a plaintext of one kind.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Variant {
    pub depth: u32,
    extra: u32,
}

#[derive(Clone, Copy)]
pub struct Magnitude {
    own: f64,
    /// Among the ciphertexts whose product it is.
    pub largest_factor: f64,
}

pub struct Variants {
    pub least: IndexVec<ValueId, u32>,
    scaled: IndexVec<ValueId, [Variant; 4]>,
    magnitudes: IndexVec<ValueId, Magnitude>,
}

impl Kind {
    const ALL: [Kind; 4] = [
        Kind { rotations: false, products: false },
        Kind { rotations: false, products: true },
        Kind { rotations: true, products: false },
        Kind { rotations: true, products: true },
    ];

    pub fn of(view: &View, plaintext: Plaintext) -> Kind {
        Kind { rotations: plaintext.is_scalar, products: view.limits.let_in_early(plaintext) }
    }

    fn index(self) -> usize {
        2 * usize::from(self.rotations) + usize::from(self.products)
    }
}

impl Variants {
    pub fn new(view: &View, most_extra: u32) -> Self {
        let values = view.ir.values.len();
        let on_top = |depth| [Variant { depth: depth + 1, extra: 0 }; 4];
        let mut variants = Variants {
            least: index_vec![0; values],
            scaled: index_vec![on_top(0); values],
            magnitudes: magnitudes(view),
        };
        let mut deepest = 0;
        for &op in &view.ops {
            deepest = if view.program.role(op) == Role::Func { 0 } else { deepest };
            let shape = view.shape(op);
            let least = match shape {
                Shape::Scaled(value, plaintext) => {
                    variants.taken(view, value, Kind::of(view, view.plaintext(plaintext)), op).depth
                }
                _ => view.depth_from(op, &variants.least, deepest),
            };
            deepest = deepest.max(least);
            for value in view.given_by(op) {
                variants.least[value] = variants.least[value].max(least);
                variants.scaled[value] = on_top(variants.least[value]);
            }
            for kind in Kind::ALL {
                let inside = variants
                    .inside(view, op, shape, kind)
                    .filter(|variant| variant.extra <= most_extra);
                if let Some(variant) = inside.filter(|variant| variant.depth <= least) {
                    variants.scaled[view.ir.result(op)][kind.index()] = variant;
                }
            }
        }
        variants
    }

    /// The variant as `user` can have it.
    pub fn taken(&self, view: &View, value: ValueId, kind: Kind, user: OpId) -> Variant {
        match view.program.is_ciphertext[value] {
            false => Variant::default(),
            true if view.ir.values[value].block == view.ir.ops[user].block => {
                self.scaled[value][kind.index()]
            }
            true => Variant { depth: self.least[value] + 1, extra: 0 },
        }
    }

    /// Which factor of a product takes the plaintext best, and what that gives.
    pub fn best_factor(
        &self,
        view: &View,
        op: OpId,
        factors: [ValueId; 2],
        kind: Kind,
    ) -> Option<(usize, Variant)> {
        let sides = [0, 1]
            .into_iter()
            .filter(|side| kind.products && self.magnitudes[factors[1 - side]].own <= LARGE);
        let variant = |side: usize| {
            let Variant { depth, extra } = self.taken(view, factors[side], kind, op);
            (side, Variant { depth: depth.max(self.least[factors[1 - side]]) + 1, extra })
        };
        // Where the plaintext fits on top of a factor, nothing need go into that.
        let simple = |side: usize| {
            (
                side,
                Variant {
                    depth: (self.least[factors[side]] + 1).max(self.least[factors[1 - side]]) + 1,
                    extra: 0,
                },
            )
        };
        sides
            .flat_map(|side| [simple(side), variant(side)])
            .min_by_key(|&(side, variant)| (variant, self.least[factors[side]]))
    }

    /// With the plaintext inside the op.
    fn inside(&self, view: &View, op: OpId, shape: Shape, kind: Kind) -> Option<Variant> {
        let taken = |value| self.taken(view, value, kind, op);
        let (variant, own) = match shape {
            Shape::Scaled(value, plaintext) => {
                let other = Kind::of(view, view.plaintext(plaintext));
                let both = Kind {
                    rotations: kind.rotations && other.rotations,
                    products: kind.products && other.products,
                };
                (self.taken(view, value, both, op), 1)
            }
            Shape::Sum(_, [a, b]) => {
                let depth = taken(a).depth.max(taken(b).depth);
                // A term with a level to spare takes one more product, and no more.
                let extra = |value: ValueId| match view.program.is_ciphertext[value]
                    && self.least[value] < depth
                {
                    true => 1,
                    false => taken(value).extra,
                };
                (
                    Variant {
                        depth,
                        extra: extra(a).saturating_add(if a == b { 0 } else { extra(b) }),
                    },
                    0,
                )
            }
            Shape::Negated(a) => (taken(a), 0),
            Shape::Rotated(a) if kind.rotations => (taken(a), KEY_SWITCH),
            Shape::Product(factors) => (self.best_factor(view, op, factors, kind)?.1, KEY_SWITCH),
            Shape::Rotated(_) | Shape::Other => return None,
        };
        let is_shared = view.only_user(view.ir.result(op)).is_none();
        Some(Variant { extra: variant.extra.saturating_add(own * u32::from(is_shared)), ..variant })
    }
}

/// About how large each value is, if the arguments and the unknown plaintexts are near 1. A sum counts as its largest
/// term, since the terms of a polynomial mostly cancel.
pub fn magnitudes(view: &View) -> IndexVec<ValueId, Magnitude> {
    let mut magnitudes =
        index_vec![Magnitude { own: 1.0, largest_factor: 1.0 }; view.ir.values.len()];
    for &op in view.ops.iter().filter(|_| view.limits == Limits::Scale) {
        let of = |value: ValueId| {
            if view.program.is_ciphertext[value] {
                magnitudes[value].own
            } else {
                view.plaintext(value).most
            }
        };
        let factor = |value: ValueId| magnitudes[value].own.max(magnitudes[value].largest_factor);
        let (own, largest_factor) = match view.shape(op) {
            Shape::Product([a, b]) => (of(a) * of(b), factor(a).max(factor(b))),
            Shape::Scaled(a, b) => (of(a) * of(b), factor(a)),
            Shape::Sum(_, [a, b]) => (of(a).max(of(b)), 1.0),
            Shape::Negated(a) | Shape::Rotated(a) => (of(a), 1.0),
            Shape::Other => continue,
        };
        magnitudes[view.ir.result(op)] = Magnitude { own, largest_factor };
    }
    magnitudes
}
