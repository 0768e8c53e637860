//! IR → circuit. The input's relins are looked through: each use is traced to the value's own op.

use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};

use super::circuit::{Circuit, Cost, Gate, Node, NodeId};
use super::placement::Placement;
use crate::base::Length;
use crate::dialect::{Effect, Program, Returns, Type, Work};
use crate::ir::{BlockId, Fault, OpId, Site, UseId, ValueId};
use crate::target::{Target, Unequal};

const SHORT: NodeId = Circuit::SHORT;

pub struct Lowered {
    pub circuit: Circuit,
    /// The cost that no placement changes.
    pub fixed: Cost,
    pub origins: IndexVec<NodeId, Origin>,
    /// Each value, or for a relin's result the value that it is a copy of.
    pub roots: IndexVec<ValueId, ValueId>,
    /// The input's relins.
    pub relins: Vec<OpId>,
}

/// What a node stands for.
#[derive(Clone, Copy, Default)]
pub struct Origin {
    pub value: Option<ValueId>,
    pub uses: [Option<UseId>; 2],
}

impl Lowered {
    /// The placement in the input, from the lengths that its values have as written.
    pub fn given(&self, program: &Program, lengths: &IndexVec<ValueId, Length>) -> Placement {
        let taken = |(id, origin): (NodeId, &Origin)| {
            let unused = |slot| match (slot, self.origins[self.circuit.nodes[id].inputs[0]].value) {
                (0, Some(value)) => lengths[value],
                _ => 2,
            };
            [0, 1].map(|slot| {
                origin.uses[slot]
                    .map_or_else(|| unused(slot), |u| lengths[program.ir.uses[u].value])
            })
        };
        Placement { taken: self.origins.iter_enumerated().map(taken).collect() }
    }
}

pub fn lower(
    program: &Program,
    target: &Target,
    takes_short: &HashSet<OpId>,
) -> Result<Lowered, Fault> {
    let values = program.ir.values.len();
    let mut circuit = Circuit::new(target.longest(), target.relins_to_any_length());
    circuit.nodes.raw.reserve(values);
    let mut origins = IndexVec::with_capacity(values + 1);
    origins.push(Origin::default());
    let mut lowering = Lowering {
        program,
        target,
        takes_short,
        nodes: index_vec![SHORT; values],
        returned: HashMap::default(),
        prices: 0,
        out: Lowered {
            circuit,
            fixed: 0,
            origins,
            roots: program.ir.values.indices().collect(),
            relins: Vec::new(),
        },
    };
    program.units().try_for_each(|unit| lowering.unit(unit))?;
    lowering.use_unused_products();
    Ok(lowering.out)
}

struct Lowering<'p> {
    program: &'p Program,
    target: &'p Target,
    takes_short: &'p HashSet<OpId>,
    nodes: IndexVec<ValueId, NodeId>,
    /// The node of each function's first result. The others follow it.
    returned: HashMap<OpId, NodeId>,
    /// The sum of all prices so far.
    prices: Cost,
    out: Lowered,
}

