//! A straight-line circuit under construction.

use index_vec::IndexVec;
use indexmap::IndexMap;

use super::{Builder, Ir, ValueId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Wire(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Input,
    /// A plaintext argument.
    Weight,
    Constant(i64),
    Add,
    Sub,
    Mul,
    Square,
    Neg,
    Rescale,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub op: Op,
    operands: [Wire; 2],
    pub name: Option<String>,
    pub secret: bool,
}

impl Node {
    pub fn operands(&self) -> &[Wire] {
        match self.op {
            Op::Input | Op::Weight | Op::Constant(_) => &[],
            Op::Square | Op::Neg | Op::Rescale => &self.operands[..1],
            Op::Add | Op::Sub | Op::Mul => &self.operands,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Netlist {
    pub name: &'static str,
    pub nodes: Vec<Node>,
    pub outputs: Vec<Wire>,
    /// As in the paper, results may have any length. Otherwise they have length 2.
    pub free_results: bool,
    /// `k_m` and `k_r`, for a circuit that is built for certain prices.
    pub prices: Option<(u64, u64)>,
    constants: IndexMap<i64, Wire>,
}

impl Netlist {
    pub fn new(name: &'static str) -> Self {
        Netlist { name, ..Netlist::default() }
    }

    pub fn push(&mut self, op: Op, operands: &[Wire]) -> Wire {
        let secret = op == Op::Input || operands.iter().any(|wire| self.nodes[wire.0].secret);
        let operands = [0, 1].map(|slot| operands.get(slot).copied().unwrap_or(Wire(0)));
        self.nodes.push(Node { op, operands, name: None, secret });
        Wire(self.nodes.len() - 1)
    }

    pub fn rename(&mut self, wire: Wire, name: impl Into<String>) -> Wire {
        self.nodes[wire.0].name = Some(name.into());
        wire
    }

    pub fn input(&mut self, name: impl Into<String>) -> Wire {
        let wire = self.push(Op::Input, &[]);
        self.rename(wire, name)
    }

    pub fn weight(&mut self, name: impl Into<String>) -> Wire {
        let wire = self.push(Op::Weight, &[]);
        self.rename(wire, name)
    }

    pub fn constant(&mut self, value: i64) -> Wire {
        if let Some(&wire) = self.constants.get(&value) {
            return wire;
        }
        let wire = self.push(Op::Constant(value), &[]);
        self.constants.insert(value, wire);
        self.rename(wire, format!("c{value}"))
    }

    pub fn add(&mut self, a: Wire, b: Wire) -> Wire {
        self.push(Op::Add, &[a, b])
    }

    pub fn mul(&mut self, a: Wire, b: Wire) -> Wire {
        self.push(Op::Mul, &[a, b])
    }

    pub fn square(&mut self, a: Wire) -> Wire {
        self.push(Op::Square, &[a])
    }

    /// The sum of the pairs' products. There is at least one pair.
    pub fn dot(&mut self, pairs: impl IntoIterator<Item = (Wire, Wire)>) -> Wire {
        let total = pairs.into_iter().fold(None, |total, (a, b)| {
            let term = self.mul(a, b);
            Some(total.map_or(term, |total| self.add(total, term)))
        });
        total.expect("sizes are at least 1")
    }

    pub fn output(&mut self, wire: Wire) {
        self.outputs.push(wire);
    }

    pub fn is_product(&self, node: &Node) -> bool {
        matches!(node.op, Op::Mul | Op::Square)
            && node.operands().iter().all(|wire| self.nodes[wire.0].secret)
    }

    /// The circuit as an `fhe` function with no relins, and the name of each value that has one.
    pub fn into_ir(self) -> (Ir, IndexVec<ValueId, Option<String>>) {
        let prices = self.prices.map(|(k_m, k_r)| {
            [("fhe.mul_cost", k_m.to_string()), ("fhe.relin_cost", k_r.to_string())]
        });
        let mut builder = Builder::new(self.name, prices.as_ref().map_or(&[], |prices| prices));
        for node in &self.nodes {
            // Each node makes one value, so a wire's number is its value's.
            let operands = node.operands.map(|wire| ValueId::new(wire.0));
            let operands = &operands[..node.operands().len()];
            match node.op {
                Op::Input => builder.argument("!fhe.ct<2>"),
                Op::Weight => builder.argument("!fhe.pt"),
                Op::Constant(value) => {
                    builder.op("fhe.constant", &[], Some(("value", &value.to_string())))
                }
                Op::Add => builder.op("fhe.add", operands, None),
                Op::Sub => builder.op("fhe.sub", operands, None),
                Op::Mul => builder.op("fhe.mul", operands, None),
                Op::Square => builder.op("fhe.square", operands, None),
                Op::Neg => builder.op("fhe.neg", operands, None),
                Op::Rescale => builder.op("fhe.rescale", operands, None),
            };
        }
        let ciphertext = if self.free_results { "!fhe.ct" } else { "!fhe.ct<2>" };
        let result = |wire: &Wire| {
            (ValueId::new(wire.0), if self.nodes[wire.0].secret { ciphertext } else { "!fhe.pt" })
        };
        let results: Vec<_> = self.outputs.iter().map(result).collect();
        (builder.finish(&results), self.nodes.into_iter().map(|node| node.name).collect())
    }

    /// The same circuit as CKKS and BGV run it: each operand of a product is first rescaled, once for every
    /// multiplication that it has been through.
    pub fn rescaled(&self) -> Netlist {
        let mut out = Netlist { nodes: Vec::new(), outputs: Vec::new(), ..self.clone() };
        // Per wire: its new self, the power of the scale that it carries, and its fully rescaled self.
        let mut wires: Vec<(Wire, u32, Option<Wire>)> = Vec::new();
        for node in &self.nodes {
            let mut operand = |wire: &Wire| {
                let (plain, power, rescaled) = &mut wires[wire.0];
                if !self.is_product(node) {
                    return (*plain, *power);
                }
                (
                    *rescaled.get_or_insert_with(|| {
                        (1..*power).fold(*plain, |wire, _| out.push(Op::Rescale, &[wire]))
                    }),
                    1,
                )
            };
            let (operands, powers): (Vec<_>, Vec<_>) =
                node.operands().iter().map(&mut operand).unzip();
            let power = match node.op {
                _ if !node.secret => 1,
                Op::Mul => powers.iter().sum(),
                Op::Square => 2,
                Op::Rescale => (powers[0] - 1).max(1),
                _ => powers.into_iter().max().unwrap_or(1),
            };
            let wire = out.push(node.op, &operands);
            out.nodes[wire.0].name.clone_from(&node.name);
            wires.push((wire, power, None));
        }
        out.outputs = self.outputs.iter().map(|wire| wires[wire.0].0).collect();
        out
    }
}
