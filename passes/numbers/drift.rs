//! How far each scale is from its power of two, in the code that HEIR emits for Lattigo. `primes` has the cause.
//!
//! Our own runners make up for drift, by encoding each plaintext to fit.

use index_vec::IndexVec;

use crate::evaluate::{Kind, StepId, Trace};

/// The logarithm of each step's true scale over its nominal one. `excesses` has that of each level's prime.
#[deny(clippy::wildcard_enum_match_arm)]
pub fn of(trace: &Trace, excesses: &[f64]) -> IndexVec<StepId, f64> {
    let mut drifts: IndexVec<StepId, f64> = IndexVec::with_capacity(trace.steps.len());
    for step in &trace.steps {
        let mut operands = step.kind.operands().map(|operand| drifts[operand]);
        let first = operands.next().unwrap_or(0.0);
        let second = operands.next().unwrap_or(0.0);
        drop(operands);
        drifts.push(match step.kind {
            Kind::Mul(..) => first + second,
            // A plaintext has no drift.
            Kind::Add(..) | Kind::Sub(..) | Kind::AddPlain(..) => first.max(second),
            Kind::Rescale(_) => {
                let level = excesses.len().saturating_sub(step.spent as usize);
                first - excesses.get(level).unwrap_or(&0.0)
            }
            // These are told what scale to give.
            Kind::Bootstrap(_) | Kind::Series(..) => 0.0,
            Kind::Input(_)
            | Kind::Known(_)
            | Kind::Neg(_)
            | Kind::MulPlain(..)
            | Kind::Rotate(..)
            | Kind::Relin(_)
            | Kind::Drop(_)
            | Kind::Upscale(_)
            | Kind::Transform(..) => first,
        });
    }
    drifts
}

/// Adds what a sum gets wrong by taking the scales of both operands for that of its result.
pub fn add_error(
    kind: &Kind,
    drifts: &IndexVec<StepId, f64>,
    own: StepId,
    [a, b]: [&[f64]; 2],
    result: &mut [f64],
) {
    let shortfall = |drift: f64| (drift - drifts[own]).exp_m1();
    let mut add = |term: &[f64], factor: f64| {
        result.iter_mut().zip(term).for_each(|(slot, number)| *slot += factor * number);
    };
    match *kind {
        Kind::Add(first, second) | Kind::Sub(first, second) => {
            let sign = if matches!(kind, Kind::Sub(..)) { -1.0 } else { 1.0 };
            add(a, shortfall(drifts[first]));
            add(b, sign * shortfall(drifts[second]));
        }
        Kind::AddPlain(first, ref plaintext) => {
            add(a, shortfall(drifts[first]));
            let factor = shortfall(0.0);
            plaintext.over(result, |slot, number| *slot += factor * number);
        }
        _ => {}
    }
}
