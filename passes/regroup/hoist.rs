//! Moves out of a loop what is the same on every trip.

use foldhash::{HashMap, HashSet};

use super::survey::{Cost, Survey};
use super::writer::Writer;
use crate::dialect::{Role, UNKNOWN_TRIPS};
use crate::ir::OpId;

pub struct Hoisting {
    pub of_loop: OpId,
    pub ops: Vec<OpId>,
}

pub fn find(survey: &Survey, of_loop: OpId) -> Option<(Hoisting, Cost)> {
    let program = survey.program;
    let ir = survey.ir;
    let body = ir.ops[of_loop].blocks[0];
    let trips = program.trips(of_loop);
    // If the loop may not run at all, an op that can fail has to stay in it.
    let cannot_fail =
        |op| !matches!(program.role(op), Role::Unknown | Role::Extract | Role::Insert);
    let can_move = |op| {
        program.is_pure(op)
            && !matches!(program.role(op), Role::Relin | Role::Bootstrap)
            && (trips.is_some() || cannot_fail(op))
    };
    let mut invariant = HashSet::default();
    let mut ops = Vec::new();
    for &op in ir.blocks[body].ops.iter().filter(|&&op| can_move(op)) {
        if survey
            .operands(op)
            .all(|value| ir.values[value].block != body || invariant.contains(&value))
        {
            invariant.insert(ir.result(op));
            ops.push(op);
        }
    }
    // Of the plaintexts, only those go that a ciphertext needs.
    let mut needed = HashSet::default();
    ops.reverse();
    ops.retain(|&op| {
        let goes = program.is_ciphertext[ir.result(op)] && !survey.users(ir.result(op)).is_empty()
            || needed.contains(&ir.result(op));
        needed.extend(survey.operands(op).filter(|_| goes));
        goes
    });
    ops.reverse();
    let cost: Cost = ops.iter().map(|&op| survey.cost(op) + survey.relin_cost(ir.result(op))).sum();
    let saving = cost - cost.checked_div(trips.unwrap_or(UNKNOWN_TRIPS).into())?;
    (saving > 0).then_some((Hoisting { of_loop, ops }, saving))
}

impl Hoisting {
    pub fn write(&self, survey: &Survey, writer: &mut Writer) {
        let mut moved = HashMap::default();
        for &op in &self.ops {
            let copy = writer.copy_before(survey, self.of_loop, op, &mut moved, "");
            writer.replacements.push((writer.program.ir.result(op), copy));
        }
    }
}
