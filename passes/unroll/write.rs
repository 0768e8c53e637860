//! Writes a loop anew, with copies of its body inside it and after it.

use std::fmt;

use foldhash::HashMap;

use crate::base::words::count;
use crate::dialect::{Carried, Program, Role, Trips, UNROLLED_KEY, text};
use crate::ir::{Attr, BlockId, Editor, Ir, NewOp, NewOpLike, OpId, Position, Slot, ValueId};

/// The predicate `sgt` of `arith.cmpi`, as the generic form has it.
const SIGNED_GREATER: &str = "4 : i64";
/// A narrower counter could overflow with the longer step.
const LEAST_COUNTER_BITS: u32 = 32;
/// The bits of a counter that its bounds and its step have to leave free, for the copies and for its sign.
const SPARE_COUNTER_BITS: u32 = 8;
/// The operands of `scf.for`.
const SCF_END: usize = 1;
const SCF_STEP: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unrolling {
    /// The copies in the new loop. With none there is no loop.
    pub inside: u64,
    /// The trips that follow it.
    pub after: u64,
    /// Whether each copy but the first asks if the loop has ended, so that any number of trips will do.
    pub is_guarded: bool,
}

impl Unrolling {
    pub const AS_IT_IS: Unrolling = Unrolling { inside: 1, after: 0, is_guarded: false };

    pub fn copies(self) -> u64 {
        self.inside + self.after
    }
}

impl fmt::Display for Unrolling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let guarded = if self.is_guarded { ", guarded," } else { "" };
        write!(
            f,
            "a round of {}{guarded} with {} after the loop",
            count(self.inside, "trip"),
            self.after
        )
    }
}

/// What stands for each value of the old code.
type StandIns = HashMap<ValueId, ValueId>;

/// Whether all that is inside the loop can be written again. A plaintext that turns into a ciphertext on the way round
/// would give the first copy other ops.
pub fn can_copy(program: &Program, of_loop: OpId) -> bool {
    let ir = &program.ir;
    let is_known = |op: OpId| {
        ir.ops[op].blocks.is_empty() || program.role(op) == Role::For || ir.name(op) == "scf.if"
    };
    let keeps_its_kind = |carried: Carried| {
        let is_secret = program.is_ciphertext[carried.argument];
        program.takes_ciphertext(carried.initial) == is_secret
            && program.takes_ciphertext(carried.yielded) == is_secret
    };
    ir.inside(of_loop).all(is_known) && program.carried(of_loop).all(keeps_its_kind)
}

/// Whether the loop's counter can take the longer step, and be compared with its end.
pub fn can_step(program: &Program, of_loop: OpId, unrolling: Unrolling) -> bool {
    if unrolling == Unrolling::AS_IT_IS {
        return true;
    }
    let ir = &program.ir;
    let counter = ir.values[ir.blocks[ir.ops[of_loop].blocks[0]].args[0]].ty;
    let bits = counter.and_then(|ty| text::width(ir.text(ty))).unwrap_or(i64::BITS).min(i64::BITS);
    if bits < LEAST_COUNTER_BITS || ir.attr(of_loop, "unsignedCmp").is_some() {
        return false;
    }
    let is_small = |number: i64| number.unsigned_abs() < 1 << (bits - SPARE_COUNTER_BITS);
    if !step(program, of_loop).is_some_and(is_small) {
        return false;
    }
    let Some(trips) = known_trips(program, of_loop) else {
        return end_operand(program, of_loop).is_some();
    };
    let span = i64::try_from(trips.count).ok().and_then(|count| count.checked_mul(trips.step));
    is_small(trips.first) && span.is_some_and(is_small)
}

fn known_trips(program: &Program, of_loop: OpId) -> Option<Trips> {
    program.trips_given(of_loop, |value| program.constant(value))
}

fn step(program: &Program, of_loop: OpId) -> Option<i64> {
    let step = match program.ir.name(of_loop) {
        "affine.for" => program.ir.attr(of_loop, "step").map_or(Some(1), text::integer),
        _ => program.constant(program.ir.operands(of_loop).nth(SCF_STEP)?),
    };
    step.filter(|&step| step > 0)
}

