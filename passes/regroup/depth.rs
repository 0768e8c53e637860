//! How many products lie before each value of a block, and how many may.

use index_vec::{IndexVec, index_vec};

use super::survey::Survey;
use crate::dialect::Role;
use crate::ir::{Ir, OpId, ValueId};

pub struct Depths {
    /// The most products on a path to the value. A loop's body counts once.
    pub now: IndexVec<ValueId, u32>,
    /// The most that leaves all that it feeds as deep as it is now.
    pub most: IndexVec<ValueId, u32>,
}

impl Depths {
    pub fn new(survey: &Survey) -> Self {
        let ir = survey.ir;
        let program = survey.program;
        let mut depths = Depths {
            now: index_vec![0; ir.values.len()],
            most: index_vec![u32::MAX; ir.values.len()],
        };
        let ops: Vec<_> = ir.walk(Ir::ROOT).filter(|&op| program.role(op) != Role::Relin).collect();
        ops.iter().for_each(|&op| depths.follow(survey, op));
        // What leaves the pure ops of its block keeps its depth. What happens to it out there is not looked into.
        for &op in ops.iter().rev() {
            for value in survey.operands(op) {
                let is_followed = program.is_pure(op) && ir.values[value].block == ir.ops[op].block;
                let most = match is_followed {
                    true => depths.most[ir.result(op)].saturating_sub(products(survey, op)),
                    false => depths.now[value],
                };
                depths.most[value] = depths.most[value].min(most);
            }
        }
        depths
    }

    /// Takes in that the op's operands may have become deeper.
    pub fn follow(&mut self, survey: &Survey, op: OpId) {
        let depth = survey.operands(op).map(|value| self.now[value]).max().unwrap_or(0)
            + products(survey, op);
        survey.ir.ops[op]
            .results
            .iter()
            .for_each(|result| self.now[result] = self.now[result].max(depth));
    }
}

fn products(survey: &Survey, op: OpId) -> u32 {
    u32::from(
        matches!(survey.program.role(op), Role::Mul | Role::Square)
            && survey.program.takes_any_ciphertext(op),
    )
}
