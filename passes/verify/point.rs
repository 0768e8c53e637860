//! What the check of meaning computes with: two slots of a large field.
//!
//! Sums and products work slot by slot. A rotation by `k` is a linear map that leaves a number alone if it is in both
//! slots: it multiplies their difference by the `k`th power of a random constant. So rotations add up, and a scalar passes
//! through one, but a vector or a ciphertext factor does not.

use std::hash::Hash;

use crate::base::Field;

#[derive(Clone, Copy, PartialEq, Hash)]
pub struct Point([u64; 2]);

impl Point {
    pub const ZERO: Point = Point([0; 2]);

    pub fn random(field: Field, seed: impl Hash) -> Point {
        let first = field.point(seed);
        Point([first, field.point((first, "second"))])
    }

    pub fn scalar(number: u64) -> Point {
        Point([number; 2])
    }

    pub fn zip(self, other: Point, op: impl Fn(u64, u64) -> u64) -> Point {
        Point([0, 1].map(|slot| op(self.0[slot], other.0[slot])))
    }

    /// `factor` is [`turning`] for the amount.
    pub fn turned(self, field: Field, factor: u64) -> Point {
        let [first, second] = self.0;
        Point([first, field.add(first, field.mul(factor, field.sub(second, first)))])
    }
}

pub fn turning(field: Field, by: i64) -> u64 {
    let exponent = i128::from(by).rem_euclid(field.size() as i128 - 1) as u64;
    let base = field.point("rotation");
    (0..64).rev().fold(1, |power, bit| {
        field.mul(field.mul(power, power), if exponent >> bit & 1 == 1 { base } else { 1 })
    })
}
