//! About how large each value is, if the arguments and the unknown plaintexts are near 1.
//!
//! A sum counts as its largest term. That is far too much for a polynomial, whose terms cancel: `(35x - 35x³ + 21x⁵ -
//! 5x⁷) / 16` stays within [-1, 1]. So a polynomial in one value is also evaluated at a few points.

use index_vec::{IndexVec, index_vec};

use super::plaintext::Limits;
use super::view::{Shape, View};
use crate::dialect::Role;
use crate::ir::ValueId;

/// No plaintext goes before a factor that may be larger than this.
pub const LARGE: f64 = 16.0;
/// As shares of the variable's magnitude. They are uneven, so that no usual polynomial is 0 at all of them.
const POINTS: [f32; 8] = [-1.0, -0.83, -0.52, -0.19, 0.11, 0.41, 0.74, 1.0];

#[derive(Clone, Copy)]
pub struct Magnitude {
    pub own: f64,
    /// Among the ciphertexts whose product it is.
    pub largest_factor: f64,
}

/// A polynomial with known coefficients, at each point. A constant has no variable.
#[derive(Clone, Copy)]
struct Curve {
    variable: Option<ValueId>,
    heights: [f32; POINTS.len()],
}

impl Curve {
    /// `None` if the two have different variables.
    fn with(self, other: Curve, op: fn(f32, f32) -> f32) -> Option<Curve> {
        let variable = self.variable.or(other.variable);
        let heights = std::array::from_fn(|point| op(self.heights[point], other.heights[point]));
        (other.variable.or(variable) == variable).then_some(Curve { variable, heights })
    }

    fn largest(self) -> f64 {
        crate::evaluate::largest(self.heights.map(f64::from))
    }
}

pub fn magnitudes(view: &View) -> IndexVec<ValueId, Magnitude> {
    let values = view.ir.values.len();
    let mut magnitudes = index_vec![Magnitude { own: 1.0, largest_factor: 1.0 }; values];
    if view.limits != Limits::Scale {
        return magnitudes;
    }
    let mut curves: IndexVec<ValueId, Option<Curve>> = index_vec![None; values];
    for &op in &view.ops {
        let is_ciphertext = |value: ValueId| view.program.is_ciphertext[value];
        let of = |value: ValueId| {
            if is_ciphertext(value) { magnitudes[value].own } else { view.plaintext(value).most }
        };
        let factor = |value: ValueId| magnitudes[value].own.max(magnitudes[value].largest_factor);
        let shape = view.shape(op);
        let (by_terms, largest_factor) = match shape {
            Shape::Product([a, b]) => (of(a) * of(b), factor(a).max(factor(b))),
            Shape::Scaled(a, b) => (of(a) * of(b), factor(a)),
            Shape::Sum(_, [a, b]) => (of(a).max(of(b)), 1.0),
            Shape::Negated(a) | Shape::Rotated(a) => (of(a), 1.0),
            Shape::Other => continue,
        };
        // A ciphertext that is no polynomial in another is a variable itself.
        let curve_of = |value: ValueId| {
            if !is_ciphertext(value) {
                let heights = [view.plaintext(value).number? as f32; POINTS.len()];
                return Some(Curve { variable: None, heights });
            }
            let heights = POINTS.map(|point| point * of(value) as f32);
            Some(curves[value].unwrap_or(Curve { variable: Some(value), heights }))
        };
        let both = |a, b, op| curve_of(a)?.with(curve_of(b)?, op);
        let curve = match shape {
            Shape::Product([a, b]) | Shape::Scaled(a, b) => both(a, b, |a, b| a * b),
            Shape::Sum(Role::Sub, [a, b]) => both(a, b, |a, b| a - b),
            Shape::Sum(_, [a, b]) => both(a, b, |a, b| a + b),
            Shape::Negated(a) => both(a, a, |a, _| -a),
            Shape::Rotated(_) | Shape::Other => None,
        };
        let own = curve.map_or(by_terms, |curve| curve.largest().min(by_terms));
        curves[view.ir.result(op)] = curve;
        magnitudes[view.ir.result(op)] = Magnitude { own, largest_factor };
    }
    magnitudes
}
