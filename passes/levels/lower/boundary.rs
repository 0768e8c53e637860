//! Where ciphertexts enter and leave. An argument and a bootstrap's result are pinned at the top level. A result and a
//! bootstrap's operand are pinned as low as their room allows.

use super::state::{Lowering, SINGLE};
use crate::dialect::Role;
use crate::ir::{BlockId, Fault, OpId, Site, UseId, ValueId};
use crate::passes::levels::flow::{Lengths, Node, Pin};

impl Lowering<'_> {
    pub fn arguments(&mut self, function: OpId, body: BlockId) -> Result<(), Fault> {
        let program = self.program;
        for &argument in
            program.ir.blocks[body].args.iter().filter(|&&arg| program.is_ciphertext[arg])
        {
            if program.decrypts(function) {
                // HEIR's helper gets a result where that leaves: as low as its room allows.
                let has_room = program.annotated_level(argument) > Some(0);
                let room = program.boundary.headroom.max(has_room.into());
                self.define(argument, Node { pin: Pin::At(room), ..SINGLE })?;
            } else {
                self.arrive(argument, program.arrives_double(function))?;
            }
        }
        Ok(())
    }

    pub fn arrive(&mut self, value: ValueId, is_double: bool) -> Result<(), Fault> {
        let node = self.define(value, Node { pin: Pin::Top, ..SINGLE })?;
        // Also for a type that nothing can rescale: `secret.generic` hands it on to one that can be.
        self.unit.flow.nodes[node].double = Some(is_double);
        if let Some(given) = self.given()
            && let Ok(level) = given.states[value].level.try_into()
        {
            self.unit.arrivals.push((node, level));
        }
        Ok(())
    }

    /// `secret.generic`.
    pub fn enter(&mut self, op: OpId, body: BlockId) -> Result<(), Fault> {
        let ir = &self.program.ir;
        for (operand, &argument) in ir.ops[op].operands.iter().zip(&ir.blocks[body].args) {
            if self.program.takes_ciphertext(operand) {
                let outer = self.node(operand)?;
                let double = Some(self.unit.flow.nodes[outer].is_double());
                let inner = self.define(argument, Node { double, ..SINGLE })?;
                self.tie(outer, inner);
            }
        }
        self.block(body)?;
        let Some(exit) = ir.terminator(body) else { return Ok(()) };
        for (result, operand) in ir.ops[op].results.iter().zip(ir.ops[exit].operands.iter()) {
            if !self.program.takes_ciphertext(operand) {
                let message = "this is a plaintext, so the secret that it becomes has no level";
                let hint = "yield only values that are computed from a secret";
                return Err(Fault::new(Site::Use(operand), message).hint(hint));
            }
            let node = self.define(result, SINGLE)?;
            self.take(operand, node, 0, Lengths::Short)?;
        }
        Ok(())
    }

    /// The yield of a `secret.generic` is lowered with that op.
    pub fn leave(&mut self, op: OpId) -> Result<(), Fault> {
        match self.program.ir.parent(op) {
            Some(callee) if self.bootstrapping.contains(&callee) => {
                self.bootstrapping_return(op, callee)
            }
            _ if self.program.role(op) == Role::Return => self.hand_out(op),
            _ => Ok(()),
        }
    }

    /// The op's operands are results. One that is a secret argument, only handed back, has all its levels anyway.
    pub fn hand_out(&mut self, op: OpId) -> Result<(), Fault> {
        let program = self.program;
        for operand in program.ir.ops[op].operands.iter() {
            let value = program.ir.uses[operand].value;
            let is_computed = program.made_by(value, Role::Generic).is_some();
            if self.can_manage(value) || is_computed || self.unit.is_callee {
                self.result(operand)?;
            }
        }
        Ok(())
    }

    /// A result may leave above its pin. That of a callee may not, since its callers count on what it spends.
    fn result(&mut self, operand: UseId) -> Result<(), Fault> {
        let first_take = self.unit.flow.takes.len();
        self.outlet(operand)?;
        for take in &mut self.unit.flow.takes[first_take..] {
            take.is_loose = !self.unit.is_callee;
        }
        Ok(())
    }

    pub fn bootstrap(&mut self, op: OpId) -> Result<(), Fault> {
        let ir = &self.program.ir;
        self.outlet(ir.ops[op].operands.at(0))?;
        self.define(ir.result(op), Node { pin: Pin::Top, ..SINGLE })?;
        Ok(())
    }

    /// The heights of a callee count from its own results, so their room is for its callers to keep.
    fn outlet(&mut self, operand: UseId) -> Result<(), Fault> {
        let room = if self.unit.is_callee { 0 } else { self.program.room(operand) };
        let sink = self.unit.flow.nodes.push(Node { pin: Pin::At(room), ..SINGLE });
        if !self.unit.is_callee && self.program.takes_ciphertext(operand) {
            self.unit.outlets.push((operand, sink));
        }
        self.take(operand, sink, 0, Lengths::Short)
    }
}
