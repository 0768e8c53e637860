//! Peels a loop's first trip, so that its running sum starts long and can be carried long.
//!
//! A loop carries one length. So `sum += a*b` from a fresh `sum` needs a relin on every trip, and from `sum + a*b`
//! only one at the end.

use foldhash::HashMap;

use super::survey::{Cost, Survey};
use super::tree::Tree;
use super::writer::Writer;
use crate::dialect::{Carried, Role, Work, text};
use crate::ir::{Attr, NewOp, OpId, Position, Slot, ValueId};
use crate::target::Unequal;

pub struct Peeling {
    pub of_loop: OpId,
    first: i64,
    second: i64,
}

/// Only a loop that is known to run, and whose body can be copied.
pub fn find(survey: &Survey, of_loop: OpId) -> Option<(Peeling, Cost)> {
    let program = survey.program;
    let ir = survey.ir;
    let trips = program
        .trips_given(of_loop, |value| program.constant(value))
        .filter(|trips| trips.count >= 2)?;
    let ops = &ir.blocks[ir.ops[of_loop].blocks[0]].ops;
    let has_plain_start =
        ir.attr(of_loop, "lowerBoundMap").is_none_or(|map| text::constant_map(map).is_some());
    let is_steady = |carried: Carried| {
        let ends = [carried.initial, carried.yielded];
        !program.is_ciphertext[carried.argument]
            || ends.iter().all(|&end| {
                program.takes_ciphertext(end) && survey.fits(survey.taken(end), carried.argument)
            })
    };
    let can_peel = has_plain_start
        && survey.target.unequal(Work::Add) != Unequal::Refused
        && ops.iter().all(|&op| program.is_pure(op) || program.role(op) == Role::Yield)
        && ops.iter().all(|&op| program.role(op) != Role::Bootstrap)
        && program.carried(of_loop).all(is_steady);
    if !can_peel {
        return None;
    }
    let savings =
        program.carried(of_loop).filter_map(|carried| saving(survey, &carried, trips.count));
    let saving = savings.filter(|&saving| saving > 0).reduce(|sum, saving| sum + saving)?;
    Some((
        Peeling { of_loop, first: trips.first, second: trips.first.wrapping_add(trips.step) },
        saving,
    ))
}

/// Of carrying this one long, if it is a running sum of long terms.
fn saving(survey: &Survey, carried: &Carried, trips: u64) -> Option<Cost> {
    let sum = survey.taken(carried.yielded);
    let tree = Tree::at(survey, survey.private_op(sum)?)?;
    let is_running = survey.users(carried.argument).len() == 1
        && tree.terms().any(|term| term.value == carried.argument);
    let relins = tree.relin_cost(survey) + survey.relin_cost(sum);
    let short_now =
        tree.ops.iter().filter(|&&op| survey.lengths[survey.ir.result(op)] == 2).count();
    let longer_sums = (survey.price(Work::Add, sum, true) - survey.price(Work::Add, sum, false))
        * short_now as Cost;
    let last_relin = survey.relin_price(sum) / Cost::from(trips);
    (is_running && survey.lengths[carried.argument] == 2)
        .then_some(relins - longer_sums - last_relin)
}

impl Peeling {
    pub fn write(&self, survey: &Survey, writer: &mut Writer) {
        let program = survey.program;
        let ir = survey.ir;
        let body = &ir.blocks[ir.ops[self.of_loop].blocks[0]];
        let counter = body.args[0];
        let mut first_trip: HashMap<_, _> = program
            .carried(self.of_loop)
            .map(|carried| (carried.argument, survey.taken(carried.initial)))
            .collect();
        let lower_bound = ir.ops[self.of_loop]
            .attrs
            .iter()
            .find(|&attr| ir.text(ir.attrs[attr].key) == "lowerBoundMap");
        match lower_bound {
            Some(attr) => {
                let map = writer.editor.intern(&format!("affine_map<() -> ({})>", self.second));
                writer.editor.set_attribute(self.of_loop, attr, map);
                first_trip.insert(counter, self.constant(writer, counter, self.first));
            }
            None => {
                let bound = ir.ops[self.of_loop].operands.at(0);
                let second = self.constant(writer, counter, self.second);
                writer.editor.redirect(bound, second);
                first_trip.insert(counter, survey.taken(bound));
            }
        }
        for &op in
            body.ops.iter().filter(|&&op| !matches!(program.role(op), Role::Relin | Role::Yield))
        {
            writer.copy_before(survey, self.of_loop, op, &mut first_trip, "first");
        }
        for carried in program.carried(self.of_loop) {
            let yielded = survey.taken(carried.yielded);
            writer
                .editor
                .redirect(carried.initial, first_trip.get(&yielded).copied().unwrap_or(yielded));
        }
    }

    fn constant(&self, writer: &mut Writer, counter: ValueId, number: i64) -> ValueId {
        let ir = &writer.program.ir;
        let editor = &mut writer.editor;
        let ty = ir.values[counter].ty;
        let value = editor.intern(&format!("{number} : {}", ty.map_or("index", |ty| ir.text(ty))));
        let attrs = [Attr { slot: Slot::Op, key: editor.intern("value"), value }];
        let name = editor.intern("arith.constant");
        let suffix = editor.intern(if number == self.first { "first" } else { "second" });
        editor.insert(
            Position::Before(self.of_loop),
            NewOp { name, operands: &[], attrs: &attrs, ty, model: counter, suffix },
        )
    }
}
