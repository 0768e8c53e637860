//! How much an error at each step counts in the results: one backward pass, as in training a network.

use index_vec::{IndexVec, index_vec};

use super::execute::{chebyshev, rotated};
use super::trace::{Kind, Plaintext, StepId, Trace};

/// For the slope of a series. Its argument is near 1.
const NUDGE: f64 = 1e-6;

/// Take the sum of all outputs' slots, each times its `weight`. `visit` is given each step that this sum depends on,
/// with the sum's derivative by each of the step's slots. `values` are those of a run.
pub fn weigh(
    trace: &Trace,
    values: &IndexVec<StepId, Vec<f64>>,
    weights: Vec<Vec<f64>>,
    mut visit: impl FnMut(StepId, &[f64]),
) {
    let mut pending: IndexVec<StepId, Option<Vec<f64>>> = index_vec![None; trace.steps.len()];
    for (&output, weights) in trace.outputs.iter().zip(weights) {
        gather(&mut pending[output], weights);
    }
    for (id, step) in trace.steps.iter_enumerated().rev() {
        let Some(own) = pending[id].take() else { continue };
        visit(id, &own);
        let negated = || own.iter().map(|weight| -weight).collect();
        let by_slots = |factor: &dyn Fn(usize) -> f64| {
            own.iter().enumerate().map(|(slot, weight)| weight * factor(slot)).collect()
        };
        match step.kind {
            Kind::Sub(a, b) => {
                gather(&mut pending[b], negated());
                gather(&mut pending[a], own);
            }
            Kind::Neg(a) => gather(&mut pending[a], negated()),
            Kind::Mul(a, b) => {
                gather(&mut pending[a], by_slots(&|slot| values[b][slot]));
                gather(&mut pending[b], by_slots(&|slot| values[a][slot]));
            }
            Kind::MulPlain(a, ref plaintext) => gather(&mut pending[a], times(own, plaintext)),
            Kind::Rotate(a, by) => gather(&mut pending[a], rotated(&own, by.wrapping_neg())),
            Kind::Transform(a, ref diagonals) => {
                for (by, diagonal) in diagonals.iter() {
                    let share = rotated(&times(own.clone(), diagonal), by.wrapping_neg());
                    gather(&mut pending[a], share);
                }
            }
            Kind::Series(a, ref coefficients) => {
                let at = |x| chebyshev(coefficients, x);
                let slope = |x: f64| (at(x + NUDGE) - at(x - NUDGE)) / (2.0 * NUDGE);
                gather(&mut pending[a], by_slots(&|slot| slope(values[a][slot])));
            }
            _ => step.kind.operands().for_each(|a| gather(&mut pending[a], own.clone())),
        }
    }
}

fn gather(sum: &mut Option<Vec<f64>>, share: Vec<f64>) {
    match sum {
        Some(sum) => add_to(sum, &share),
        None => *sum = Some(share),
    }
}

fn times(mut slots: Vec<f64>, plaintext: &Plaintext) -> Vec<f64> {
    plaintext.over(&mut slots, |slot, number| *slot *= number);
    slots
}

fn add_to(sum: &mut [f64], term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += term);
}
