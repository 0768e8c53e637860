//! One call in the clear, for a runner that tries a plan on it.

use serde::Serialize;

use super::call::Call;
use super::clear::Evaluated;
use crate::base::Error;
use crate::base::words::magnitude;
use crate::contract::interface::KeyParameters;
use crate::evaluate::ring::{Reals, Residues, Ring};
use crate::evaluate::{StepId, largest};
use crate::parse::Document;
use crate::passes::numbers::stated;
use crate::passes::plan::{Seen, Suspicion};
use crate::passes::switches::USUAL_MODULUS;

/// As `relin-opt plan --rehearsal` writes it.
#[derive(Serialize)]
pub struct Rehearsal {
    /// One period of each argument's slots, and the numbers of each result.
    arguments: Vec<Vec<f64>>,
    results: Vec<Vec<f64>>,
    slots: usize,
    /// The error that each result may have, if it was planned for a precision.
    errors: Vec<f64>,
    pub suspicion: Option<Suspicion>,
}

/// With what the plan's parameters have to hold of it.
pub fn of(input: &Document, call: &Call) -> Result<(Rehearsal, Seen), Error> {
    match call.modulus {
        Some(modulus) => in_ring(Residues(modulus), input, call),
        None => in_ring(Reals, input, call),
    }
}

fn in_ring<R: Ring>(ring: R, input: &Document, call: &Call) -> Result<(Rehearsal, Seen), Error> {
    let run = Evaluated::new(ring, input, call)?;
    let as_reals = |all: &[Vec<R::Number>]| -> Vec<Vec<f64>> {
        all.iter().map(|own| own.iter().map(|&number| ring.real(number)).collect()).collect()
    };
    let results = as_reals(&run.results);
    let worst = run.bootstrapped.iter().max_by(|a, b| a.1.total_cmp(b.1).then(b.0.cmp(a.0)));
    let line_of = |step: StepId| input.line_of(input.program.ir.owner(run.trace.steps[step].value));
    let seen = Seen {
        arguments: call.arguments.iter().map(|own| own.reals.clone()).collect(),
        slots: run.slots,
        results: results.iter().map(|own| largest(own.iter().copied())).collect(),
        worst_bootstrap: worst.map(|(&step, &size)| (line_of(step), size)),
    };
    let errors = stated::errors(&input.program, call.entry.function);
    Ok((
        Rehearsal {
            arguments: as_reals(&run.arguments),
            results,
            slots: run.slots,
            errors,
            suspicion: None,
        },
        seen,
    ))
}

/// A warning for each result that is another number than its residue stands for. Whoever has chosen the modulus wants
/// residues, unless the samples have done that.
pub fn wrapping(
    input: &Document,
    call: &Call,
    keys: &KeyParameters,
    is_modulus_chosen: bool,
) -> Result<Vec<Error>, Error> {
    let (program, function) = (&input.program, call.entry.function);
    let is_from_samples =
        program.modulus(function).is_none() && !stated::ranges(program, function).is_empty();
    let Some(modulus) = keys.modulus().filter(|_| is_from_samples || !is_modulus_chosen) else {
        return Ok(Vec::new());
    };
    let least = if keys.signed { -(((modulus - 1) / 2) as f64) } else { 0.0 };
    let which = if modulus == USUAL_MODULUS { "default modulus" } else { "modulus" };
    let mut warnings = Vec::new();
    for (result, place) in Evaluated::new(Reals, input, call)?.results.iter().zip(1..) {
        let is_outside = |number: &f64| !(least..least + modulus as f64).contains(number);
        let outside: Vec<_> = result.iter().copied().filter(is_outside).collect();
        let Some(&first) = outside.first() else { continue };
        let size = match first.abs() {
            ..1e15 => first.to_string(),
            size if size.is_finite() => magnitude(size),
            _ => "too large for a float".into(),
        };
        let remedy =
            match outside.iter().all(|number| (-(modulus as f64) / 2.0..0.0).contains(number)) {
                true => format!("read an r above {} as r - {modulus}", modulus / 2),
                false => "give a larger `--modulus`".into(),
            };
        warnings.push(Error::new(format!(
            "result {place} has wrapped round the {which} of {modulus}: one of its numbers is {size}; {remedy}, \
             give `--samples` like this call, or state the `--modulus` if residues are what you want"
        )));
    }
    Ok(warnings)
}
