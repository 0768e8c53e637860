//! The modulus that a trace needs with its own switches and lengths. The verifier judges the choice by its own walk.

use index_vec::IndexVec;

use crate::evaluate::{Kind, StepId, Trace};
use crate::target::chains::Demand;
use crate::target::noise::{Model, Noise};

/// No chain is longer.
const MOST_SWITCHES: u32 = 1000;

/// Each result is to have room for `headroom` more products.
#[deny(clippy::wildcard_enum_match_arm)]
pub fn demand(trace: &Trace, model: &Model, headroom: u32) -> Demand {
    let mut noises: IndexVec<StepId, Noise> = IndexVec::with_capacity(trace.steps.len());
    let mut demand = Demand::default();
    for step in &trace.steps {
        let at_level = |operand: StepId| {
            let own = &trace.steps[operand];
            let dropped = (own.spent..step.spent).take(MOST_SWITCHES as usize);
            let lower = |noise, spent| model.dropped(noise, own.length, spent);
            (dropped.fold(noises[operand], lower), own.length)
        };
        let noise = match &step.kind {
            Kind::Input(_) | Kind::Known(_) => model.fresh(step.length),
            Kind::Add(a, b) | Kind::Sub(a, b) => model.sum(at_level(*a).0, at_level(*b).0),
            Kind::Mul(a, b) => model.product([*a, *b].map(at_level)),
            Kind::AddPlain(a, _) => model.shifted(noises[*a]),
            Kind::MulPlain(a, factor) => model.scaled(noises[*a], factor),
            Kind::Rotate(a, _) | Kind::Relin(a) => model.key_switched(noises[*a], at_level(*a).1),
            Kind::Rescale(a) => model.switched(noises[*a], step.length, trace.steps[*a].spent),
            Kind::Neg(a) | Kind::Drop(a) | Kind::Upscale(a) => at_level(*a).0,
            Kind::Bootstrap(_) | Kind::Transform(..) | Kind::Series(..) => Noise::UNBOUNDED,
        };
        demand.raise(model, model.needed_bits(noise), step.spent);
        noises.push(noise);
    }
    for &output in &trace.outputs {
        let spare = f64::from(headroom) * model.bits_of_a_level();
        demand.raise(model, model.needed_bits(noises[output]) + spare, trace.steps[output].spent);
    }
    demand
}
