//! Checks that two programs compute the same, by evaluating both at one random point of a large field.
//!
//! Sums and products are the field's, and management ops give their operand. Any other pure op is a function that
//! nothing is known of. All that a program shows to the outside goes into a digest: what it returns, and what it
//! hands to calls, branches and unknown ops.
//!
//! A loop is checked by induction. Both programs have to enter it in one state, and from a random state both have to
//! yield the same. Where one starts it later, the other first runs the trips before that one by one.

use index_vec::{IndexVec, index_vec};

use crate::base::Field;
use crate::dialect::{Program, Role, text};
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

/// `other` is the program to compare with, and `original` says which op each is a copy of, if any.
pub fn of(program: &Program, other: &Program, original: &(dyn Fn(OpId) -> OpId + Sync)) -> Meaning {
    let values = index_vec![None; program.ir.values.len()];
    let meaning = Meaning { digest: Some(0), has_zero: false };
    let mut run = Run { program, other, original, field: Field::Prime, values, meaning };
    for unit in program.units() {
        run.field = program.field(unit);
        program.blocks_of(unit).iter().for_each(|&block| run.block_at_random(block));
    }
    run.meaning
}

struct Run<'p> {
    program: &'p Program,
    other: &'p Program,
    original: &'p (dyn Fn(OpId) -> OpId + Sync),
    field: Field,
    values: IndexVec<ValueId, Option<u64>>,
    meaning: Meaning,
}

impl Run<'_> {
    fn block_at_random(&mut self, block: BlockId) {
        for &arg in &self.program.ir.blocks[block].args {
            self.values[arg] = Some(self.field.point(arg));
        }
        self.program.ir.blocks[block].ops.iter().for_each(|&op| self.op(op));
    }

    fn op(&mut self, op: OpId) {
        let program = self.program;
        let ir = &program.ir;
        if program.is_pure(op) {
            let result = ir.result(op);
            self.values[result] = self.pure(op);
            self.meaning.has_zero |=
                program.is_ciphertext[result] && self.values[result] == Some(0);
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
            .for_each(|result| self.values[result] = Some(self.field.point(result)));
    }

    fn pure(&self, op: OpId) -> Option<u64> {
        let program = self.program;
        let ir = &program.ir;
        let field = self.field;
        let operand = |index| self.values[ir.operands(op).nth(index)?];
        let all = || {
            ir.operands(op)
                .try_fold(0, |hash, operand| Some(field.point((hash, self.values[operand]?))))
        };
        let value = || ir.attr(op, "value").filter(|text| !text.is_empty());
        Some(match program.role(op) {
            Role::Relin | Role::Init | Role::Rescale | Role::Drop | Role::Upscale => operand(0)?,
            Role::Add => field.add(operand(0)?, operand(1)?),
            Role::Sub => field.sub(operand(0)?, operand(1)?),
            Role::Neg => field.neg(operand(0)?),
            Role::Mul => field.mul(operand(0)?, operand(1)?),
            Role::Square => field.mul(operand(0)?, operand(0)?),
            Role::Rotate => field.point((ir.attr(op, "by"), all()?)),
            Role::Number if let Some(number) = value().and_then(text::integer) => {
                field.point(number)
            }
            Role::Number | Role::Constant if let Some(text) = value() => field.point(text),
            _ => field.point(((self.original)(op), all()?)),
        })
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
                self.show(op, Some(self.field.point((counter, ours.step, ours.count - ahead))));
            }
            None => {
                let bounds = ir.operands(op).take(ir.ops[op].operands.len() - state.len());
                bounds.for_each(|bound| self.show(op, self.values[bound]));
                self.show(op, Some(self.field.point(ir.attr(op, "lowerBoundMap"))));
            }
        }
        state.into_iter().for_each(|value| self.show(op, value));
    }

    /// Returns what it yields.
    fn trip(&mut self, body: BlockId, counter: i64, state: &[Option<u64>]) -> Vec<Option<u64>> {
        let ir = &self.program.ir;
        let given = std::iter::once(Some(self.field.point(counter))).chain(state.iter().copied());
        ir.blocks[body].args.iter().zip(given).for_each(|(&arg, value)| self.values[arg] = value);
        let mut yielded = Vec::new();
        for &op in &ir.blocks[body].ops {
            match self.program.role(op) {
                Role::Yield => yielded.extend(ir.operands(op).map(|value| self.values[value])),
                _ => self.op(op),
            }
        }
        yielded
    }

    fn show(&mut self, op: OpId, value: Option<u64>) {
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
