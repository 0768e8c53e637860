//! HEIR's `mgmt.mgmt` attributes: which value each describes, and how to correct it.

use index_vec::IndexVec;

use crate::base::Length;
use crate::dialect::{Dialect, Level, Mgmt, Program, Role};
use crate::ir::{AttrId, Ir, OpId, Slot, Symbol, ValueId};

pub struct StaleAnnotation {
    pub attr: AttrId,
    pub op: OpId,
    pub stated: Length,
    pub actual: Length,
}

/// One attribute, and the value that it describes.
pub struct Annotation {
    pub attr: AttrId,
    pub op: OpId,
    pub value: ValueId,
}

impl Program {
    pub fn annotations(&self) -> impl Iterator<Item = Annotation> + '_ {
        let ir = &self.ir;
        let has_any = self.meanings.iter().any(|meaning| meaning.mgmt.is_some());
        let ops = ir.walk(Ir::ROOT).take_while(move |_| has_any);
        let attrs = ops.flat_map(|op| ir.ops[op].attrs.iter().map(move |attr| (op, attr)));
        let annotations = attrs.filter(|&(_, attr)| self.mgmt(ir.attrs[attr].value).is_some());
        annotations.filter_map(|(op, attr)| {
            Some(Annotation { attr, op, value: self.described_by(op, ir.attrs[attr].slot)? })
        })
    }

    pub fn stale_annotations<'p>(
        &'p self,
        lengths: &'p IndexVec<ValueId, Length>,
    ) -> impl Iterator<Item = StaleAnnotation> + 'p {
        self.annotations().filter_map(|Annotation { attr, op, value }| {
            let stated = self.mgmt(self.ir.attrs[attr].value)?.length;
            let actual = lengths[value];
            (stated != actual && self.is_ciphertext[value]).then_some(StaleAnnotation {
                attr,
                op,
                stated,
                actual,
            })
        })
    }

    pub fn annotated_level(&self, value: ValueId) -> Option<u32> {
        self.mgmt(self.annotation[value].filter(|_| self.dialect == Dialect::Heir)?)?.level
    }

    /// The text of an annotation, with another level.
    pub fn with_level(&self, annotation: Symbol, level: u32) -> String {
        let text = self.ir.text(annotation);
        self.mgmt(annotation).map_or(text.into(), |mgmt| mgmt.with_level(text, level))
    }

    /// The text of an annotation for a copy of the value. The value's own may be one that it only inherits.
    pub fn annotation_of_copy(&self, value: ValueId, length: Length) -> Option<String> {
        let text = self.with_length(self.annotation[value]?, length);
        match (self.level[value], Mgmt::of(&text)) {
            (Level::Left(level), Some(mgmt)) if mgmt.level != Some(level) => {
                Some(mgmt.with_level(&text, level))
            }
            _ => Some(text),
        }
    }

    /// The text of an annotation, with another length.
    pub fn with_length(&self, annotation: Symbol, length: Length) -> String {
        let text = self.ir.text(annotation);
        self.mgmt(annotation).map_or(text.into(), |mgmt| mgmt.with_length(text, length))
    }

    fn described_by(&self, op: OpId, slot: Slot) -> Option<ValueId> {
        let operands = self.ir.ops[op].operands;
        let results = self.ir.ops[op].results;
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
        Some(value)
    }
}
