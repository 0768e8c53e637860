//! Unrolls loops, follows branches and inlines calls, leaving the ops that run, in order.

use foldhash::HashMap;
use serde::Serialize;

use super::numbers::{Numbers, Ring};
use crate::base::words::count;
use crate::base::{Length, limits};
use crate::dialect::{Program, Role, text};
use crate::ir::{BlockId, Fault, OpId, Site, ValueId};
use crate::parse::Document;

#[derive(Clone, Serialize)]
#[serde(tag = "op", rename_all = "lowercase")]
pub enum Step {
    Ciphertext {
        value: Numbers,
        length: Length,
    },
    Plaintext {
        value: Numbers,
    },
    Add {
        a: usize,
        b: usize,
    },
    Sub {
        a: usize,
        b: usize,
    },
    Mul {
        a: usize,
        b: usize,
    },
    Square {
        a: usize,
    },
    Neg {
        a: usize,
    },
    Rotate {
        a: usize,
        by: i64,
    },
    Rescale {
        a: usize,
    },
    Drop {
        a: usize,
        by: u32,
    },
    Upscale {
        a: usize,
    },
    /// With its line, and the largest magnitude that it is given in the clear.
    Bootstrap {
        a: usize,
        line: usize,
        largest: f64,
    },
    Relin {
        a: usize,
        to: Length,
    },
}

