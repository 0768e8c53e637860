//! How often each block runs.
//!
//! A function that nothing calls runs once, and any other as often as its calls do. Both branches of
//! an `if` count as taken.

use index_vec::{IndexVec, index_vec};

use crate::dialect::ops::affine::Map;
use crate::dialect::{Program, Role, text};
use crate::ir::{BlockId, Fault, OpId, Site, ValueId};

/// The weight of a loop whose trip count is not a constant, of a region of an unknown op, and of a
/// recursive function. Above 1, so that relins leave such code where they can.
pub const UNKNOWN_TRIPS: u64 = 16;

/// On a loop that the pass wrote: how many trips of the input's loop one of its trips makes.
pub const UNROLLED_KEY: &str = "fhe.unrolled";

/// The values that a loop's counter takes.
#[derive(Clone, Copy)]
pub struct Trips {
    pub first: i64,
    pub step: i64,
    pub count: u64,
}

impl Program {
    pub fn trips(&self, op: OpId) -> Option<u64> {
        Some(self.trips_given(op, |value| self.constant(value))?.count)
    }

    fn guessed_trips(&self, op: OpId) -> u64 {
        let unrolled = self.ir.attr(op, UNROLLED_KEY).and_then(text::integer);
        UNKNOWN_TRIPS.div_ceil(unrolled.map_or(1, |copies| copies.max(1) as u64))
    }

    pub fn constant(&self, value: ValueId) -> Option<i64> {
        let op = self.made_by(value, Role::Number)?;
        text::integer(self.ir.attr(op, "value")?)
    }

    /// `known` gives the integers that the caller knows.
    pub fn trips_given(&self, op: OpId, known: impl Fn(ValueId) -> Option<i64>) -> Option<Trips> {
        let ir = &self.ir;
        let operand = |index| known(ir.uses[ir.ops[op].operands.get(index)?].value);
        let (first, end, step) = if ir.name(op) == "affine.for" {
            let lower = Map::of(ir.attr(op, "lowerBoundMap")?)?;
            let upper = Map::of(ir.attr(op, "upperBoundMap")?)?;
            let first = lower.results(&operand)?.into_iter().max()?;
            let end =
                upper.results(&|index| operand(lower.operands() + index))?.into_iter().min()?;
            (first, end, ir.attr(op, "step").map_or(Some(1), text::integer)?)
        } else {
            (operand(0)?, operand(1)?, operand(2)?)
        };
        let counter = ir.values[ir.blocks[ir.ops[op].blocks[0]].args[0]].ty;
        let bits = counter.and_then(|ty| text::width(ir.text(ty))).unwrap_or(64).min(64);
        let is_unsigned = ir.attr(op, "unsignedCmp").is_some();
        let [from, to, by] = [first, end, step]
            .map(|n| if is_unsigned { i128::from(n).rem_euclid(1 << bits) } else { n.into() });
        if by <= 0 {
            return None;
        }
        let count = ((to - from).max(0) + by - 1) / by;
        Some(Trips { first, step, count: count.try_into().ok()? })
    }
}

type Counts = (IndexVec<BlockId, u64>, IndexVec<BlockId, bool>);

pub fn count(program: &Program) -> Result<Counts, Fault> {
    let blocks = program.ir.blocks.len();
    let mut walk =
        Walk { program, runs: index_vec![0; blocks], guessed: index_vec![false; blocks] };
    let units: Vec<_> = program.units().collect();
    for &unit in units.iter().rev() {
        let mut runs = Some(1);
        let mut guessed = false;
        if let Some(function) = unit.filter(|&f| !program.calls.callers(f).is_empty()) {
            let mut sites =
                program.calls.callers(function).iter().map(|&call| program.ir.ops[call].block);
            guessed = sites.clone().any(|site| walk.guessed[site]);
            runs = sites.try_fold(0, |sum: u64, site| sum.checked_add(walk.runs[site]));
            if program.calls.is_recursive(function) {
                runs = runs.and_then(|runs| runs.max(1).checked_mul(UNKNOWN_TRIPS));
                guessed = true;
            }
        }
        let runs = runs.ok_or_else(|| too_often(unit.map_or(Site::Nowhere, Site::Op)))?;
        walk.blocks(program.blocks_of(unit), runs, guessed || program.blocks_of(unit).len() > 1)?;
    }
    Ok((walk.runs, walk.guessed))
}

struct Walk<'p> {
    program: &'p Program,
    runs: IndexVec<BlockId, u64>,
    guessed: IndexVec<BlockId, bool>,
}

impl Walk<'_> {
    fn blocks(&mut self, blocks: &[BlockId], runs: u64, guessed: bool) -> Result<(), Fault> {
        let ir = &self.program.ir;
        for &block in blocks {
            self.runs[block] = runs;
            self.guessed[block] = guessed;
            for &op in ir.blocks[block].ops.iter().filter(|&&op| !ir.ops[op].blocks.is_empty()) {
                let trips = match self.program.role(op) {
                    Role::Func => continue,
                    Role::Module | Role::Generic | Role::If => Some(1),
                    Role::For => self.program.trips(op),
                    _ => None,
                };
                let inner =
                    runs.checked_mul(trips.unwrap_or_else(|| self.program.guessed_trips(op)));
                let inner = inner.ok_or_else(|| too_often(Site::Op(op)))?;
                self.blocks(&ir.ops[op].blocks, inner, guessed || trips.is_none())?;
            }
        }
        Ok(())
    }
}

fn too_often(site: Site) -> Fault {
    Fault::new(site, "this runs more than 2^64 times, which is too many to count")
        .hint(format!("check the trip counts around it; an unknown one counts as {UNKNOWN_TRIPS}"))
}
