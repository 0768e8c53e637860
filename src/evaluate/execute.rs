//! Runs a trace. It holds only the values that a later step still needs.

use std::borrow::Cow;

use index_vec::{IndexVec, index_vec};

use super::ring::{Reals, Ring};
use super::trace::{Clear, ClearId, Kind, Plaintext, StepId, Trace};
use crate::dialect::Program;
use crate::ir::{Fault, Site};

/// One period of each of a trace's plaintexts.
pub type ClearValues<R> = IndexVec<ClearId, Vec<<R as Ring>::Number>>;

/// On reals, with the plaintexts that the trace was made with.
pub fn execute(
    trace: &Trace,
    inputs: &[Vec<f64>],
    slots: usize,
    after: impl FnMut(StepId, [&[f64]; 2], &mut [f64]),
) -> Vec<Vec<f64>> {
    execute_in(Reals, trace, inputs, &IndexVec::new(), slots, after)
}

/// `arguments` has the slots of each one that is a plaintext, at its place among all.
pub fn clear_values<R: Ring>(
    ring: R,
    program: &Program,
    trace: &Trace,
    arguments: &[Vec<R::Number>],
) -> Result<ClearValues<R>, Fault> {
    let mut values: ClearValues<R> = IndexVec::with_capacity(trace.clear.len());
    for &(clear, _) in &trace.clear {
        values.push(match clear {
            Clear::Argument(index) => arguments[index].clone(),
            Clear::Constant(op) => {
                let numbers = program.numbers(op).expect("the trace has read it");
                ring.of(numbers).map_err(|problem| Fault::new(Site::Op(op), problem))?
            }
            Clear::Add(a, b) => zipped(&values[a], &values[b], |a, b| ring.add(a, b)),
            Clear::Sub(a, b) => zipped(&values[a], &values[b], |a, b| ring.sub(a, b)),
            Clear::Mul(a, b) => zipped(&values[a], &values[b], |a, b| ring.mul(a, b)),
            Clear::Neg(a) => values[a].iter().map(|&a| ring.neg(a)).collect(),
            Clear::Rotate(a, by) => rotated(&values[a], by),
        });
    }
    Ok(values)
}

/// By the clear values, if there are any.
pub fn period_in<'p, R: Ring>(
    ring: R,
    plaintext: &'p Plaintext,
    clear: &'p ClearValues<R>,
) -> Cow<'p, [R::Number]> {
    match plaintext.origin.filter(|_| !clear.is_empty()) {
        Some(own) if own.is_negated => clear[own.clear].iter().map(|&a| ring.neg(a)).collect(),
        Some(own) => Cow::Borrowed(&clear[own.clear]),
        None => ring.of_reals(plaintext.period()),
    }
}

/// The slots of each output. `slots` is a multiple of the trace's, and the inputs are repeated over them.
///
/// `after` sees each step with its operands, and may change its result. A step with one operand has it twice.
pub fn execute_in<R: Ring>(
    ring: R,
    trace: &Trace,
    inputs: &[Vec<R::Number>],
    clear: &ClearValues<R>,
    slots: usize,
    mut after: impl FnMut(StepId, [&[R::Number]; 2], &mut [R::Number]),
) -> Vec<Vec<R::Number>> {
    let mut uses_left: IndexVec<StepId, u32> = index_vec![0; trace.steps.len()];
    let operands = trace.steps.iter().flat_map(|step| step.kind.operands());
    operands.chain(trace.outputs.iter().copied()).for_each(|operand| uses_left[operand] += 1);
    let mut values: IndexVec<StepId, Vec<R::Number>> = index_vec![Vec::new(); trace.steps.len()];
    for (id, step) in trace.steps.iter_enumerated() {
        let mut operands = step.kind.operands().map(|operand| &values[operand][..]);
        let a = operands.next().unwrap_or_default();
        let b = operands.next().unwrap_or(a);
        drop(operands);
        let mut result = result(ring, &step.kind, [a, b], inputs, clear, slots);
        after(id, [a, b], &mut result);
        if uses_left[id] > 0 {
            values[id] = result;
        }
        for operand in step.kind.operands() {
            uses_left[operand] -= 1;
            if uses_left[operand] == 0 {
                values[operand] = Vec::new();
            }
        }
    }
    trace.outputs.iter().map(|&output| values[output].clone()).collect()
}

