//! A program as some passes have left it, with all their edits.

use std::borrow::Cow;

use foldhash::HashSet;

use crate::dialect::Program;
use crate::ir::{Edit, Edits, Fault, OpId, Site, insertions};

#[derive(Clone)]
pub struct Rewrite<'i> {
    pub program: Cow<'i, Program>,
    /// From the input to `program`.
    pub edits: Vec<Edit>,
    /// The ops that have to take a short ciphertext for the sake of precision, though the target allows a long one.
    pub takes_short: HashSet<OpId>,
}

impl<'i> Rewrite<'i> {
    pub fn of(input: &'i Program) -> Self {
        Rewrite {
            program: Cow::Borrowed(input),
            edits: Vec::new(),
            takes_short: HashSet::default(),
        }
    }

    pub fn owning(program: Program) -> Self {
        Rewrite { program: Cow::Owned(program), edits: Vec::new(), takes_short: HashSet::default() }
    }

    /// The next rewrite. This one stays, for the verifier to compare with.
    pub fn then(&self, edits: Edits) -> Result<Rewrite<'static>, Fault> {
        let program = Cow::Owned(self.program.with_room_for(&edits));
        let mut next =
            Rewrite { program, edits: self.edits.clone(), takes_short: self.takes_short.clone() };
        next.apply(edits)?;
        Ok(next)
    }

    /// Points a fault on a new op at the input's op that it stems from.
    pub fn in_input(&self, fault: Fault) -> Fault {
        let ir = &self.program.ir;
        let op = match fault.site {
            Site::Nowhere => None,
            Site::Op(op) => Some(op),
            Site::Use(operand) => Some(ir.uses[operand].op),
            Site::Value(value) => ir.values[value].op,
        };
        let insertion =
            insertions(ir, &self.edits).into_iter().find(|insertion| Some(insertion.op) == op);
        Fault {
            site: insertion.map_or(fault.site, |insertion| Site::Op(insertion.origin)),
            ..fault
        }
    }

    pub fn apply(&mut self, edits: Edits) -> Result<(), Fault> {
        let list = self.program.to_mut().apply(edits)?;
        match self.edits.is_empty() {
            true => self.edits = list,
            false => self.edits.extend(list),
        }
        Ok(())
    }
}
