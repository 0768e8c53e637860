//! What the IR does not say of the ciphertexts that enter and leave a CKKS program.

use foldhash::{HashMap, HashSet};
use index_vec::IndexVec;

use crate::dialect::{Dialect, Program, Role, Scaling};
use crate::ir::{Ir, OpId, UseId, ValueId};

#[derive(Clone, Debug, Default)]
pub struct Boundary {
    /// Whether the arguments are encrypted at double scale.
    pub double_arguments: bool,
    /// The lowest level of any result.
    pub headroom: u32,
    /// That of each result which the samples show to be large.
    pub needed_room: HashMap<UseId, u32>,
    /// The results, and the operands of bootstraps, that the input had above level 0. A large value wraps round at
    /// level 0, so these stay above it. `None` until the input's levels have been planned.
    pub with_room: Option<HashSet<UseId>>,
}

impl Program {
    pub fn with_boundary(&self, boundary: Boundary) -> Program {
        Program { boundary, ..self.clone() }
    }

    /// The ciphertexts that leave the program: those that a function returns, if nothing calls it, and those that
    /// it sends out.
    pub fn results(&self) -> impl Iterator<Item = UseId> + '_ {
        let ir = &self.ir;
        let entries = ir.signatures.keys().filter(|&&function| self.is_entry(function));
        let blocks = entries.flat_map(|&function| &ir.ops[function].blocks);
        let terminators = blocks.filter_map(|&block| ir.terminator(block));
        let returns = terminators.filter(|&op| self.role(op) == Role::Return);
        let senders = ir.walk(Ir::ROOT).filter(|&op| self.sends_out(op));
        let operands = returns.chain(senders).flat_map(|op| ir.ops[op].operands.iter());
        operands.filter(|&operand| self.takes_ciphertext(operand))
    }

    /// An unknown op, or a call of a declaration, that takes ciphertexts and gives none. It may send or decrypt them.
    pub fn sends_out(&self, op: OpId) -> bool {
        let ir = &self.ir;
        let is_planned = |outer| {
            matches!(
                self.role(outer),
                Role::Func | Role::For | Role::If | Role::Generic | Role::Module
            )
        };
        matches!(self.role(op), Role::Unknown | Role::Call)
            && self.scaling(op) == Scaling::Unknown
            && ir.ops[op].blocks.is_empty()
            && !ir.ops[op].results.iter().any(|result| self.is_ciphertext[result])
            && ir.ancestors(op).skip(1).all(is_planned)
    }

    /// The results that a function sends out if it is called. Each call may be at another level.
    pub fn results_of_callees(&self) -> impl Iterator<Item = UseId> + '_ {
        self.results().filter(|&result| {
            let function = self.function_of(self.ir.uses[result].op);
            function.is_some_and(|function| !self.is_entry(function))
        })
    }

    pub fn bootstraps(&self) -> impl Iterator<Item = OpId> + '_ {
        let is_bootstrap = |op| self.role(op) == Role::Bootstrap && self.takes_any_ciphertext(op);
        self.ir.walk(Ir::ROOT).filter(move |&op| is_bootstrap(op))
    }

    /// The lowest level at which a result may leave, or a bootstrap may take its operand.
    pub fn room(&self, operand: UseId) -> u32 {
        let Boundary { headroom, needed_room, with_room, .. } = &self.boundary;
        let keeps_room = with_room.as_ref().is_some_and(|with_room| with_room.contains(&operand));
        let needed = needed_room.get(&operand).copied().unwrap_or(0);
        needed.max(keeps_room.into()).max(if self.is_result(operand) { *headroom } else { 0 })
    }

    /// Of the uses that have room, those that no bootstrap takes.
    pub fn is_result(&self, outlet: UseId) -> bool {
        self.role(self.ir.uses[outlet].op) != Role::Bootstrap
    }

    pub fn arrives_double(&self, function: OpId) -> bool {
        self.boundary.double_arguments && self.is_entry(function) && !self.decrypts(function)
    }

    /// Where HEIR encrypts at double scale, it encodes the plaintext of a sum or a product at that scale too.
    pub fn takes_double_plaintext(&self, op: OpId) -> bool {
        self.boundary.double_arguments
            && self.dialect == Dialect::Heir
            && matches!(self.role(op), Role::Add | Role::Sub | Role::Mul)
            && self.ciphertext_operands(op).count() == 1
    }

    pub fn adds_at_double_scale(&self, op: OpId) -> bool {
        self.takes_double_plaintext(op) && self.role(op) != Role::Mul
    }

    /// Whether HEIR's IR rescales an argument, and multiplies none as it arrives. That is so if HEIR is to encrypt at
    /// double scale. It can be so otherwise too, and then does no harm: HEIR upscales before a rescale that needs it.
    pub fn suggests_double_arguments(&self) -> bool {
        let ir = &self.ir;
        let reaches = |takes: fn(Scaling) -> bool| {
            let is_taken = self.scales_taken_by(takes);
            let generics = ir.walk(Ir::ROOT).filter(|&op| self.role(op) == Role::Generic);
            let mut pairs =
                generics.flat_map(|op| ir.operands(op).zip(&ir.blocks[ir.ops[op].blocks[0]].args));
            pairs.any(|(outer, &inner)| {
                ir.values[outer].op.is_none() && self.is_ciphertext[inner] && is_taken[inner]
            })
        };
        self.dialect == Dialect::Heir
            && reaches(|scaling| scaling == Scaling::Rescale)
            && !reaches(Scaling::multiplies)
    }

    /// The values whose scale reaches such an op as it is.
    pub fn scales_taken_by(&self, takes: fn(Scaling) -> bool) -> IndexVec<ValueId, bool> {
        let ir = &self.ir;
        let mut is_taken = IndexVec::from_vec(vec![false; ir.values.len()]);
        let takers = ir.walk(Ir::ROOT).filter(|&op| takes(self.scaling(op)));
        let mut work: Vec<_> = takers.flat_map(|op| ir.operands(op)).collect();
        while let Some(value) = work.pop() {
            if !std::mem::replace(&mut is_taken[value], true) {
                work.extend(self.scale_sources(value));
            }
        }
        is_taken
    }

    fn is_entry(&self, function: OpId) -> bool {
        self.calls.callers(function).is_empty()
    }
}
