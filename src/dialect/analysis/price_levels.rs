//! The level of each ciphertext. Levels only set prices; no rule depends on them.

use std::cmp::Reverse;

use index_vec::{IndexVec, index_vec};

use crate::dialect::{Dialect, Program, Role};
use crate::ir::{BlockId, Ir, OpId, Slot, Symbol, ValueId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Level {
    /// HEIR's `level`: how many rescales the ciphertext can still take.
    Left(u32),
    /// Rescales since it was fresh. The target says how many a fresh one can take.
    Spent(u32),
}

type Annotations = IndexVec<ValueId, Option<Symbol>>;

pub fn infer(program: &Program) -> (IndexVec<ValueId, Level>, Annotations) {
    let values = program.ir.values.len();
    let mut walk =
        Walk { program, spent: index_vec![0; values], annotations: index_vec![None; values] };
    walk.block(Ir::ROOT);
    let level = |(annotation, &spent): (&Option<Symbol>, _)| {
        annotation.and_then(|a| program.mgmt(a)?.level).map_or(Level::Spent(spent), Level::Left)
    };
    (walk.annotations.iter().zip(&walk.spent).map(level).collect(), walk.annotations)
}

struct Walk<'p> {
    program: &'p Program,
    spent: IndexVec<ValueId, u32>,
    annotations: Annotations,
}

impl Walk<'_> {
    fn block(&mut self, block: BlockId) {
        self.program.ir.blocks[block].ops.iter().for_each(|&op| self.op(op));
    }

    fn op(&mut self, id: OpId) {
        let program = self.program;
        let ir = &self.program.ir;
        let op = &self.program.ir.ops[id];
        let role = program.role(id);
        let secret = ir.operands(id).filter(|&value| program.is_ciphertext[value]);
        let lowest = secret.max_by_key(|&value| self.depth(value));
        let args = || op.blocks.iter().flat_map(|&block| ir.blocks[block].args.iter().copied());
        match role {
            Role::For => {
                for carried in program.carried(id) {
                    self.inherit(carried.argument, Some(ir.uses[carried.initial].value));
                }
            }
            Role::Generic => {
                args().zip(ir.operands(id)).for_each(|(arg, from)| self.inherit(arg, Some(from)))
            }
            _ => args().for_each(|arg| self.inherit(arg, lowest)),
        }
        self.annotate(id, |slot| match (role, slot) {
            (Role::Func | Role::Generic, Slot::Operand(index)) => {
                ir.blocks[*op.blocks.first()?].args.get(index as usize).copied()
            }
            _ => None,
        });
        op.blocks.iter().for_each(|&block| self.block(block));

        op.results.iter().for_each(|result| self.inherit(result, lowest));
        match role {
            Role::Rescale => {
                self.spent[op.results.at(0)] = self.spent[op.results.at(0)].saturating_add(1)
            }
            Role::Drop if program.dialect == Dialect::Fhe => {
                let levels = program.levels_dropped(id).unwrap_or(0);
                self.spent[op.results.at(0)] = self.spent[op.results.at(0)].saturating_add(levels)
            }
            Role::Bootstrap => self.spent[op.results.at(0)] = 0,
            Role::If => {
                for (result, yields) in program.merged(id) {
                    let yields = yields.into_iter().map(|operand| ir.uses[operand].value);
                    self.inherit(result, yields.max_by_key(|&value| self.depth(value)));
                }
            }
            // The body is priced at its first trip's levels. What follows it sees all the trips.
            Role::For => {
                let trips = program.trips(id).unwrap_or(1).try_into().unwrap_or(u32::MAX);
                for carried in program.carried(id) {
                    let yielded = ir.uses[carried.yielded].value;
                    self.inherit(carried.result, Some(yielded));
                    let start = self.spent[carried.argument];
                    if let Some(per_trip) = self.spent[yielded].checked_sub(start) {
                        self.spent[carried.result] =
                            start.saturating_add(per_trip.saturating_mul(trips));
                    }
                }
            }
            _ => {}
        }
        self.annotate(id, |slot| match slot {
            // A relin keeps its operand's level, whatever it says, or removing it would change prices.
            _ if role == Role::Relin => None,
            Slot::Op => op.results.get(0),
            Slot::Result(index) => op.results.get(index as usize),
            Slot::Operand(_) => None,
        });
    }

    /// Greater for a value at a lower level.
    fn depth(&self, value: ValueId) -> (Option<Reverse<u32>>, u32) {
        (
            self.annotations[value].and_then(|a| self.program.mgmt(a)?.level.map(Reverse)),
            self.spent[value],
        )
    }

    fn inherit(&mut self, value: ValueId, from: Option<ValueId>) {
        if let Some(from) = from {
            self.spent[value] = self.spent[from];
            self.annotations[value] = self.annotations[from];
        }
    }

    fn annotate(&mut self, op: OpId, subject: impl Fn(Slot) -> Option<ValueId>) {
        let ir = &self.program.ir;
        for attr in ir.ops[op].attrs.iter().map(|id| ir.attrs[id]) {
            if let Some(value) = self.program.mgmt(attr.value).and_then(|_| subject(attr.slot)) {
                self.annotations[value] = Some(attr.value);
            }
        }
    }
}
