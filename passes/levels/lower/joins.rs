//! Loops that spend levels, and functions that bootstrap. Their code gets its ciphertexts from several places, so each
//! has a [`Join`] with a [`Phi`] for each value.
//!
//! Until the bootstraps are placed the height of a phi is open, and the flow is cut there: its sinks end the flow, and
//! its sources begin it anew. After that the nodes of a phi are tied.

use super::state::{Lowering, SINGLE};
use super::unit::{Join, Phi, Reading, Unit};
use crate::ir::{BlockId, Fault, OpId, UseId, ValueId};
use crate::passes::levels::flow::{Lengths, NodeId};

impl Lowering<'_> {
    /// Whether it bootstraps and is called, or calls such a function.
    pub fn is_planned_with_others(&self, function: Option<OpId>) -> bool {
        let program = self.program;
        let mut calls = self.bootstrapping.iter().flat_map(|&callee| program.calls.callers(callee));
        function.is_some_and(|function| self.bootstrapping.contains(&function))
            || calls.any(|&call| program.function_of(call) == function)
    }

    /// Whether a callee will need bootstraps of its own.
    pub fn is_too_deep_to_call(&self, unit: &Unit) -> bool {
        let is_deep = matches!(self.reading, Reading::Bootstraps(depth) if unit.depth > depth);
        unit.is_callee && (is_deep || !unit.joins.is_empty())
    }

    pub fn spending_loop(&mut self, op: OpId, body: BlockId) -> Result<(), Fault> {
        let program = self.program;
        let secret: Vec<_> =
            program.carried(op).filter(|carried| program.is_ciphertext[carried.argument]).collect();
        let mut phis = vec![Phi::default(); secret.len()];
        for (phi, carried) in phis.iter_mut().zip(&secret) {
            phi.sinks.push(self.sink(carried.initial)?);
        }
        let first = self.unit.flow.nodes.next_idx();
        for (phi, carried) in phis.iter_mut().zip(&secret) {
            phi.sources.push(self.define(carried.argument, SINGLE)?);
        }
        self.block(body)?;
        for (phi, carried) in phis.iter_mut().zip(&secret) {
            phi.sinks.push(self.sink(carried.yielded)?);
        }
        let body = Some(first..self.unit.flow.nodes.next_idx());
        for (phi, carried) in phis.iter_mut().zip(&secret) {
            phi.sources.push(self.define(carried.result, SINGLE)?);
        }
        self.unit.joins.push(Join { op, phis, body });
        Ok(())
    }

    pub fn bootstrapping_callee(&mut self, function: OpId, body: BlockId) -> Result<(), Fault> {
        let ir = &self.program.ir;
        let signature = &ir.signatures[&function];
        let entry = self.unit.joins.len();
        self.callee_joins.insert(function, entry);
        for phis in [signature.inputs.len(), signature.results.len()] {
            self.unit.joins.push(Join {
                op: function,
                phis: vec![Phi::default(); phis],
                body: None,
            });
        }
        self.add_sources(entry, ir.blocks[body].args.iter().copied())?;
        self.block(body)
    }

    pub fn bootstrapping_return(&mut self, op: OpId, callee: OpId) -> Result<(), Fault> {
        let exit = self.callee_joins[&callee] + 1;
        self.add_sinks(exit, op)
    }

    pub fn bootstrapping_call(&mut self, op: OpId, callee: OpId) -> Result<(), Fault> {
        let entry = self.callee_joins[&callee];
        self.add_sinks(entry, op)?;
        self.add_sources(entry + 1, self.program.ir.ops[op].results.iter())
    }

    fn sink(&mut self, operand: UseId) -> Result<NodeId, Fault> {
        let sink = self.unit.flow.nodes.push(SINGLE);
        self.take(operand, sink, 0, Lengths::Short)?;
        Ok(sink)
    }

    /// Hands the op's operands to the join's phis.
    fn add_sinks(&mut self, join: usize, op: OpId) -> Result<(), Fault> {
        for (index, operand) in self.program.ir.ops[op].operands.iter().enumerate() {
            if self.program.takes_ciphertext(operand) {
                let sink = self.sink(operand)?;
                self.phi_for(sink, join, index).sinks.push(sink);
            }
        }
        Ok(())
    }

    fn add_sources(
        &mut self,
        join: usize,
        values: impl Iterator<Item = ValueId>,
    ) -> Result<(), Fault> {
        for (index, value) in values.enumerate() {
            if self.program.is_ciphertext[value] {
                let source = self.define(value, SINGLE)?;
                self.phi_for(source, join, index).sources.push(source);
            }
        }
        Ok(())
    }

    /// Unless its height is open, the node is tied to those that the phi has.
    fn phi_for(&mut self, node: NodeId, join: usize, index: usize) -> &mut Phi {
        let Phi { sinks, sources } = &self.unit.joins[join].phis[index];
        if !self.reading.has_open_phis()
            && let Some(&other) = sinks.first().or(sources.first())
        {
            self.tie(other, node);
        }
        &mut self.unit.joins[join].phis[index]
    }
}
