//! HEIR's kernels: ops that a library runs whole, with their products and rescales inside.

use std::collections::BTreeSet;

use super::shaped::Shaped;
use crate::dialect::{Program, text};
use crate::ir::{OpId, ValueId};

pub const TRANSFORM: &str = "kernel.linear_transform";
pub const SERIES: &str = "kernel.eval_chebyshev";
pub const AMOUNTS_KEY: &str = "diagonal_indices";
pub const ROWS_KEY: &str = "source_row_indices";
pub const RATIO_KEY: &str = "bsgs_ratio";
pub const COEFFICIENTS_KEY: &str = "coefficients";
/// A series of degree 2^32 would spend no more.
const MOST_LEVELS: u32 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kernel {
    pub kind: KernelKind,
    /// The levels that it spends, by its annotations.
    pub levels: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum KernelKind {
    /// A product with a plaintext matrix.
    Transform { diagonals: u32, baby_steps: u32, giant_steps: u32 },
    /// A Chebyshev series.
    Series { degree: u32 },
}

/// The sum of some diagonals, each times the operand turned by its amount.
///
/// Each amount is split into a *baby step* below some power of two, and a *giant step* that is a multiple of that. So
/// `n` diagonals take about `2√n` rotations.
#[derive(Clone)]
pub struct Transform {
    pub amounts: Vec<i64>,
    /// The row of the second operand that holds each diagonal.
    pub rows: Vec<usize>,
    pub slots: usize,
    /// How many baby steps there are to be for each giant step. It is a power of two.
    pub ratio: u32,
}

impl Transform {
    /// The baby steps and the giant steps, as Lattigo chooses them. Neither has 0.
    pub fn steps(&self) -> [BTreeSet<usize>; 2] {
        let split = |stride: usize| {
            let amounts = self.amounts.iter().map(|by| by.rem_euclid(self.slots as i64) as usize);
            let (babies, giants): (BTreeSet<usize>, BTreeSet<usize>) =
                amounts.map(|by| (by % stride, by - by % stride)).unzip();
            [babies, giants]
        };
        let mut chosen = 1;
        for stride in (0..).map(|log| 1 << log).take_while(|&stride| stride < self.slots) {
            let [babies, giants] = split(stride).map(|steps| steps.len() as f64 - 1.0);
            if babies / giants >= f64::from(self.ratio) {
                chosen = if babies / giants == f64::from(self.ratio) { stride } else { stride / 2 };
                break;
            }
        }
        split(chosen).map(|steps| steps.into_iter().filter(|&by| by != 0).collect())
    }

    pub fn kernel(&self) -> Kernel {
        let [baby_steps, giant_steps] = self.steps().map(|steps| steps.len() as u32);
        let diagonals = self.amounts.len() as u32;
        Kernel { kind: KernelKind::Transform { diagonals, baby_steps, giant_steps }, levels: 1 }
    }
}

impl Program {
    pub fn kernel(&self, op: OpId) -> Option<Kernel> {
        self.kernels.get(&op).copied()
    }

    /// `None` unless the op is one, and all of it can be read.
    pub fn transform(&self, op: OpId) -> Option<Transform> {
        let ir = &self.ir;
        let amounts: Vec<i64> =
            text::list(ir.attr(op, AMOUNTS_KEY).filter(|_| ir.name(op) == TRANSFORM)?)?;
        let rows = match ir.attr(op, ROWS_KEY) {
            Some(rows) => text::list(rows).filter(|rows| rows.len() == amounts.len())?,
            None => (0..amounts.len()).collect(),
        };
        let ratio = match ir.attr(op, RATIO_KEY) {
            Some(ratio) => text::list::<f64>(ratio)?[0] as u32,
            None => 1,
        };
        let slots = self.slots_of(ir.ops[op].results.get(0)?)?;
        Some(Transform { amounts, rows, slots, ratio: 1 << ratio.max(1).ilog2() })
    }

    /// The constant one first. `None` unless the op is a series.
    pub fn coefficients(&self, op: OpId) -> Option<Vec<f64>> {
        text::list(self.ir.attr(op, COEFFICIENTS_KEY).filter(|_| self.ir.name(op) == SERIES)?)
    }

    /// The last dimension of one of HEIR's tensors.
    pub fn slots_of(&self, value: ValueId) -> Option<usize> {
        Shaped::of(self.ir.text(self.ir.values[value].ty?))?.shape.last().copied()
    }

    /// It reads the annotations, so it is right only before a pass has moved any level.
    pub(in crate::dialect) fn read_kernel(&self, op: OpId) -> Option<Kernel> {
        let ir = &self.ir;
        let kind = match self.transform(op) {
            Some(transform) => transform.kernel().kind,
            None => KernelKind::Series { degree: self.coefficients(op)?.len() as u32 - 1 },
        };
        let operand =
            ir.operands(op).next().filter(|&first| self.ciphertext_operands(op).eq([first]))?;
        let is_simple = ir.ops[op].results.len() == 1 && ir.ops[op].blocks.is_empty();
        let result =
            is_simple.then(|| ir.result(op)).filter(|&result| self.is_ciphertext[result])?;
        let levels = self.annotated_level(operand)?.checked_sub(self.annotated_level(result)?)?;
        (1..=MOST_LEVELS).contains(&levels).then_some(Kernel { kind, levels })
    }

    /// For an op that a pass has inserted. A new series is a version of an old one.
    pub(in crate::dialect) fn new_kernel(&self, op: OpId, model: ValueId) -> Option<Kernel> {
        let old = || self.kernel(self.ir.values[model].op?);
        match self.ir.name(op) {
            TRANSFORM => {
                let levels = old().map_or(1, |old| old.levels);
                Some(Kernel { levels, ..self.transform(op)?.kernel() })
            }
            SERIES => old(),
            _ => None,
        }
    }
}
