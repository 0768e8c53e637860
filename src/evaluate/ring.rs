//! The numbers in the slots.

use std::borrow::Cow;
use std::fmt::Display;

use serde::Serialize;

use crate::dialect::Numbers;

pub trait Ring: Copy {
    type Number: Copy + Default + Display + Serialize;

    fn add(self, a: Self::Number, b: Self::Number) -> Self::Number;
    fn neg(self, a: Self::Number) -> Self::Number;
    fn mul(self, a: Self::Number, b: Self::Number) -> Self::Number;
    /// `Err` says why they are not in the ring.
    fn of(self, numbers: &Numbers) -> Result<Vec<Self::Number>, String>;
    /// For reals that are in the ring.
    fn of_reals(self, reals: &[f64]) -> Cow<'_, [Self::Number]>;
    fn real(self, a: Self::Number) -> f64;

    fn sub(self, a: Self::Number, b: Self::Number) -> Self::Number {
        self.add(a, self.neg(b))
    }
}

/// Those of CKKS.
#[derive(Clone, Copy)]
pub struct Reals;

/// Those of BFV and BGV, from 0 up to this modulus.
#[derive(Clone, Copy)]
pub struct Residues(pub u64);

impl Ring for Reals {
    type Number = f64;

    fn add(self, a: f64, b: f64) -> f64 {
        a + b
    }

    fn neg(self, a: f64) -> f64 {
        -a
    }

    fn mul(self, a: f64, b: f64) -> f64 {
        a * b
    }

    fn of(self, numbers: &Numbers) -> Result<Vec<f64>, String> {
        Ok(numbers.reals.clone())
    }

    fn of_reals(self, reals: &[f64]) -> Cow<'_, [f64]> {
        reals.into()
    }

    fn real(self, a: f64) -> f64 {
        a
    }
}

impl Residues {
    fn reduced(self, whole: i128) -> u64 {
        whole.rem_euclid(self.0.into()) as u64
    }
}

impl Ring for Residues {
    type Number = u64;

    fn add(self, a: u64, b: u64) -> u64 {
        self.reduced(i128::from(a) + i128::from(b))
    }

    fn neg(self, a: u64) -> u64 {
        self.reduced(-i128::from(a))
    }

    fn mul(self, a: u64, b: u64) -> u64 {
        (u128::from(a) * u128::from(b) % u128::from(self.0)) as u64
    }

    fn of(self, numbers: &Numbers) -> Result<Vec<u64>, String> {
        let wholes = numbers.wholes().map_err(|real| {
            format!("`{real:?}` is not a whole number; `--real` computes on reals")
        })?;
        Ok(wholes.into_iter().map(|whole| self.reduced(whole)).collect())
    }

    fn of_reals(self, reals: &[f64]) -> Cow<'_, [u64]> {
        reals.iter().map(|&real| self.reduced(real as i128)).collect()
    }

    fn real(self, a: u64) -> f64 {
        a as f64
    }
}
