//! A target's prices at other parameters than those that they were measured at.
//!
//! Each op takes time in proportion to N log N, and to its number of primes. A key switch takes each digit to all
//! primes, the special ones included, and then two polynomials back.

use super::Target;
use super::file::{Costs, PerLevel, Price, TransformPrices};
use super::parameters::Parameters;
use crate::dialect::Level;

/// Changing the basis of this many primes takes as long as one NTT.
const PRIMES_PER_NTT: f64 = 25.0;

/// How key switching is set up.
#[derive(Clone, Copy)]
struct Switching {
    digit_primes: u32,
    special_primes: u32,
}

impl Switching {
    fn of(parameters: &Parameters) -> Self {
        // Without special primes a key switch takes about as long as with one.
        let special_primes = parameters.special_prime_bits.len().max(1) as u32;
        Switching { digit_primes: parameters.digit_primes(), special_primes }
    }

    /// The primes of a key's part, or of an encoded diagonal, as a ciphertext with so many primes uses them.
    fn extended(self, primes: u32) -> f64 {
        f64::from(primes) + f64::from(self.special_primes)
    }

    /// A baby step shares the NTTs with the others, and only multiplies each digit by its part of a key.
    fn baby_step(self, primes: u32) -> f64 {
        f64::from(primes.div_ceil(self.digit_primes) + 1) * self.extended(primes)
    }

    /// In NTTs, for a ciphertext with so many primes.
    fn work(self, primes: u32) -> f64 {
        let with_basis = |from: u32| 1.0 + f64::from(from) / PRIMES_PER_NTT;
        let digits = f64::from(primes.div_ceil(self.digit_primes));
        let polynomials =
            digits * with_basis(self.digit_primes) + 2.0 * with_basis(self.special_primes);
        polynomials * self.extended(primes)
    }
}

fn ntt_work(ring_dimension: u32) -> f64 {
    f64::from(ring_dimension) * f64::from(ring_dimension.ilog2())
}

/// Of one key switch at each level. It ranks parameters where the program is not known.
pub fn switching_work(parameters: &Parameters) -> u64 {
    let switching = Switching::of(parameters);
    let ntts: f64 = (1..=parameters.depth + 1).map(|primes| switching.work(primes)).sum();
    (ntts * ntt_work(parameters.ring_dimension)) as u64
}

impl Target {
    /// For a plan of this depth. `None` if the target does not say what its prices were measured at.
    pub(crate) fn at(&self, parameters: &Parameters, depth: u32) -> Option<Target> {
        let costs = &self.0.costs;
        let ring = ntt_work(parameters.ring_dimension) / ntt_work(costs.ring_dimension?.get());
        let measured = Switching {
            digit_primes: costs.digit_primes.map_or(1, u32::from),
            special_primes: costs.special_primes.map_or(1, u32::from),
        };
        let own = Switching::of(parameters);
        let primes_at = |level: u32| parameters.primes_after(depth - level).len() as u32;
        let table = |price: &dyn Fn(u32) -> f64| {
            PerLevel::listed(
                (0..=depth).map(|level| (ring * price(level)).round() as u64).collect(),
            )
        };
        // Of a price that stands for all levels.
        let only_primes =
            |prices: &PerLevel| costs.primes.filter(|_| prices.depth().is_none()).map(u32::from);
        let by_primes = |prices: &PerLevel| {
            if !prices.is_listed() {
                return PerLevel::default();
            }
            table(&|level| {
                let primes = primes_at(level);
                let share =
                    only_primes(prices).map_or(1.0, |only| f64::from(primes) / f64::from(only));
                share * prices.at(Level::Left(primes - 1)) as f64
            })
        };
        let by = |work: fn(Switching, u32) -> f64, prices: &PerLevel| {
            table(&|level| {
                let primes = primes_at(level);
                let nearest =
                    only_primes(prices).unwrap_or(primes.min(prices.depth().unwrap_or(0) + 1));
                let unit = prices.at(Level::Left(nearest - 1)) as f64 / work(measured, nearest);
                unit * work(own, primes)
            })
        };
        let price =
            |price: &Price| Price { base: by_primes(&price.base), step: by_primes(&price.step) };
        let mut target = self.clone();
        let Costs {
            relin,
            rotate,
            bootstrap,
            square,
            mul,
            add,
            add_plain,
            mul_plain,
            neg,
            rescale,
            drop,
            transform,
            ..
        } = &mut target.0.costs;
        *relin = by(Switching::work, relin);
        rotate.base = by(Switching::work, &rotate.base);
        if let Some(TransformPrices { base, baby_step, giant_step, diagonal }) = transform {
            *base = by(Switching::work, base);
            *baby_step = by(Switching::baby_step, baby_step);
            *giant_step = by(Switching::work, giant_step);
            *diagonal = by(Switching::extended, diagonal);
        }
        if bootstrap.base.is_listed() {
            bootstrap.base = table(&|_| bootstrap.base.at(Level::Left(parameters.depth)) as f64);
        }
        for own in [mul, add, add_plain, mul_plain, neg, rescale, drop].into_iter().chain(square) {
            *own = price(own);
        }
        Some(target)
    }
}
