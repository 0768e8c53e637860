//! HEIR's `mgmt.mgmt` attributes: which value each describes, and whether its `dimension` is true.

use index_vec::IndexVec;

use super::{Program, Role};
use crate::Length;
use crate::ir::{AttrId, Ir, OpId, Slot, ValueId};

pub struct StaleAnnotation {
    pub attr: AttrId,
    /// The op that has the attribute. Only an editor of live operations needs it.
    #[cfg_attr(not(feature = "mlir"), allow(dead_code))]
    pub op: OpId,
    pub stated: Length,
    pub actual: Length,
    pub correction: String,
}

impl Program {
    pub fn stale_annotations<'p>(
        &'p self,
        lengths: &'p IndexVec<ValueId, Length>,
    ) -> impl Iterator<Item = StaleAnnotation> + 'p {
        let attrs = self
            .ir
            .walk(Ir::ROOT)
            .flat_map(|op| self.ir.ops[op].attrs.iter().map(move |attr| (op, attr)));
        attrs.filter_map(|(op, attr)| {
            let symbol = self.ir.attrs[attr].value;
            let (mgmt, actual) =
                (self.mgmt(symbol)?, lengths[self.described_by(op, self.ir.attrs[attr].slot)?]);
            let correction =
                (mgmt.length != actual).then(|| mgmt.with_length(self.ir.text(symbol), actual))?;
            Some(StaleAnnotation { attr, op, stated: mgmt.length, actual, correction })
        })
    }

    /// The attribute for a copy of `value` that has another length.
    pub fn annotation_with_length(&self, value: ValueId, length: Length) -> Option<String> {
        let symbol = self.annotation[value]?;
        Some(self.mgmt(symbol)?.with_length(self.ir.text(symbol), length))
    }

    fn described_by(&self, op: OpId, slot: Slot) -> Option<ValueId> {
        let (operands, results) = (self.ir.ops[op].operands, self.ir.ops[op].results);
        let value = match (self.role(op), slot) {
            (Role::Func, Slot::Result(index)) => self.returned(op, index as usize)?,
            (Role::Func, Slot::Operand(index)) => {
                *self.ir.blocks[self.ir.body(op)?].args.get(index as usize)?
            }
            (Role::Func, _) => return None,
            (_, Slot::Op) => results.get(0).filter(|_| results.len() == 1)?,
            (_, Slot::Result(index)) => results.get(index as usize)?,
            (_, Slot::Operand(index)) => self.ir.uses[operands.get(index as usize)?].value,
        };
        self.is_ciphertext[value].then_some(value)
    }
}
