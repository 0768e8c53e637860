//! Checks that an unrolled program computes the same, by running both on fingerprints.
//!
//! Integers are computed. Any other op gives a hash of what it is and what it takes, and one that may have an effect
//! goes into a digest too, so effects have to keep their order. Each loop that was written anew runs trip by trip:
//!
//! - If a bound is not known, it runs once for each of many bounds, from no trip up.
//! - If it is long, both programs run its start and its end, and skip the same stretch of the counter between.
//!
//! Other loops and branches are the same in both programs, so their blocks run once, on hashes of what they are given.

use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};

use crate::base::Field;
use crate::dialect::{Program, Role, Trips, UNROLLED_KEY, text};
use crate::ir::{BlockId, Edit, Ir, OpId, ValueId};

/// How many trips of a new loop run at each end of it.
const AT_EACH_END: u64 = 2;
/// No loop of the check runs more trips, so that a wrong bound cannot keep it busy.
const MOST_TRIPS: u64 = 1_000;

#[derive(Clone, Copy, Hash, PartialEq)]
enum Print {
    Integer(i64),
    Hash(u64),
}

/// How one loop is tried, in its old form and in its new one.
#[derive(Clone, Copy, Default)]
struct Trial {
    /// The counter goes from the first of these straight to the second.
    skip: Option<(i64, i64)>,
    /// The most trips to try, if their number is not known.
    most: i64,
    /// The old loop's step.
    step: i64,
}

/// `edits` are those that lead from the one to the other.
pub fn agree(before: &Program, after: &Program, edits: &[Edit]) -> bool {
    let places = after.ir.order();
    let is_gone = |op: OpId| places[op] == Ir::ERASED;
    let old_loops = before
        .ir
        .walk(Ir::ROOT)
        .filter(|&op| is_gone(op) && before.ir.parent(op).is_none_or(|parent| !is_gone(parent)));
    let mut trials: HashMap<_, _> = old_loops
        .filter(|&op| before.role(op) == Role::For)
        .map(|op| (op, Trial::default()))
        .collect();
    let mut originals = HashMap::default();
    for &edit in edits {
        if let Edit::InsertLike { op, like, is_copy: true, .. } = edit {
            originals.insert(op, like);
            if let Some(trial) = trials.get_mut(&like) {
                *trial = Trial::of(before, like, after, op);
            }
        }
    }
    let digest = |program: &Program| {
        let values = index_vec![None; program.ir.values.len()];
        let mut run = Run {
            program,
            first_new: before.ir.ops.len(),
            originals: &originals,
            trials: &trials,
            values,
            digest: 0,
        };
        run.block(Ir::ROOT, &[]).map(|_| run.digest)
    };
    digest(before).is_some_and(|old| Some(old) == digest(after))
}

impl Trial {
    fn of(before: &Program, old: OpId, after: &Program, new: OpId) -> Trial {
        let from_zero = |program: &Program, op| {
            program.trips_given(op, |value| program.constant(value).or(Some(0)))
        };
        let [step, long_step] = [from_zero(before, old), from_zero(after, new)]
            .map(|trips| trips.map_or(1, |trips| trips.step));
        let known = after
            .trips_given(new, |value| after.constant(value))
            .filter(|trips| trips.count > 2 * AT_EACH_END);
        let counter = |trips: Trips, trip: u64| {
            trips.first.wrapping_add(trips.step.wrapping_mul(trip as i64))
        };
        let skip = known
            .map(|trips| (counter(trips, AT_EACH_END), counter(trips, trips.count - AT_EACH_END)));
        Trial { skip, most: (2 * (long_step / step) + 1).min(MOST_TRIPS as i64), step }
    }
}

struct Run<'p> {
    program: &'p Program,
    first_new: usize,
    originals: &'p HashMap<OpId, OpId>,
    trials: &'p HashMap<OpId, Trial>,
    values: IndexVec<ValueId, Option<Print>>,
    digest: u64,
}

