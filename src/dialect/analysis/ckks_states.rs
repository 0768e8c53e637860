//! The level and the scale of each CKKS ciphertext, as the program is written.
//!
//! It follows any program, legal or not: where operands disagree, the lowest level and the highest scale count, as
//! in libraries that match them by themselves. A loop's body has the states of its first trip.
//!
//! An unknown op gives the level of its lowest operand, unless HEIR's annotation says otherwise. Its scale is
//! double if the program rescales what it gives, and else single.

use foldhash::HashSet;
use index_vec::{IndexVec, index_vec};

use crate::base::limits;
use crate::dialect::{KernelKind, Level, Program, Role, Scaling};
use crate::ir::{BlockId, OpId, ValueId};

/// Far below any real level, and far from overflow.
const BOTTOM: i64 = -(1 << 30);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct State {
    /// How many rescales the ciphertext can still take.
    pub level: i64,
    /// Its scale, as a power of a fresh one: 1 is single, and 2 double.
    pub power: u32,
}

#[derive(Clone)]
pub struct Scales {
    pub states: IndexVec<ValueId, State>,
    /// The level of a fresh ciphertext: the least that the program needs, unless HEIR's annotations say more.
    pub depth: u32,
}

impl Scales {
    /// The value's state, with its level counted from that of a fresh ciphertext.
    pub fn relative(&self, value: ValueId) -> State {
        self.states[value].lower(self.depth.into())
    }
}

impl State {
    const FRESH: State = State { level: 0, power: 1 };

    fn join(self, other: State) -> State {
        State { level: self.level.min(other.level), power: self.power.max(other.power) }
    }

    fn lower(self, levels: i64) -> State {
        State { level: self.level.saturating_sub(levels).max(BOTTOM), ..self }
    }
}

impl Program {
    pub fn scales(&self) -> Scales {
        let bodies = self.ir.signatures.keys().filter_map(|&function| self.ir.body(function));
        let arguments = bodies
            .flat_map(|body| &self.ir.blocks[body].args)
            .filter(|&&arg| self.is_ciphertext[arg]);
        let top = arguments.filter_map(|&arg| self.annotated_level(arg)).max();
        let mut walk = Walk {
            program: self,
            states: index_vec![State::FRESH; self.ir.values.len()],
            is_rescaled: self.scales_taken_by(|scaling| scaling == Scaling::Rescale),
            is_annotated: top.is_some(),
            top: top.unwrap_or(0).into(),
            unvisited: if top.is_some() {
                HashSet::default()
            } else {
                self.bootstrapping_callees()
            },
            visited: HashSet::default(),
            nesting: 0,
        };
        let waiting = walk.unvisited.clone();
        let waits = |unit: &Option<OpId>| unit.is_some_and(|function| waiting.contains(&function));
        self.units().filter(|unit| !waits(unit)).for_each(|unit| walk.unit(unit));
        for &function in self.calls.order.iter().rev() {
            walk.visit(function, |_| State::FRESH);
        }
        walk.lower_callees();
        let mut states = walk.states;
        let secret =
            states.iter().zip(&self.is_ciphertext).filter(|pair| *pair.1).map(|pair| *pair.0);
        // A double scale fits only with a level to spare. Where HEIR has stated the levels, that is for a check to find.
        let spare = |state: State| i64::from(state.power > 1 && !walk.is_annotated);
        let bootstrapped = self.bootstraps().map(|op| self.ir.ops[op].operands.at(0));
        let outlets = self.results().chain(bootstrapped).filter(|_| !walk.is_annotated);
        let below_outlets = outlets.map(|operand| {
            states[self.ir.uses[operand].value].level - i64::from(self.room(operand))
        });
        let below_values = secret.clone().map(|state| state.level - spare(state));
        let lowest = below_values.chain(below_outlets).fold(0, i64::min);
        let highest = secret.map(|state| state.level).fold(0, i64::max);
        let depth = (highest - lowest).try_into().unwrap_or(u32::MAX);
        states.iter_mut().for_each(|state| state.level -= lowest);
        Scales { states, depth }
    }

    /// From here on, prices are those of the levels that the ciphertexts really have.
    pub fn set_levels(&mut self, scales: &Scales) {
        let level = |state: &State| Level::Left(state.level.try_into().unwrap_or(u32::MAX));
        self.level = scales.states.iter().map(level).collect();
    }
}

