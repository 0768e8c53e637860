//! A program's arithmetic, with all that will be placed anew looked through.

use index_vec::{IndexVec, index_vec};

use super::plaintext::{Limits, Plaintext, Plaintexts};
use crate::dialect::{Dialect, Program, Role, Scaling};
use crate::ir::{Ir, OpId, ValueId};
use crate::passes::job::Job;

/// What an op does to ciphertexts, where a rewrite may look inside it.
#[derive(Clone, Copy)]
pub enum Shape {
    Product([ValueId; 2]),
    /// A ciphertext times a plaintext.
    Scaled(ValueId, ValueId),
    /// A sum or a difference. One operand may be a plaintext.
    Sum(Role, [ValueId; 2]),
    Negated(ValueId),
    Rotated(ValueId),
    Other,
}

#[derive(Clone, Copy, PartialEq)]
enum Users {
    None,
    One(OpId),
    Many,
}

pub struct View<'p> {
    pub program: &'p Program,
    pub ir: &'p Ir,
    /// All ops but those that are looked through, in order.
    pub ops: Vec<OpId>,
    /// The most levels spent on a path to each value. What a loop carries counts as deeper than all before the loop.
    pub depths: IndexVec<ValueId, u32>,
    pub limits: Limits,
    plaintexts: Plaintexts,
    originals: IndexVec<ValueId, ValueId>,
    users: IndexVec<ValueId, Users>,
}

impl<'p> View<'p> {
    pub fn new(program: &'p Program, job: &Job) -> Self {
        let ir = &program.ir;
        let mut view = View {
            program,
            ir,
            ops: Vec::with_capacity(ir.ops.len()),
            depths: index_vec![0; ir.values.len()],
            limits: Limits::of(program, &job.target),
            plaintexts: Plaintexts::default(),
            originals: ir.values.indices().collect(),
            users: index_vec![Users::None; ir.values.len()],
        };
        let mut deepest = 0;
        for op in ir.walk(Ir::ROOT) {
            // HEIR's marks on plaintexts are made anew with the ops that take them.
            let source = match program.role(op) {
                Role::Init => ir.operands(op).next(),
                _ => program.copied_by(op, job.copies()),
            };
            match source {
                Some(source) => view.originals[ir.result(op)] = view.originals[source],
                None => view.add(op, &mut deepest),
            }
        }
        view
    }

    fn add(&mut self, op: OpId, deepest: &mut u32) {
        let View { program, ir, .. } = *self;
        self.ops.push(op);
        for value in ir.operands(op).map(|value| self.originals[value]) {
            let is_only = self.users[value] == Users::None || self.users[value] == Users::One(op);
            self.users[value] = if is_only { Users::One(op) } else { Users::Many };
        }
        if program.role(op) == Role::Func {
            *deepest = 0;
        }
        let depth = self.depth_from(op, &self.depths, *deepest);
        for value in self.given_by(op) {
            self.depths[value] = self.depths[value].max(depth);
        }
        *deepest = depth.max(*deepest);
        let originals = &self.originals;
        self.plaintexts.learn(program, op, |value| originals[value]);
    }

    /// That of what the op gives, if its operands had these depths.
    pub fn depth_from(&self, op: OpId, depths: &IndexVec<ValueId, u32>, deepest: u32) -> u32 {
        let taken = self.operands(op).map(|value| depths[value]).max().unwrap_or(0);
        match self.program.scaling(op) {
            Scaling::Fresh => 0,
            Scaling::Loop(_) => deepest + 1,
            _ => taken + self.spends(op),
        }
    }

    pub fn spends(&self, op: OpId) -> u32 {
        match self.program.scaling(op) {
            Scaling::Product => 1,
            Scaling::Kernel(kernel) => kernel.levels,
            _ => 0,
        }
    }

