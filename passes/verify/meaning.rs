//! Checks that two programs compute the same, by evaluating both at one random point of a large field.
//!
//! Sums, products and rotations are those of a [`Point`], a whole constant or a power of two is itself, and management ops give their
//! operand. Any other pure op is a function that
//! nothing is known of. All that a program shows to the outside goes into a digest: what it returns, and what it
//! hands to calls, branches and unknown ops.
//!
//! A loop is checked by induction. Both programs have to enter it in one state, and from a random state both have to
//! yield the same. Where one starts it later, the other first runs the trips before that one by one.

use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};

use super::point::{Point, turning};
use crate::base::Field;
use crate::dialect::{Dialect, Program, Role, text};
use crate::ir::{BlockId, Ir, OpId, ValueId};

/// How many trips one program may be ahead.
const MOST_TRIPS_AHEAD: u64 = 64;

#[derive(Clone, Copy)]
pub struct Meaning {
    /// `None` if some value is used where it is not defined.
    pub digest: Option<u64>,
    /// Whether some ciphertext is identically zero.
    pub has_zero: bool,
}

/// How rotations are evaluated. Either is sound, and each proves some equalities that the other does not.
#[derive(Clone, Copy, PartialEq)]
pub enum Slots {
    /// As a map of the whole value.
    Apart,
    /// A rotation that only one of the programs has goes into the ops before it that only serve it, and so down to the
    /// values that both have. That shows `rotate(a * b)` to be `rotate(a) * rotate(b)`.
    Followed,
}

/// `other` is the program to compare with, and `original` says which op each is a copy of, if any.
pub fn of(
    program: &Program,
    other: &Program,
    original: &(dyn Fn(OpId) -> OpId + Sync),
    slots: Slots,
) -> Meaning {
    let values = index_vec![None; program.ir.values.len()];
    let meaning = Meaning { digest: Some(0), has_zero: false };
    let offsets =
        if slots == Slots::Followed { offsets(program, other) } else { HashMap::default() };
    let mut run = Run {
        program,
        other,
        original,
        field: Field::Prime,
        values,
        offsets,
        counter: None,
        turnings: HashMap::default(),
        meaning,
    };
    for unit in program.units() {
        run.field = program.field(unit);
        program.blocks_of(unit).iter().for_each(|&block| run.block_at_random(block));
    }
    run.meaning
}

/// The ciphertexts that are evaluated turned, and by how much.
fn offsets(program: &Program, other: &Program) -> HashMap<ValueId, i64> {
    let ir = &program.ir;
    let theirs = other.ir.order();
    let is_own = |op: OpId| theirs.get(op).is_none_or(|&place| place == Ir::ERASED);
    let users = ir.users();
    let own: Vec<_> =
        ir.walk(Ir::ROOT).filter(|&op| is_own(op) && is_slotwise(program, op)).collect();
    let mut offsets = HashMap::default();
    for &op in own.iter().rev().filter(|&&op| program.is_ciphertext[ir.result(op)]) {
        let mut takers = users.of(ir.result(op).index()).iter().map(|&operand| ir.uses[operand].op);
        let only = takers.next().filter(|&first| {
            is_own(first) && is_slotwise(program, first) && takers.all(|other| other == first)
        });
        let offset = only.map_or(0, |user| {
            operand_offset(program, user, offsets.get(&ir.result(user)).copied().unwrap_or(0))
        });
        offsets.extend((offset != 0).then_some((ir.result(op), offset)));
    }
    offsets
}

/// Whether the op's result, turned, is the op on turned operands.
fn is_slotwise(program: &Program, op: OpId) -> bool {
    match program.role(op) {
        Role::Add | Role::Sub | Role::Neg | Role::Mul | Role::Square => true,
        Role::Rotate => program.rotation(op).is_some(),
        _ => is_copy(program, op),
    }
}

fn is_copy(program: &Program, op: OpId) -> bool {
    matches!(program.role(op), Role::Relin | Role::Init | Role::Bootstrap)
        || program.scaling(op).manages()
}

fn operand_offset(program: &Program, op: OpId, own: i64) -> i64 {
    let by = (program.role(op) == Role::Rotate).then(|| program.rotation(op)).flatten();
    own.wrapping_add(by.unwrap_or(0))
}

/// The verifier reads constants by itself. These are the numbers of one, if they are written out in decimal. One stands for all slots.
fn reals(attribute: &str) -> Option<Vec<f64>> {
    let numbers = attribute.split(':').next()?.trim();
    let numbers =
        numbers.strip_prefix("dense<").and_then(|rest| rest.strip_suffix('>')).unwrap_or(numbers);
    let words = numbers.split(',').map(|word| word.trim_matches(['[', ']', ' ']));
    words.map(|word| word.parse().ok().filter(|number: &f64| number.is_finite())).collect()
}

