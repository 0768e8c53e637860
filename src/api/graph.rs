//! The front door for a compiler with its own IR. No text is involved.
//!
//! Fill a [`Graph`], and get back a [`Plan`]. It speaks of the [`Value`]s that the graph gave out: which
//! [`Version`]s to make of each, and which version each operand takes.
//!
//! ```
//! use relin_opt::graph::{Action, Graph};
//! use relin_opt::{Options, Target};
//!
//! let mut graph = Graph::new();
//! let [a, b, c, d] = [(); 4].map(|()| graph.input());
//! let ab = graph.mul(a, b)?;
//! let cd = graph.mul(c, d)?;
//! let sum = graph.add(ab, cd)?;
//! graph.output(sum)?;
//! let plan = graph.optimize(&Options::new().target(Target::built_in("seal-bfv")?))?;
//!
//! // The sum takes the products as they are, and the output takes its relin.
//! assert_eq!(plan.operands(sum)?, [ab.into(), cd.into()]);
//! let [step] = plan.steps(sum)? else { panic!() };
//! assert_eq!((step.action, step.from), (Action::Relin { to: 2 }, sum.into()));
//! assert_eq!(plan.outputs(), [step.gives]);
//! # Ok::<(), relin_opt::Error>(())
//! ```

use std::sync::atomic::{AtomicU64, Ordering};

pub use super::plan::{Action, Plan, Step, Value, Version};
use crate::base::{Error, limits};
use crate::contract::Options;
use crate::dialect::Program;
use crate::ir::{Builder, Fault, Site, ValueId};
use crate::passes;

const CIPHERTEXT: &str = "!fhe.ct<2>";
const PLAINTEXT: &str = "!fhe.pt";

/// A straight-line program, filled one op at a time. See the [module](self) for an example.
///
/// A method that takes a [`Value`] fails if that value is from another graph.
#[derive(Debug)]
pub struct Graph {
    identity: u64,
    builder: Builder,
    is_ciphertext: Vec<bool>,
    outputs: Vec<ValueId>,
}

impl Default for Graph {
    fn default() -> Self {
        static GRAPHS: AtomicU64 = AtomicU64::new(0);
        Graph {
            identity: GRAPHS.fetch_add(1, Ordering::Relaxed),
            builder: Builder::new("graph", &[]),
            is_ciphertext: Vec::new(),
            outputs: Vec::new(),
        }
    }
}

impl Graph {
    /// A graph with no values.
    pub fn new() -> Self {
        Self::default()
    }

    /// A fresh ciphertext.
    pub fn input(&mut self) -> Value {
        let id = self.builder.argument(CIPHERTEXT);
        self.issue(id, true)
    }

    /// A plaintext, constant or not.
    pub fn plaintext(&mut self) -> Value {
        let id = self.builder.argument(PLAINTEXT);
        self.issue(id, false)
    }

    /// `a + b`. Either may be a plaintext.
    pub fn add(&mut self, a: Value, b: Value) -> Result<Value, Error> {
        self.arithmetic("fhe.add", &[a, b])
    }

    /// `a - b`. Either may be a plaintext.
    pub fn sub(&mut self, a: Value, b: Value) -> Result<Value, Error> {
        self.arithmetic("fhe.sub", &[a, b])
    }

    /// `a * b`. Either may be a plaintext.
    pub fn mul(&mut self, a: Value, b: Value) -> Result<Value, Error> {
        self.arithmetic("fhe.mul", &[a, b])
    }

    /// `-a`.
    pub fn neg(&mut self, a: Value) -> Result<Value, Error> {
        self.arithmetic("fhe.neg", &[a])
    }

    /// A ciphertext with its slots turned.
    pub fn rotate(&mut self, a: Value, by: i64) -> Result<Value, Error> {
        let operand = a.id_in(self.identity)?;
        if !self.is_ciphertext[a.index()] {
            return Err(Error::new(format!(
                "{a} is a plaintext, and only a ciphertext is rotated"
            )));
        }
        let id = self.builder.op("fhe.rotate", &[operand], Some(("by", &by.to_string())));
        Ok(self.issue(id, true))
    }

    /// Any other op. It takes ciphertexts of length 2, and gives one. Its own cost is left out.
    pub fn opaque(&mut self, operands: &[Value]) -> Result<Value, Error> {
        let id = self.builder.unknown_op("graph.opaque", &self.ids(operands)?, CIPHERTEXT);
        Ok(self.issue(id, true))
    }

    /// Makes the value a result of the program. It leaves with length 2.
    pub fn output(&mut self, value: Value) -> Result<(), Error> {
        self.outputs.push(value.id_in(self.identity)?);
        Ok(())
    }

    /// Places the relins, and with [`Options::levels`] the rescales and drops, and with [`Options::max_depth`] the
    /// bootstraps, and verifies the result.
    /// The target is `paper` unless the options name one.
    pub fn optimize(&self, options: &Options) -> Result<Plan, Error> {
        if options.regroup {
            return Err(Error::new(
                "a graph cannot be regrouped: its plan has a place for each op as it is",
            )
            .with_hint("write the program as `fhe` IR, and use `Module`"));
        }
        if !options.samples.is_empty() {
            return Err(Error::new(
                "a graph cannot take samples: it does not hold the numbers of its plaintexts",
            )
            .with_hint("write the program as `fhe` IR, and use `Module`"));
        }
        if self.is_ciphertext.len() > limits::VALUES {
            return Err(Error::new(format!("the graph has more than {} values", limits::VALUES)));
        }
        let ty = |id: ValueId| if self.is_ciphertext[id.index()] { CIPHERTEXT } else { PLAINTEXT };
        let results: Vec<_> = self.outputs.iter().map(|&id| (id, ty(id))).collect();
        let program = Program::new(self.builder.clone().finish(&results))
            .map_err(|fault| self.locate(fault))?;
        // A plan has a place for each of the caller's ops.
        let options = Options { merges_twins: false, ..options.clone() };
        let outcome = passes::run(&program, &options).map_err(|fault| self.locate(fault))?;
        Ok(Plan::new(self.identity, &program.ir, outcome))
    }

    fn arithmetic(&mut self, name: &str, operands: &[Value]) -> Result<Value, Error> {
        let id = self.builder.op(name, &self.ids(operands)?, None);
        let is_ciphertext = operands.iter().any(|operand| self.is_ciphertext[operand.index()]);
        Ok(self.issue(id, is_ciphertext))
    }

    fn ids(&self, values: &[Value]) -> Result<Vec<ValueId>, Error> {
        values.iter().map(|value| value.id_in(self.identity)).collect()
    }

    fn issue(&mut self, id: ValueId, is_ciphertext: bool) -> Value {
        self.is_ciphertext.push(is_ciphertext);
        Value::new(self.identity, id)
    }

    fn locate(&self, fault: Fault) -> Error {
        let message = match fault.site {
            Site::Value(id) => format!("{}: {}", Value::new(self.identity, id), fault.message),
            _ => fault.message,
        };
        Error::new(message).with_hint(fault.hint)
    }
}
