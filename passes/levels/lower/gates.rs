//! Where one piece of code gets its ciphertexts from several places, and spends levels: the start of a loop's body, and
//! both ends of a function that bootstraps. All ciphertexts that pass one *port* there have one height.
//!
//! Until the bootstraps are placed that height is open, and the flow is cut at each port. After that the nodes of a
//! port are tied.

use std::ops::Range;

use super::{Lowering, Reading, SINGLE, Unit};
use crate::ir::{BlockId, Fault, OpId, UseId, ValueId};
use crate::passes::levels::flow::{Lengths, NodeId};

pub struct Gate {
    /// The loop, or the function.
    pub op: OpId,
    pub ports: Vec<Port>,
    /// For a loop: its arguments, the nodes of its body, and those that take what it yields.
    pub body: Option<Range<NodeId>>,
}

#[derive(Clone, Default)]
pub struct Port {
    /// The nodes that take a ciphertext in.
    pub sinks: Vec<NodeId>,
    /// Those that give it out again.
    pub sources: Vec<NodeId>,
}

impl Lowering<'_> {
    pub(super) fn cuts(&self) -> bool {
        matches!(self.reading, Reading::Loops | Reading::Bootstraps(_))
    }

    /// Whether the function has to be planned together with others.
    pub(super) fn joins(&self, function: Option<OpId>) -> bool {
        let program = self.program;
        let mut callers = self.gated.iter().flat_map(|&callee| program.calls.callers(callee));
        function.is_some_and(|function| self.gated.contains(&function))
            || callers.any(|&call| program.function_of(call) == function)
    }

    pub(super) fn is_too_deep_to_call(&self, unit: &Unit) -> bool {
        let is_deep = matches!(self.reading, Reading::Bootstraps(depth) if unit.depth > depth);
        unit.is_callee && (is_deep || !unit.gates.is_empty())
    }

    pub(super) fn gated_loop(&mut self, op: OpId, body: BlockId) -> Result<(), Fault> {
        let program = self.program;
        let secret: Vec<_> =
            program.carried(op).filter(|carried| program.is_ciphertext[carried.argument]).collect();
        let mut ports = vec![Port::default(); secret.len()];
        for (port, carried) in ports.iter_mut().zip(&secret) {
            port.sinks.push(self.sink(carried.initial)?);
        }
        let first = self.unit.flow.nodes.next_idx();
        for (port, carried) in ports.iter_mut().zip(&secret) {
            port.sources.push(self.define(carried.argument, SINGLE)?);
        }
        self.block(body)?;
        for (port, carried) in ports.iter_mut().zip(&secret) {
            port.sinks.push(self.sink(carried.yielded)?);
        }
        let body = Some(first..self.unit.flow.nodes.next_idx());
        for (port, carried) in ports.iter_mut().zip(&secret) {
            port.sources.push(self.define(carried.result, SINGLE)?);
        }
        self.unit.gates.push(Gate { op, ports, body });
        Ok(())
    }

    pub(super) fn gated_callee(&mut self, function: OpId, body: BlockId) -> Result<(), Fault> {
        let ir = &self.program.ir;
        let signature = &ir.signatures[&function];
        let gate = self.unit.gates.len();
        self.call_gates.insert(function, gate);
        for ports in [signature.inputs.len(), signature.results.len()] {
            self.unit.gates.push(Gate {
                op: function,
                ports: vec![Port::default(); ports],
                body: None,
            });
        }
        self.give(gate, ir.blocks[body].args.iter().copied())?;
        self.block(body)
    }

    pub(super) fn gated_return(&mut self, op: OpId, callee: OpId) -> Result<(), Fault> {
        self.pass(op, self.call_gates[&callee] + 1)
    }

    pub(super) fn gated_call(&mut self, op: OpId, callee: OpId) -> Result<(), Fault> {
        let gate = self.call_gates[&callee];
        self.pass(op, gate)?;
        self.give(gate + 1, self.program.ir.ops[op].results.iter())
    }

    fn sink(&mut self, operand: UseId) -> Result<NodeId, Fault> {
        let sink = self.unit.flow.nodes.push(SINGLE);
        self.take(operand, sink, 0, Lengths::Short)?;
        Ok(sink)
    }

    /// Hands the op's operands to the gate's ports.
    fn pass(&mut self, op: OpId, gate: usize) -> Result<(), Fault> {
        let program = self.program;
        let operands = program.ir.ops[op].operands.iter().enumerate();
        for (index, operand) in operands.filter(|&(_, operand)| program.takes_ciphertext(operand)) {
            let sink = self.sink(operand)?;
            self.join(gate, index, sink).sinks.push(sink);
        }
        Ok(())
    }

    fn give(&mut self, gate: usize, values: impl Iterator<Item = ValueId>) -> Result<(), Fault> {
        let program = self.program;
        for (index, value) in values.enumerate().filter(|&(_, value)| program.is_ciphertext[value])
        {
            let source = self.define(value, SINGLE)?;
            self.join(gate, index, source).sources.push(source);
        }
        Ok(())
    }

    fn join(&mut self, gate: usize, index: usize, node: NodeId) -> &mut Port {
        let Port { sinks, sources } = &self.unit.gates[gate].ports[index];
        if let Some(&other) = sinks.first().or(sources.first()).filter(|_| !self.cuts()) {
            self.tie(other, node);
        }
        &mut self.unit.gates[gate].ports[index]
    }
}