impl Step {
    pub fn slots(&self) -> usize {
        match self {
            Step::Ciphertext { value, .. } | Step::Plaintext { value } => value.len(),
            _ => 1,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Operand {
    Step(usize),
    /// A loop bound or a condition, known while tracing.
    Integer(i64),
}

type Frame = HashMap<ValueId, Operand>;

pub struct Tracer<'p> {
    input: &'p Document,
    program: &'p Program,
    ring: Ring,
    steps: Vec<Step>,
    /// Ops and blocks entered so far, and blocks open now.
    work: usize,
    depth: usize,
}

impl<'p> Tracer<'p> {
    pub fn new(input: &'p Document, ring: Ring) -> Self {
        Tracer { input, program: &input.program, ring, steps: Vec::new(), work: 0, depth: 0 }
    }

    pub fn input(&mut self, value: Numbers, length: Option<Length>) -> Operand {
        self.push(match length {
            Some(length) => Step::Ciphertext { value, length },
            None => Step::Plaintext { value },
        })
    }

    /// The steps, and which of them the function returns.
    pub fn finish(
        mut self,
        function: OpId,
        arguments: Vec<Operand>,
    ) -> Result<(Vec<Step>, Vec<usize>), Fault> {
        let step = |operand| match operand {
            Operand::Step(step) => Ok(step),
            Operand::Integer(_) => Err(Fault::new(
                Site::Op(function),
                "only ciphertexts and plaintexts can be results",
            )),
        };
        let outputs = self
            .call(function, function, arguments)?
            .into_iter()
            .map(step)
            .collect::<Result<_, _>>()?;
        Ok((self.steps, outputs))
    }

    fn push(&mut self, step: Step) -> Operand {
        self.steps.push(step);
        Operand::Step(self.steps.len() - 1)
    }

    fn call(
        &mut self,
        site: OpId,
        function: OpId,
        arguments: Vec<Operand>,
    ) -> Result<Vec<Operand>, Fault> {
        let body = self.program.ir.body(function).ok_or_else(|| self.cannot_run(site))?;
        self.block(site, body, arguments, &mut Frame::default())
    }

    /// Returns what the block yields.
    fn block(
        &mut self,
        site: OpId,
        block: BlockId,
        arguments: Vec<Operand>,
        frame: &mut Frame,
    ) -> Result<Vec<Operand>, Fault> {
        let ir = &self.program.ir;
        self.depth += 1;
        self.work += 1 + ir.blocks[block].ops.len();
        if self.depth > limits::NESTING {
            return Err(Fault::new(
                Site::Op(site),
                format!("calls and regions nest deeper than {}", limits::NESTING),
            ));
        } else if self.work > limits::RUN_OPS {
            return Err(Fault::new(
                Site::Op(site),
                format!("the run passes the limit of {}", count(limits::RUN_OPS, "op")),
            ));
        }
        frame.extend(ir.blocks[block].args.iter().copied().zip(arguments));
        let mut yielded = Vec::new();
        for &op in &ir.blocks[block].ops {
            let operands = ir.operands(op).map(|value| frame.get(&value).copied());
            let operands = operands.collect::<Option<_>>().ok_or_else(|| self.cannot_run(op))?;
            match self.program.role(op) {
                Role::Return | Role::Yield => yielded = operands,
                _ => {
                    let results = self.op(op, operands, frame)?;
                    frame.extend(ir.ops[op].results.iter().zip(results));
                }
            }
        }
        self.depth -= 1;
        Ok(yielded)
    }

    fn op(
        &mut self,
        op: OpId,
        mut operands: Vec<Operand>,
        frame: &mut Frame,
    ) -> Result<Vec<Operand>, Fault> {
        let program = self.program;
        let ir = &self.program.ir;
        match (program.role(op), &operands[..]) {
            (Role::Call, _) => self.call(
                op,
                program.calls.callee(op).ok_or_else(|| self.cannot_run(op))?,
                operands,
            ),
            (Role::If, &[Operand::Integer(condition)]) if ir.name(op) == "scf.if" => {
                let branch = ir.ops[op].blocks.get(usize::from(condition == 0));
                branch.map_or(Ok(Vec::new()), |&branch| self.block(op, branch, Vec::new(), frame))
            }
            (Role::For, _) => {
                let known = |value| match frame.get(&value) {
                    Some(&Operand::Integer(integer)) => Some(integer),
                    _ => None,
                };
                let trips = program.trips_given(op, known).ok_or_else(|| self.cannot_run(op))?;
                let mut carried = operands.split_off(operands.len() - ir.ops[op].results.len());
                let mut counter = trips.first;
                for _ in 0..trips.count {
                    carried.insert(0, Operand::Integer(counter));
                    carried = self.block(op, ir.ops[op].blocks[0], carried, frame)?;
                    counter = counter.wrapping_add(trips.step);
                }
                Ok(carried)
            }
            (Role::Constant, _) => {
                let numbers = ir
                    .attr(op, "value")
                    .and_then(text::numbers)
                    .ok_or_else(|| self.cannot_run(op))?;
                let value = self
                    .ring
                    .parse(numbers.into_iter())
                    .map_err(|problem| Fault::new(Site::Op(op), problem))?;
                Ok(vec![self.input(value, None)])
            }
            _ => Ok(vec![self.simple(op, &operands).ok_or_else(|| self.cannot_run(op))?]),
        }
    }

    fn simple(&mut self, op: OpId, operands: &[Operand]) -> Option<Operand> {
        let ir = &self.program.ir;
        ir.ops[op].results.get(0).filter(|_| ir.ops[op].results.len() == 1)?;
        let step = match (ir.name(op), operands) {
            ("fhe.add", &[Operand::Step(a), Operand::Step(b)]) => Step::Add { a, b },
            ("fhe.sub", &[Operand::Step(a), Operand::Step(b)]) => Step::Sub { a, b },
            ("fhe.mul", &[Operand::Step(a), Operand::Step(b)]) => Step::Mul { a, b },
            ("fhe.square", &[Operand::Step(a)]) => Step::Square { a },
            ("fhe.neg", &[Operand::Step(a)]) => Step::Neg { a },
            ("fhe.rotate", &[Operand::Step(a)]) => {
                Step::Rotate { a, by: text::integer(ir.attr(op, "by")?)? }
            }
            ("fhe.rescale", &[Operand::Step(a)]) => Step::Rescale { a },
            ("fhe.drop", &[Operand::Step(a)]) => {
                Step::Drop { a, by: self.program.levels_dropped(op)? }
            }
            ("fhe.upscale", &[Operand::Step(a)]) => Step::Upscale { a },
            ("fhe.bootstrap", &[Operand::Step(a)]) => {
                Step::Bootstrap { a, line: self.input.line_of(op), largest: 0.0 }
            }
            ("fhe.relin", &[Operand::Step(a)]) => {
                Step::Relin { a, to: self.program.relin_length(op)? }
            }
            _ => {
                let integer = |operand: &Operand| match *operand {
                    Operand::Integer(integer) => Some(integer),
                    Operand::Step(_) => None,
                };
                let integers: Vec<_> = operands.iter().map(integer).collect::<Option<_>>()?;
                return self.program.integer_result(op, &integers).map(Operand::Integer);
            }
        };
        Some(self.push(step))
    }

    fn cannot_run(&self, op: OpId) -> Fault {
        Fault::new(Site::Op(op), format!("cannot run this `{}`", self.program.ir.name(op))).hint(
            "`run` knows the `fhe` ops, loops with plain bounds, `scf.if`, calls, and integer addi, subi, \
             muli, divsi, remsi and signed cmpi",
        )
    }
}