    /// The values whose depth the op sets. A yield sets those of the op around it.
    pub fn given_by(&self, op: OpId) -> impl Iterator<Item = ValueId> + use<'p> {
        let ir = self.ir;
        let around = if self.program.role(op) == Role::Yield { ir.parent(op) } else { None };
        ir.values_of(op).chain(around.into_iter().flat_map(|around| ir.ops[around].results.iter()))
    }

    pub fn operands(&self, op: OpId) -> impl Iterator<Item = ValueId> + '_ {
        self.ir.operands(op).map(|value| self.originals[value])
    }

    pub fn plaintext(&self, value: ValueId) -> Plaintext {
        self.plaintexts.get(value)
    }

    /// The only op that uses the value, if it is in the same block.
    pub fn only_user(&self, value: ValueId) -> Option<OpId> {
        let Users::One(user) = self.users[value] else { return None };
        if self.is_beside(value, user) { Some(user) } else { None }
    }

    /// Whether the value is defined in the op's own block, and so as often as the op runs.
    pub fn is_beside(&self, value: ValueId, op: OpId) -> bool {
        self.ir.values[value].block == self.ir.ops[op].block
    }

    /// Whether a plaintext term of a sum may be multiplied by the factor. Rounding it changes the sum no more than the
    /// noise does, so only an integer type can forbid that.
    pub fn may_scale_addend(&self, addend: ValueId, factor: Plaintext) -> bool {
        self.limits != Limits::IntegerType || self.limits.hold(self.plaintext(addend).times(factor))
    }

    pub fn is_used(&self, value: ValueId) -> bool {
        self.users[value] != Users::None
    }

    /// As a rewrite at `root` may see it: ops in other blocks may run less often.
    pub fn shape_for(&self, value: ValueId, root: OpId) -> Shape {
        match self.ir.values[value].op {
            Some(op) if self.is_beside(value, root) => self.shape(op),
            _ => Shape::Other,
        }
    }

    pub fn shape(&self, op: OpId) -> Shape {
        let View { program, ir, .. } = *self;
        let role = program.role(op);
        let is_arithmetic = matches!(
            role,
            Role::Mul | Role::Square | Role::Add | Role::Sub | Role::Neg | Role::Rotate
        );
        if !is_arithmetic || !program.is_ciphertext[ir.result(op)] {
            return Shape::Other;
        }
        let mut operands = self.operands(op);
        let Some(a) = operands.next() else { return Shape::Other };
        // The second operand of HEIR's rotation is its amount.
        let b = if role == Role::Rotate { a } else { operands.next().unwrap_or(a) };
        let has_its_type = |value: ValueId| ir.values[value].ty == ir.values[ir.result(op)].ty;
        match (role, program.is_ciphertext[a], program.is_ciphertext[b]) {
            _ if program.dialect == Dialect::Heir && !(has_its_type(a) && has_its_type(b)) => {
                Shape::Other
            }
            (Role::Mul | Role::Square, true, true) => Shape::Product([a, b]),
            (Role::Mul, true, false) => Shape::Scaled(a, b),
            (Role::Mul, false, true) => Shape::Scaled(b, a),
            (Role::Add | Role::Sub, ..) => Shape::Sum(role, [a, b]),
            (Role::Neg, ..) => Shape::Negated(a),
            (Role::Rotate, true, _) if program.rotation(op).is_some() => Shape::Rotated(a),
            _ => Shape::Other,
        }
    }

    /// Each product with a plaintext whose value is used.
    pub fn scalings(&self) -> impl DoubleEndedIterator<Item = (OpId, ValueId, ValueId)> + '_ {
        self.ops.iter().filter_map(|&op| match self.shape(op) {
            Shape::Scaled(value, plaintext) if self.is_used(self.ir.result(op)) => {
                Some((op, value, plaintext))
            }
            _ => None,
        })
    }

    /// That of the deepest result.
    pub fn depth(&self) -> u32 {
        let exits = self.ops.iter().filter(|&&op| self.program.role(op) == Role::Return);
        exits.flat_map(|&op| self.operands(op)).map(|value| self.depths[value]).max().unwrap_or(0)
    }
}
