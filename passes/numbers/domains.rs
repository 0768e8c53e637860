//! The domains of Chebyshev series. Outside [-1, 1] a series grows so fast that one slot can spoil all others.

use index_vec::{IndexVec, index_vec};

use super::magnitudes::{Magnitude, Magnitudes};
use crate::base::words::magnitude;
use crate::dialect::{Dialect, Program};
use crate::evaluate::{Kind, StepId, Trace, execute};
use crate::ir::{Fault, Site};

/// A series holds a little beyond its domain, where the ends of an interval may round to.
const REACH: f64 = 1.001;

/// The steps that are the argument of some series.
pub fn arguments(trace: &Trace) -> IndexVec<StepId, bool> {
    let mut is_argument = index_vec![false; trace.steps.len()];
    series(trace).for_each(|(argument, _)| is_argument[argument] = true);
    is_argument
}

/// The first series whose domain is left. An error there takes every later one out of its domain too. `subject` is
/// what leaves it, such as "a sample".
pub fn first_left(
    program: &Program,
    trace: &Trace,
    magnitudes: &Magnitudes,
    subject: &str,
) -> Option<Fault> {
    let (own, at) = series(trace).find_map(|(argument, at)| {
        let own = magnitudes.of(trace.steps[argument].value)?;
        (own.largest() > REACH).then_some((own, at))
    })?;
    let message = format!(
        "{subject} leaves the domain of this Chebyshev series: with that as [-1, 1], its argument goes from {} to {}",
        magnitude(own.least),
        magnitude(own.most)
    );
    let remedy = match program.dialect {
        Dialect::Fhe => "fit it on a wider one, or clip the data",
        Dialect::Heir => "give its op in HEIR's input a wider `domain_lower` and `domain_upper`",
    };
    let hint = format!("outside its domain a series is far from its function; {remedy}");
    Some(Fault::new(Site::Value(trace.steps[at].value), message).hint(hint))
}

/// The same for one call.
pub fn first_left_by(program: &Program, trace: &Trace, inputs: &[Vec<f64>]) -> Option<Fault> {
    let is_argument = arguments(trace);
    is_argument.position(|&is| is)?;
    let mut magnitudes = Magnitudes::default();
    execute(trace, inputs, trace.slots, |step, _, slots| {
        if is_argument[step] {
            magnitudes.widen(trace.steps[step].value, Magnitude::of(slots));
        }
    });
    first_left(program, trace, &magnitudes, "this call")
}

/// By slot of one input: the numbers that no series refuses, of those that take that slot alone.
pub fn of_input(trace: &Trace, input: usize) -> Vec<[f64; 2]> {
    let mut domains = vec![[f64::NEG_INFINITY, f64::INFINITY]; trace.slots];
    for argument in arguments(trace).iter_enumerated().filter(|own| *own.1).map(|own| own.0) {
        let Some((factors, offsets)) = as_line(trace, argument, input) else { continue };
        for (slot, domain) in domains.iter_mut().enumerate().filter(|own| factors[own.0] != 0.0) {
            let [a, b] = [-REACH, REACH].map(|end| (end - offsets[slot]) / factors[slot]);
            *domain = [domain[0].max(a.min(b)), domain[1].min(a.max(b))];
        }
    }
    domains
}

/// The factor and the offset of each slot, if the step is just such a function of the input.
fn as_line(trace: &Trace, mut step: StepId, input: usize) -> Option<(Vec<f64>, Vec<f64>)> {
    let mut factors = vec![1.0; trace.slots];
    let mut offsets = vec![0.0; trace.slots];
    loop {
        step = match &trace.steps[trace.original(step)].kind {
            Kind::Input(place) => return (*place == input).then_some((factors, offsets)),
            Kind::Neg(a) => {
                factors.iter_mut().for_each(|factor| *factor = -*factor);
                *a
            }
            Kind::MulPlain(a, plaintext) => {
                plaintext.over(&mut factors, |factor, number| *factor *= number);
                *a
            }
            Kind::AddPlain(a, plaintext) => {
                let mut terms = factors.clone();
                plaintext.over(&mut terms, |term, number| *term *= number);
                offsets.iter_mut().zip(terms).for_each(|(offset, term)| *offset += term);
                *a
            }
            _ => return None,
        };
    }
}

/// The argument of each, and the step to point at.
fn series(trace: &Trace) -> impl Iterator<Item = (StepId, StepId)> {
    trace.steps.indices().filter_map(|step| series_at(trace, step))
}

/// The argument of a series that this step belongs to, and the step to point at. One that is written out shows by a
/// product with its second term, `2x² - 1`.
fn series_at(trace: &Trace, step: StepId) -> Option<(StepId, StepId)> {
    let kind = |step| &trace.steps[trace.original(step)].kind;
    let twice = |a, b| Some(trace.original(a)).filter(|&a| a == trace.original(b));
    let second_term = |step| {
        let Kind::AddPlain(doubled, constant) = kind(step) else { return None };
        let Kind::Add(a, b) = *kind(*doubled) else { return None };
        let square = twice(a, b)?;
        let Kind::Mul(a, b) = *kind(square) else { return None };
        let numbers = constant.period();
        let is_minus_one = numbers[0] == -1.0 && numbers.iter().all(|&x| x == -1.0 || x == 0.0);
        Some((twice(a, b)?, square)).filter(|_| is_minus_one)
    };
    match trace.steps[step].kind {
        // A straight line holds anywhere.
        Kind::Series(argument, ref coefficients) => {
            (coefficients.len() > 2).then_some((argument, step))
        }
        Kind::Mul(..) | Kind::MulPlain(..) => {
            trace.steps[step].kind.operands().find_map(second_term)
        }
        _ => None,
    }
}
