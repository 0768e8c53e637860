//! HEIR's kernels: ops that a library runs whole, with their products and rescales inside.

use crate::dialect::Program;
use crate::ir::OpId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kernel {
    pub kind: KernelKind,
    /// The levels that it spends, by its annotations.
    pub levels: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum KernelKind {
    /// A product with a plaintext matrix.
    Transform { diagonals: u32 },
    /// A Chebyshev series.
    Series { degree: u32 },
}

impl Program {
    pub fn kernel(&self, op: OpId) -> Option<Kernel> {
        self.kernels.get(&op).copied()
    }

    /// It reads the annotations, so it is right only before a pass has moved any level.
    pub(in crate::dialect) fn read_kernel(&self, op: OpId) -> Option<Kernel> {
        let ir = &self.ir;
        let entries = |key| Some(ir.attr(op, key)?.split(',').count() as u32);
        let kind = match ir.name(op) {
            "kernel.linear_transform" => {
                KernelKind::Transform { diagonals: entries("diagonal_indices")? }
            }
            "kernel.eval_chebyshev" => KernelKind::Series { degree: entries("coefficients")? - 1 },
            _ => return None,
        };
        let operand =
            ir.operands(op).next().filter(|&first| self.ciphertext_operands(op).eq([first]))?;
        let is_simple = ir.ops[op].results.len() == 1 && ir.ops[op].blocks.is_empty();
        let result =
            is_simple.then(|| ir.result(op)).filter(|&result| self.is_ciphertext[result])?;
        let levels = self.annotated_level(operand)?.checked_sub(self.annotated_level(result)?)?;
        (1..=MOST_LEVELS).contains(&levels).then_some(Kernel { kind, levels })
    }
}

/// A series of degree 2^32 would spend no more.
const MOST_LEVELS: u32 = 32;