/// The value that the counter stays below, if one value says so.
fn end_operand(program: &Program, of_loop: OpId) -> Option<ValueId> {
    let ir = &program.ir;
    let Some(map) = ir.attr(of_loop, "upperBoundMap") else {
        return ir.operands(of_loop).nth(SCF_END);
    };
    let map: String = map.split_whitespace().collect();
    let is_identity = ["affine_map<()[s0]->(s0)>", "affine_map<(d0)->(d0)>"].contains(&&map[..]);
    // The operand of the upper bound is the last before the carried values.
    if is_identity { ir.operands(of_loop).rev().nth(ir.ops[of_loop].results.len()) } else { None }
}

/// `results` gains what stands for the loop's results. It has those of the loops that were unrolled before it.
pub fn unroll<'p>(
    program: &'p Program,
    editor: &mut Editor<'p>,
    of_loop: OpId,
    unrolling: Unrolling,
    results: &mut StandIns,
) {
    let ir = &program.ir;
    let body = ir.ops[of_loop].blocks[0];
    let counter = ir.blocks[body].args[0];
    let mut operands = ir.inside(of_loop).skip(1).flat_map(|op| ir.ops[op].operands.iter());
    let uses_counter = operands.any(|operand| ir.uses[operand].value == counter);
    let mut writer = Writer {
        program,
        ir,
        editor,
        of_loop,
        body,
        counter,
        uses_counter,
        earlier: results,
        stand_ins: StandIns::default(),
    };
    let mut carried: Vec<_> =
        program.carried(of_loop).map(|c| writer.stand_in(ir.uses[c.initial].value)).collect();
    let at = Position::Before(of_loop);
    if unrolling.inside > 0 {
        carried = writer.new_loop(unrolling, &carried);
    }
    if let Some(trips) = known_trips(program, of_loop) {
        for trip in trips.count - unrolling.after..trips.count {
            let number = trips.first.wrapping_add(trips.step.wrapping_mul(trip as i64));
            let counter = if uses_counter { Some(writer.constant(number, at)) } else { None };
            carried = writer.trip(counter, &carried, at, trip);
        }
    }
    writer.editor.erase(of_loop);
    results.extend(ir.ops[of_loop].results.iter().zip(carried));
}

/// Once all loops of a round are written.
pub fn redirect_results(program: &Program, editor: &mut Editor, results: &StandIns) {
    let ir = &program.ir;
    for operand in ir.walk(Ir::ROOT).flat_map(|op| ir.ops[op].operands.iter()) {
        if let Some(&value) = results.get(&ir.uses[operand].value) {
            editor.redirect(operand, value);
        }
    }
}

struct Writer<'w, 'p> {
    program: &'p Program,
    ir: &'p Ir,
    editor: &'w mut Editor<'p>,
    of_loop: OpId,
    body: BlockId,
    counter: ValueId,
    uses_counter: bool,
    /// For the results of the loops that were unrolled before this one.
    earlier: &'w StandIns,
    /// For the values of the trip that is being written. Each trip defines all of them anew before it uses any.
    stand_ins: StandIns,
}

impl Writer<'_, '_> {
    fn stand_in(&self, value: ValueId) -> ValueId {
        self.stand_ins.get(&value).or(self.earlier.get(&value)).copied().unwrap_or(value)
    }

