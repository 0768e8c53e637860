//! The parts of a program whose insides are not planned.
//!
//! In an input that manages its levels, a part that cannot be planned is *kept*: what it takes and what it gives are
//! pinned where the input has them. Plain arithmetic has no levels to keep, so there a call spends what its callee
//! does, and an unknown op spends nothing. What one sends out is a result.

use foldhash::HashSet;

use super::{Lowering, SINGLE};
use crate::dialect::{Role, Scales, Scaling};
use crate::ir::{Fault, OpId, Site, UseId, ValueId};
use crate::passes::levels::flow::{Lengths, Node, NodeId, Pin, Take};

impl Lowering<'_> {
    pub(super) fn keep(&mut self, op: OpId, given: &Scales) -> Result<(), Fault> {
        let program = self.program;
        let loops = self.program.ir.inside(op).filter(|&inner| program.role(inner) == Role::For);
        let mut carried = loops.flat_map(|inner| program.carried(inner));
        let power = |value: ValueId| given.states[value].power;
        if let Some(carried) =
            carried.find(|c| power(program.ir.uses[c.yielded].value) > power(c.argument))
        {
            return Err(Fault::new(Site::Use(carried.yielded), "this scale grows with every trip")
                .hint("rescale it"));
        }
        drop(carried);
        let pinned = |value: ValueId, site| {
            let state = given.states[value];
            let double = state.power == 2;
            match u32::try_from(state.level - i64::from(double)) {
                Ok(height) if state.power <= 2 => {
                    Ok(Node { pin: Pin::At(height), double: Some(double), ..SINGLE })
                }
                _ => Err(Fault::new(
                    site,
                    format!("a value at level {} has too large a scale there, and `{}` keeps its levels as given", state.level, program.ir.name(op)),
                )
                .hint("rescale before it")),
            }
        };
        for operand in self.outer_uses(op) {
            let sink = self
                .unit
                .flow
                .nodes
                .push(pinned(program.ir.uses[operand].value, Site::Use(operand))?);
            self.take(operand, sink, 0, Lengths::Short)?;
        }
        for result in
            program.ir.ops[op].results.iter().filter(|&result| program.is_ciphertext[result])
        {
            self.define(result, pinned(result, Site::Value(result))?)?;
        }
        self.unit.kept.push(op);
        Ok(())
    }

    pub(super) fn plan_around(&mut self, op: OpId, scaling: Scaling) -> Result<(), Fault> {
        let program = self.program;
        if program.sends_out(op) {
            return self.send_out(op);
        }
        let spends = |inner| {
            matches!(
                program.scaling(inner),
                Scaling::Product | Scaling::Fresh | Scaling::Call(_) | Scaling::Kernel(_)
            )
        };
        let spends = match scaling {
            Scaling::Call(callee) => self.depths.get(&callee).copied().unwrap_or(0),
            _ if self.program.ir.inside(op).any(spends) => {
                let message = format!(
                    "this `{}` spends levels each time that its region runs",
                    program.ir.name(op)
                );
                let hint = match program.role(op) {
                    Role::For => {
                        "use `--max-depth`: `--levels` alone unrolls only known trips, to at most 32 copies of a body"
                    }
                    _ => "write it with `scf.for`, `affine.for` or `scf.if`, which can be planned",
                };
                return Err(Fault::new(Site::Op(op), message).hint(hint));
            }
            _ => 0,
        };
        let node = self.unit.flow.nodes.push(SINGLE);
        let operands = self.outer_uses(op);
        operands
            .iter()
            .try_for_each(|&operand| self.take(operand, node, spends, Lengths::Short))?;
        if let Scaling::Call(callee) = scaling {
            self.keep_room_of_sent(op, callee, node);
        }
        let is_fresh = operands.is_empty();
        if is_fresh && self.unit.is_callee {
            return Err(Fault::new(
                Site::Op(op),
                "this makes a ciphertext in a function that is called",
            )
            .hint("inline it"));
        }
        for result in
            program.ir.ops[op].results.iter().filter(|&result| program.is_ciphertext[result])
        {
            let given = self.define(
                result,
                Node { pin: if is_fresh { Pin::Top } else { Pin::Free }, ..SINGLE },
            )?;
            if !is_fresh {
                self.tie(node, given);
            }
        }
        Ok(())
    }

    fn send_out(&mut self, op: OpId) -> Result<(), Fault> {
        let program = self.program;
        let operands = program.ir.ops[op].operands.iter();
        self.note_sent(op, operands.filter(|&operand| program.takes_ciphertext(operand)));
        self.hand_out(op)
    }

    fn note_sent(&mut self, op: OpId, results: impl IntoIterator<Item = UseId>) {
        if let Some(function) = self.program.function_of(op) {
            self.sent.entry(function).or_default().extend(results);
        }
    }

    /// No value of a callee is below the results of its call. So the call keeps the room of all that it sends out.
    fn keep_room_of_sent(&mut self, call: OpId, callee: OpId, node: NodeId) {
        let sent = self.sent.get(&callee).cloned().unwrap_or_default();
        if self.unit.is_callee {
            return self.note_sent(call, sent);
        }
        for result in sent {
            let pin = Pin::At(self.program.room(result));
            let sink = self.unit.flow.nodes.push(Node { pin, ..SINGLE });
            self.unit.outlets.push((result, sink));
            self.unit.flow.takes.push(Take {
                from: node,
                to: sink,
                operand: None,
                spends: 0,
                lengths: Lengths::Short,
                is_loose: true,
            });
        }
    }

    /// The uses, in the op or inside it, of ciphertexts from outside it.
    fn outer_uses(&self, op: OpId) -> Vec<UseId> {
        let ir = &self.program.ir;
        let blocks: HashSet<_> = self
            .program
            .ir
            .inside(op)
            .flat_map(|inner| ir.ops[inner].blocks.iter().copied())
            .collect();
        let is_outer =
            |&operand: &UseId| !blocks.contains(&ir.values[ir.uses[operand].value].block);
        let uses = self.program.ir.inside(op).flat_map(|inner| ir.ops[inner].operands.iter());
        uses.filter(|&operand| self.program.takes_ciphertext(operand)).filter(is_outer).collect()
    }
}
