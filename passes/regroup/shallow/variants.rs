//! The least depth of each value, and of its *variants*: the value times a plaintext of each kind.
//!
//! A plaintext factor costs nothing where it can join another, or go on a factor that is shallower than its partner:
//! `x³` has depth 2, and so has `(c * x) * x²`. To get there it passes sums, negations and rotations. Each of those that
//! has another use is then computed twice, and that *extra* work is bounded.

use index_vec::{IndexVec, index_vec};

use super::magnitude::{LARGE, Magnitude, magnitudes};
use super::plaintext::Plaintext;
use super::view::{Shape, View};
use crate::dialect::Role;
use crate::ir::{OpId, ValueId};

/// The unit of extra work.
const PLAINTEXT_PRODUCT: u32 = 1;
/// A product of ciphertexts, or a rotation.
const KEY_SWITCH: u32 = 10;

/// What a plaintext may pass.
#[derive(Clone, Copy)]
pub struct Kind {
    pub passes_rotations: bool,
    pub passes_products: bool,
}

/// The best way to a value times a plaintext of one kind. The shallower is the better, and then that with less extra.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Variant {
    pub depth: u32,
    extra: u32,
}

pub struct Variants {
    pub least: IndexVec<ValueId, u32>,
    scaled: IndexVec<ValueId, [Variant; Kind::ALL.len()]>,
    magnitudes: IndexVec<ValueId, Magnitude>,
}

impl Variant {
    /// The plaintext multiplies a value of this depth as it is.
    fn on_top(depth: u32) -> Variant {
        Variant { depth: depth + 1, extra: 0 }
    }
}

impl Kind {
    const ALL: [Kind; 4] = [
        Kind { passes_rotations: false, passes_products: false },
        Kind { passes_rotations: false, passes_products: true },
        Kind { passes_rotations: true, passes_products: false },
        Kind { passes_rotations: true, passes_products: true },
    ];

    pub fn of(view: &View, plaintext: Plaintext) -> Kind {
        Kind {
            passes_rotations: plaintext.is_scalar,
            passes_products: view.limits.let_in_early(plaintext),
        }
    }

    fn index(self) -> usize {
        2 * usize::from(self.passes_rotations) + usize::from(self.passes_products)
    }
}

impl Variants {
    pub fn new(view: &View, most_extra: u32) -> Self {
        let values = view.ir.values.len();
        let on_top = |depth| [Variant::on_top(depth); Kind::ALL.len()];
        let mut variants = Variants {
            least: index_vec![0; values],
            scaled: index_vec![on_top(0); values],
            magnitudes: magnitudes(view),
        };
        let mut deepest = 0;
        for &op in &view.ops {
            if view.program.role(op) == Role::Func {
                deepest = 0;
            }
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
                if let Some(variant) = variants.inside(view, op, shape, kind)
                    && variant.extra <= most_extra
                    && variant.depth <= least
                {
                    variants.scaled[view.ir.result(op)][kind.index()] = variant;
                }
            }
        }
        variants
    }

    /// The variant as `user` can have it.
    pub fn taken(&self, view: &View, value: ValueId, kind: Kind, user: OpId) -> Variant {
        if !view.program.is_ciphertext[value] {
            Variant::default()
        } else if view.is_beside(value, user) {
            self.scaled[value][kind.index()]
        } else {
            Variant::on_top(self.least[value])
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
        if !kind.passes_products {
            return None;
        }
        let mut ways = Vec::new();
        for side in [0, 1] {
            let (factor, other) = (factors[side], factors[1 - side]);
            // The other factor would multiply the rounding of this one.
            if self.magnitudes[other].own > LARGE {
                continue;
            }
            // Where the plaintext fits on top of a factor, nothing need go into that.
            for Variant { depth, extra } in
                [Variant::on_top(self.least[factor]), self.taken(view, factor, kind, op)]
            {
                ways.push((side, Variant { depth: depth.max(self.least[other]) + 1, extra }));
            }
        }
        ways.into_iter().min_by_key(|&(side, variant)| (variant, self.least[factors[side]]))
    }

    /// With the plaintext inside the op.
    fn inside(&self, view: &View, op: OpId, shape: Shape, kind: Kind) -> Option<Variant> {
        let taken = |value| self.taken(view, value, kind, op);
        let (mut variant, own_work) = match shape {
            Shape::Scaled(value, plaintext) => {
                let other = Kind::of(view, view.plaintext(plaintext));
                let both = Kind {
                    passes_rotations: kind.passes_rotations && other.passes_rotations,
                    passes_products: kind.passes_products && other.passes_products,
                };
                (self.taken(view, value, both, op), PLAINTEXT_PRODUCT)
            }
            Shape::Sum(_, [a, b]) => {
                let depth = taken(a).depth.max(taken(b).depth);
                // A term with a level to spare takes one more product, and no more.
                let extra_of = |value: ValueId| {
                    let has_spare_level =
                        view.program.is_ciphertext[value] && self.least[value] < depth;
                    if has_spare_level { PLAINTEXT_PRODUCT } else { taken(value).extra }
                };
                let extra =
                    if a == b { extra_of(a) } else { extra_of(a).saturating_add(extra_of(b)) };
                (Variant { depth, extra }, 0)
            }
            Shape::Negated(a) => (taken(a), 0),
            Shape::Rotated(a) if kind.passes_rotations => (taken(a), KEY_SWITCH),
            Shape::Product(factors) => (self.best_factor(view, op, factors, kind)?.1, KEY_SWITCH),
            Shape::Rotated(_) | Shape::Other => return None,
        };
        // An op that has another use stays for that, and is done again for the variant.
        if view.only_user(view.ir.result(op)).is_none() {
            variant.extra = variant.extra.saturating_add(own_work);
        }
        Some(variant)
    }
}
