//! Sends each op to the file that lowers it, and lowers arithmetic.

use super::state::{Lowering, SINGLE};
use crate::dialect::{Effect, Role, Scaling, Work};
use crate::ir::{BlockId, Fault, OpId, Site, ValueId};
use crate::passes::levels::flow::{Lengths, Node, NodeId};
use crate::target::Unequal;

impl Lowering<'_> {
    pub fn block(&mut self, block: BlockId) -> Result<(), Fault> {
        self.program.ir.blocks[block].ops.iter().try_for_each(|&op| self.op(op))
    }

    fn op(&mut self, op: OpId) -> Result<(), Fault> {
        let program = self.program;
        let ir = &program.ir;
        let scaling = program.scaling(op);
        if scaling == Scaling::Nothing {
            return Ok(());
        }
        if program.copied_by(op, self.reading.copies()).is_some() {
            let source = self.node(ir.ops[op].operands.at(0))?;
            self.copy(op, source);
            return Ok(());
        }
        match scaling {
            Scaling::Product => self.compute(op, 1),
            Scaling::Kernel(kernel) => self.compute(op, kernel.levels),
            Scaling::Keeps if ir.ops[op].results.len() == 1 => self.compute(op, 0),
            Scaling::Call(callee)
                if self.bootstrapping.contains(&callee) && self.has_ciphertexts(op) =>
            {
                self.bootstrapping_call(op, callee)
            }
            Scaling::Loop(_) | Scaling::Branch if self.is_steered_by_ciphertext(op) => {
                Err(Fault::new(Site::Op(op), "a ciphertext decides what this op runs")
                    .hint("compute both outcomes, and select by a product"))
            }
            Scaling::Loop(body) if !self.spending_loops.contains(&op) => self.level_loop(op, body),
            Scaling::Loop(body) if self.reading.has_open_phis() => self.spending_loop(op, body),
            Scaling::Branch => self.branch(op),
            Scaling::Enter(body) => self.enter(op, body),
            Scaling::Leave => self.leave(op),
            Scaling::Fresh if program.role(op) == Role::Conceal => {
                ir.ops[op].results.iter().try_for_each(|result| self.arrive(result, false))
            }
            Scaling::Fresh if program.takes_any_ciphertext(op) => self.bootstrap(op),
            _ if program.role(op) == Role::Module => {
                ir.ops[op].blocks.iter().try_for_each(|&block| self.block(block))
            }
            _ => self.unplanned(op, scaling),
        }
    }

    /// Whether a bound of the loop, or the condition of the branch, is a ciphertext.
    fn is_steered_by_ciphertext(&self, op: OpId) -> bool {
        let program = self.program;
        let is_loop = program.role(op) == Role::For;
        let op = &program.ir.ops[op];
        let carried = if is_loop { op.results.len() } else { 0 };
        let mut controls = op.operands.iter().take(op.operands.len() - carried);
        controls.any(|operand| program.takes_ciphertext(operand))
    }

    fn copy(&mut self, op: OpId, node: NodeId) {
        self.nodes[self.program.ir.result(op)] = Some(node);
        self.unit.copies.push((node, op));
    }

    /// The node of an earlier op that computes the same. If there is none, the caller has to define the next node as
    /// this op's.
    fn twin(&mut self, op: OpId) -> Option<NodeId> {
        let nodes = &self.unit.flow.nodes;
        let original =
            |value: ValueId| self.nodes[value].and_then(|node| nodes[node].value).unwrap_or(value);
        let recipe = self.program.recipe(op, original)?;
        let own = nodes.next_idx();
        let first = *self.recipes.as_mut()?.entry(recipe).or_insert(own);
        if first == own { None } else { Some(first) }
    }

    fn compute(&mut self, op: OpId, spends: u32) -> Result<(), Fault> {
        if let Some(node) = self.twin(op) {
            self.copy(op, node);
            return Ok(());
        }
        let program = self.program;
        let effect = program.effect(op);
        let (work, long, [first, others]) = self.lengths(effect);
        // HEIR can put a ciphertext among plaintexts only at the scale that it encrypts with.
        let encrypts = matches!(effect, Effect::Short(Work::Move));
        if encrypts {
            self.admit_encryption(op)?;
        }
        let is_kernel = matches!(work, Work::Kernel(_));
        let double = if program.adds_at_double_scale(op) || spends > 0 && !is_kernel {
            Some(true)
        } else if spends > 0 || encrypts {
            Some(false)
        } else {
            None
        };
        let node = self.define(program.ir.result(op), Node { double, long, work, ..SINGLE })?;
        for (index, operand) in program.ir.ops[op].operands.iter().enumerate() {
            self.take(operand, node, spends, if index == 0 { first } else { others })?;
        }
        Ok(())
    }

    /// Under the target's rules: the op's work, whether its result is long, and how it takes its first operand and its
    /// others.
    fn lengths(&self, effect: Effect) -> (Work, Option<bool>, [Lengths; 2]) {
        match effect {
            Effect::Product(_) => (Work::Mul, Some(true), [Lengths::Short; 2]),
            Effect::Square(_) => (Work::Square, Some(true), [Lengths::Short; 2]),
            Effect::Sum(_, work) => match self.target.unequal(work) {
                Unequal::Allowed => (work, None, [Lengths::Passes; 2]),
                Unequal::LongerFirst => (work, None, [Lengths::Equal, Lengths::Passes]),
                Unequal::Refused => (work, None, [Lengths::Equal; 2]),
            },
            Effect::Keep(_, work) if self.target.takes_long(work) => {
                (work, None, [Lengths::Equal; 2])
            }
            Effect::Keep(_, work) => (work, None, [Lengths::Short; 2]),
            Effect::Short(work) => (work, Some(false), [Lengths::Short; 2]),
            _ => (Work::Move, Some(false), [Lengths::Short; 2]),
        }
    }
}