    /// Returns its results.
    fn new_loop(&mut self, unrolling: Unrolling, initial: &[ValueId]) -> Vec<ValueId> {
        let Writer { program, ir, of_loop, .. } = *self;
        let at = Position::Before(of_loop);
        let bounds = ir.operands(of_loop).take(ir.ops[of_loop].operands.len() - initial.len());
        let mut operands: Vec<_> = bounds.map(|bound| self.stand_in(bound)).collect();
        let mut attrs = self.attrs_of(of_loop);
        let step = step(program, of_loop).unwrap_or(1);
        let known_end = match known_trips(program, of_loop) {
            Some(trips) if unrolling != Unrolling::AS_IT_IS => {
                Some(trips.first + trips.step * (trips.count - unrolling.after) as i64)
            }
            _ => None,
        };
        let long_step = step * unrolling.inside as i64;
        if let Some(map) = ir.attr(of_loop, "upperBoundMap") {
            if let Some(end) = known_end {
                let inputs = map.split("->").next().unwrap_or_default().trim_end();
                self.set(&mut attrs, "upperBoundMap", &format!("{inputs} -> ({end})>"));
            }
            self.set(&mut attrs, "step", &format!("{long_step} : index"));
        } else if unrolling != Unrolling::AS_IT_IS {
            if let Some(end) = known_end {
                operands[SCF_END] = self.constant(end, at);
            }
            operands[SCF_STEP] = self.constant(long_step, at);
        }
        // What each guard compares the counter with.
        let end = match known_end {
            _ if !unrolling.is_guarded => None,
            Some(end) => Some(self.constant(end, at)),
            None => end_operand(program, of_loop).map(|end| self.stand_in(end)),
        };
        self.set(&mut attrs, UNROLLED_KEY, &unrolling.inside.to_string());
        operands.extend(initial);
        let suffix = self.editor.intern("loop");
        let new = self.editor.insert_like(
            at,
            NewOpLike { like: of_loop, own: None, operands: &operands, attrs: &attrs, suffix },
        );

        let block = self.editor.op(new).blocks[0];
        let inside = Position::Start(block);
        let first = self.editor.args(block)[0];
        let mut carried = self.editor.args(block)[1..].to_vec();
        carried = self.trip(Some(first), &carried, inside, 0);
        for trip in 1..unrolling.inside {
            let offset = step * trip as i64;
            carried = if let Some(end) = end {
                let counter = self.later(first, offset, inside);
                self.guarded_trip(counter, end, &carried, inside, trip)
            } else if self.uses_counter {
                let counter = self.later(first, offset, inside);
                self.trip(Some(counter), &carried, inside, trip)
            } else {
                self.trip(None, &carried, inside, trip)
            };
        }
        self.exit(None, &carried, block);
        self.editor.op(new).results.iter().collect()
    }

    /// Returns what it yields.
    fn trip(
        &mut self,
        counter: Option<ValueId>,
        carried: &[ValueId],
        at: Position,
        number: u64,
    ) -> Vec<ValueId> {
        let ir = self.ir;
        let block = &ir.blocks[self.body];
        if let Some(counter) = counter {
            self.stand_ins.insert(self.counter, counter);
        }
        self.stand_ins.extend(block.args[1..].iter().copied().zip(carried.iter().copied()));
        let (&exit, ops) = block.ops.split_last().expect("a loop that carries values yields them");
        let suffix = format!("t{number}");
        ops.iter().for_each(|&op| self.copy(op, at, &suffix));
        ir.operands(exit).map(|value| self.stand_in(value)).collect()
    }

    fn guarded_trip(
        &mut self,
        counter: ValueId,
        end: ValueId,
        carried: &[ValueId],
        at: Position,
        number: u64,
    ) -> Vec<ValueId> {
        let greater = self.attr("predicate", SIGNED_GREATER);
        let runs =
            self.integer_op("arith.cmpi", &[end, counter], &[greater], Some("i1"), "runs", at);
        let mut attrs = self.attrs_of(self.of_loop);
        attrs.retain(|attr| matches!(attr.slot, Slot::Result(_)));
        let branches = 2;
        let own = Some((self.editor.intern("scf.if"), branches));
        let suffix = self.editor.intern(&format!("t{number}"));
        let guard = self.editor.insert_like(
            at,
            NewOpLike { like: self.of_loop, own, operands: &[runs], attrs: &attrs, suffix },
        );
        let [taken, skipped] = [0, 1].map(|index| self.editor.op(guard).blocks[index]);
        let next = self.trip(Some(counter), carried, Position::Start(taken), number);
        self.exit(Some("scf.yield"), &next, taken);
        self.exit(Some("scf.yield"), carried, skipped);
        self.editor.op(guard).results.iter().collect()
    }

