//! A target's prices at other parameters than those that they were measured at.
//!
//! Each op takes time in proportion to N log N, and to its number of primes. A key switch takes each digit to all
//! primes, the special ones included, and then two polynomials back.

use super::Target;
use super::file::{Costs, PerLevel, Price};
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
        let special_primes = parameters.special_prime_bits.len() as u32;
        Switching { digit_primes: parameters.digit_primes(), special_primes }
    }

    /// In NTTs, for a ciphertext with so many primes.
    fn work(self, primes: u32) -> f64 {
        let with_basis = |from: u32| 1.0 + f64::from(from) / PRIMES_PER_NTT;
        let digits = f64::from(primes.div_ceil(self.digit_primes));
        let polynomials =
            digits * with_basis(self.digit_primes) + 2.0 * with_basis(self.special_primes);
        polynomials * (f64::from(primes) + f64::from(self.special_primes))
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
        let by_primes = |prices: &PerLevel| match prices.is_listed() {
            true => table(&|level| prices.at(Level::Left(primes_at(level) - 1)) as f64),
            false => PerLevel::default(),
        };
        let by_switching = |prices: &PerLevel| {
            table(&|level| {
                let primes = primes_at(level);
                let nearest = prices.depth().unwrap_or(0).min(primes - 1);
                let unit = prices.at(Level::Left(nearest)) as f64 / measured.work(nearest + 1);
                unit * own.work(primes)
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
            ..
        } = &mut target.0.costs;
        *relin = by_switching(relin);
        rotate.base = by_switching(&rotate.base);
        if bootstrap.base.is_listed() {
            bootstrap.base = table(&|_| bootstrap.base.at(Level::Left(parameters.depth)) as f64);
        }
        for own in [mul, add, add_plain, mul_plain, neg, rescale, drop].into_iter().chain(square) {
            *own = price(own);
        }
        Some(target)
    }
}