/// Each method gives `None` for a value that is not defined where it is used, or a loop that does not end.
impl Run<'_> {
    /// Returns what the block yields.
    fn block(&mut self, block: BlockId, arguments: &[Print]) -> Option<Vec<Print>> {
        let ir = &self.program.ir;
        let block = &ir.blocks[block];
        block.args.iter().zip(arguments).for_each(|(&arg, &print)| self.values[arg] = Some(print));
        let mut yielded = Vec::new();
        for &op in &block.ops {
            let operands: Vec<_> =
                ir.operands(op).map(|value| self.values[value]).collect::<Option<_>>()?;
            if self.program.role(op) == Role::Yield {
                yielded = operands;
                continue;
            }
            let results = self.op(op, &operands)?;
            ir.ops[op]
                .results
                .iter()
                .zip(results)
                .for_each(|(result, print)| self.values[result] = Some(print));
        }
        Some(yielded)
    }

    fn op(&mut self, op: OpId, operands: &[Print]) -> Option<Vec<Print>> {
        let program = self.program;
        let ir = &program.ir;
        let original = self.originals.get(&op).copied().unwrap_or(op);
        let integers: Option<Vec<_>> = operands.iter().map(|print| print.integer()).collect();
        if let Some(&trial) = self.trials.get(&original) {
            return self.try_loop(op, operands, trial);
        } else if let Some(integer) =
            integers.and_then(|integers| program.integer_result(op, &integers))
        {
            return Some(vec![Print::Integer(integer)]);
        } else if original >= self.first_new && program.role(op) == Role::If {
            let is_skipped = operands.first()?.integer()? == 0;
            return self.inner_block(ir.ops[op].blocks[usize::from(is_skipped)], &[]);
        }
        let attrs = ir.ops[op]
            .attrs
            .iter()
            .map(|attr| ir.attrs[attr])
            .filter(|attr| ir.text(attr.key) != UNROLLED_KEY);
        let mut hash = hash_of((
            original,
            ir.ops[op].name,
            operands,
            attrs.map(|attr| (attr.key, attr.value)).collect::<Vec<_>>(),
        ));
        for &block in &ir.ops[op].blocks {
            let arguments = prints(hash, ir.blocks[block].args.len());
            self.digest = hash_of((self.digest, hash));
            // The blocks of a function may use each other's values.
            let is_inner = matches!(program.role(op), Role::If | Role::For);
            let yielded = if is_inner {
                self.inner_block(block, &arguments)?
            } else {
                self.block(block, &arguments)?
            };
            hash = hash_of((hash, yielded));
        }
        if !program.is_pure(op) {
            self.digest = hash_of((self.digest, hash));
            hash = self.digest;
        }
        Some(prints(hash, ir.ops[op].results.len()))
    }

    /// What it defines cannot be seen after it, nor on its next trip.
    fn inner_block(&mut self, block: BlockId, arguments: &[Print]) -> Option<Vec<Print>> {
        let ir = &self.program.ir;
        let yielded = self.block(block, arguments);
        let results = ir.blocks[block].ops.iter().flat_map(|&op| ir.ops[op].results.iter());
        results
            .chain(ir.blocks[block].args.iter().copied())
            .for_each(|value| self.values[value] = None);
        yielded
    }

    fn try_loop(&mut self, op: OpId, operands: &[Print], trial: Trial) -> Option<Vec<Print>> {
        let program = self.program;
        let (bounds, initial) =
            operands.split_at(operands.len() - program.ir.ops[op].results.len());
        if program.trips(op).is_some() {
            return self.run_loop(op, initial, trial.skip);
        }
        let given: Vec<_> = program
            .ir
            .operands(op)
            .zip(bounds)
            .filter(|&(value, _)| program.constant(value).is_none())
            .collect();
        let mut hash = hash_of(given.iter().map(|bound| bound.1).collect::<Vec<_>>());
        for trips in -1..=trial.most {
            // The last unknown bound moves, and every other time it ends in the middle of a step.
            for &(value, _) in &given {
                self.values[value] = Some(Print::Integer(1));
            }
            let first = self.trips(op).map_or(0, |trips| trips.first);
            let end =
                first.wrapping_add(trips.wrapping_mul(trial.step) - (trips % 2) * (trial.step - 1));
            self.values[given.last()?.0] = Some(Print::Integer(end));
            let is_short = self.trips(op).is_some_and(|trips| trips.count <= MOST_TRIPS);
            let results = if is_short { self.run_loop(op, initial, None)? } else { Vec::new() };
            hash = hash_of((hash, results));
        }
        given.into_iter().for_each(|(value, &print)| self.values[value] = Some(print));
        Some(prints(hash, initial.len()))
    }

    fn trips(&self, op: OpId) -> Option<Trips> {
        self.program.trips_given(op, |value| self.values[value]?.integer())
    }

    fn run_loop(
        &mut self,
        op: OpId,
        initial: &[Print],
        skip: Option<(i64, i64)>,
    ) -> Option<Vec<Print>> {
        let Trips { first, step, count } = self.trips(op)?;
        let ir = &self.program.ir;
        let ty =
            ir.values[ir.blocks[ir.ops[op].blocks[0]].args[0]].ty.map_or("index", |ty| ir.text(ty));
        let mut carried = initial.to_vec();
        let mut trip = 0;
        for _ in 0..=MOST_TRIPS {
            let counter = first.wrapping_add(step.wrapping_mul(trip as i64));
            if trip >= count {
                return Some(carried);
            } else if let Some((from, to)) = skip.filter(|skip| skip.0 == counter) {
                let distance = Some(to.abs_diff(from))
                    .filter(|distance| distance % step.unsigned_abs() == 0)?;
                trip = Some(trip + distance / step.unsigned_abs()).filter(|&trip| trip < count)?;
                carried = prints(hash_of(&carried), carried.len());
            } else {
                carried.insert(
                    0,
                    Print::Integer(text::wrapped(counter.into(), ty).unwrap_or(counter)),
                );
                carried = self.inner_block(ir.ops[op].blocks[0], &carried)?;
                trip += 1;
            }
        }
        None
    }
}

impl Print {
    fn integer(self) -> Option<i64> {
        match self {
            Print::Integer(integer) => Some(integer),
            Print::Hash(_) => None,
        }
    }
}

fn hash_of(seed: impl std::hash::Hash) -> u64 {
    Field::Binary.point(seed)
}

fn prints(hash: u64, count: usize) -> Vec<Print> {
    (0..count).map(|index| Print::Hash(hash_of((hash, index)))).collect()
}
