//! Evaluates HEIR's IR in the clear, on the user's own arguments: HEIR's functions pack them, and unpack the results.

use super::numbers::{Numbers, Ring};
use super::request::Request;
use crate::base::Error;
use crate::base::words::count;
use crate::dialect::text;
use crate::evaluate::{Argument, Entry, element_of, entry_function, execute};
use crate::ir::{Fault, Site};
use crate::parse::Document;

/// A float holds each whole number up to this.
const LARGEST_WHOLE: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// The numbers of each result. Integers wrap round as their type does.
pub fn run(input: &Document, request: &Request) -> Result<Vec<Numbers>, Error> {
    let program = &input.program;
    let locate = |fault| input.locate(fault);
    let function = entry_function(program, request.function)?;
    request.check_count(input, function)?;
    let entry = Entry::new(program, function).map_err(locate)?;
    let mut random = fastrand::Rng::with_seed(request.seed.unwrap_or(0));
    let mut arguments = Vec::new();
    for (index, argument) in entry.arguments.iter().enumerate() {
        let numbers = numbers(argument, request.arguments.get(index), &mut random);
        arguments.push(
            numbers.map_err(|problem| Error::new(format!("argument {}: {problem}", index + 1)))?,
        );
    }
    let call: Vec<_> = arguments.iter().map(Vec::as_slice).collect();
    let (trace, results) = entry.trace(program, &call).map_err(locate)?;
    let mut inexact = None;
    let outputs = execute(&trace, &entry.inputs(&call), trace.slots, |step, _, slots| {
        let value = trace.steps[step].value;
        let Some(ty) = element_of(program, value).filter(|ty| !text::is_real(ty)) else { return };
        for slot in slots {
            if slot.abs() > LARGEST_WHOLE {
                inexact.get_or_insert(value);
            }
            *slot = text::wrapped(*slot as i128, ty).map_or(*slot, |number| number as f64);
        }
    });
    if let Some(value) = inexact {
        let message = "this gives an integer above 2^53, which `run` cannot follow exactly";
        return Err(locate(Fault::new(Site::Value(value), message)));
    }
    Ok(results.iter().map(|result| Numbers::Real(result.read(&outputs).collect())).collect())
}

/// As given, or else small random ones.
fn numbers(
    argument: &Argument,
    given: Option<&String>,
    random: &mut fastrand::Rng,
) -> Result<Vec<f64>, String> {
    let size = argument.size.unwrap_or(1);
    let numbers = match given {
        Some(text) => Ring::Real.parse(text.trim_matches(['[', ']']).split(',').map(str::trim))?,
        None if argument.is_whole => {
            Numbers::Real((0..size).map(|_| random.i32(0..4).into()).collect())
        }
        None => Ring::Real.random(random, size),
    };
    let Numbers::Real(numbers) = numbers else { unreachable!("the ring is that of the reals") };
    if numbers.len() != 1 && numbers.len() != size {
        return Err(format!(
            "it has {}, but the program takes {size}",
            count(numbers.len(), "number")
        ));
    } else if argument.is_whole && numbers.iter().any(|number| number.fract() != 0.0) {
        return Err("its type has only whole numbers".into());
    }
    Ok(numbers.repeat(size / numbers.len()))
}