/// The constant as one whole number, if it is one that a float holds exactly.
fn whole_constant(attribute: &str) -> Option<i64> {
    let &[number] = &reals(Some(attribute).filter(|text| !text.contains(','))?)?[..] else {
        return None;
    };
    (number.fract() == 0.0 && number.abs() < f64::from(1 << 24)).then_some(number as i64)
}

/// The `k` of a constant that is 2^k.
fn exponent(constant: &str) -> Option<i32> {
    let &[number] = &reals(Some(constant).filter(|text| !text.contains(','))?)?[..] else {
        return None;
    };
    Some(number.log2().round() as i32).filter(|&k| number.is_normal() && number == 2f64.powi(k))
}

struct Run<'p> {
    program: &'p Program,
    other: &'p Program,
    original: &'p (dyn Fn(OpId) -> OpId + Sync),
    field: Field,
    /// Each turned by its offset.
    values: IndexVec<ValueId, Option<Point>>,
    offsets: HashMap<ValueId, i64>,
    /// That of the trip which is being run ahead, with its number.
    counter: Option<(ValueId, i64)>,
    turnings: HashMap<(Field, i64), u64>,
    meaning: Meaning,
}

impl Run<'_> {
    fn block_at_random(&mut self, block: BlockId) {
        for &arg in &self.program.ir.blocks[block].args {
            self.values[arg] = Some(Point::random(self.field, arg));
        }
        self.program.ir.blocks[block].ops.iter().for_each(|&op| self.op(op));
    }

    fn op(&mut self, op: OpId) {
        let program = self.program;
        let ir = &program.ir;
        if program.is_pure(op) {
            let result = ir.result(op);
            self.values[result] = self.pure(op, self.offsets.get(&result).copied().unwrap_or(0));
            self.meaning.has_zero |=
                program.is_ciphertext[result] && self.values[result] == Some(Point::ZERO);
            return;
        }
        match program.role(op) {
            Role::Func => return,
            Role::For => self.enter_loop(op),
            _ => ir.operands(op).for_each(|operand| self.show(op, self.values[operand])),
        }
        ir.ops[op].blocks.iter().for_each(|&block| self.block_at_random(block));
        ir.ops[op].blocks.iter().for_each(|&block| self.forget(block));
        ir.ops[op]
            .results
            .iter()
            .for_each(|result| self.values[result] = Some(Point::random(self.field, result)));
    }

    /// The value, turned by this much.
    fn at(&mut self, value: ValueId, offset: i64) -> Option<Point> {
        let program = self.program;
        let point = self.values[value]?;
        let rest = offset.wrapping_sub(self.offsets.get(&value).copied().unwrap_or(0));
        let is_opened = |&op: &OpId| {
            let is_new = op >= self.other.ir.ops.len()
                && !program.is_ciphertext[value]
                && is_slotwise(program, op);
            !self.offsets.is_empty() && is_new
        };
        match program.ir.values[value].op.filter(is_opened) {
            _ if rest == 0 => Some(point),
            Some(op) => self.pure(op, offset),
            None => {
                let field = self.field;
                Some(point.turned(
                    field,
                    *self.turnings.entry((field, rest)).or_insert_with(|| turning(field, rest)),
                ))
            }
        }
    }

    /// Only a slot-wise op has an offset.
    fn pure(&mut self, op: OpId, offset: i64) -> Option<Point> {
        let program = self.program;
        let ir = &program.ir;
        let field = self.field;
        if let Some(by) = self.rotation_by_counter(op) {
            return self.at(ir.operands(op).next()?, by);
        }
        if !is_slotwise(program, op) {
            return self.opaque(op);
        }
        let offset = operand_offset(program, op, offset);
        let mut operands = ir.operands(op);
        let a = self.at(operands.next()?, offset)?;
        let mut second = || self.at(operands.next()?, offset);
        Some(match program.role(op) {
            Role::Add => a.zip(second()?, |a, b| field.add(a, b)),
            Role::Sub => a.zip(second()?, |a, b| field.sub(a, b)),
            Role::Mul => a.zip(second()?, |a, b| field.mul(a, b)),
            Role::Square => a.zip(a, |a, b| field.mul(a, b)),
            Role::Neg => Point::ZERO.zip(a, |a, b| field.sub(a, b)),
            _ => a,
        })
    }

    /// The other program has that trip outside its loop, where the rotation is by a constant.
    fn rotation_by_counter(&self, op: OpId) -> Option<i64> {
        let (counter, number) = self.counter?;
        let amount = self.program.ir.operands(op).nth(1);
        (self.program.role(op) == Role::Rotate && amount == Some(counter)).then_some(number)
    }

    /// A constant, or a function that nothing is known of.
    fn opaque(&self, op: OpId) -> Option<Point> {
        let program = self.program;
        let ir = &program.ir;
        let field = self.field;
        let is_data = program.role(op) == Role::Constant || program.dialect == Dialect::Heir;
        let constant = ir.attr(op, "value").filter(|text| {
            matches!(program.role(op), Role::Number | Role::Constant) && !text.is_empty()
        });
        Some(match constant {
            Some(text) if is_data && let Some(number) = whole_constant(text) => {
                Point::scalar(field.integer(number))
            }
            Some(text)
                if is_data
                    && field == Field::Prime
                    && let Some(exponent) = exponent(text) =>
            {
                let half = field.size().div_ceil(2) as i64;
                let base = field.integer(if exponent < 0 { half } else { 2 });
                Point::scalar((0..exponent.abs()).fold(1, |power, _| field.mul(power, base)))
            }
            Some(text)
                if program.role(op) == Role::Number
                    && let Some(number) = text::integer(text) =>
            {
                self.counter(number)
            }
            Some(text) if !text.contains(',') && reals(text).is_some() => {
                Point::scalar(field.point(text))
            }
            Some(text) => Point::random(field, text),
            None => {
                let all = ir.operands(op).try_fold(0, |hash, operand| {
                    Some(field.point((hash, self.values[operand]?)))
                })?;
                Point::random(field, ((self.original)(op), all))
            }
        })
    }

    /// As a constant with this value is.
    fn counter(&self, number: i64) -> Point {
        match self.program.dialect {
            Dialect::Heir if let Some(number) = whole_constant(&number.to_string()) => {
                Point::scalar(self.field.integer(number))
            }
            _ => Point::scalar(self.field.point(number)),
        }
    }

    /// Shows the state in which the loop is entered, once it starts where the other program's does.
    fn enter_loop(&mut self, op: OpId) {
        let program = self.program;
        let ir = &program.ir;
        let body = ir.ops[op].blocks[0];
        let mut state: Vec<_> = program
            .carried(op)
            .map(|carried| self.values[ir.uses[carried.initial].value])
            .collect();
        let trips = |program: &Program| program.trips_given(op, |value| program.constant(value));
        match trips(program).zip(trips(self.other)) {
            Some((ours, theirs)) => {
                let ahead = ours.count.saturating_sub(theirs.count).min(MOST_TRIPS_AHEAD);
                let mut counter = ours.first;
                for _ in 0..ahead {
                    state = self.trip(body, counter, &state);
                    counter = counter.wrapping_add(ours.step);
                }
                self.show(
                    op,
                    Some(Point::random(self.field, (counter, ours.step, ours.count - ahead))),
                );
            }
            None => {
                let bounds = ir.operands(op).take(ir.ops[op].operands.len() - state.len());
                bounds.for_each(|bound| self.show(op, self.values[bound]));
                self.show(op, Some(Point::random(self.field, ir.attr(op, "lowerBoundMap"))));
            }
        }
        state.into_iter().for_each(|value| self.show(op, value));
    }

    /// Returns what it yields.
    fn trip(&mut self, body: BlockId, counter: i64, state: &[Option<Point>]) -> Vec<Option<Point>> {
        let ir = &self.program.ir;
        let given = std::iter::once(Some(self.counter(counter))).chain(state.iter().copied());
        ir.blocks[body].args.iter().zip(given).for_each(|(&arg, value)| self.values[arg] = value);
        self.counter = Some((ir.blocks[body].args[0], counter));
        let mut yielded = Vec::new();
        for &op in &ir.blocks[body].ops {
            match self.program.role(op) {
                Role::Yield => yielded.extend(ir.operands(op).map(|value| self.values[value])),
                _ => self.op(op),
            }
        }
        self.counter = None;
        yielded
    }

    fn show(&mut self, op: OpId, value: Option<Point>) {
        let next = |(digest, value)| Field::Binary.point((digest, op, value));
        self.meaning.digest = self.meaning.digest.zip(value).map(next);
    }

    /// What a region defines cannot be seen after it.
    fn forget(&mut self, block: BlockId) {
        let ir: &Ir = &self.program.ir;
        let results = ir.blocks[block].ops.iter().flat_map(|&op| ir.ops[op].results.iter());
        results
            .chain(ir.blocks[block].args.iter().copied())
            .for_each(|value| self.values[value] = None);
    }
}
