//! Version 1 of `relin-opt run --trace`: the trace with the ops as the program writes them, plaintexts included.

use index_vec::IndexVec;
use serde::Serialize;

use super::call::Call;
use super::clear::Evaluated;
use crate::base::{Error, Length, limits};
use crate::contract::Band;
use crate::contract::interface::ArgumentKind;
use crate::dialect::Role;
use crate::evaluate::ring::Ring;
use crate::evaluate::{Clear, ClearId, Kind, Plaintext, StepId};
use crate::parse::Document;
use crate::passes::numbers::stated;
use crate::passes::plan::published;
use crate::target::Judged;

#[derive(Serialize)]
struct Run<'r, N> {
    version: u32,
    slots: usize,
    /// `None` for real numbers.
    modulus: Option<u64>,
    arguments: Vec<Argument>,
    result_slots: Vec<Option<usize>>,
    /// All that the program has, whether they ran or not.
    rotations: Vec<i64>,
    /// A step refers to others by their positions here. Each argument but an integer is one of the first.
    steps: Vec<Step<N>>,
    outputs: Vec<usize>,
    results: &'r [Vec<N>],
    /// The rest is what the function states.
    #[serde(skip_serializing_if = "Option::is_none")]
    parameters: Option<Judged>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    ranges: Vec<[f64; 2]>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    columns: Vec<Vec<Band>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    result_bands: Vec<Band>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    errors: Vec<f64>,
}

#[derive(Serialize)]
struct Argument {
    kind: ArgumentKind,
    slots: Option<usize>,
}

#[derive(Serialize)]
#[serde(tag = "op", rename_all = "lowercase")]
#[rustfmt::skip]
enum Step<N> {
    Ciphertext { value: Vec<N>, length: Length },
    Plaintext { value: Vec<N> },
    Add { a: usize, b: usize },
    Sub { a: usize, b: usize },
    Mul { a: usize, b: usize },
    Square { a: usize },
    Neg { a: usize },
    Rotate { a: usize, by: i64 },
    Rescale { a: usize },
    Drop { a: usize, by: u32 },
    Upscale { a: usize },
    /// With the largest magnitude that it is given in the clear.
    Bootstrap { a: usize, line: usize, largest: f64 },
    Relin { a: usize, to: Length },
}

struct Viewer<'v, R: Ring> {
    input: &'v Document,
    call: &'v Call,
    run: &'v Evaluated<R>,
    steps: Vec<Step<R::Number>>,
    of_step: IndexVec<StepId, usize>,
    of_clear: IndexVec<ClearId, usize>,
}

/// As JSON.
pub fn view<R: Ring>(input: &Document, call: &Call, run: &Evaluated<R>) -> Result<String, Error> {
    let (program, function) = (&input.program, call.entry.function);
    let (of_step, of_clear) = (IndexVec::new(), IndexVec::new());
    let mut viewer = Viewer { input, call, run, steps: Vec::new(), of_step, of_clear };
    for step in run.trace.steps.indices() {
        viewer.add_clear_before(step.index());
        let position = viewer.add_step(step);
        viewer.of_step.push(position);
    }
    viewer.add_clear_before(run.trace.steps.len());
    let arguments = published::arguments(program, &call.entry).into_iter();
    let parameters = stated::parameters(program, function).map_err(|fault| input.locate(fault))?;
    let run = Run {
        version: 1,
        slots: run.slots,
        modulus: call.modulus,
        arguments: arguments.map(|own| Argument { kind: own.kind, slots: own.slots }).collect(),
        result_slots: call.entry.result_sizes(),
        rotations: published::rotations(program),
        outputs: run.trace.outputs.iter().map(|&output| viewer.of_step[output]).collect(),
        steps: viewer.steps,
        results: &run.results,
        parameters: parameters.map(Judged::from),
        ranges: stated::ranges(program, function),
        columns: stated::columns(program, function),
        result_bands: stated::results(program, function),
        errors: stated::errors(program, function),
    };
    Ok(serde_json::to_string(&run).expect("a run is plain data") + "\n")
}