fn result<R: Ring>(
    ring: R,
    kind: &Kind,
    [a, b]: [&[R::Number]; 2],
    inputs: &[Vec<R::Number>],
    clear: &ClearValues<R>,
    slots: usize,
) -> Vec<R::Number> {
    let repeated = |period: &[R::Number]| period.repeat(slots / period.len());
    let period = |plaintext| period_in(ring, plaintext, clear);
    let add = |a, b| ring.add(a, b);
    let mul = |a, b| ring.mul(a, b);
    match kind {
        Kind::Input(place) => repeated(&inputs[*place]),
        Kind::Known(plaintext) => repeated(&period(plaintext)),
        Kind::Add(..) => zipped(a, b, add),
        Kind::Sub(..) => zipped(a, b, |a, b| ring.sub(a, b)),
        Kind::Mul(..) => zipped(a, b, mul),
        Kind::Neg(_) => a.iter().map(|&a| ring.neg(a)).collect(),
        Kind::AddPlain(_, plaintext) => zipped(a, &period(plaintext), add),
        Kind::MulPlain(_, plaintext) => zipped(a, &period(plaintext), mul),
        Kind::Rotate(_, by) => rotated(a, *by),
        Kind::Transform(_, diagonals) => {
            let terms =
                diagonals.iter().map(|(by, own)| zipped(&rotated(a, *by), &period(own), mul));
            terms.fold(vec![R::Number::default(); slots], |sum, term| zipped(&sum, &term, add))
        }
        Kind::Series(_, coefficients) => {
            let reals: Vec<_> = a.iter().map(|&x| chebyshev(coefficients, ring.real(x))).collect();
            ring.of_reals(&reals).into_owned()
        }
        Kind::Relin(_)
        | Kind::Rescale(_)
        | Kind::Drop(_)
        | Kind::Upscale(_)
        | Kind::Bootstrap(_) => a.to_vec(),
    }
}

/// The shorter one is repeated, as a plaintext is over the slots.
pub fn zipped<N: Copy>(a: &[N], b: &[N], op: impl Fn(N, N) -> N) -> Vec<N> {
    if let [only] = *b {
        return a.iter().map(|&a| op(a, only)).collect();
    }
    let size = a.len().max(b.len());
    let mut results = Vec::with_capacity(size);
    while results.len() < size {
        let [a, b] = [a, b].map(|own| &own[results.len() % own.len()..]);
        results.extend(a.iter().zip(b).map(|(&a, &b)| op(a, b)));
    }
    results.truncate(size);
    results
}

/// The largest magnitude. It is infinite if a number is not finite.
pub fn largest(numbers: impl IntoIterator<Item = f64>) -> f64 {
    let magnitude = |number: f64| if number.is_nan() { f64::INFINITY } else { number.abs() };
    numbers.into_iter().map(magnitude).fold(0.0, f64::max)
}

/// Slot `i` of the result is slot `i + by` of these.
pub fn rotated<N: Copy>(slots: &[N], by: i64) -> Vec<N> {
    let (front, back) = slots.split_at(by.rem_euclid(slots.len() as i64) as usize);
    [back, front].concat()
}

/// By Clenshaw's recurrence.
pub fn chebyshev(coefficients: &[f64], x: f64) -> f64 {
    let step = |(next, after): (f64, f64), c: &f64| (c + 2.0 * x * next - after, next);
    let (next, after) = coefficients[1..].iter().rfold((0.0, 0.0), step);
    coefficients[0] + x * next - after
}
