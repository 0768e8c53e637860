//! What the rewrites know of a placed program: who uses each value, and what each op and each relin costs.
//!
//! Relins are looked through. They are placed anew afterwards, and say here only what is paid now.

use index_vec::{IndexVec, index_vec};

use super::prints::{Print, prints};
use crate::base::{Field, Groups, Length};
use crate::dialect::{Dialect, Effect, Program, Role, Scales, Work};
use crate::ir::{Ir, OpId, UseId, ValueId};
use crate::target::{Scheme, Target};

/// Savings and costs. They can be negative.
pub type Cost = i128;

pub struct Survey<'p> {
    pub program: &'p Program,
    pub ir: &'p Ir,
    pub target: &'p Target,
    pub lengths: &'p IndexVec<ValueId, Length>,
    pub prints: IndexVec<ValueId, Print>,
    pub order: IndexVec<OpId, u32>,
    roots: IndexVec<ValueId, ValueId>,
    users: Groups<UseId>,
    /// By how much each value's relins shorten it.
    shortened: IndexVec<ValueId, Length>,
    /// Where scales have to match, and nothing else would see to that.
    scales: Option<Scales>,
    is_sum: IndexVec<OpId, bool>,
}

impl<'p> Survey<'p> {
    pub fn new(
        program: &'p Program,
        lengths: &'p IndexVec<ValueId, Length>,
        target: &'p Target,
    ) -> Self {
        let ir = &program.ir;
        let mut roots: IndexVec<ValueId, _> = ir.values.indices().collect();
        let mut shortened = index_vec![0; ir.values.len()];
        let is_relin = |&op: &OpId| program.role(op) == Role::Relin;
        for relin in ir.walk(Ir::ROOT).filter(is_relin) {
            let source = ir.uses[ir.ops[relin].operands.at(0)].value;
            let root = roots[source];
            roots[ir.result(relin)] = root;
            shortened[root] += lengths[source] - lengths[ir.result(relin)];
        }
        let uses =
            ir.walk(Ir::ROOT).filter(|op| !is_relin(op)).flat_map(|op| ir.ops[op].operands.iter());
        let users = Groups::new(
            ir.values.len(),
            uses.map(|operand| (roots[ir.uses[operand].value].index(), operand)),
        );
        let is_ckks =
            target.scheme() == Some(Scheme::Ckks) || program.module_attr("scheme.ckks").is_some();
        let scales = (is_ckks && program.dialect == Dialect::Heir).then(|| program.scales());
        let prints = prints(program);
        let order = ir.order();
        let is_sum = index_vec![false; ir.ops.len()];
        let mut survey = Survey {
            program,
            ir,
            target,
            lengths,
            prints,
            order,
            roots,
            users,
            shortened,
            scales,
            is_sum,
        };
        for op in ir
            .walk(Ir::ROOT)
            .filter(|&op| matches!(program.role(op), Role::Add | Role::Sub | Role::Neg))
        {
            let result = ir.result(op);
            survey.is_sum[op] = program.is_ciphertext[result]
                && ir.operands(op).all(|value| survey.fits(value, result));
        }
        survey
    }

    /// The op's operands as their own ops give them.
    pub fn operands(&self, op: OpId) -> impl Iterator<Item = ValueId> + '_ {
        self.ir.operands(op).map(|value| self.roots[value])
    }

    pub fn taken(&self, operand: UseId) -> ValueId {
        self.roots[self.ir.uses[operand].value]
    }

    pub fn users(&self, value: ValueId) -> &[UseId] {
        self.users.of(value.index())
    }

    /// The op that defines the value, if one op in the same block is its only use.
    pub fn private_op(&self, value: ValueId) -> Option<OpId> {
        let &[only] = self.users(value) else { return None };
        self.ir.values[value]
            .op
            .filter(|&op| self.ir.ops[op].block == self.ir.ops[self.ir.uses[only].op].block)
    }

    /// Whether the op adds, subtracts or negates ciphertexts that all fit its result.
    pub fn is_sum(&self, op: OpId) -> bool {
        self.is_sum[op]
    }

    /// Whether `value` can be a term of a sum that is like `sum`.
    pub fn fits(&self, value: ValueId, sum: ValueId) -> bool {
        let program = self.program;
        let has_its_type =
            program.dialect == Dialect::Fhe || self.ir.values[value].ty == self.ir.values[sum].ty;
        let has_its_scale =
            self.scales.as_ref().is_none_or(|scales| scales.states[value] == scales.states[sum]);
        match program.is_ciphertext[value] {
            true => program.level[value] == program.level[sum] && has_its_type && has_its_scale,
            // HEIR encodes a plaintext for the scale of its use, so it cannot move to another.
            false => program.dialect == Dialect::Fhe,
        }
    }

    pub fn field(&self, op: OpId) -> Field {
        self.program.field(self.program.function_of(op))
    }

    /// What the op costs now.
    pub fn cost(&self, op: OpId) -> Cost {
        let result = self.ir.result(op);
        let (work, least) = match self.program.effect(op) {
            _ if !self.program.is_ciphertext[result] => return 0,
            Effect::Product(_) => (Work::Mul, 3),
            Effect::Square(_) => (Work::Square, 3),
            Effect::Sum(_, work) | Effect::Keep(_, work) | Effect::Short(work) => (work, 2),
            _ => return 0,
        };
        let (base, step) = self.target.price(work, self.program.work_level(op));
        self.total(
            result,
            Cost::from(base) + Cost::from(step) * Cost::from(self.lengths[result] - least),
        )
    }

    /// What such work would cost at the place and the level of `like`.
    pub fn price(&self, work: Work, like: ValueId, is_long: bool) -> Cost {
        let (base, step) = self.target.price(work, self.program.level[like]);
        self.total(like, Cost::from(base) + Cost::from(step) * Cost::from(is_long))
    }

    pub fn relin_price(&self, like: ValueId) -> Cost {
        self.total(like, self.target.relin_price(self.program.level[like]).into())
    }

    /// What the value's relins cost now.
    pub fn relin_cost(&self, value: ValueId) -> Cost {
        if self.is_shortened(value) {
            self.relin_price(value) * Cost::from(self.shortened[value])
        } else {
            0
        }
    }

    pub fn is_shortened(&self, value: ValueId) -> bool {
        self.shortened[value] > 0
    }

    fn total(&self, like: ValueId, price: Cost) -> Cost {
        // The relin pass has refused a program whose own costs come near this.
        price.saturating_mul(self.program.repeats(like).unwrap_or(u64::MAX).into()).min(1 << 90)
    }
}
