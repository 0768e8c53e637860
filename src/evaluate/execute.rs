//! Runs a trace on real numbers. It holds only the values that a later step still needs.

use index_vec::{IndexVec, index_vec};

use super::trace::{Kind, Plaintext, StepId, Trace};

/// The slots of each output. `slots` is a multiple of the trace's, and the inputs are repeated over them.
///
/// `after` sees each step with its operands, and may change its result. A step with one operand has it twice.
pub fn execute(
    trace: &Trace,
    inputs: &[Vec<f64>],
    slots: usize,
    mut after: impl FnMut(StepId, [&[f64]; 2], &mut [f64]),
) -> Vec<Vec<f64>> {
    let mut uses_left: IndexVec<StepId, u32> = index_vec![0; trace.steps.len()];
    let operands = trace.steps.iter().flat_map(|step| step.kind.operands());
    operands.chain(trace.outputs.iter().copied()).for_each(|operand| uses_left[operand] += 1);
    let mut values: IndexVec<StepId, Vec<f64>> = index_vec![Vec::new(); trace.steps.len()];
    for (id, step) in trace.steps.iter_enumerated() {
        let mut operands = step.kind.operands().map(|operand| &values[operand][..]);
        let a = operands.next().unwrap_or_default();
        let b = operands.next().unwrap_or(a);
        drop(operands);
        let mut result = result(&step.kind, a, b, inputs, slots);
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

fn result(kind: &Kind, a: &[f64], b: &[f64], inputs: &[Vec<f64>], slots: usize) -> Vec<f64> {
    let repeated = |period: &[f64]| period.repeat(slots / period.len());
    let pairs = a.iter().zip(b);
    match kind {
        Kind::Input(place) => repeated(&inputs[*place]),
        Kind::Known(plaintext) => repeated(plaintext.period()),
        Kind::Add(..) => pairs.map(|(a, b)| a + b).collect(),
        Kind::Sub(..) => pairs.map(|(a, b)| a - b).collect(),
        Kind::Mul(..) => pairs.map(|(a, b)| a * b).collect(),
        Kind::Neg(_) => a.iter().map(|a| -a).collect(),
        Kind::AddPlain(_, plaintext) => {
            let mut sum = a.to_vec();
            plaintext.over(&mut sum, |slot, number| *slot += number);
            sum
        }
        Kind::MulPlain(_, plaintext) => times(a.to_vec(), plaintext),
        Kind::Rotate(_, by) => rotated(a, *by),
        Kind::Transform(_, diagonals) => {
            let mut sum = vec![0.0; slots];
            for (by, diagonal) in diagonals.iter() {
                add_to(&mut sum, &times(rotated(a, *by), diagonal));
            }
            sum
        }
        Kind::Series(_, coefficients) => a.iter().map(|&x| chebyshev(coefficients, x)).collect(),
        Kind::Relin(_)
        | Kind::Rescale(_)
        | Kind::Drop(_)
        | Kind::Upscale(_)
        | Kind::Bootstrap(_) => a.to_vec(),
    }
}

/// The largest magnitude. It is infinite if a number is not finite.
pub fn largest(numbers: impl IntoIterator<Item = f64>) -> f64 {
    let magnitude = |number: f64| if number.is_nan() { f64::INFINITY } else { number.abs() };
    numbers.into_iter().map(magnitude).fold(0.0, f64::max)
}

/// Slot `i` of the result is slot `i + by` of these.
pub fn rotated(slots: &[f64], by: i64) -> Vec<f64> {
    let (front, back) = slots.split_at(by.rem_euclid(slots.len() as i64) as usize);
    [back, front].concat()
}

pub fn times(mut slots: Vec<f64>, plaintext: &Plaintext) -> Vec<f64> {
    plaintext.over(&mut slots, |slot, number| *slot *= number);
    slots
}

pub fn add_to(sum: &mut [f64], term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += term);
}

/// By Clenshaw's recurrence.
pub fn chebyshev(coefficients: &[f64], x: f64) -> f64 {
    let step = |(next, after): (f64, f64), c: &f64| (c + 2.0 * x * next - after, next);
    let (next, after) = coefficients[1..].iter().rfold((0.0, 0.0), step);
    coefficients[0] + x * next - after
}
