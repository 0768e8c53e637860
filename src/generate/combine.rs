//! The paper's four ways to make a circuit from others.

use foldhash::{HashMap, HashSet};

use crate::base::words::{clip, count, suggestion};
use crate::base::{Error, limits};
use crate::dialect::{Dialect, Role, Type, text};
use crate::ir::netlist::{Netlist, Op, Wire};
use crate::ir::{Fault, Site};
use crate::parse::Document;

impl Netlist {
    /// Reads a file's one straight-line function. Its relins are left out.
    pub fn from_document(input: &Document) -> Result<Self, Error> {
        let program = &input.program;
        let ir = &input.program.ir;
        let bodies: Vec<_> =
            ir.signatures.keys().filter_map(|&function| ir.body(function)).collect();
        let (Dialect::Fhe, &[body]) = (program.dialect, &bodies[..]) else {
            return Err(Error::new(format!(
                "{} is not one function in the `fhe` dialect",
                input.source.name
            )));
        };
        let mut netlist = Netlist::new("circuit");
        let mut wires = HashMap::default();
        let unfit = |site| {
            input.locate(Fault::new(site, "this cannot be part of a combined circuit").hint(
                "it may have arguments of length 2 and plaintexts, whole constants, add, sub, mul, square, neg and rescale",
            ))
        };
        let define = |netlist: &mut Netlist, value, op, operands: &[Wire]| {
            let wire = netlist.push(op, operands);
            let name = input.syntax.name(&input.source, value);
            if !name[1..].starts_with(|c: char| c.is_ascii_digit()) {
                netlist.rename(wire, &name[1..]);
            }
            wire
        };
        for &arg in &ir.blocks[body].args {
            let op = match program.type_of(arg) {
                Some(Type::Ciphertext(None | Some(2))) => Op::Input,
                Some(Type::Plaintext) => Op::Weight,
                _ => return Err(unfit(Site::Value(arg))),
            };
            wires.insert(arg, define(&mut netlist, arg, op, &[]));
        }
        for &id in &ir.blocks[body].ops {
            let operands: Vec<Wire> = ir.operands(id).map(|value| wires[&value]).collect();
            let op = match program.role(id) {
                Role::Constant => Op::Constant(
                    ir.attr(id, "value")
                        .and_then(text::integer)
                        .ok_or_else(|| unfit(Site::Op(id)))?,
                ),
                Role::Add => Op::Add,
                Role::Sub => Op::Sub,
                Role::Mul => Op::Mul,
                Role::Square => Op::Square,
                Role::Neg => Op::Neg,
                Role::Rescale => Op::Rescale,
                Role::Relin => {
                    wires.insert(ir.ops[id].results.at(0), operands[0]);
                    continue;
                }
                Role::Return => {
                    netlist.outputs = operands;
                    continue;
                }
                _ => return Err(unfit(Site::Op(id))),
            };
            let result = ir.ops[id].results.at(0);
            wires.insert(result, define(&mut netlist, result, op, &operands));
        }
        let mut results = ir.signatures.values().flat_map(|signature| &signature.results);
        netlist.free_results = results.any(|&ty| program.ty(ty) == Type::Ciphertext(None));
        Ok(netlist)
    }

    /// Adds the nodes of `other`, except those that `shared` already has a wire for. Returns its outputs.
    fn absorb(
        &mut self,
        other: &Netlist,
        shared: &HashMap<Wire, Wire>,
        suffix: usize,
    ) -> Vec<Wire> {
        let mut wires: Vec<Wire> = Vec::with_capacity(other.nodes.len());
        for (index, node) in other.nodes.iter().enumerate() {
            let wire = shared.get(&Wire(index)).copied().unwrap_or_else(|| {
                let wire = self.push(
                    node.op,
                    &node.operands().iter().map(|wire| wires[wire.0]).collect::<Vec<_>>(),
                );
                self.nodes[wire.0].name = node.name.as_ref().map(|name| format!("{name}_{suffix}"));
                wire
            });
            wires.push(wire);
        }
        other.outputs.iter().map(|wire| wires[wire.0]).collect()
    }

    /// Where two nodes got one name, the later goes by its number.
    fn finish(mut self, outputs: Vec<Wire>) -> Netlist {
        let mut names = HashSet::default();
        self.nodes.iter_mut().for_each(|node| {
            node.name = node.name.take().filter(|name| names.insert(name.clone()))
        });
        self.name = "combined";
        self.outputs = outputs;
        self
    }

