//! Evaluates a trace on unencrypted slots. Relins, rescales and bootstraps keep the message.

use std::fmt;

use serde::Serialize;

use super::trace::Step;
use crate::dialect::text;
use crate::error::{Error, clip, count};
use crate::limits;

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

    /// Slot `i` of the result is slot `i + by` of this one.
    fn rotated(&self, by: i64, slots: usize) -> Numbers {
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
    fn combine(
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

pub fn too_many_numbers() -> Error {
    Error::new(format!("the run passes the limit of {}", count(limits::RUN_NUMBERS, "number")))
        .with_hint("use fewer slots")
}

pub fn evaluate(
    steps: &[Step],
    outputs: &[usize],
    ring: Ring,
    slots: usize,
) -> Result<Vec<Numbers>, Error> {
    if steps.len().saturating_mul(slots) > limits::RUN_NUMBERS {
        return Err(too_many_numbers());
    }
    let mut values: Vec<Numbers> = Vec::with_capacity(steps.len());
    for step in steps {
        let product = |a: usize, b: usize| {
            ring.combine(&values[a], &values[b], |a, b, _| a * b, |a, b| a * b)
        };
        values.push(match *step {
            Step::Ciphertext { ref value, .. } | Step::Plaintext { ref value } => {
                if value.len() != 1 && value.len() != slots {
                    return Err(Error::new(format!(
                        "a list has {}, but there are {}",
                        count(value.len(), "number"),
                        count(slots, "slot")
                    ))
                    .with_hint(
                        "give each argument and constant one number, or one for every slot",
                    ));
                }
                value.rotated(0, slots)
            }
            Step::Add { a, b } => {
                ring.combine(&values[a], &values[b], |a, b, _| a + b, |a, b| a + b)
            }
            Step::Sub { a, b } => {
                ring.combine(&values[a], &values[b], |a, b, m| a + m - b, |a, b| a - b)
            }
            Step::Neg { a } => ring.combine(&values[a], &values[a], |a, _, m| m - a, |a, _| -a),
            Step::Mul { a, b } => product(a, b),
            Step::Square { a } => product(a, a),
            Step::Rotate { a, by } => values[a].rotated(by, slots),
            Step::Rescale { a } | Step::Bootstrap { a } | Step::Relin { a, .. } => {
                values[a].clone()
            }
        });
    }
    Ok(outputs.iter().map(|&output| values[output].clone()).collect())
}
