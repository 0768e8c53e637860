//! The numbers in the slots, and the ring that they are in.

use std::fmt;

use serde::Serialize;

use crate::base::words::clip;
use crate::dialect::text;

#[derive(Clone, Copy)]
pub enum Ring {
    Modular(u64),
    Real,
}

/// One number per slot, or one for all slots.
#[derive(Clone, Serialize)]
#[serde(untagged)]
pub enum Numbers {
    Modular(Vec<u64>),
    Real(Vec<f64>),
}

impl Numbers {
    pub fn len(&self) -> usize {
        match self {
            Numbers::Modular(numbers) => numbers.len(),
            Numbers::Real(numbers) => numbers.len(),
        }
    }

    /// The largest magnitude; 0 for residues, which have none.
    pub fn largest(&self) -> f64 {
        match self {
            Numbers::Modular(_) => 0.0,
            Numbers::Real(numbers) => {
                numbers.iter().fold(0.0, |most, number| number.abs().max(most))
            }
        }
    }

    /// Cut, or filled up with zeros.
    pub fn resized(mut self, slots: usize) -> Numbers {
        match &mut self {
            Numbers::Modular(numbers) => numbers.resize(slots, 0),
            Numbers::Real(numbers) => numbers.resize(slots, 0.0),
        }
        self
    }

    /// Slot `i` of the result is slot `i + by` of this one.
    pub fn rotated(&self, by: i64, slots: usize) -> Numbers {
        let from = |slot| (slot + by.rem_euclid(slots as i64) as usize) % slots % self.len();
        match self {
            Numbers::Modular(numbers) => {
                Numbers::Modular((0..slots).map(|slot| numbers[from(slot)]).collect())
            }
            Numbers::Real(numbers) => {
                Numbers::Real((0..slots).map(|slot| numbers[from(slot)]).collect())
            }
        }
    }
}

impl fmt::Display for Numbers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let texts: Vec<_> = match self {
            Numbers::Modular(numbers) => numbers.iter().map(u64::to_string).collect(),
            Numbers::Real(numbers) => numbers.iter().map(f64::to_string).collect(),
        };
        f.write_str(&texts.join(","))
    }
}

impl Ring {
    pub fn modulus(self) -> Option<u64> {
        match self {
            Ring::Modular(modulus) => Some(modulus),
            Ring::Real => None,
        }
    }

    pub fn parse<'t>(self, texts: impl Iterator<Item = &'t str>) -> Result<Numbers, String> {
        let real = |text: &str| {
            let whole = || text::whole(text).map(|integer| integer as f64);
            let number = text.parse().ok().or_else(whole).filter(|number: &f64| number.is_finite());
            number.ok_or_else(|| format!("`{}` is not a number", clip(text, 30)))
        };
        let Ring::Modular(modulus) = self else {
            return texts.map(real).collect::<Result<_, _>>().map(Numbers::Real);
        };
        let residue = |text: &str| match text::whole(text) {
            Some(integer) => Ok(integer.rem_euclid(modulus.into()) as u64),
            None => real(text).and(Err(format!(
                "`{}` is not a whole number; `--real` computes on reals",
                clip(text, 30)
            ))),
        };
        texts.map(residue).collect::<Result<_, _>>().map(Numbers::Modular)
    }

    /// Any residue, or a real from -1 to 1.
    pub fn random(self, random: &mut fastrand::Rng, slots: usize) -> Numbers {
        match self {
            Ring::Modular(modulus) => {
                Numbers::Modular((0..slots).map(|_| random.u64(..modulus)).collect())
            }
            Ring::Real => Numbers::Real(
                (0..slots).map(|_| f64::from(random.i32(-1000..=1000)) / 1000.0).collect(),
            ),
        }
    }

    /// `modular` also gets the modulus.
    pub fn combine(
        self,
        a: &Numbers,
        b: &Numbers,
        modular: fn(u128, u128, u128) -> u128,
        real: fn(f64, f64) -> f64,
    ) -> Numbers {
        let modulus = self.modulus().map_or(1, u128::from);
        let residue =
            |(&a, &b): (&u64, &u64)| (modular(a.into(), b.into(), modulus) % modulus) as u64;
        match (a, b) {
            (Numbers::Modular(a), Numbers::Modular(b)) => {
                Numbers::Modular(a.iter().zip(b).map(residue).collect())
            }
            (Numbers::Real(a), Numbers::Real(b)) => {
                Numbers::Real(a.iter().zip(b).map(|(&a, &b)| real(a, b)).collect())
            }
            _ => unreachable!("one ring makes all the numbers of a run"),
        }
    }
}