    fn named(&self, name: &str) -> Result<Wire, Error> {
        let name = name.trim_start_matches('%');
        let names = self.nodes.iter().map(|node| node.name.as_deref());
        names.clone().position(|own| own == Some(name)).map(Wire).ok_or_else(|| {
            Error::new(format!("the circuit has no value `%{}`", clip(name, 60))).with_hint(
                suggestion(name, names.flatten())
                    .unwrap_or("use a value whose name is not a number".into()),
            )
        })
    }
}

/// `G₁ ⊞ G₂` or `G₁ ⊠ G₂`: one more gate, on the two circuits' results.
pub fn join(mut first: Netlist, second: &Netlist, multiply: bool) -> Result<Netlist, Error> {
    let (&[a], &[b]) =
        (&first.outputs.clone()[..], &first.absorb(second, &HashMap::default(), 2)[..])
    else {
        return Err(Error::new("each of the two circuits needs exactly one result"));
    };
    let joined = first.push(if multiply { Op::Mul } else { Op::Add }, &[a, b]);
    Ok(first.finish(vec![joined]))
}

/// `G₁ ↷ G₂`: the first circuit's results are the second's ciphertext arguments.
pub fn concatenate(mut first: Netlist, second: &Netlist) -> Result<Netlist, Error> {
    let inputs: Vec<_> = (0..second.nodes.len())
        .map(Wire)
        .filter(|wire| second.nodes[wire.0].op == Op::Input)
        .collect();
    if inputs.len() != first.outputs.len()
        || first.outputs.iter().any(|wire| !first.nodes[wire.0].secret)
    {
        let results = count(first.outputs.len(), "result");
        let inputs = count(inputs.len(), "ciphertext");
        return Err(Error::new(format!(
            "the first circuit has {results}, but the second takes {inputs}"
        )));
    }
    let outputs = first.absorb(second, &inputs.into_iter().zip(first.outputs.clone()).collect(), 2);
    first.free_results = second.free_results;
    Ok(first.finish(outputs))
}

/// `G_S^(K)`: `times` copies that share the values `along` and all before them.
pub fn repeat(circuit: &Netlist, times: usize, along: &[String]) -> Result<Netlist, Error> {
    if circuit.nodes.len().saturating_mul(times) > limits::GENERATED_OPS {
        return Err(super::applications::too_large());
    }
    let pairs = along
        .iter()
        .map(|name| circuit.named(name).map(|wire| (wire, wire)))
        .collect::<Result<_, _>>()?;
    let shared = same_ancestors(circuit, circuit, pairs)?;
    let mut all = circuit.clone();
    let copies: Vec<_> = (2..=times).flat_map(|copy| all.absorb(circuit, &shared, copy)).collect();
    Ok(all.finish([&circuit.outputs[..], &copies].concat()))
}

/// `G₁ ⋆_S G₂`: the two circuits, sharing the values `along` and all before them. Each is `name`, or
/// `first=second` where the circuits name it differently.
pub fn glue(mut first: Netlist, second: &Netlist, along: &[String]) -> Result<Netlist, Error> {
    let pair = |names: &String| {
        let (ours, theirs) = names.split_once('=').unwrap_or((names, names));
        Ok((first.named(ours)?, second.named(theirs)?))
    };
    let shared =
        same_ancestors(&first, second, along.iter().map(pair).collect::<Result<_, Error>>()?)?;
    let outputs = [first.outputs.clone(), first.absorb(second, &shared, 2)].concat();
    Ok(first.finish(outputs))
}

/// Matches up the pairs and their ancestors, from the second circuit's wires to the first's.
fn same_ancestors(
    first: &Netlist,
    second: &Netlist,
    mut pairs: Vec<(Wire, Wire)>,
) -> Result<HashMap<Wire, Wire>, Error> {
    let mut forth = HashMap::default();
    let mut back = HashMap::default();
    while let Some((ours, theirs)) = pairs.pop() {
        let a = &first.nodes[ours.0];
        let b = &second.nodes[theirs.0];
        match (forth.insert(ours, theirs), back.insert(theirs, ours)) {
            (None, None) if a.op == b.op => {
                pairs.extend(a.operands().iter().copied().zip(b.operands().iter().copied()))
            }
            (Some(known), Some(_)) if known == theirs => {}
            _ => {
                return Err(Error::new(
                    "the two circuits compute the shared values in different ways",
                )
                .with_hint(
                    "all that leads to them has to be the same, with operands in the same order",
                ));
            }
        }
    }
    Ok(back)
}
