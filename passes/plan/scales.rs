//! The true scales of CKKS. A rescale divides by a prime that is a few millionths off a power of two.
//!
//! Taking the prime for that power costs a bit for each squaring that follows. So each ciphertext has a *drift*: its true
//! scale over the power of two. Each level has one *proper* drift, chosen so that a square of it, rescaled, has that of
//! the next level. Plaintexts are encoded to fit, and decryption divides by it.

use index_vec::{IndexVec, index_vec};

use crate::evaluate::{Kind, StepId, Trace, largest};
use crate::target::Parameters;

/// Each round at least halves the distance from the fixed point.
const ROUNDS: usize = 60;
/// Floats alone take a drift this far from the proper one. Each later square would double that.
const ROUNDING: f64 = 1.0 / (1u64 << 47) as f64;
/// A mismatch of two scales is left as an error if it is below this, and below the noise of a rescale.
const NEGLIGIBLE: f64 = 1.0 / (1u64 << 36) as f64;
const NOISE_BITS: u32 = 8;
/// A drift that is further from 1 takes room or precision that the parameters do not count on.
const MOST_DEVIATION: f64 = 1.0 / 16.0;

/// BFV and BGV have the default, where each drift is 1.
#[derive(Default)]
pub struct Scales {
    /// What the first rescale divides the drift by, what the second does, and so on.
    ratios: Vec<f64>,
    /// The proper drift at single scale, by the levels that are spent.
    singles: Vec<f64>,
    negligible: f64,
}

impl Scales {
    pub fn new(parameters: &Parameters, primes: &[u64]) -> Self {
        let scale = f64::from(parameters.scale_bits).exp2();
        let seen = &primes[..parameters.primes_after(0).len()];
        let divisors = seen.iter().rev().take(parameters.depth as usize);
        let ratios: Vec<_> = divisors.map(|&prime| prime as f64 / scale).collect();
        let mut singles = vec![1.0; ratios.len() + 1];
        for _ in 0..ROUNDS {
            // A bootstrap keeps the drift, so the last level gets that of the first.
            singles[ratios.len()] = singles[0];
            for (spent, ratio) in ratios.iter().enumerate().rev() {
                singles[spent] = (singles[spent + 1] * ratio).sqrt();
            }
        }
        let negligible = (f64::from(NOISE_BITS).exp2() / scale).clamp(ROUNDING, NEGLIGIBLE);
        Scales { ratios, singles, negligible }
    }

    /// What the next rescale divides the drift by.
    pub fn ratio(&self, spent: u32) -> f64 {
        self.ratios.get(spent as usize).copied().unwrap_or(1.0)
    }

    pub fn proper(&self, spent: u32, power: u32) -> f64 {
        let last = (spent + power - 1).min(self.ratios.len() as u32);
        let single = self.singles.get(last as usize).copied().unwrap_or(1.0);
        single * (spent..last).map(|level| self.ratio(level)).product::<f64>()
    }

    /// The proper drift, if only rounding sets this one apart from it.
    pub fn rounded(&self, drift: f64, spent: u32, power: u32) -> f64 {
        let proper = self.proper(spent, power);
        if (drift / proper - 1.0).abs() <= ROUNDING { proper } else { drift }
    }

    pub fn is_nearly_proper(&self, drift: f64, spent: u32, power: u32) -> bool {
        (drift / self.proper(spent, power) - 1.0).abs() <= self.negligible
    }
}

/// The steps that have to give the proper drift, since a sum further on needs equal scales, or since squares would
/// take another drift far from 1.
///
/// Two operands have equal scales if both go back to one value through ops that keep the scale, or if both are proper.
/// A drop can be made so, and a plaintext factor makes its product so.
pub fn must_be_proper(trace: &Trace, scales: &Scales) -> IndexVec<StepId, bool> {
    let mut origins: IndexVec<StepId, StepId> = IndexVec::with_capacity(trace.steps.len());
    for (id, step) in trace.steps.iter_enumerated() {
        origins.push(match step.kind {
            Kind::Add(a, _)
            | Kind::Sub(a, _)
            | Kind::Neg(a)
            | Kind::AddPlain(a, _)
            | Kind::Rotate(a, _)
            | Kind::Relin(a) => origins[a],
            _ => id,
        });
    }
    let spread = largest(scales.singles.iter().map(|single| 2.0 * single.ln()));
    let mut must = index_vec![false; trace.steps.len()];
    // The power to which later products raise each step's drift.
    let mut gains: IndexVec<StepId, f64> = index_vec![0.0; trace.steps.len()];
    for (id, step) in trace.steps.iter_enumerated().rev() {
        must[id] |= gains[id] * spread > MOST_DEVIATION;
        let (is_passed_on, gain) = match step.kind {
            Kind::Add(a, b) | Kind::Sub(a, b) => {
                (must[id] || origins[a] != origins[b], gains[id] / 2.0)
            }
            Kind::Mul(..) => (must[id], gains[id].max(1.0)),
            Kind::Drop(_) => (false, if must[id] { 0.0 } else { gains[id] }),
            Kind::MulPlain(..) | Kind::Upscale(_) => (false, 0.0),
            _ => (must[id], gains[id]),
        };
        for operand in step.kind.operands() {
            must[operand] |= is_passed_on;
            gains[operand] += gain;
        }
    }
    must
}