struct Walk<'p> {
    program: &'p Program,
    states: IndexVec<ValueId, State>,
    is_rescaled: IndexVec<ValueId, bool>,
    is_annotated: bool,
    /// Until the end, the level of a fresh ciphertext with no annotation: that of the highest argument, or 0.
    top: i64,
    /// The callees that bootstrap. Each is followed from its first call.
    unvisited: HashSet<OpId>,
    visited: HashSet<OpId>,
    nesting: usize,
}

impl Walk<'_> {
    fn annotated(&self, value: ValueId) -> Option<i64> {
        self.program.annotated_level(value).filter(|_| self.is_annotated).map(i64::from)
    }

    fn unit(&mut self, unit: Option<OpId>) {
        let program = self.program;
        for &block in program.blocks_of(unit) {
            for &arg in &program.ir.blocks[block].args {
                let level = self.annotated(arg).unwrap_or(self.top);
                let is_double = unit.is_some_and(|function| program.arrives_double(function));
                self.states[arg] = State { level, power: 1 + u32::from(is_double) };
            }
            self.block(block);
        }
    }

    fn visit(&mut self, callee: OpId, argument: impl Fn(usize) -> State) {
        if self.nesting > limits::NESTING || !self.unvisited.remove(&callee) {
            return;
        }
        self.visited.insert(callee);
        for &block in self.program.blocks_of(Some(callee)) {
            for (index, &arg) in self.program.ir.blocks[block].args.iter().enumerate() {
                self.states[arg] = argument(index);
            }
            self.block(block);
        }
    }

    /// Whether a function's results are a fixed number of levels below its arguments.
    fn is_transparent(&self, callee: OpId) -> bool {
        !self.is_annotated && !self.visited.contains(&callee) && !self.unvisited.contains(&callee)
    }

    fn block(&mut self, block: BlockId) {
        self.nesting += 1;
        self.program.ir.blocks[block].ops.iter().for_each(|&op| self.op(op));
        self.nesting -= 1;
    }

    fn op(&mut self, op: OpId) {
        let program = self.program;
        let ir = &program.ir;
        let scaling = program.scaling(op);
        let taken = self.taken(op);
        let state = match scaling {
            Scaling::Product => {
                let power = |value: ValueId| {
                    if program.is_ciphertext[value] { self.states[value].power } else { 1 }
                };
                let factors = if program.role(op) == Role::Square { 2 } else { 1 };
                let sum = ir.operands(op).map(power).fold(0, u32::saturating_add);
                State { power: sum.saturating_mul(factors), ..taken }
            }
            Scaling::Keeps => taken,
            Scaling::Rescale => State { power: (taken.power - 1).max(1), ..taken.lower(1) },
            Scaling::Drop(levels) => taken.lower(levels.into()),
            Scaling::DropAll => State { level: 0, ..taken },
            Scaling::Upscale => State { power: taken.power.saturating_add(1), ..taken },
            Scaling::Kernel(kernel) => {
                let keeps_scale = matches!(kernel.kind, KernelKind::Transform { .. });
                State {
                    power: if keeps_scale { taken.power } else { 1 },
                    ..taken.lower(kernel.levels.into())
                }
            }
            Scaling::Fresh => return self.fresh(op),
            Scaling::Loop(body) => return self.repeat(op, body),
            Scaling::Branch => return self.branch(op),
            Scaling::Enter(body) => return self.enter(op, body),
            Scaling::Call(callee) => return self.call(op, callee, taken),
            Scaling::Adjust | Scaling::Unknown => return self.unknown(op, taken),
            Scaling::Leave | Scaling::Nothing => return,
        };
        ir.ops[op].results.iter().for_each(|result| self.states[result] = state);
    }

    fn taken(&self, op: OpId) -> State {
        let operands = self.program.ciphertext_operands(op);
        operands.map(|value| self.states[value]).reduce(State::join).unwrap_or(State::FRESH)
    }

    fn fresh(&mut self, op: OpId) {
        for result in self.program.ir.ops[op].results.iter() {
            // HEIR's bootstrap keeps a double scale.
            let is_double =
                self.is_annotated && self.is_rescaled[result] && self.taken(op).power > 1;
            self.states[result] = State {
                level: self.annotated(result).unwrap_or(self.top),
                power: 1 + u32::from(is_double),
            };
        }
    }

    fn repeat(&mut self, op: OpId, body: BlockId) {
        let program = self.program;
        let ir = &program.ir;
        for carried in program.carried(op) {
            let initial = ir.uses[carried.initial].value;
            let as_plaintext = self.annotated(initial).filter(|_| !program.is_ciphertext[initial]);
            self.states[carried.argument] =
                as_plaintext.map_or(self.states[initial], |level| State { level, power: 1 });
        }
        self.block(body);
        let later_trips =
            program.trips(op).unwrap_or(1).saturating_sub(1).try_into().unwrap_or(i64::MAX);
        let spends = |op| {
            matches!(
                program.scaling(op),
                Scaling::Rescale
                    | Scaling::Drop(_)
                    | Scaling::DropAll
                    | Scaling::Call(_)
                    | Scaling::Kernel(_)
            )
        };
        let mut can_spend = None;
        for carried in program.carried(op) {
            let first = self.states[carried.argument];
            let second = self.states[ir.uses[carried.yielded].value];
            let per_trip = (first.level - second.level).max(0);
            self.states[carried.result] = match self.annotated(carried.result) {
                _ if per_trip == 0
                    || !*can_spend.get_or_insert_with(|| ir.walk(body).any(spends)) =>
                {
                    second
                }
                Some(level) => State { level, ..second },
                None => second.lower(per_trip.saturating_mul(later_trips)),
            };
        }
    }

    fn branch(&mut self, op: OpId) {
        let ir = &self.program.ir;
        ir.ops[op].blocks.iter().for_each(|&block| self.block(block));
        for (result, yields) in self.program.merged(op) {
            let secret =
                yields.into_iter().filter(|&operand| self.program.takes_ciphertext(operand));
            let states = secret.map(|operand| self.states[ir.uses[operand].value]);
            self.states[result] = states.reduce(State::join).unwrap_or(State::FRESH);
        }
    }

    fn enter(&mut self, op: OpId, body: BlockId) {
        let ir = &self.program.ir;
        for (&arg, operand) in ir.blocks[body].args.iter().zip(ir.operands(op)) {
            self.states[arg] = self.states[operand];
        }
        self.block(body);
        let yielded = ir.terminator(body).into_iter().flat_map(|exit| ir.operands(exit));
        for (result, value) in ir.ops[op].results.iter().zip(yielded) {
            self.states[result] = self.states[value];
        }
    }

    fn call(&mut self, op: OpId, callee: OpId, taken: State) {
        let program = self.program;
        let operands: Vec<_> = program.ir.operands(op).map(|value| self.states[value]).collect();
        self.visit(callee, |index| operands.get(index).copied().unwrap_or(State::FRESH));
        self.unknown(op, taken);
        for (index, result) in program.ir.ops[op].results.iter().enumerate() {
            let Some(inside) =
                program.returned(callee, index).map(|returned| self.states[returned])
            else {
                continue;
            };
            if self.visited.contains(&callee) {
                self.states[result] = inside;
            } else if self.is_transparent(callee) {
                let power = if taken.power == 1 { inside.power } else { self.states[result].power };
                self.states[result] = State { power, ..taken.lower(-inside.level) };
            }
        }
    }

    fn unknown(&mut self, op: OpId, taken: State) {
        let ir = &self.program.ir;
        let mut lowest = taken;
        for &block in &ir.ops[op].blocks {
            ir.blocks[block].args.iter().for_each(|&arg| self.states[arg] = taken);
            self.block(block);
            lowest = ir.terminator(block).map_or(lowest, |exit| lowest.join(self.taken(exit)));
        }
        for result in ir.ops[op].results.iter() {
            let level = self.annotated(result).unwrap_or(lowest.level);
            self.states[result] = State { level, power: 1 + u32::from(self.is_rescaled[result]) };
        }
    }

    /// A function was followed from fresh arguments. It runs at the level of its lowest call.
    fn lower_callees(&mut self) {
        let program = self.program;
        let ir = &program.ir;
        let is_called = |function: &&OpId| !program.calls.callers(**function).is_empty();
        for &function in program.calls.order.iter().rev().filter(is_called) {
            let sites = program.calls.callers(function).iter().map(|&call| self.taken(call).level);
            let level = sites.min().filter(|_| self.is_transparent(function)).unwrap_or(0);
            for &block in &ir.ops[function].blocks {
                let ops = || ir.walk(block).map(|op| &ir.ops[op]);
                let blocks = ops().flat_map(|op| op.blocks.iter().copied()).chain([block]);
                let args = blocks.flat_map(|block| ir.blocks[block].args.iter().copied());
                for value in args.chain(ops().flat_map(|op| op.results.iter())) {
                    self.states[value] = self.states[value].lower(-level);
                }
            }
        }
    }
}