impl<R: Ring> Viewer<'_, R> {
    fn add_clear_before(&mut self, step: usize) {
        while let Some(&(clear, before)) = self.run.trace.clear.get(self.of_clear.next_idx())
            && before <= step
        {
            let at = |operand| self.of_clear[operand];
            let position = self.push(match clear {
                Clear::Argument(index) => Step::Plaintext { value: self.argument(index) },
                Clear::Constant(_) => {
                    Step::Plaintext { value: self.run.clear[self.of_clear.next_idx()].clone() }
                }
                Clear::Add(a, b) => Step::Add { a: at(a), b: at(b) },
                Clear::Sub(a, b) => Step::Sub { a: at(a), b: at(b) },
                Clear::Mul(a, b) => Step::Mul { a: at(a), b: at(b) },
                Clear::Neg(a) => Step::Neg { a: at(a) },
                Clear::Rotate(a, by) => Step::Rotate { a: at(a), by },
            });
            self.of_clear.push(position);
        }
    }

    /// Its position.
    fn add_step(&mut self, id: StepId) -> usize {
        let program = &self.input.program;
        let steps = &self.run.trace.steps;
        let step = &steps[id];
        let op = program.ir.values[step.value].op;
        let role = op.map(|op| program.role(op));
        let at = |operand| self.of_step[operand];
        let plain = |own: &Plaintext| self.of_clear[own.origin.expect("`fhe` IR says").clear];
        let in_order = |secret, own| {
            let first = op.and_then(|op| program.ir.operands(op).next());
            let is_first = first.is_some_and(|value| program.is_ciphertext[value]);
            if is_first { (at(secret), plain(own)) } else { (plain(own), at(secret)) }
        };
        self.push(match step.kind {
            Kind::Known(ref own) => return plain(own),
            // The trace has a plaintext minus a ciphertext as a negation and a sum.
            Kind::Neg(a) if role == Some(Role::Sub) => return at(a),
            Kind::Input(_) => {
                let index =
                    self.call.entry.arguments.iter().position(|own| own.value == step.value);
                Step::Ciphertext {
                    value: self.argument(index.expect("it is one")),
                    length: step.length,
                }
            }
            Kind::AddPlain(a, ref own) | Kind::MulPlain(a, ref own) => {
                match (in_order(a, own), role) {
                    ((a, b), Some(Role::Sub)) => Step::Sub { a, b },
                    ((a, b), Some(Role::Add)) => Step::Add { a, b },
                    ((a, b), _) => Step::Mul { a, b },
                }
            }
            Kind::Add(a, b) => Step::Add { a: at(a), b: at(b) },
            Kind::Sub(a, b) => Step::Sub { a: at(a), b: at(b) },
            Kind::Mul(a, _) if role == Some(Role::Square) => Step::Square { a: at(a) },
            Kind::Mul(a, b) => Step::Mul { a: at(a), b: at(b) },
            Kind::Neg(a) => Step::Neg { a: at(a) },
            Kind::Rotate(a, by) => Step::Rotate { a: at(a), by },
            Kind::Relin(a) => Step::Relin { a: at(a), to: step.length },
            Kind::Rescale(a) => Step::Rescale { a: at(a) },
            Kind::Drop(a) => Step::Drop { a: at(a), by: step.spent - steps[a].spent },
            Kind::Upscale(a) => Step::Upscale { a: at(a) },
            Kind::Bootstrap(a) => Step::Bootstrap {
                a: at(a),
                line: op.map_or(0, |op| self.input.line_of(op)),
                largest: if self.call.modulus.is_some() { 0.0 } else { self.run.bootstrapped[&id] },
            },
            Kind::Transform(..) | Kind::Series(..) => unreachable!("only HEIR's IR has kernels"),
        })
    }

    /// One whose size is stated is repeated over all slots.
    fn argument(&self, index: usize) -> Vec<R::Number> {
        let (period, all) = (&self.run.arguments[index], &self.call.entry.arguments);
        let is_repeated =
            all[index].size.is_some() && self.run.slots <= limits::RUN_NUMBERS / all.len();
        period.repeat(if is_repeated { self.run.slots / period.len() } else { 1 })
    }

    fn push(&mut self, step: Step<R::Number>) -> usize {
        self.steps.push(step);
        self.steps.len() - 1
    }
}
