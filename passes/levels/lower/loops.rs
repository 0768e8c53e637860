//! A loop that spends no level. Each value that it carries is a cycle of the flow, all at one height.

use std::ops::Range;

use index_vec::IndexVec;

use super::{Lowering, OPEN};
use crate::ir::{BlockId, Fault, OpId};
use crate::passes::levels::flow::{Flow, Lengths, NodeId, Take};
use crate::passes::levels::heights::Order;

/// The part of a flow that one loop is. Its first nodes are its arguments.
pub struct Span {
    pub op: OpId,
    carried: usize,
    nodes: Range<usize>,
    takes: Range<usize>,
}

impl Span {
    /// Whether it does by itself. `sinks` says so of the whole flow, where a loop around it may be the cause.
    pub fn spends(&self, flow: &Flow, sinks: &IndexVec<NodeId, bool>) -> bool {
        let first = self.nodes.start;
        if !sinks.raw[first..first + self.carried].contains(&true) {
            return false;
        }
        let own = flow.takes[self.takes.clone()]
            .iter()
            .filter(|take| take.from >= first && take.to >= first);
        let takes = own.map(|&take| Take { from: take.from - first, to: take.to - first, ..take });
        let own = Flow {
            nodes: flow.nodes.raw[self.nodes.clone()].to_vec().into(),
            takes: takes.collect(),
        };
        Order::of(&own).sinking(&own).raw[..self.carried].contains(&true)
    }
}

impl Lowering<'_> {
    pub(super) fn repeat(&mut self, op: OpId, body: BlockId) -> Result<(), Fault> {
        let program = self.program;
        let secret =
            || program.carried(op).filter(|carried| program.is_ciphertext[carried.argument]);
        let first_node = self.unit.flow.nodes.len();
        let first_take = self.unit.flow.takes.len();
        let mut arguments = Vec::new();
        for carried in secret() {
            let node =
                self.define(carried.argument, self.merge([carried.initial, carried.yielded])?)?;
            self.take(carried.initial, node, 0, Lengths::Equal)?;
            arguments.push(node);
        }
        let kept = self.unit.kept.len();
        self.block(body)?;
        for (carried, &argument) in secret().zip(&arguments) {
            self.take(carried.yielded, argument, 0, Lengths::Equal)?;
            let result = self.define(carried.result, OPEN)?;
            self.tie(argument, result);
            // The pins of a kept part hold only if all trips are like the first.
            let yielded = program.ir.uses[carried.yielded].value;
            let changes = self
                .given()
                .is_some_and(|given| given.states[carried.argument] != given.states[yielded]);
            if changes && self.unit.kept.len() > kept {
                self.spending.insert(op);
            }
        }
        let Flow { nodes, takes } = &self.unit.flow;
        self.loops.push(Span {
            op,
            carried: arguments.len(),
            nodes: first_node..nodes.len(),
            takes: first_take..takes.len(),
        });
        Ok(())
    }
}
