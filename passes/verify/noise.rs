//! The noise of a BFV or BGV program as it is written, with its own relins, lengths and switches.

use index_vec::IndexVec;

use crate::dialect::Program;
use crate::evaluate::{Kind, Step, StepId, Trace};
use crate::ir::{Fault, Site};
use crate::target::noise::{Model, Noise};
use crate::target::{Library, Scheme};

/// No chain is longer, so a deeper drop has run out of primes anyway.
const MOST_DROPS: u32 = 1000;

/// Of each step. Each kind is named, so that a new one cannot be free of noise by default.
#[deny(clippy::wildcard_enum_match_arm)]
fn noises(trace: &Trace, model: &Model) -> IndexVec<StepId, Noise> {
    let steps = &trace.steps;
    let mut noises: IndexVec<StepId, Noise> = IndexVec::with_capacity(steps.len());
    for step in steps {
        // A library takes the operand with more primes down to the other.
        let of = |operand: StepId| {
            let Step { spent, length, .. } = steps[operand];
            (spent..step.spent.min(spent.saturating_add(MOST_DROPS)))
                .fold(noises[operand], |noise, spent| model.dropped(noise, length, spent))
        };
        noises.push(match step.kind {
            Kind::Input(_) => model.fresh(step.length),
            Kind::Add(a, b) | Kind::Sub(a, b) => model.sum(of(a), of(b)),
            Kind::Mul(a, b) => {
                model.product([a, b].map(|factor| (of(factor), steps[factor].length)))
            }
            Kind::AddPlain(a, _) => model.shifted(of(a)),
            Kind::MulPlain(a, ref plaintext) => model.scaled(of(a), plaintext),
            Kind::Rotate(a, _) | Kind::Relin(a) => model.key_switched(of(a), steps[a].length),
            Kind::Rescale(a) => model.switched(noises[a], step.length, steps[a].spent),
            Kind::Known(_) => model.fresh(2),
            Kind::Neg(a) | Kind::Drop(a) | Kind::Upscale(a) => of(a),
            // Only CKKS has these.
            Kind::Bootstrap(_) | Kind::Transform(..) | Kind::Series(..) => Noise::UNBOUNDED,
        });
    }
    noises
}

/// Of each step, in bits. Once a value has run out, no switch brings back what depends on it.
pub fn budgets(trace: &Trace, model: &Model, depth: u32) -> IndexVec<StepId, f64> {
    let mut budgets: IndexVec<StepId, f64> = IndexVec::with_capacity(trace.steps.len());
    for (step, noise) in trace.steps.iter().zip(noises(trace, model)) {
        let own =
            if step.spent > depth { f64::NEG_INFINITY } else { model.budget(noise, step.spent) };
        let spoilt =
            step.kind.operands().map(|operand| budgets[operand]).filter(|&budget| budget <= 0.0);
        budgets.push(spoilt.fold(own, f64::min));
    }
    budgets
}

/// The first op that the library would refuse for its levels.
pub fn level_violation(
    program: &Program,
    trace: &Trace,
    library: Library,
    scheme: Scheme,
) -> Option<Fault> {
    let steps = &trace.steps;
    steps.iter().find_map(|step| {
        let site = program.ir.values[step.value].op.map_or(Site::Value(step.value), Site::Op);
        match step.kind {
            Kind::Rescale(_) | Kind::Drop(_) if !library.can_switch(scheme) => Some(
                Fault::new(site, format!("in BFV, {library} cannot switch the modulus"))
                    .hint("take this op out"),
            ),
            Kind::Add(a, b) | Kind::Sub(a, b) | Kind::Mul(a, b)
                if steps[a].spent != steps[b].spent =>
            {
                let message = format!(
                    "these operands have had {} and {} modulus switches",
                    steps[a].spent, steps[b].spent
                );
                Some(
                    Fault::new(site, message)
                        .hint("`--levels` places the switches so that they agree"),
                )
            }
            _ => None,
        }
    })
}
