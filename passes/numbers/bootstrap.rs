//! The error of a bootstrap: a floor of noise, and a term that grows with the cube of each coefficient.
//!
//! A bootstrap takes each coefficient `m` of the polynomial modulo the first prime by a sine, and so gives
//! `r sin(m / r)` for some large `r`. Slots that are all equal are one coefficient of their size. Random slots are
//! many small ones, and so may be far larger.

use std::f64::consts::TAU;

use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

use crate::target::{Library, Parameters};

/// Slots that do not repeat with a power of two are followed in this many.
const SPREAD: usize = 1024;
/// Its level budget of 3 needs as many.
const OPENFHE_FEWEST_SLOTS: usize = 8;
/// OpenFHE's `K_UNIFORM`: in 1.6.1, which we require, and in 1.5.1.
pub const MOST_MULTIPLE: f64 = 648.0;
pub const EARLIER_MOST_MULTIPLE: f64 = 512.0;

/// How large a coefficient may be before a value is scaled down for its bootstrap, and how large it is then.
#[derive(Clone, Copy, PartialEq)]
pub struct Range {
    pub most: f64,
    aim: f64,
}

impl Range {
    /// Within it a bootstrap keeps 16 bits on Lattigo, and on OpenFHE as many as its floor leaves.
    pub fn precise(library: Library) -> Self {
        match library {
            Library::OpenFhe => Range { most: 2.0, aim: 1.0 },
            _ => Range { most: 0.375, aim: 0.0625 },
        }
    }

    /// Within it a bootstrap keeps 11 bits or so.
    pub fn bearable(library: Library) -> Self {
        Range {
            most: if library == Library::OpenFhe { 4.0 } else { 2.0 },
            ..Range::precise(library)
        }
    }

    /// How often to halve a value with such a coefficient.
    pub fn halvings(self, coefficient: f64) -> u32 {
        (coefficient / self.aim).log2().ceil().max(0.0) as u32
    }
}

/// The deviation of the floor, as measured in rings of 2^10 to 2^16, for a bootstrap of so many slots.
pub fn floor(parameters: &Parameters, slots: usize) -> f64 {
    let doublings = f64::from(parameters.ring_dimension.ilog2()) - 10.0;
    if parameters.library != Library::OpenFhe {
        return (-32.2 + 1.45 * doublings).exp2();
    }
    // OpenFHE runs the whole bootstrap at the program's scale, where Lattigo has primes of its own.
    let of_slots = 0.32 * (slots.max(OPENFHE_FEWEST_SLOTS) as f64).log2();
    (38.6 + 1.1 * doublings + of_slots - f64::from(parameters.scale_bits)).exp2()
}

/// The chance that one bootstrap of so many slots gives garbage.
///
/// A ciphertext that is raised to a larger modulus has some multiple of the first prime in each coefficient: a sum of one
/// rounding error for each coefficient of the secret that is not 0. The sine is approximated only up to some multiple.
/// Lattigo switches to a secret of weight 32 for this, and then fails with a chance below 2^-128.
pub fn failure_chance(parameters: &Parameters, slots: usize, most_multiple: f64) -> f64 {
    if parameters.library != Library::OpenFhe {
        return 0.0;
    }
    let weight = 2.0 / 3.0 * f64::from(parameters.ring_dimension);
    let deviations = most_multiple / (weight / 12.0).sqrt();
    // An upper bound on both tails of a normal number, which is within 3% from 6 deviations on.
    let of_one = 2.0 * (-deviations * deviations / 2.0).exp() / (deviations * TAU.sqrt());
    2.0 * slots.max(OPENFHE_FEWEST_SLOTS) as f64 * of_one
}

/// What the sine makes of the slots.
pub fn bend(library: Library, slots: &mut [f64], planner: &mut FftPlanner<f64>) {
    let first_prime_over_message = if library == Library::OpenFhe { 512.0 } else { 256.0 };
    let radius = first_prime_over_message / TAU;
    let period = if slots.len().is_power_of_two() {
        slots.len()
    } else {
        slots.len().max(SPREAD).next_power_of_two()
    };
    // Slot j is the polynomial's value at the root of unity with the exponent 5^j.
    let order = 4 * period;
    let exponents: Vec<_> =
        std::iter::successors(Some(1), |power| Some(power * 5 % order)).take(period).collect();
    let mut points = vec![Complex64::default(); order];
    for (&exponent, &slot) in exponents.iter().zip(slots.iter().cycle()) {
        points[exponent].re = slot / period as f64;
    }
    planner.plan_fft_forward(order).process(&mut points);
    let (coefficients, rest) = points.split_at_mut(2 * period);
    for coefficient in coefficients {
        *coefficient = Complex64::from(radius * (coefficient.re / radius).sin() - coefficient.re);
    }
    rest.fill(Complex64::default());
    planner.plan_fft_inverse(order).process(&mut points);
    for (slot, exponent) in slots.iter_mut().zip(exponents) {
        *slot += points[exponent].re;
    }
}
