//! A netlist as text in HEIR's dialects.

use std::fmt::{self, Display, Formatter};

use crate::ir::netlist::{Netlist, Node, Op, Wire};

struct Name<'n>(&'n Netlist, Wire);

impl Display for Name<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("%")?;
        match &self.0.nodes[self.1.0].name {
            Some(name) => f.write_str(name),
            None => self.1.0.fmt(f),
        }
    }
}

fn list<T: Display>(items: impl Iterator<Item = T>) -> String {
    items.map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

impl Netlist {
    fn wires(&self) -> impl Iterator<Item = (Name<'_>, &Node)> + Clone {
        self.nodes.iter().enumerate().map(|(index, node)| (Name(self, Wire(index)), node))
    }

    /// HEIR's dialects, as its front half leaves them: with a relin after every product.
    ///
    /// HEIR asks for a backend, and its own pass crashes on these programs under OpenFHE. With no scheme
    /// beside the backend, our target stays `heir`.
    pub fn heir(&self) -> impl Display {
        const SECRET: &str = "!secret.secret<i16>";
        fmt::from_fn(move |f| {
            let mut spent = Vec::with_capacity(self.nodes.len());
            for node in &self.nodes {
                let before = node.operands().iter().map(|wire| spent[wire.0]).max().unwrap_or(0);
                spent.push(before + u32::from(node.op == Op::Rescale));
            }
            let top = spent.iter().copied().max().unwrap_or(0);
            let inputs =
                self.wires().filter(|(_, node)| node.op == Op::Input).map(|(name, _)| name);
            let secrets = inputs.clone().map(|name| format!("%secret{}: {SECRET}", name.1.0));
            let weights = self
                .wires()
                .filter(|(_, node)| node.op == Op::Weight)
                .map(|(name, _)| format!("{name}: i16"));
            let results = list(self.outputs.iter().map(|_| SECRET));
            writeln!(
                f,
                "module attributes {{backend.lattigo}} {{\n  func.func @{}({}) -> ({results}) {{",
                self.name,
                list(secrets.clone().chain(weights))
            )?;
            writeln!(
                f,
                "    %results:{} = secret.generic({}) {{",
                self.outputs.len(),
                list(secrets)
            )?;
            writeln!(f, "    ^body({}):", list(inputs.map(|name| format!("{name}: i16"))))?;
            for (name, node) in self.wires() {
                let operand = |slot: usize| Name(self, node.operands()[slot]);
                let op = match node.op {
                    Op::Input | Op::Weight => continue,
                    Op::Constant(value) => format!("arith.constant {value}"),
                    Op::Add => format!("arith.addi {}, {}", operand(0), operand(1)),
                    Op::Sub => format!("arith.subi {}, {}", operand(0), operand(1)),
                    Op::Mul => format!("arith.muli {}, {}", operand(0), operand(1)),
                    Op::Square => format!("arith.muli {0}, {0}", operand(0)),
                    Op::Neg => {
                        writeln!(f, "      %zero{} = arith.constant 0 : i16", name.1.0)?;
                        format!("arith.subi %zero{}, {}", name.1.0, operand(0))
                    }
                    Op::Rescale => format!("mgmt.modreduce {}", operand(0)),
                };
                let mgmt = format!("{{mgmt.mgmt = #mgmt.mgmt<level = {}", top - spent[name.1.0]);
                if self.is_product(node) {
                    writeln!(f, "      %long{} = {op} {mgmt}, dimension = 3>}} : i16", name.1.0)?;
                    writeln!(
                        f,
                        "      {name} = mgmt.relinearize %long{} {mgmt}>}} : i16",
                        name.1.0
                    )?;
                } else if node.secret {
                    writeln!(f, "      {name} = {op} {mgmt}>}} : i16")?;
                } else {
                    writeln!(f, "      {name} = {op} : i16")?;
                }
            }
            let outputs = list(self.outputs.iter().map(|&wire| Name(self, wire)));
            writeln!(
                f,
                "      secret.yield {outputs} : {}",
                list(self.outputs.iter().map(|_| "i16"))
            )?;
            let returned = list((0..self.outputs.len()).map(|index| format!("%results#{index}")));
            writeln!(f, "    }} -> ({results})\n    return {returned} : {results}\n  }}\n}}")
        })
    }
}
