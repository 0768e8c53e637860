//! The parts of a program whose insides are not planned.
//!
//! In an input that manages its levels, a part that cannot be planned is *kept*: what it takes and what it gives are
//! pinned where the input has them. Plain arithmetic has no levels to keep, so there a call spends what its callee
//! does, and an unknown op spends nothing. What one sends out is a result.

use foldhash::HashSet;

use super::state::{Lowering, SINGLE};
use crate::dialect::{Role, Scales, Scaling, State};
use crate::ir::{Fault, OpId, Site, UseId};
use crate::passes::levels::flow::{Lengths, Node, NodeId, Pin, Take};

impl Lowering<'_> {
    pub fn unplanned(&mut self, op: OpId, scaling: Scaling) -> Result<(), Fault> {
        if !self.has_ciphertexts(op) {
            return Ok(());
        }
        if self.holds_function(op) {
            return Err(
                Fault::new(Site::Op(op), "this op holds a function").hint("move that to a module")
            );
        }
        if self.program.role(op) == Role::IndirectCall {
            let message = "what this call spends is not known";
            return Err(Fault::new(Site::Op(op), message).hint("call the function by its name"));
        }
        match self.given() {
            Some(given) => self.keep(op, given),
            None if self.program.sends_out(op) => self.send_out(op),
            None => self.plan_around(op, scaling),
        }
    }

    fn keep(&mut self, op: OpId, given: &Scales) -> Result<(), Fault> {
        let program = self.program;
        let ir = &program.ir;
        for of_loop in ir.inside(op).filter(|&inner| program.role(inner) == Role::For) {
            for carried in program.carried(of_loop) {
                if given.states[ir.uses[carried.yielded].value].power
                    > given.states[carried.argument].power
                {
                    let message = "this scale grows with every trip";
                    return Err(Fault::new(Site::Use(carried.yielded), message).hint("rescale it"));
                }
            }
        }
        for operand in self.outer_uses(op) {
            let node = self.pinned(op, given.states[ir.uses[operand].value], Site::Use(operand))?;
            let sink = self.unit.flow.nodes.push(node);
            self.take(operand, sink, 0, Lengths::Short)?;
        }
        for result in ir.ops[op].results.iter().filter(|&result| program.is_ciphertext[result]) {
            self.define(result, self.pinned(op, given.states[result], Site::Value(result))?)?;
        }
        self.unit.kept.push(op);
        Ok(())
    }

    /// A node that the kept op takes or gives in this state.
    fn pinned(&self, op: OpId, state: State, site: Site) -> Result<Node, Fault> {
        let is_double = state.power == 2;
        if state.power <= 2
            && let Ok(height) = u32::try_from(state.level - i64::from(is_double))
        {
            return Ok(Node { pin: Pin::At(height), double: Some(is_double), ..SINGLE });
        }
        let message = format!(
            "a value at level {} has too large a scale there, and `{}` keeps its levels as given",
            state.level,
            self.program.ir.name(op)
        );
        Err(Fault::new(site, message).hint("rescale before it"))
    }

    /// The op is one node, which takes all its operands and is all its results.
    fn plan_around(&mut self, op: OpId, scaling: Scaling) -> Result<(), Fault> {
        let program = self.program;
        let spends = self.spent_by(op, scaling)?;
        let node = self.unit.flow.nodes.push(SINGLE);
        let operands = self.outer_uses(op);
        for &operand in &operands {
            self.take(operand, node, spends, Lengths::Short)?;
        }
        if let Scaling::Call(callee) = scaling {
            self.keep_room_of_sent(op, callee, node);
        }
        let encrypts = operands.is_empty();
        if encrypts && self.unit.is_callee {
            let message = "this makes a ciphertext in a function that is called";
            return Err(Fault::new(Site::Op(op), message).hint("inline it"));
        }
        for result in
            program.ir.ops[op].results.iter().filter(|&result| program.is_ciphertext[result])
        {
            if encrypts {
                self.define(result, Node { pin: Pin::Top, ..SINGLE })?;
            } else {
                let given = self.define(result, SINGLE)?;
                self.tie(node, given);
            }
        }
        Ok(())
    }

    fn spent_by(&self, op: OpId, scaling: Scaling) -> Result<u32, Fault> {
        let program = self.program;
        if let Scaling::Call(callee) = scaling {
            return Ok(self.depths.get(&callee).copied().unwrap_or(0));
        }
        let spends = |inner| {
            matches!(
                program.scaling(inner),
                Scaling::Product | Scaling::Fresh | Scaling::Call(_) | Scaling::Kernel(_)
            )
        };
        if !program.ir.inside(op).any(spends) {
            return Ok(0);
        }
        let message =
            format!("this `{}` spends levels each time that its region runs", program.ir.name(op));
        let hint = match program.role(op) {
            Role::For => {
                "use `--max-depth`: `--levels` alone unrolls only known trips, to at most 32 copies of a body"
            }
            _ => "write it with `scf.for`, `affine.for` or `scf.if`, which can be planned",
        };
        Err(Fault::new(Site::Op(op), message).hint(hint))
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
