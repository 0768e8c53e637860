//! Ops of the `fhe` dialect that compute the same as another.

use crate::dialect::{Dialect, Program, Role};
use crate::ir::{BlockId, OpId, Symbol, ValueId};

/// Two ops with one recipe give the same, and the first can stand for the second.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Recipe {
    block: BlockId,
    name: Symbol,
    attribute: Option<(Symbol, Symbol)>,
    operands: [Option<Ingredient>; 2],
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Ingredient {
    Value(ValueId),
    /// By its text.
    Constant(Symbol),
}

impl Program {
    /// For arithmetic on ciphertexts. `original` says what each operand is a copy of.
    pub fn recipe(&self, op: OpId, original: impl Fn(ValueId) -> ValueId) -> Option<Recipe> {
        let ir = &self.ir;
        let is_arithmetic = matches!(
            self.role(op),
            Role::Add | Role::Sub | Role::Mul | Role::Square | Role::Neg | Role::Rotate
        );
        let attrs = ir.ops[op].attrs;
        if self.dialect != Dialect::Fhe
            || !is_arithmetic
            || attrs.len() > 1
            || !self.takes_any_ciphertext(op)
        {
            return None;
        }
        let ingredient = |value: ValueId| {
            let constant = self.made_by(value, Role::Constant);
            let only = constant.map(|op| ir.ops[op].attrs).filter(|attrs| attrs.len() == 1);
            only.map_or_else(
                || Ingredient::Value(original(value)),
                |attrs| Ingredient::Constant(ir.attrs[attrs.at(0)].value),
            )
        };
        let mut operands = ir.operands(op).map(ingredient);
        Some(Recipe {
            block: ir.ops[op].block,
            name: ir.ops[op].name,
            attribute: attrs.get(0).map(|attr| (ir.attrs[attr].key, ir.attrs[attr].value)),
            operands: [operands.next(), operands.next()],
        })
    }
}
