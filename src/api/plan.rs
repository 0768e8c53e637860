//! What the passes make of a [`Graph`](super::graph::Graph), by that graph's own values.

use std::fmt;

use index_vec::IndexVec;

use crate::base::{Error, Groups, Length};
use crate::contract::Report;
use crate::dialect::{Program, Scaling};
use crate::ir::{Ir, OpId, ValueId};
use crate::passes::Outcome;

/// A ciphertext or a plaintext of one graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value {
    graph: u64,
    id: ValueId,
}

impl Value {
    pub(super) fn new(graph: u64, id: ValueId) -> Self {
        Value { graph, id }
    }

    /// How many values its graph had before it. It can index a table of your own.
    pub fn index(self) -> usize {
        self.id.index()
    }

    pub(super) fn id_in(self, graph: u64) -> Result<ValueId, Error> {
        match self.graph == graph {
            true => Ok(self.id),
            false => Err(Error::new(format!("{self} is from another graph"))),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "value {}", self.index())
    }
}

/// A value as it is computed, or a copy that a [`Step`] makes of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Version {
    /// The value whose message it holds.
    pub value: Value,
    /// 0 as it is computed; from 1, what each of its steps gives.
    pub number: usize,
}

impl From<Value> for Version {
    fn from(value: Value) -> Self {
        Version { value, number: 0 }
    }
}

/// Makes one version of a value from an earlier one, which stays as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// What to do.
    pub action: Action,
    /// What to do it to.
    pub from: Version,
    /// The result.
    pub gives: Version,
}

/// What a [`Step`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Relinearize.
    Relin {
        /// The length to shorten to.
        to: Length,
    },
    /// Divide by the last prime: one level down, and back to a single scale.
    Rescale,
    /// Go down, and leave the scale as it is.
    Drop {
        /// How many levels.
        by: u32,
    },
    /// Multiply by a plaintext 1, to meet a double scale.
    Upscale,
    /// Bootstrap, up to the level of a fresh ciphertext.
    Bootstrap,
}

/// A verified placement. Compute each value from its [`operands`](Plan::operands), then take its
/// [`steps`](Plan::steps).
#[derive(Debug)]
pub struct Plan {
    graph: u64,
    /// How many values the graph had.
    values: usize,
    operands: Groups<Version>,
    steps: Groups<Step>,
    outputs: Vec<Version>,
    report: Report,
}

impl Plan {
    pub(super) fn new(graph: u64, input: &Ir, outcome: Outcome) -> Self {
        let program = &outcome.rewrite.program;
        let ir = &program.ir;
        let mut versions: IndexVec<ValueId, Version> =
            ir.values.indices().map(|id| Value::new(graph, id).into()).collect();
        let mut copies = vec![0; input.values.len()];
        let mut operands = Vec::new();
        let mut steps = Vec::new();
        let mut outputs = Vec::new();
        for op in ir.walk(Ir::ROOT) {
            let mut taken = ir.operands(op).map(|operand| versions[operand]);
            match ir.ops[op].results.get(0) {
                None => outputs.extend(taken),
                Some(value) if op < input.ops.len() => {
                    operands.extend(taken.map(|version| (value.index(), version)))
                }
                Some(copy) => {
                    let from = taken.next().expect("a step has an operand");
                    drop(taken);
                    let index = from.value.index();
                    copies[index] += 1;
                    versions[copy] = Version { number: copies[index], ..from };
                    steps.push((
                        index,
                        Step { action: action(program, op), from, gives: versions[copy] },
                    ));
                }
            }
        }
        let values = input.values.len();
        let operands = Groups::new(values, operands.iter().copied());
        let steps = Groups::new(values, steps.iter().copied());
        Plan { graph, values, operands, steps, outputs, report: outcome.report }
    }

    /// What the op that computes the value takes, in the order of its operands.
    pub fn operands(&self, value: Value) -> Result<&[Version], Error> {
        Ok(self.operands.of(self.index(value)?))
    }

    /// What to do, in this order, once the value is computed.
    pub fn steps(&self, value: Value) -> Result<&[Step], Error> {
        Ok(self.steps.of(self.index(value)?))
    }

    /// What each output takes.
    pub fn outputs(&self) -> &[Version] {
        &self.outputs
    }

    /// What the placement costs, and whether that is proved to be the least.
    pub fn report(&self) -> &Report {
        &self.report
    }

    fn index(&self, value: Value) -> Result<usize, Error> {
        let index = Some(value.id_in(self.graph)?.index()).filter(|&index| index < self.values);
        index.ok_or_else(|| {
            Error::new(format!("{value} was added to its graph after this plan was made"))
        })
    }
}

fn action(program: &Program, op: OpId) -> Action {
    match program.scaling(op) {
        Scaling::Rescale => Action::Rescale,
        Scaling::Drop(by) => Action::Drop { by },
        Scaling::Upscale => Action::Upscale,
        Scaling::Fresh => Action::Bootstrap,
        _ => Action::Relin { to: program.relin_length(op).unwrap_or(2) },
    }
}
