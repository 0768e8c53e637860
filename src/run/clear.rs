//! Evaluates a trace on unencrypted slots. Management ops keep the message.

use super::numbers::{Numbers, Ring};
use super::trace::Step;
use crate::base::words::count;
use crate::base::{Error, limits};

pub fn too_many_numbers() -> Error {
    Error::new(format!("the run passes the limit of {}", count(limits::RUN_NUMBERS, "number")))
        .with_hint("use fewer slots")
}

pub fn evaluate(
    steps: &mut [Step],
    outputs: &[usize],
    ring: Ring,
    slots: usize,
) -> Result<Vec<Numbers>, Error> {
    if steps.len().saturating_mul(slots) > limits::RUN_NUMBERS {
        return Err(too_many_numbers());
    }
    let mut values: Vec<Numbers> = Vec::with_capacity(steps.len());
    for step in steps {
        let product = |a: usize, b: usize| {
            ring.combine(&values[a], &values[b], |a, b, _| a * b, |a, b| a * b)
        };
        values.push(match *step {
            Step::Ciphertext { ref value, .. } | Step::Plaintext { ref value } => {
                if value.len() != 1 && value.len() != slots {
                    return Err(Error::new(format!(
                        "a list has {}, but there are {}",
                        count(value.len(), "number"),
                        count(slots, "slot")
                    ))
                    .with_hint(
                        "give each argument and constant one number, or one for every slot",
                    ));
                }
                value.rotated(0, slots)
            }
            Step::Add { a, b } => {
                ring.combine(&values[a], &values[b], |a, b, _| a + b, |a, b| a + b)
            }
            Step::Sub { a, b } => {
                ring.combine(&values[a], &values[b], |a, b, m| a + m - b, |a, b| a - b)
            }
            Step::Neg { a } => ring.combine(&values[a], &values[a], |a, _, m| m - a, |a, _| -a),
            Step::Mul { a, b } => product(a, b),
            Step::Square { a } => product(a, a),
            Step::Rotate { a, by } => values[a].rotated(by, slots),
            Step::Bootstrap { a, ref mut largest, .. } => {
                *largest = values[a].largest();
                values[a].clone()
            }
            Step::Rescale { a }
            | Step::Drop { a, .. }
            | Step::Upscale { a }
            | Step::Relin { a, .. } => values[a].clone(),
        });
    }
    Ok(outputs.iter().map(|&output| values[output].clone()).collect())
}
