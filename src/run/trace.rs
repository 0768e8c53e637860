//! The ops of an `fhe` program that run, in order, as other tools are given them.

use serde::Serialize;

use super::numbers::{Numbers, Ring};
use crate::base::{Length, limits};
use crate::dialect::{Program, Role, text};
use crate::evaluate::{self, Machine, Walker};
use crate::ir::{Fault, OpId, Site};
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

/// Its data is the position of a step.
pub type Operand = evaluate::Operand<usize>;

pub struct Tracer<'p> {
    input: &'p Document,
    program: &'p Program,
    ring: Ring,
    steps: Vec<Step>,
}

impl Machine for Tracer<'_> {
    type Data = usize;
    const KNOWS: &'static str = "`run` knows the `fhe` ops, loops with plain bounds, `scf.if`, calls, and integer \
        addi, subi, muli, divsi, remsi and signed cmpi";

    fn op(&mut self, op: OpId, operands: Vec<Operand>) -> Result<Option<Operand>, Fault> {
        if self.program.role(op) != Role::Constant {
            return Ok(self.simple(op, &operands));
        }
        let Some(numbers) = self.program.ir.attr(op, "value").and_then(text::numbers) else {
            return Ok(None);
        };
        let value = self.ring.parse(numbers.into_iter());
        let value = value.map_err(|problem| Fault::new(Site::Op(op), problem))?;
        Ok(Some(self.input(value, None)))
    }
}

impl<'p> Tracer<'p> {
    pub fn new(input: &'p Document, ring: Ring) -> Self {
        Tracer { input, program: &input.program, ring, steps: Vec::new() }
    }

    pub fn input(&mut self, value: Numbers, length: Option<Length>) -> Operand {
        self.push(match length {
            Some(length) => Step::Ciphertext { value, length },
            None => Step::Plaintext { value },
        })
    }

    /// The steps, and which of them the function returns.
    pub fn finish(
        self,
        function: OpId,
        arguments: Vec<Operand>,
    ) -> Result<(Vec<Step>, Vec<usize>), Fault> {
        let step = |operand| match operand {
            Operand::Data(step) => Ok(step),
            Operand::Integer(_) => Err(Fault::new(
                Site::Op(function),
                "only ciphertexts and plaintexts can be results",
            )),
        };
        let mut walker = Walker::new(self.program, self, limits::RUN_OPS);
        let returned = walker.call(function, function, arguments)?;
        let outputs = returned.into_iter().map(step).collect::<Result<_, _>>()?;
        Ok((walker.machine.steps, outputs))
    }

    fn push(&mut self, step: Step) -> Operand {
        self.steps.push(step);
        Operand::Data(self.steps.len() - 1)
    }

    fn simple(&mut self, op: OpId, operands: &[Operand]) -> Option<Operand> {
        let ir = &self.program.ir;
        let step = match (ir.name(op), operands) {
            ("fhe.add", &[Operand::Data(a), Operand::Data(b)]) => Step::Add { a, b },
            ("fhe.sub", &[Operand::Data(a), Operand::Data(b)]) => Step::Sub { a, b },
            ("fhe.mul", &[Operand::Data(a), Operand::Data(b)]) => Step::Mul { a, b },
            ("fhe.square", &[Operand::Data(a)]) => Step::Square { a },
            ("fhe.neg", &[Operand::Data(a)]) => Step::Neg { a },
            ("fhe.rotate", &[Operand::Data(a)]) => {
                Step::Rotate { a, by: text::integer(ir.attr(op, "by")?)? }
            }
            ("fhe.rescale", &[Operand::Data(a)]) => Step::Rescale { a },
            ("fhe.drop", &[Operand::Data(a)]) => {
                Step::Drop { a, by: self.program.levels_dropped(op)? }
            }
            ("fhe.upscale", &[Operand::Data(a)]) => Step::Upscale { a },
            ("fhe.bootstrap", &[Operand::Data(a)]) => {
                Step::Bootstrap { a, line: self.input.line_of(op), largest: 0.0 }
            }
            ("fhe.relin", &[Operand::Data(a)]) => {
                Step::Relin { a, to: self.program.relin_length(op)? }
            }
            _ => {
                let integer = |operand: &Operand| match *operand {
                    Operand::Integer(integer) => Some(integer),
                    Operand::Data(_) => None,
                };
                let integers: Vec<_> = operands.iter().map(integer).collect::<Option<_>>()?;
                return self.program.integer_result(op, &integers).map(Operand::Integer);
            }
        };
        Some(self.push(step))
    }
}
