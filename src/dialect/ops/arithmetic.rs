//! What the passes that change arithmetic need to know of it.

use crate::base::Field;
use crate::dialect::{Dialect, Program, Role, text};
use crate::ir::OpId;

pub const MODULUS_KEY: &str = "fhe.modulus";

/// Upstream ops that have no effect but their result.
const PURE: [&str; 4] = ["arith.", "tensor.", "index.", "affine.apply"];

impl Program {
    /// Whether the op only computes its one result, so that it can be moved, copied or left out.
    pub fn is_pure(&self, op: OpId) -> bool {
        let ir = &self.ir;
        let is_known = match self.role(op) {
            Role::Add | Role::Sub | Role::Neg | Role::Mul | Role::Square | Role::Rotate => true,
            Role::Relin
            | Role::Rescale
            | Role::Drop
            | Role::Upscale
            | Role::Init
            | Role::Bootstrap => true,
            Role::Unknown if self.scaling(op).manages() => true,
            Role::Number | Role::Constant | Role::Extract | Role::Insert => true,
            Role::Unknown => {
                let has_no_lengths = self.dialect == Dialect::Heir || !self.touches_ciphertext(op);
                has_no_lengths && PURE.iter().any(|start| ir.name(op).starts_with(start))
            }
            Role::Module | Role::Func | Role::Return | Role::For | Role::If | Role::Yield => false,
            Role::Call | Role::IndirectCall | Role::FunctionValue | Role::Shape => false,
            Role::Generic | Role::Conceal | Role::Reveal => false,
        };
        is_known && ir.ops[op].results.len() == 1 && ir.ops[op].blocks.is_empty()
    }

    /// By how many slots a rotation turns, if that is a constant.
    pub fn rotation(&self, op: OpId) -> Option<i64> {
        match self.dialect {
            Dialect::Fhe => text::integer(self.ir.attr(op, "by")?),
            Dialect::Heir => self.constant(self.ir.operands(op).nth(1)?),
        }
    }

    /// The plaintext modulus that the op, or the nearest function or module around it, declares.
    pub fn modulus(&self, op: OpId) -> Option<u64> {
        let declared =
            self.ir.ancestors(op).find_map(|around| self.ir.attr(around, MODULUS_KEY))?;
        text::integer(declared)?.try_into().ok().filter(|&modulus| modulus >= 2)
    }

    /// A field in which all that holds also holds for the plaintexts of a unit.
    pub fn field(&self, unit: Option<OpId>) -> Field {
        if unit.and_then(|function| self.modulus(function)) == Some(2) {
            Field::Binary
        } else {
            Field::Prime
        }
    }
}
