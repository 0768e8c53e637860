//! Evaluates `fhe` IR on unencrypted slots.

use foldhash::HashMap;

use super::call::{Call, bad_argument, too_many_numbers};
use crate::base::words::count;
use crate::base::{Error, limits};
use crate::dialect::Type;
use crate::evaluate::ring::Ring;
use crate::evaluate::{Clear, ClearValues, Kind, StepId, Trace, clear_values, execute_in, largest};
use crate::ir::{Fault, Site};
use crate::parse::Document;

pub struct Evaluated<R: Ring> {
    pub trace: Trace,
    pub slots: usize,
    /// One period of each argument's slots.
    pub arguments: Vec<Vec<R::Number>>,
    pub clear: ClearValues<R>,
    pub results: Vec<Vec<R::Number>>,
    /// The largest magnitude that each bootstrap is given.
    pub bootstrapped: HashMap<StepId, f64>,
}

impl<R: Ring> Evaluated<R> {
    pub fn new(ring: R, input: &Document, call: &Call) -> Result<Self, Error> {
        let (program, entry) = (&input.program, &call.entry);
        let locate = |fault| input.locate(fault);
        let is_data = |&ty: &_| matches!(program.ty(ty), Type::Ciphertext(_) | Type::Plaintext);
        if !program.ir.signatures[&entry.function].results.iter().all(is_data) {
            let message = "only ciphertexts and plaintexts can be results";
            return Err(locate(Fault::new(Site::Op(entry.function), message)));
        }
        let mut arguments = Vec::new();
        for (index, (argument, numbers)) in entry.arguments.iter().zip(&call.arguments).enumerate()
        {
            let numbers = ring.of(numbers).map_err(|problem| bad_argument(index, &problem))?;
            arguments.push(argument.slots(&numbers));
        }
        let (trace, _) = entry.trace(program, &call.reals()).map_err(locate)?;
        let slots = slots(input, call, &trace, arguments.iter().map(Vec::len))?;
        if (trace.steps.len() + trace.clear.len()).saturating_mul(slots) > limits::RUN_NUMBERS {
            return Err(too_many_numbers());
        }
        let clear = clear_values(ring, program, &trace, &arguments).map_err(locate)?;
        let secrets = entry.arguments.iter().zip(&arguments).filter(|(own, _)| own.is_secret);
        let inputs: Vec<_> = secrets.map(|(_, slots)| slots.clone()).collect();
        let mut bootstrapped = HashMap::default();
        let mut results = execute_in(ring, &trace, &inputs, &clear, slots, |step, _, slots| {
            if matches!(trace.steps[step].kind, Kind::Bootstrap(_)) {
                bootstrapped.insert(step, largest(slots.iter().map(|&slot| ring.real(slot))));
            }
        });
        for (result, size) in results.iter_mut().zip(entry.result_sizes()) {
            result.truncate(size.unwrap_or(slots));
        }
        Ok(Evaluated { trace, slots, arguments, clear, results, bootstrapped })
    }
}

/// As many as the longest list has. Only an argument whose size is stated may repeat a shorter one.
fn slots(
    input: &Document,
    call: &Call,
    trace: &Trace,
    periods: impl Iterator<Item = usize>,
) -> Result<usize, Error> {
    let of_constant = |&(clear, _): &(Clear, usize)| match clear {
        Clear::Constant(op) => Some((input.program.numbers(op)?.reals.len(), false)),
        _ => None,
    };
    let of_arguments =
        periods.zip(&call.entry.arguments).map(|(period, own)| (period, own.size.is_some()));
    let lists: Vec<_> = of_arguments.chain(trace.clear.iter().filter_map(of_constant)).collect();
    let slots = call.slots.or(lists.iter().map(|list| list.0).max()).unwrap_or(1);
    let fits = |&(size, may_repeat): &(usize, bool)| {
        size == 1 || size == slots || may_repeat && slots.is_multiple_of(size)
    };
    let Some(&(size, _)) = lists.iter().find(|list| !fits(list)) else { return Ok(slots) };
    let message =
        format!("a list has {}, but there are {}", count(size, "number"), count(slots, "slot"));
    Err(Error::new(message)
        .with_hint("give each argument and constant one number, or one for every slot"))
}
