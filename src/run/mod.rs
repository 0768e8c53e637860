//! Running an `fhe` program: first unrolled to a straight trace, then evaluated in the clear.
//!
//! The trace is also what executes under real encryption, so no other tool has to parse the IR.

mod clear;
pub mod heir;
pub mod list;
mod numbers;
mod request;
mod sizes;
mod trace;

use std::collections::BTreeSet;

use serde::Serialize;

pub use numbers::{Numbers, Ring};
pub use request::Request;

use crate::base::words::clip;
use crate::base::{Error, limits};
use crate::contract::Band;
use crate::dialect::{MODULUS_KEY, Role, Type, text};
use crate::evaluate::{Entry, entry_function, stated_slots};
use crate::ir::{Fault, OpId, Site, Slot};
use crate::parse::Document;
use crate::passes::numbers::{domains, stated};
use crate::target::Judged;
use trace::{Operand, Step, Tracer};

/// A run, as `relin-opt run --trace` prints it.
#[derive(Serialize)]
pub struct Run {
    version: u32,
    slots: usize,
    /// `None` for real numbers.
    modulus: Option<u64>,
    arguments: Vec<Argument>,
    /// The `fhe.slots` of each result.
    result_slots: Vec<Option<usize>>,
    /// All that the program has, whether they ran or not.
    rotations: BTreeSet<i64>,
    /// A step refers to others by their positions here.
    steps: Vec<Step>,
    outputs: Vec<usize>,
    pub results: Vec<Numbers>,
    /// Those that the function states.
    #[serde(skip_serializing_if = "Option::is_none")]
    parameters: Option<Judged>,
    /// The least and the largest number of each argument, if it states those.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    ranges: Vec<[f64; 2]>,
    /// The bands of each argument, and the one of each result, if it states those.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    columns: Vec<Vec<Band>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    result_bands: Vec<Band>,
    /// The error that each result may have, if it was planned for a precision.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    errors: Vec<f64>,
}

#[derive(Serialize)]
struct Argument {
    /// `ciphertext`, `plaintext` or `integer`. Each but an integer is one of the first steps.
    kind: &'static str,
    slots: Option<usize>,
}

