//! Evaluates HEIR's IR in the clear, on the user's own arguments: HEIR's functions pack them, and unpack the results.

use super::call::Call;
use crate::base::Error;
use crate::dialect::{LARGEST_WHOLE, text};
use crate::evaluate::{element_of, execute};
use crate::ir::{Fault, Site};
use crate::parse::Document;

/// The numbers of each result. Integers wrap round as their type does.
pub fn run(input: &Document, call: &Call) -> Result<Vec<Vec<f64>>, Error> {
    let program = &input.program;
    let locate = |fault| input.locate(fault);
    let (entry, call) = (&call.entry, call.reals());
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
    Ok(results.iter().map(|result| result.read(&outputs).collect()).collect())
}
