//! The plaintexts that do not depend on any argument. HEIR often packs a constant by a call.

use std::sync::Arc;

use foldhash::HashMap;

use super::builder::{Builder, Data};
use super::plain::{self, Plain};
use super::tensor::Tensor;
use super::walk::{Operand, Walker};
use crate::dialect::{Program, Role};
use crate::ir::ValueId;

/// A call that runs more ops packs a whole matrix, which no one here needs to know.
const MOST_WORK: usize = 2_000_000;
/// It bounds the recursion.
const LONGEST_CHAIN: usize = 100;

pub struct Constants<'p> {
    program: &'p Program,
    known: HashMap<ValueId, Option<Plain>>,
}

impl<'p> Constants<'p> {
    pub fn new(program: &'p Program) -> Self {
        Constants { program, known: HashMap::default() }
    }

    pub fn of(&mut self, value: ValueId) -> Option<Arc<Tensor>> {
        self.within(value, LONGEST_CHAIN).map(plain::tensor)
    }

    fn within(&mut self, value: ValueId, ops: usize) -> Option<Plain> {
        if !self.known.contains_key(&value) {
            let computed = self.computed(value, ops.checked_sub(1)?);
            self.known.insert(value, computed);
        }
        self.known[&value].clone()
    }

    fn computed(&mut self, value: ValueId, ops: usize) -> Option<Plain> {
        let program = self.program;
        let ir = &program.ir;
        let op = ir.values[value].op.filter(|_| !program.is_ciphertext[value])?;
        if ir.ops[op].results.len() != 1 || !ir.ops[op].blocks.is_empty() {
            return None;
        }
        let operands = ir.operands(op).map(|operand| self.within(operand, ops));
        let operands: Vec<_> = operands.collect::<Option<_>>()?;
        if program.role(op) != Role::Call {
            return plain::op(program, op, operands);
        }
        let as_data = |operand| match operand {
            Operand::Data(tensor) => Operand::Data(Data::Plain(tensor)),
            Operand::Integer(integer) => Operand::Integer(integer),
        };
        let mut walker = Walker::new(program, Builder::new(program), MOST_WORK);
        let arguments = operands.into_iter().map(as_data).collect();
        match walker.call(op, program.calls.callee(op)?, arguments).ok()?.pop()? {
            Operand::Data(Data::Plain(tensor)) => Some(Operand::Data(tensor)),
            Operand::Integer(integer) => Some(Operand::Integer(integer)),
            Operand::Data(Data::Secret(_)) => None,
        }
    }
}