pub fn run(input: &Document, request: &Request) -> Result<Run, Error> {
    let program = &input.program;
    let ir = &input.program.ir;
    let function = entry_function(program, request.function)?;
    let ring = ring(input, function, request)?;
    let parameters = &ir.signatures[&function].inputs;
    request.check_count(input, function)?;
    let listed = request.arguments.iter().map(|argument| argument.split(',').count()).max();
    let mut tracer = Tracer::new(input, ring);
    let sizes_of = |slot: fn(u32) -> Slot, values| {
        stated_slots(program, function, slot, values).map_err(|fault| input.locate(fault))
    };
    let sizes = sizes_of(Slot::Operand, parameters.len())?;
    let result_slots = sizes_of(Slot::Result, ir.signatures[&function].results.len())?;
    let mut random = fastrand::Rng::with_seed(request.seed.unwrap_or(0));
    let random_slots = request.slots.or(listed).unwrap_or(1);
    if sizes.iter().map(|size| size.unwrap_or(random_slots)).fold(0, usize::saturating_add)
        > limits::RUN_NUMBERS
    {
        return Err(clear::too_many_numbers());
    }
    let mut operands = Vec::new();
    for (index, &ty) in parameters.iter().enumerate() {
        let text = request.arguments.get(index).map(|text| text.trim_matches(['[', ']']));
        let bad = |problem: String| Error::new(format!("argument {}: {problem}", index + 1));
        operands.push(match (program.ty(ty), text) {
            (Type::Ciphertext(_) | Type::Plaintext, _) => {
                let numbers = match text {
                    Some(text) => ring.parse(text.split(',').map(str::trim)).map_err(bad)?,
                    None => ring.random(&mut random, sizes[index].unwrap_or(random_slots)),
                };
                let numbers = match sizes[index] {
                    Some(size) => sizes::padded(numbers, size).map_err(bad)?,
                    None => numbers,
                };
                let is_secret = program.ty(ty) != Type::Plaintext;
                tracer.input(numbers, is_secret.then(|| program.arrival(function, index)))
            }
            (_, Some(text)) => {
                let integer = text::integer(text);
                Operand::Integer(
                    integer.ok_or_else(|| {
                        bad(format!("`{}` is not a whole number", clip(text, 30)))
                    })?,
                )
            }
            (_, None) => Operand::Integer(random.i64(0..if ir.text(ty) == "i1" { 2 } else { 4 })),
        });
    }
    let (mut steps, outputs) =
        tracer.finish(function, operands).map_err(|fault| input.locate(fault))?;
    let slots = request.slots.unwrap_or_else(|| steps.iter().map(Step::slots).max().unwrap_or(1));
    // The arguments are the first steps.
    let data_sizes =
        sizes.iter().zip(parameters).filter(|&(_, &ty)| kind(program.ty(ty)) != "integer");
    for (step, _) in steps.iter_mut().zip(data_sizes).filter(|(_, (size, _))| size.is_some()) {
        if let Step::Ciphertext { value, .. } | Step::Plaintext { value } = step
            && slots.is_multiple_of(value.len())
            && slots <= limits::RUN_NUMBERS / parameters.len()
        {
            *value = value.rotated(0, slots);
        }
    }
    let results = clear::evaluate(&mut steps, &outputs, ring, slots)?;
    let trimmed = |(result, size): (Numbers, &Option<usize>)| {
        result.resized(size.map_or(slots, |size| size.min(slots)))
    };
    let results = results.into_iter().zip(&result_slots).map(trimmed).collect();
    let argument = |(&ty, slots)| Argument { kind: kind(program.ty(ty)), slots };
    let arguments = parameters.iter().zip(sizes).map(argument).collect();
    let rotates = ir
        .ops
        .indices()
        .filter(|&op| program.role(op) == Role::Rotate && program.takes_any_ciphertext(op));
    let rotations = rotates.filter_map(|op| text::integer(ir.attr(op, "by")?)).collect();
    let modulus = ring.modulus();
    Ok(Run {
        version: 1,
        slots,
        modulus,
        arguments,
        result_slots,
        rotations,
        steps,
        outputs,
        results,
        parameters: stated::parameters(program, function)
            .map_err(|fault| input.locate(fault))?
            .map(Judged::from),
        ranges: stated::ranges(program, function),
        columns: stated::columns(program, function),
        result_bands: stated::results(program, function),
        errors: stated::errors(program, function),
    })
}

/// The first series whose domain the given arguments leave. They are real numbers, and the run has taken them.
pub fn domain_left(input: &Document, request: &Request) -> Option<Error> {
    let program = &input.program;
    let entry = Entry::new(program, entry_function(program, request.function).ok()?).ok()?;
    let mut arguments = Vec::new();
    for (index, argument) in entry.arguments.iter().enumerate() {
        let text = request.arguments.get(index)?.trim_matches(['[', ']']);
        let Ok(Numbers::Real(numbers)) = Ring::Real.parse(text.split(',').map(str::trim)) else {
            return None;
        };
        arguments.push(numbers.repeat(argument.size.map_or(1, |size| size / numbers.len())));
    }
    let call: Vec<_> = arguments.iter().map(Vec::as_slice).collect();
    let (trace, _) = entry.trace(program, &call).ok()?;
    let fault = domains::first_left_by(program, &trace, &entry.inputs(&call))?;
    Some(input.locate(fault))
}

fn kind(ty: Type) -> &'static str {
    match ty {
        Type::Ciphertext(_) => "ciphertext",
        Type::Plaintext => "plaintext",
        _ => "integer",
    }
}

/// A program that declares its modulus may rely on it.
fn ring(input: &Document, function: OpId, request: &Request) -> Result<Ring, Error> {
    match (request.ring, input.program.modulus(function)) {
        (Some(ring), Some(declared)) if ring.modulus() != Some(declared) => {
            let fault = Fault::new(
                Site::Op(function),
                format!("this function is right only modulo {declared}"),
            );
            Err(input
                .locate(fault.hint(format!("it says so with `{MODULUS_KEY}`: use that modulus"))))
        }
        (Some(ring), _) => Ok(ring),
        (None, declared) => {
            let own = declared.or(stated::modulus(&input.program, function));
            Ok(Ring::Modular(own.unwrap_or(request.usual_modulus)))
        }
    }
}
