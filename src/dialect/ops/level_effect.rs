//! What each op does to the level and the scale of a CKKS ciphertext.

use crate::dialect::{Dialect, Kernel, KernelKind, Program, Role, text};
use crate::ir::{BlockId, OpId, ValueId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scaling {
    /// Multiplies the scales of its operands, plaintexts included.
    Product,
    /// Takes one level and one scale, and gives them.
    Keeps,
    Rescale,
    Drop(u32),
    /// HEIR's `mgmt.level_reduce_min`, a drop to level 0.
    DropAll,
    /// A product with a plaintext 1.
    Upscale,
    /// HEIR's `mgmt.adjust_scale`, which its later passes turn into an upscale or into nothing.
    Adjust,
    /// Gives a ciphertext with all its levels: a bootstrap, or an encryption.
    Fresh,
    /// Takes a single scale, and gives one that is some levels lower.
    Kernel(Kernel),
    Loop(BlockId),
    Branch,
    Call(OpId),
    /// `secret.generic`.
    Enter(BlockId),
    /// Hands results out of a function or of a `secret.generic`.
    Leave,
    /// The op sets no rule, or its parent does.
    Nothing,
    Unknown,
}

impl Scaling {
    /// Whether the op only manages its operand, and leaves the message as it is.
    pub fn manages(self) -> bool {
        matches!(
            self,
            Scaling::Rescale
                | Scaling::Drop(_)
                | Scaling::DropAll
                | Scaling::Upscale
                | Scaling::Adjust
        )
    }

    /// Whether the op multiplies its operand's scale, and so cannot be given a double one.
    pub fn multiplies(self) -> bool {
        let is_series =
            matches!(self, Scaling::Kernel(Kernel { kind: KernelKind::Series { .. }, .. }));
        is_series || matches!(self, Scaling::Product | Scaling::Upscale)
    }
}

impl Program {
    pub fn scaling(&self, op: OpId) -> Scaling {
        let ir = &self.ir;
        let blocks = &ir.ops[op].blocks;
        let parent = || ir.parent(op).map(|parent| self.role(parent));
        let is_unary = || ir.ops[op].operands.len() == 1 && ir.ops[op].results.len() == 1;
        match self.role(op) {
            Role::Func | Role::Reveal | Role::Shape => Scaling::Nothing,
            Role::For => Scaling::Loop(blocks[0]),
            Role::If => Scaling::Branch,
            Role::Generic => Scaling::Enter(blocks[0]),
            _ if !blocks.is_empty() => Scaling::Unknown,
            _ if !self.touches_ciphertext(op) => Scaling::Nothing,
            Role::Mul if self.is_heir_upscale(op) => Scaling::Upscale,
            Role::Mul | Role::Square => Scaling::Product,
            Role::Add | Role::Sub | Role::Neg | Role::Rotate | Role::Relin => Scaling::Keeps,
            Role::Extract | Role::Insert => Scaling::Keeps,
            Role::Rescale => Scaling::Rescale,
            Role::Drop => self.levels_dropped(op).map_or(Scaling::Unknown, Scaling::Drop),
            Role::Upscale => Scaling::Upscale,
            Role::Bootstrap | Role::Conceal => Scaling::Fresh,
            Role::Call => {
                let callee =
                    self.calls.callee(op).filter(|&callee| !self.calls.is_recursive(callee));
                callee
                    .filter(|&callee| ir.body(callee).is_some())
                    .map_or(Scaling::Unknown, Scaling::Call)
            }
            Role::Return if parent() == Some(Role::Func) => Scaling::Leave,
            Role::Yield if parent() == Some(Role::Generic) => Scaling::Leave,
            Role::Yield if matches!(parent(), Some(Role::For | Role::If)) => Scaling::Nothing,
            Role::Unknown if self.dialect == Dialect::Heir => match ir.name(op) {
                "mgmt.adjust_scale" if is_unary() => Scaling::Adjust,
                "mgmt.level_reduce_min" if is_unary() => Scaling::DropAll,
                "arith.extf" | "arith.truncf" if is_unary() => Scaling::Keeps,
                name if name.starts_with("tensor.") => Scaling::Keeps,
                _ => self.kernel(op).map_or(Scaling::Unknown, Scaling::Kernel),
            },
            Role::Module
            | Role::Return
            | Role::Yield
            | Role::IndirectCall
            | Role::FunctionValue => Scaling::Unknown,
            Role::Number | Role::Constant | Role::Init | Role::Unknown => Scaling::Unknown,
        }
    }

    /// The values whose scale this one has, unchanged.
    pub fn scale_sources(&self, value: ValueId) -> Vec<ValueId> {
        let ir = &self.ir;
        let definition = ir.values[value];
        let Some(op) = definition.op.or(ir.blocks[definition.block].parent) else {
            return Vec::new();
        };
        let uses = match self.scaling(op) {
            Scaling::Keeps
            | Scaling::Drop(_)
            | Scaling::DropAll
            | Scaling::Kernel(Kernel { kind: KernelKind::Transform { .. }, .. }) => {
                return self.ciphertext_operands(op).collect();
            }
            Scaling::Loop(_) => {
                let carried = self
                    .carried(op)
                    .find(|carried| [carried.argument, carried.result].contains(&value));
                carried.map(|carried| [carried.initial, carried.yielded])
            }
            Scaling::Branch => {
                self.merged(op).find(|merged| merged.0 == value).map(|merged| merged.1)
            }
            _ => None,
        };
        uses.into_iter().flatten().map(|operand| ir.uses[operand].value).collect()
    }

    pub fn touches_ciphertext(&self, op: OpId) -> bool {
        self.takes_any_ciphertext(op)
            || self.ir.ops[op].results.iter().any(|value| self.is_ciphertext[value])
    }

    pub fn takes_any_ciphertext(&self, op: OpId) -> bool {
        self.ciphertext_operands(op).next().is_some()
    }

    pub fn ciphertext_operands(&self, op: OpId) -> impl Iterator<Item = ValueId> + '_ {
        self.ir.operands(op).filter(|&value| self.is_ciphertext[value])
    }

    /// How many levels a drop goes down.
    pub fn levels_dropped(&self, op: OpId) -> Option<u32> {
        let levels = match self.dialect {
            Dialect::Fhe => self.ir.attr(op, "by")?,
            Dialect::Heir => self.ir.attr(op, "levelToDrop").unwrap_or("1"),
        };
        levels.parse().ok().or_else(|| text::integer(levels)?.try_into().ok())
    }

    /// The plaintext that a `mgmt.init` marks, if the value is the result of one.
    pub fn marked_by_init(&self, value: ValueId) -> Option<ValueId> {
        let init = self.made_by(value, Role::Init)?;
        self.ir.operands(init).next().filter(|&marked| !self.is_ciphertext[marked])
    }

    fn is_heir_upscale(&self, op: OpId) -> bool {
        let ir = &self.ir;
        let one = || {
            let constant = ir.values[self.marked_by_init(ir.operands(op).nth(1)?)?].op?;
            ir.attr(constant, "value").filter(|_| self.role(constant) == Role::Number)
        };
        self.dialect == Dialect::Heir && one().is_some_and(text::is_one)
    }
}