    /// A yield like the old loop's, or one with this name.
    fn exit(&mut self, name: Option<&str>, operands: &[ValueId], block: BlockId) {
        let like = self.ir.terminator(self.body).expect("a loop that carries values yields them");
        let own = name.map(|name| (self.editor.intern(name), 0));
        let suffix = self.editor.intern("");
        self.editor.insert_like(
            Position::Start(block),
            NewOpLike { like, own, operands, attrs: &[], suffix },
        );
    }

    fn copy(&mut self, op: OpId, at: Position, suffix: &str) {
        let ir = self.ir;
        let operands: Vec<_> = ir.operands(op).map(|value| self.stand_in(value)).collect();
        let mut attrs = self.attrs_of(op);
        if self.program.role(op) == Role::For && ir.attr(op, UNROLLED_KEY).is_none() {
            self.set(&mut attrs, UNROLLED_KEY, "1");
        }
        let new = NewOpLike {
            like: op,
            own: None,
            operands: &operands,
            attrs: &attrs,
            suffix: self.editor.intern(suffix),
        };
        let new = self.editor.insert_like(at, new);
        self.stand_ins.extend(ir.ops[op].results.iter().zip(self.editor.op(new).results.iter()));
        for (index, &old) in ir.ops[op].blocks.iter().enumerate() {
            let block = self.editor.op(new).blocks[index];
            self.stand_ins.extend(
                ir.blocks[old].args.iter().copied().zip(self.editor.args(block).iter().copied()),
            );
            ir.blocks[old]
                .ops
                .iter()
                .for_each(|&inner| self.copy(inner, Position::Start(block), suffix));
        }
    }

    /// `affine` ops take no other sum than their own.
    fn later(&mut self, counter: ValueId, by: i64, at: Position) -> ValueId {
        let ir = self.ir;
        let is_affine = |op: OpId| {
            ir.name(op).starts_with("affine.") && ir.operands(op).any(|value| value == self.counter)
        };
        if ir.name(self.of_loop) == "affine.for" && ir.inside(self.of_loop).any(is_affine) {
            let map = self.attr("map", &format!("affine_map<(d0) -> (d0 + {by})>"));
            return self.integer_op("affine.apply", &[counter], &[map], None, "at", at);
        }
        let by = self.constant(by, at);
        self.integer_op("arith.addi", &[counter, by], &[], None, "at", at)
    }

    fn constant(&mut self, number: i64, at: Position) -> ValueId {
        let ty = self.ir.values[self.counter].ty.map_or("index", |ty| self.ir.text(ty));
        let value = self.attr(
            "value",
            &format!("{} : {ty}", text::wrapped(number.into(), ty).unwrap_or(number)),
        );
        self.integer_op("arith.constant", &[], &[value], None, "c", at)
    }

    /// With the counter's type, unless it is given another.
    fn integer_op(
        &mut self,
        name: &str,
        operands: &[ValueId],
        attrs: &[Attr],
        ty: Option<&str>,
        suffix: &str,
        at: Position,
    ) -> ValueId {
        let editor = &mut *self.editor;
        let ty = Some(match (ty, self.ir.values[self.counter].ty) {
            (None, Some(of_counter)) => of_counter,
            (ty, _) => editor.intern(ty.unwrap_or("index")),
        });
        let op = NewOp {
            name: editor.intern(name),
            operands,
            attrs,
            ty,
            model: self.counter,
            suffix: editor.intern(suffix),
        };
        editor.insert(at, op)
    }

    fn attrs_of(&self, op: OpId) -> Vec<Attr> {
        self.ir.ops[op].attrs.iter().map(|attr| self.ir.attrs[attr]).collect()
    }

    fn attr(&mut self, key: &str, value: &str) -> Attr {
        Attr { slot: Slot::Op, key: self.editor.intern(key), value: self.editor.intern(value) }
    }

    fn set(&mut self, attrs: &mut Vec<Attr>, key: &str, value: &str) {
        let new = self.attr(key, value);
        match attrs.iter_mut().find(|attr| attr.slot == Slot::Op && attr.key == new.key) {
            Some(old) => *old = new,
            None => attrs.push(new),
        }
    }
}
