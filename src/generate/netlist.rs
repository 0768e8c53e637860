//! A straight-line circuit under construction, and its text in either dialect.

use std::fmt::Write as _;

use indexmap::IndexMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Wire(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gate {
    Input,
    Constant(i64),
    Add(Wire, Wire),
    Mul(Wire, Wire),
}

#[derive(Clone, Debug)]
struct Node {
    gate: Gate,
    name: Option<String>,
    secret: bool,
}

#[derive(Clone, Debug)]
pub struct Netlist {
    name: String,
    nodes: Vec<Node>,
    outputs: Vec<Wire>,
    constants: IndexMap<i64, Wire>,
}

impl Netlist {
    pub fn new(name: &str) -> Self {
        Netlist {
            name: name.into(),
            nodes: Vec::new(),
            outputs: Vec::new(),
            constants: IndexMap::new(),
        }
    }

    pub fn push(&mut self, gate: Gate) -> Wire {
        let secret = match gate {
            Gate::Input => true,
            Gate::Constant(_) => false,
            Gate::Add(a, b) | Gate::Mul(a, b) => self.nodes[a.0].secret || self.nodes[b.0].secret,
        };
        self.nodes.push(Node { gate, name: None, secret });
        Wire(self.nodes.len() - 1)
    }

    pub fn rename(&mut self, wire: Wire, name: String) -> Wire {
        self.nodes[wire.0].name = Some(name);
        wire
    }

    pub fn input(&mut self, name: String) -> Wire {
        let wire = self.push(Gate::Input);
        self.rename(wire, name)
    }

    pub fn constant(&mut self, value: i64) -> Wire {
        if let Some(&wire) = self.constants.get(&value) {
            return wire;
        }
        let wire = self.push(Gate::Constant(value));
        self.constants.insert(value, wire);
        self.rename(wire, format!("c{value}"))
    }

    pub fn add(&mut self, a: Wire, b: Wire) -> Wire {
        self.push(Gate::Add(a, b))
    }

    pub fn mul(&mut self, a: Wire, b: Wire) -> Wire {
        self.push(Gate::Mul(a, b))
    }

    pub fn output(&mut self, wire: Wire) {
        self.outputs.push(wire);
    }

    pub fn to_fhe(&self) -> String {
        let names: Vec<_> = (0..)
            .zip(&self.nodes)
            .map(|(index, node)| match &node.name {
                Some(name) => format!("%{name}"),
                None => format!("%{index}"),
            })
            .collect();
        let inputs = self.nodes.iter().zip(&names).filter(|(node, _)| node.gate == Gate::Input);
        let inputs: Vec<_> = inputs.map(|(_, name)| format!("{name}: !fhe.ct<2>")).collect();
        let ty = |wire: &Wire| if self.nodes[wire.0].secret { "!fhe.ct<2>" } else { "!fhe.pt" };
        let results: Vec<_> = self.outputs.iter().map(ty).collect();
        let mut text = format!(
            "func.func @{}({}) -> ({}) {{\n",
            self.name,
            inputs.join(", "),
            results.join(", ")
        );
        for (node, name) in self.nodes.iter().zip(&names) {
            let _ = match node.gate {
                Gate::Input => continue,
                Gate::Constant(value) => writeln!(text, "  {name} = fhe.constant {value}"),
                Gate::Add(a, b) => {
                    writeln!(text, "  {name} = fhe.add {}, {}", names[a.0], names[b.0])
                }
                Gate::Mul(a, b) => {
                    writeln!(text, "  {name} = fhe.mul {}, {}", names[a.0], names[b.0])
                }
            };
        }
        let outputs: Vec<_> = self.outputs.iter().map(|wire| names[wire.0].as_str()).collect();
        text + &format!("  return {}\n}}\n", outputs.join(", "))
    }
}
