//! Two large finite fields. Two polynomials that differ all but surely differ at a random point of one.

use std::hash::{BuildHasher, Hash};

use foldhash::quality::FixedState;

const PRIME: u64 = (1 << 61) - 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Field {
    /// The integers modulo 2^61 - 1.
    Prime,
    /// GF(2^64), where `x + x` is 0.
    Binary,
}

impl Field {
    /// A point that is as good as random, and the same on every run.
    pub fn point(self, seed: impl Hash) -> u64 {
        let hash = FixedState::default().hash_one(seed);
        if self == Field::Prime { hash % PRIME } else { hash }
    }

    pub fn size(self) -> u128 {
        if self == Field::Prime { PRIME.into() } else { 1 << 64 }
    }

    pub fn integer(self, number: i64) -> u64 {
        number.rem_euclid(if self == Field::Prime { PRIME as i64 } else { 2 }) as u64
    }

    pub fn add(self, a: u64, b: u64) -> u64 {
        if self == Field::Prime { (a + b) % PRIME } else { a ^ b }
    }

    pub fn neg(self, a: u64) -> u64 {
        if self == Field::Prime { (PRIME - a) % PRIME } else { a }
    }

    pub fn sub(self, a: u64, b: u64) -> u64 {
        self.add(a, self.neg(b))
    }

    pub fn mul(self, a: u64, b: u64) -> u64 {
        if self == Field::Prime {
            let product = u128::from(a) * u128::from(b);
            return self.add(product as u64 & PRIME, (product >> 61) as u64);
        }
        // Modulo x^64 + x^4 + x^3 + x + 1.
        let doubled = |sum: u64| (sum << 1) ^ ((sum >> 63) * 0b1_1011);
        (0..64).rev().fold(0, |sum, bit| doubled(sum) ^ ((b >> bit & 1) * a))
    }
}

#[test]
fn both_are_fields() {
    for (field, order) in [(Field::Prime, u128::from(PRIME)), (Field::Binary, 1 << 64)] {
        let [a, b, c] = [1, 2, 3].map(|seed| field.point(seed));
        assert_eq!(field.mul(a, field.sub(b, c)), field.sub(field.mul(b, a), field.mul(c, a)));
        let step = |power, bit: u32| {
            field.mul(field.mul(power, power), if (order - 1) >> bit & 1 == 1 { a } else { 1 })
        };
        assert_eq!((0..64).rev().fold(1, step), 1, "Fermat's little theorem");
    }
}
