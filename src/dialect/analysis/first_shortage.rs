//! Finds the first op of an `fhe` program that the modulus has no room for.
//!
//! A ciphertext has *spent* some rescales, and its CKKS scale is some *power* of a fresh one. With `depth`
//! levels, a rescale needs `spent < depth`, and a scale fits while `spent + power <= depth + 1`.

use index_vec::{IndexVec, index_vec};

use crate::base::limits;
use crate::dialect::{Program, Role};
use crate::ir::{BlockId, OpId, ValueId};

pub enum Shortage {
    Levels(OpId),
    /// With the power of the scale that this op would give.
    Scale(OpId, u32),
}

#[derive(Clone, Copy, PartialEq)]
struct State {
    spent: u32,
    power: u32,
}

const FRESH: State = State { spent: 0, power: 1 };

impl State {
    fn join(self, other: State) -> State {
        State { spent: self.spent.max(other.spent), power: self.power.max(other.power) }
    }
}

/// `None` also if loops and calls take too long to follow.
pub fn first_shortage(program: &Program, depth: u32, has_scale: bool) -> Option<Shortage> {
    let states = index_vec![FRESH; program.ir.values.len()];
    let fuel = 20 * program.ir.ops.len() + 100_000;
    let mut walk = Walk { program, depth, has_scale, states, fuel, nesting: 0 };
    let is_entry = |unit: &Option<OpId>| {
        unit.is_none_or(|function| program.calls.callers(function).is_empty())
    };
    let mut blocks = program.units().filter(is_entry).flat_map(|unit| program.blocks_of(unit));
    blocks.try_for_each(|&block| walk.block(block)).err()
}

struct Walk<'p> {
    program: &'p Program,
    depth: u32,
    has_scale: bool,
    states: IndexVec<ValueId, State>,
    /// How many more ops it may visit.
    fuel: usize,
    nesting: usize,
}

impl Walk<'_> {
    fn block(&mut self, block: BlockId) -> Result<(), Shortage> {
        let ops = &self.program.ir.blocks[block].ops;
        self.fuel = self.fuel.saturating_sub(ops.len() + 1);
        if self.fuel == 0 || self.nesting > limits::NESTING {
            return Ok(());
        }
        self.nesting += 1;
        ops.iter().try_for_each(|&op| self.op(op))?;
        self.nesting -= 1;
        Ok(())
    }

    fn op(&mut self, op: OpId) -> Result<(), Shortage> {
        let program = self.program;
        let ir = &self.program.ir;
        let operands = || ir.operands(op).map(|value| self.states[value]);
        let State { spent, power } = operands().fold(FRESH, State::join);
        let state = match program.role(op) {
            Role::Func => return Ok(()),
            Role::For => return self.repeat(op),
            Role::If => return self.branch(op),
            Role::Call => return self.call(op),
            Role::Mul if self.has_scale => {
                State { spent, power: operands().map(|state| state.power).sum() }
            }
            Role::Square if self.has_scale => State { spent, power: 2 * power },
            Role::Rescale if spent >= self.depth => return Err(Shortage::Levels(op)),
            Role::Rescale => State { spent: spent + 1, power: (power - 1).max(1) },
            Role::Upscale if self.has_scale => State { spent, power: power + 1 },
            Role::Drop => match spent.saturating_add(program.levels_dropped(op).unwrap_or(0)) {
                spent if spent > self.depth => return Err(Shortage::Levels(op)),
                spent => State { spent, power },
            },
            Role::Upscale
            | Role::Add
            | Role::Sub
            | Role::Neg
            | Role::Rotate
            | Role::Relin
            | Role::Mul
            | Role::Square => State { spent, power },
            // An unknown op may bootstrap too.
            _ => FRESH,
        };
        ir.ops[op].blocks.iter().try_for_each(|&block| self.block(block))?;
        for result in ir.ops[op].results.iter().filter(|&result| program.is_ciphertext[result]) {
            if state.spent + state.power > self.depth + 1 {
                return Err(Shortage::Scale(op, state.power));
            }
            self.states[result] = state;
        }
        Ok(())
    }

    /// A loop of unknown length is known to be a problem only if its first trip is one.
    fn repeat(&mut self, op: OpId) -> Result<(), Shortage> {
        let program = self.program;
        let ir = &self.program.ir;
        let mut states: Vec<_> =
            program.carried(op).map(|c| self.states[ir.uses[c.initial].value]).collect();
        for _ in 0..program.trips(op).unwrap_or(1) {
            program
                .carried(op)
                .zip(&states)
                .for_each(|(c, &state)| self.states[c.argument] = state);
            self.block(ir.ops[op].blocks[0])?;
            let next: Vec<_> =
                program.carried(op).map(|c| self.states[ir.uses[c.yielded].value]).collect();
            if next == states || self.fuel == 0 {
                break;
            }
            states = next;
        }
        program.carried(op).zip(states).for_each(|(c, state)| self.states[c.result] = state);
        Ok(())
    }

    fn branch(&mut self, op: OpId) -> Result<(), Shortage> {
        let ir = &self.program.ir;
        ir.ops[op].blocks.iter().try_for_each(|&block| self.block(block))?;
        for (result, yields) in self.program.merged(op) {
            let [a, b] = yields.map(|operand| self.states[ir.uses[operand].value]);
            self.states[result] = a.join(b);
        }
        Ok(())
    }

    fn call(&mut self, op: OpId) -> Result<(), Shortage> {
        let program = self.program;
        let ir = &self.program.ir;
        let callee = program.calls.callee(op).filter(|&callee| !program.calls.is_recursive(callee));
        let Some((callee, body)) = callee.and_then(|callee| Some((callee, ir.body(callee)?)))
        else {
            return Ok(());
        };
        for (&argument, operand) in ir.blocks[body].args.iter().zip(ir.operands(op)) {
            self.states[argument] = self.states[operand];
        }
        self.block(body)?;
        for (index, result) in ir.ops[op].results.iter().enumerate() {
            self.states[result] =
                program.returned(callee, index).map_or(FRESH, |value| self.states[value]);
        }
        Ok(())
    }
}
