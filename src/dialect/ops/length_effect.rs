//! What each op does to lengths.

use crate::base::Length;
use crate::dialect::{Dialect, Kernel, Program, Role, text};
use crate::ir::{BlockId, OpId, Use, UseId, ValueId};

/// The kinds of work that a target has a price and a rule for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Work {
    Mul,
    Square,
    Add,
    Sub,
    AddPlain,
    MulPlain,
    Neg,
    Rotate,
    Rescale,
    Drop,
    Bootstrap,
    Kernel(Kernel),
    /// Moves ciphertexts about without computing on them.
    Move,
}

#[derive(Clone, Copy, Debug)]
pub enum Effect {
    /// Lengths `a` and `b` give `a + b - 1`.
    Product([UseId; 2]),
    Square(UseId),
    /// Gives the longer of two lengths, where the target lets them differ.
    Sum([UseId; 2], Work),
    /// Gives the length that it takes, where the target lets this work take a long value.
    Keep(UseId, Work),
    Relin(UseId, Length),
    Loop(BlockId),
    Branch,
    Call(OpId),
    /// Leaves this function.
    Return(OpId),
    /// Hands its operands to its block as they are: `secret.generic`.
    Enter(BlockId),
    /// The op sets no rule, or its parent does.
    Nothing,
    /// Takes and gives length 2, as do the arguments of its regions. The types of a source or of an indirect call
    /// can say otherwise.
    Short(Work),
}

/// One value that a loop carries.
pub struct Carried {
    pub initial: UseId,
    pub argument: ValueId,
    pub yielded: UseId,
    pub result: ValueId,
}

impl Program {
    pub fn effect(&self, op: OpId) -> Effect {
        let operands = self.ir.ops[op].operands;
        let secret = |index| operands.get(index).filter(|&id| self.takes_ciphertext(id));
        let role = self.role(op);
        match (role, secret(0), secret(1)) {
            (Role::Mul, Some(a), Some(b)) => Effect::Product([a, b]),
            (Role::Add, Some(a), Some(b)) => Effect::Sum([a, b], Work::Add),
            (Role::Sub, Some(a), Some(b)) => Effect::Sum([a, b], Work::Sub),
            (Role::Mul, Some(a), _) | (Role::Mul, _, Some(a)) => Effect::Keep(a, Work::MulPlain),
            (Role::Add | Role::Sub, Some(a), _) | (Role::Add | Role::Sub, _, Some(a)) => {
                Effect::Keep(a, Work::AddPlain)
            }
            (Role::Square, Some(a), _) => Effect::Square(a),
            (Role::Neg, Some(a), _) => Effect::Keep(a, Work::Neg),
            (Role::Drop, Some(a), _) => Effect::Keep(a, Work::Drop),
            (Role::Upscale, Some(a), _) => Effect::Keep(a, Work::MulPlain),
            (Role::Rescale, Some(a), _) => Effect::Keep(a, Work::Rescale),
            (Role::Relin, Some(a), _) => Effect::Relin(a, self.relin_length(op).unwrap_or(2)),
            (Role::Extract, Some(a), _) if (1..operands.len()).all(|i| secret(i).is_none()) => {
                Effect::Keep(a, Work::Move)
            }
            // Into a plaintext, the slice has to be short: the rest of the tensor would stay at length 2.
            (Role::Insert, Some(a), Some(b))
                if (2..operands.len()).all(|i| secret(i).is_none()) =>
            {
                Effect::Sum([a, b], Work::Move)
            }
            (Role::Rotate, ..) => Effect::Short(Work::Rotate),
            (Role::Bootstrap, ..) => Effect::Short(Work::Bootstrap),
            (Role::For, ..) => Effect::Loop(self.ir.ops[op].blocks[0]),
            (Role::Generic, ..) => Effect::Enter(self.ir.ops[op].blocks[0]),
            (Role::If, ..) => Effect::Branch,
            (Role::Func | Role::Reveal, ..) => Effect::Nothing,
            (Role::Call, ..) => {
                self.calls.callee(op).map_or(Effect::Short(Work::Move), Effect::Call)
            }
            (Role::Return | Role::Yield, ..) => {
                match self.ir.parent(op).map(|p| (role, self.role(p), p)) {
                    Some((Role::Return, Role::Func, function)) => Effect::Return(function),
                    Some((Role::Yield, Role::For | Role::If, _)) => Effect::Nothing,
                    _ => Effect::Short(Work::Move),
                }
            }
            // Each is named, so that a new role cannot be free of cost by default.
            (Role::Mul | Role::Add | Role::Sub | Role::Square | Role::Neg | Role::Constant, ..)
            | (
                Role::Drop
                | Role::Upscale
                | Role::Rescale
                | Role::Relin
                | Role::Extract
                | Role::Insert,
                ..,
            )
            | (
                Role::Module
                | Role::IndirectCall
                | Role::FunctionValue
                | Role::Shape
                | Role::Number,
                ..,
            )
            | (Role::Conceal | Role::Init | Role::Unknown, ..) => {
                Effect::Short(self.kernel(op).map_or(Work::Move, Work::Kernel))
            }
        }
    }

    /// The length that a relin shortens to: its `to`, or else what its type says.
    pub fn relin_length(&self, op: OpId) -> Option<Length> {
        if self.dialect == Dialect::Heir {
            return Some(2);
        }
        match self.ir.attr(op, "to") {
            Some("2") => Some(2),
            Some(to) => text::integer(to)?.try_into().ok(),
            None => self.type_of(self.ir.ops[op].results.get(0)?)?.length(),
        }
    }

    /// The length of a ciphertext that an op of effect `Short` gives. An unknown op that takes no
    /// ciphertext is a source of them, and its type is all there is to go by.
    pub fn given_length(&self, op: OpId, result: ValueId) -> Length {
        let is_source = || {
            self.role(op) == Role::IndirectCall
                || self.ir.ops[op].blocks.is_empty() && !self.takes_any_ciphertext(op)
        };
        self.type_of(result)
            .and_then(|ty| ty.length())
            .filter(|&length| length > 2 && is_source())
            .unwrap_or(2)
    }

    /// The length that an op of effect `Short` takes.
    pub fn taken_length(&self, operand: UseId) -> Length {
        let Use { op, ty, .. } = self.ir.uses[operand];
        let declared = ty.filter(|_| self.role(op) == Role::IndirectCall);
        declared.and_then(|ty| self.ty(ty).length()).unwrap_or(2)
    }

    pub fn carried(&self, op: OpId) -> impl Iterator<Item = Carried> + '_ {
        let ir = &self.ir;
        let results = self.ir.ops[op].results;
        let body = ir.ops[op].blocks[0];
        let first = ir.ops[op].operands.len() - results.len();
        results.iter().enumerate().map(move |(index, result)| Carried {
            initial: ir.ops[op].operands.at(first + index),
            argument: ir.blocks[body].args[1 + index],
            yielded: self.yielded(body, index),
            result,
        })
    }

    /// Each result of an `if`, with what its two branches yield for it.
    pub fn merged(&self, op: OpId) -> impl Iterator<Item = (ValueId, [UseId; 2])> + '_ {
        let op = &self.ir.ops[op];
        let yields = move |index| [0, 1].map(|branch| self.yielded(op.blocks[branch], index));
        op.results.iter().enumerate().map(move |(index, result)| (result, yields(index)))
    }

    fn yielded(&self, block: BlockId, index: usize) -> UseId {
        let terminator = self.ir.terminator(block).expect("yields are checked");
        self.ir.ops[terminator].operands.at(index)
    }
}
