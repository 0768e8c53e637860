//! Control flow that spends no level by itself: branches, and loops whose carried values stay at one height. Each such
//! value is a cycle of the flow.

use index_vec::IndexVec;

use super::state::{LoopSpan, Lowering, OPEN, SINGLE};
use crate::ir::{BlockId, Fault, OpId, UseId};
use crate::passes::levels::flow::{Flow, Lengths, Node, NodeId, Take};
use crate::passes::levels::heights::Order;

/// Whether the loop spends levels by itself. `is_sinking` is of the whole flow, where a loop around it may be the cause.
pub fn spends(span: &LoopSpan, flow: &Flow, is_sinking: &IndexVec<NodeId, bool>) -> bool {
    let first = span.nodes.start;
    if !is_sinking.raw[first..first + span.arguments].contains(&true) {
        return false;
    }
    let inner =
        flow.takes[span.takes.clone()].iter().filter(|take| take.from >= first && take.to >= first);
    let renumbered =
        inner.map(|&take| Take { from: take.from - first, to: take.to - first, ..take });
    let alone = Flow {
        nodes: flow.nodes.raw[span.nodes.clone()].to_vec().into(),
        takes: renumbered.collect(),
    };
    Order::of(&alone).sinking(&alone).raw[..span.arguments].contains(&true)
}

impl Lowering<'_> {
    /// A loop that is not known to spend levels.
    pub fn level_loop(&mut self, op: OpId, body: BlockId) -> Result<(), Fault> {
        let program = self.program;
        let secret: Vec<_> =
            program.carried(op).filter(|carried| program.is_ciphertext[carried.argument]).collect();
        let first_node = self.unit.flow.nodes.len();
        let first_take = self.unit.flow.takes.len();
        let mut arguments = Vec::new();
        for carried in &secret {
            let node =
                self.define(carried.argument, self.either([carried.initial, carried.yielded])?)?;
            self.take(carried.initial, node, 0, Lengths::Equal)?;
            arguments.push(node);
        }
        let kept_before = self.unit.kept.len();
        self.block(body)?;
        let has_kept_part = self.unit.kept.len() > kept_before;
        for (carried, &argument) in secret.iter().zip(&arguments) {
            self.take(carried.yielded, argument, 0, Lengths::Equal)?;
            let result = self.define(carried.result, OPEN)?;
            self.tie(argument, result);
            // The pins of a kept part hold only if all trips are like the first.
            if has_kept_part
                && let Some(given) = self.given()
                && given.states[carried.argument]
                    != given.states[program.ir.uses[carried.yielded].value]
            {
                self.spending_loops.insert(op);
            }
        }
        let Flow { nodes, takes } = &self.unit.flow;
        self.loops.push(LoopSpan {
            op,
            arguments: arguments.len(),
            nodes: first_node..nodes.len(),
            takes: first_take..takes.len(),
        });
        Ok(())
    }

    pub fn branch(&mut self, op: OpId) -> Result<(), Fault> {
        let program = self.program;
        for &block in &program.ir.ops[op].blocks {
            self.block(block)?;
        }
        for (result, yields) in
            program.merged(op).filter(|&(result, _)| program.is_ciphertext[result])
        {
            let node = self.define(result, self.either(yields)?)?;
            for operand in yields {
                self.take(operand, node, 0, Lengths::Equal)?;
            }
        }
        Ok(())
    }

    /// A node that is one operand or the other. If one is a plaintext, it is encrypted fresh.
    fn either(&self, operands: [UseId; 2]) -> Result<Node, Fault> {
        let Some(plaintext) =
            operands.into_iter().find(|&operand| !self.program.takes_ciphertext(operand))
        else {
            return Ok(OPEN);
        };
        self.admit_encryption(self.program.ir.uses[plaintext].op)?;
        Ok(SINGLE)
    }
}
