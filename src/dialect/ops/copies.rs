//! Which ops are *copies*: they give the message of their first operand, and only manage its ciphertext.
//!
//! A pass looks through the copies that will be placed anew. The verifier has an answer of its own.

use crate::dialect::{Program, Role};
use crate::ir::{OpId, ValueId};

/// Each kind includes those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Copies {
    Relins,
    /// Rescales, drops and upscales.
    Levels,
    Bootstraps,
}

impl Program {
    /// What the op is a copy of, if it is one of these.
    pub fn copied_by(&self, op: OpId, copies: Copies) -> Option<ValueId> {
        let is_copy = match self.role(op) {
            Role::Relin => true,
            Role::Bootstrap => copies >= Copies::Bootstraps,
            _ => copies >= Copies::Levels && self.scaling(op).manages(),
        };
        if is_copy { self.ir.operands(op).next() } else { None }
    }

    /// The value that this is a copy of, through any number of copies, or else itself.
    pub fn original(&self, mut value: ValueId, copies: Copies) -> ValueId {
        while let Some(op) = self.ir.values[value].op
            && let Some(source) = self.copied_by(op, copies)
        {
            value = source;
        }
        value
    }
}