impl Lowering<'_> {
    fn unit(&mut self, unit: Option<OpId>) -> Result<(), Fault> {
        let program = self.program;
        if let Some((function, body)) = unit.and_then(|f| Some((f, program.ir.body(f)?))) {
            for (index, &arg) in program.ir.blocks[body].args.iter().enumerate() {
                self.input(arg, program.arrival(function, index))?;
            }
        }
        program.blocks_of(unit).iter().try_for_each(|&block| self.block(block))
    }

    fn block(&mut self, block: BlockId) -> Result<(), Fault> {
        self.program.ir.blocks[block].ops.iter().try_for_each(|&op| self.op(op))
    }

    fn op(&mut self, id: OpId) -> Result<(), Fault> {
        let program = self.program;
        let ir = &self.program.ir;
        let op = &self.program.ir.ops[id];
        let any = Gate::AtMost(self.target.longest());
        match program.effect(id) {
            Effect::Product(uses) => self.compute(id, Gate::Product, &uses, Work::Mul),
            Effect::Square(operand) => self.compute(id, Gate::Square, &[operand], Work::Square),
            Effect::Sum(uses, work) => {
                let gate = match self.target.unequal(work) {
                    Unequal::Allowed => Gate::Sum,
                    Unequal::LongerFirst => Gate::Ordered,
                    Unequal::Refused => Gate::Equal,
                };
                self.compute(id, gate, &uses, work)
            }
            Effect::Keep(operand, work) => {
                let takes_long = self.target.takes_long(work) && !self.takes_short.contains(&id);
                let gate = if takes_long { any } else { Gate::AtMost(2) };
                self.compute(id, gate, &[operand], work)
            }
            Effect::Relin(operand, _) => {
                let source = ir.uses[operand].value;
                let copy = op.results.at(0);
                self.nodes[copy] = self.nodes[source];
                self.out.roots[copy] = self.out.roots[source];
                self.out.relins.push(id);
                Ok(())
            }
            Effect::Loop(body) => {
                op.operands
                    .iter()
                    .take(op.operands.len() - op.results.len())
                    .for_each(|b| self.require(b, 2));
                for carried in program.carried(id).filter(|c| program.is_ciphertext[c.argument]) {
                    let node = self.take(any, &[carried.initial]);
                    self.define(carried.argument, node, 0)?;
                }
                self.block(body)?;
                for carried in program.carried(id).filter(|c| program.is_ciphertext[c.argument]) {
                    let carry = self.take(Gate::Carry, &[carried.yielded]);
                    let argument = self.nodes[carried.argument];
                    self.out.circuit.nodes[carry].inputs[1] = argument;
                    self.same(carried.result, argument)?;
                }
                Ok(())
            }
            Effect::Branch => {
                op.operands.iter().for_each(|condition| self.require(condition, 2));
                op.blocks.iter().try_for_each(|&branch| self.block(branch))?;
                program.merged(id).filter(|merged| program.is_ciphertext[merged.0]).try_for_each(
                    |(result, uses)| {
                        let node = self.take(Gate::Equal, &uses);
                        self.define(result, node, 0)
                    },
                )
            }
            Effect::Call(callee) => self.call(id, callee),
            Effect::Return(function) => {
                let first = self.out.circuit.nodes.next_idx();
                for (index, operand) in op.operands.iter().enumerate() {
                    let gate = match program.returns(function, index) {
                        _ if !program.takes_ciphertext(operand) => any,
                        Returns::Free => any,
                        Returns::AtMost(length) => Gate::AtMost(length),
                        Returns::Exactly(length) => Gate::Exactly(length),
                    };
                    self.take(gate, &[operand]);
                }
                self.returned.insert(function, first);
                Ok(())
            }
            Effect::Enter(body) => {
                for (operand, &arg) in op.operands.iter().zip(&ir.blocks[body].args) {
                    let value = ir.uses[operand].value;
                    match self.out.circuit.nodes[self.nodes[value]].gate {
                        Gate::Input(length) if program.type_of(value) == Some(Type::Secret) => {
                            self.input(arg, length)?
                        }
                        _ => self.require(operand, 2),
                    }
                }
                self.block(body)
            }
            Effect::Nothing => Ok(()),
            Effect::Short(work) => {
                op.operands
                    .iter()
                    .for_each(|operand| self.require(operand, program.taken_length(operand)));
                op.blocks.iter().try_for_each(|&block| self.block(block))?;
                for result in op.results.iter().filter(|&result| program.is_ciphertext[result]) {
                    self.charge(id, result, work)?;
                    self.input(result, program.given_length(id, result))?;
                }
                Ok(())
            }
        }
    }

    fn call(&mut self, call: OpId, callee: OpId) -> Result<(), Fault> {
        let program = self.program;
        let op = &self.program.ir.ops[call];
        for (index, operand) in op.operands.iter().enumerate() {
            self.require(operand, program.arrival(callee, index));
        }
        for (index, result) in op.results.iter().enumerate() {
            match (program.returns(callee, index), self.returned.get(&callee)) {
                (Returns::Exactly(length), _) | (Returns::AtMost(length), None) => {
                    self.input(result, length)?
                }
                (_, Some(&first)) if program.is_ciphertext[result] => {
                    self.same(result, first + index)?
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Adds a node that takes a length from each of `uses`.
    fn take(&mut self, gate: Gate, uses: &[UseId]) -> NodeId {
        let uses = [0, 1].map(|slot| uses.get(slot).copied());
        let inputs = uses
            .map(|operand| operand.map_or(SHORT, |u| self.nodes[self.program.ir.uses[u].value]));
        self.push(Node::free(gate, inputs), uses)
    }

    fn push(&mut self, node: Node, uses: [Option<UseId>; 2]) -> NodeId {
        self.out.origins.push(Origin { value: None, uses });
        self.out.circuit.nodes.push(node)
    }

    fn require(&mut self, operand: UseId, length: Length) {
        let is_short = self.nodes[self.program.ir.uses[operand].value] == SHORT;
        if self.program.takes_ciphertext(operand) && !(is_short && length == 2) {
            self.take(Gate::Exactly(length), &[operand]);
        }
    }

    fn input(&mut self, value: ValueId, length: Length) -> Result<(), Fault> {
        if length == 2 || !self.program.is_ciphertext[value] {
            return Ok(());
        }
        let name = self.target.name();
        let longest = self.target.longest();
        if length > longest {
            return Err(Fault::new(
                Site::Value(value),
                format!("this arrives with length {length}, but the limit is {longest}"),
            )
            .hint(format!(
                "raise `--max-length` if target `{name}` allows it, or pass in a shorter ciphertext"
            )));
        }
        let node = self.push(Node::free(Gate::Input(length), [SHORT; 2]), [None; 2]);
        self.define(value, node, 0)
    }

    fn same(&mut self, value: ValueId, as_node: NodeId) -> Result<(), Fault> {
        let node = self.push(Node::free(Gate::Same, [as_node, SHORT]), [None; 2]);
        self.define(value, node, 0)
    }

    fn compute(&mut self, op: OpId, gate: Gate, uses: &[UseId], work: Work) -> Result<(), Fault> {
        let result = self.program.ir.ops[op].results.at(0);
        let step = self.charge(op, result, work)?;
        let node = self.take(gate, uses);
        self.define(result, node, step)
    }

    /// Adds the op's base price to the fixed cost, and returns its price per unit of length.
    fn charge(&mut self, op: OpId, result: ValueId, work: Work) -> Result<u64, Fault> {
        let (base, step) = self.target.price(work, self.program.work_level(op));
        self.out.fixed += Cost::from(self.total(result, base)?);
        self.total(result, step)
    }

    fn define(&mut self, value: ValueId, node: NodeId, step: u64) -> Result<(), Fault> {
        let relin = self.total(value, self.target.relin_price(self.program.level[value]))?;
        self.nodes[value] = node;
        self.out.origins[node].value = Some(value);
        self.out.circuit.nodes[node].step = step;
        self.out.circuit.nodes[node].relin = relin;
        Ok(())
    }

    /// A price, over all the times that `value` is computed.
    fn total(&mut self, value: ValueId, price: u64) -> Result<u64, Fault> {
        let total = self.program.repeats(value).and_then(|repeats| repeats.checked_mul(price));
        self.prices += total.map_or(Circuit::PRICE_LIMIT + 1, Cost::from);
        total.filter(|_| self.prices <= Circuit::PRICE_LIMIT).ok_or_else(|| {
            Fault::new(Site::Value(value), "here the program's cost passes the limit of 2^61")
                .hint("use smaller costs, or check the trip counts around it")
        })
    }

    /// Gives `eager` a use at which to shorten them. Every other strategy takes them as they are.
    fn use_unused_products(&mut self) {
        let mut unused: IndexVec<NodeId, _> =
            self.out.circuit.nodes.iter().map(|n| n.gate.least() == 3).collect();
        self.out
            .circuit
            .nodes
            .iter()
            .flat_map(|node| node.inputs)
            .for_each(|input| unused[input] = false);
        for (product, _) in unused.iter_enumerated().filter(|(_, unused)| **unused) {
            self.push(Node::free(Gate::AtMost(self.target.longest()), [product, SHORT]), [None; 2]);
        }
    }
}
