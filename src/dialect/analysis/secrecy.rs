//! Finds the ciphertexts of HEIR's IR, where they have the same types as cleartext: they are the
//! values that derive from a secret. Loops and calls make that a fixed point, reached with a worklist.

use index_vec::{IndexVec, index_vec};

use crate::base::Groups;
use crate::dialect::{Program, Role, Type};
use crate::ir::{BlockId, Fault, Ir, OpId, Site, UseId, ValueId};

pub fn infer(program: &Program, users: &Groups<UseId>) -> Result<IndexVec<ValueId, bool>, Fault> {
    let ir = &program.ir;
    let mut flow = Flow {
        program,
        ir,
        secret: index_vec![false; ir.values.len()],
        tainted: index_vec![false; ir.ops.len()],
        work: Vec::new(),
    };
    for (id, value) in ir.values.iter_enumerated() {
        let boxed =
            value.op.is_some_and(|op| matches!(program.role(op), Role::Generic | Role::Conceal));
        if boxed || program.type_of(id) == Some(Type::Secret) {
            flow.mark(id);
        }
    }
    while let Some(value) = flow.work.pop() {
        users.of(value.index()).iter().for_each(|&operand| flow.follow(operand));
        // A view shares its memory with the buffer that it was taken from.
        if let (Some(Type::Memory), Some(op)) = (program.type_of(value), ir.values[value].op) {
            flow.taint(op);
        }
    }
    for &function in &program.calls.order {
        let args = ir.body(function).map_or(&[][..], |body| &ir.blocks[body].args);
        for (index, &arg) in args.iter().enumerate() {
            if program.type_of(arg) == Some(Type::Secret) && program.arrival(function, index) > 2 {
                users
                    .of(arg.index())
                    .iter()
                    .try_for_each(|&operand| long_secret(program, operand))?;
            }
        }
    }
    Ok(flow.secret)
}

/// A relin can only stand inside `secret.generic`.
fn long_secret(program: &Program, operand: UseId) -> Result<(), Fault> {
    match program.role(program.ir.uses[operand].op) {
        Role::Generic | Role::Reveal => Ok(()),
        _ => Err(Fault::new(
            Site::Use(operand),
            "this secret has a dimension above 2, and cannot be shortened here",
        )
        .hint("pass it through a `secret.generic` first")),
    }
}

struct Flow<'p> {
    program: &'p Program,
    ir: &'p Ir,
    secret: IndexVec<ValueId, bool>,
    tainted: IndexVec<OpId, bool>,
    work: Vec<ValueId>,
}

impl Flow<'_> {
    fn mark(&mut self, value: impl Into<Option<ValueId>>) {
        if let Some(value) = value.into().filter(|&value| !self.secret[value]) {
            self.secret[value] = true;
            self.work.push(value);
        }
    }

    fn mark_arg(&mut self, op: OpId, block: usize, index: usize) {
        let block = self.ir.ops[op].blocks.get(block);
        self.mark(block.and_then(|&block| self.ir.blocks[block].args.get(index).copied()));
    }

    fn mark_result(&mut self, op: OpId, index: usize) {
        self.mark(self.ir.ops[op].results.get(index));
    }

    /// Passes secrecy on from one operand.
    fn follow(&mut self, operand: UseId) {
        let program = self.program;
        let ir = self.ir;
        let op = self.ir.uses[operand].op;
        let operands = ir.ops[op].operands;
        let results = ir.ops[op].results;
        let index = operands.position(operand);
        let is_exit = results.is_empty() && ir.terminator(ir.ops[op].block) == Some(op);
        match (program.role(op), ir.parent(op).filter(|_| is_exit)) {
            (Role::Reveal | Role::Shape, _) => {}
            (Role::Add | Role::Sub | Role::Mul | Role::Relin, _) => self.mark_result(op, 0),
            (Role::Generic, _) => self.mark_arg(op, 0, index),
            (Role::For, _) => {
                if let Some(carried) = (index + results.len()).checked_sub(operands.len()) {
                    self.mark_arg(op, 0, carried + 1);
                    self.mark_result(op, carried);
                }
            }
            (Role::Call, _) => match program.calls.callee(op).filter(|&f| ir.body(f).is_some()) {
                Some(callee) => self.mark_arg(callee, 0, index),
                None => self.taint(op),
            },
            (Role::Return | Role::Yield | Role::Unknown, Some(parent)) => {
                self.leave(op, parent, index)
            }
            _ if ir.name(op) == "scf.while" => self.mark_arg(op, 0, index),
            _ if self.is_structured(op) => {
                self.mark_arg(op, 0, index);
                results.iter().for_each(|result| self.mark(result));
                self.mark_buffers(op);
            }
            _ => self.taint(op),
        }
    }

    /// Passes secrecy on from operand `index` of the last op of a block.
    fn leave(&mut self, exit: OpId, parent: OpId, index: usize) {
        let program = self.program;
        let ir = self.ir;
        match (program.role(exit), program.role(parent), ir.name(parent)) {
            (Role::Return, Role::Func, _) => {
                program
                    .calls
                    .callers(parent)
                    .iter()
                    .for_each(|&call| self.mark_result(call, index));
            }
            (Role::Yield, Role::For, _) => {
                self.mark_arg(parent, 0, index + 1);
                self.mark_result(parent, index);
            }
            (Role::Yield, Role::If | Role::Generic, _) => self.mark_result(parent, index),
            (Role::Yield, _, "scf.while") => self.mark_arg(parent, 0, index),
            (_, _, "scf.while") if index > 0 => {
                self.mark_arg(parent, 1, index - 1);
                self.mark_result(parent, index - 1);
            }
            _ if self.is_structured(parent) => {
                let first =
                    ir.ops[parent].operands.len().saturating_sub(ir.ops[exit].operands.len());
                self.mark_arg(parent, 0, first + index);
                self.mark_result(parent, index);
                self.mark_buffers(parent);
            }
            (_, Role::Unknown, _) => {
                self.taint(exit);
                self.taint(parent);
            }
            // A branch, or a store in a loop whose yield is implicit.
            _ => {
                self.taint(exit);
                if !std::mem::replace(&mut self.tainted[parent], true) {
                    ir.ops[parent].blocks.iter().skip(1).for_each(|&block| self.mark_args(block));
                }
            }
        }
    }

    /// A `linalg` op whose block has one argument for each operand, outputs last.
    fn is_structured(&self, op: OpId) -> bool {
        let matches =
            |body: BlockId| self.ir.blocks[body].args.len() == self.ir.ops[op].operands.len();
        self.ir.body(op).is_some_and(matches) && self.ir.name(op).starts_with("linalg.")
    }

    /// With nothing known of the op, all that it gives or writes to may be secret.
    fn taint(&mut self, op: OpId) {
        if !std::mem::replace(&mut self.tainted[op], true) {
            self.ir.ops[op].results.iter().for_each(|result| self.mark(result));
            self.ir.ops[op].blocks.iter().for_each(|&block| self.mark_args(block));
            self.mark_buffers(op);
        }
    }

    fn mark_args(&mut self, block: BlockId) {
        self.mark_if(self.ir.blocks[block].args.iter().copied(), |ty| ty != Some(Type::Index));
    }

    fn mark_buffers(&mut self, op: OpId) {
        self.mark_if(self.ir.operands(op), |ty| ty == Some(Type::Memory));
    }

    fn mark_if(&mut self, values: impl Iterator<Item = ValueId>, wanted: fn(Option<Type>) -> bool) {
        let program = self.program;
        values.filter(|&value| wanted(program.type_of(value))).for_each(|value| self.mark(value));
    }
}
