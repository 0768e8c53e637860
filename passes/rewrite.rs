//! A program as some passes have left it, with all their edits.

use std::borrow::Cow;

use crate::dialect::Program;
use crate::ir::{Edit, Edits, Fault};

pub struct Rewrite<'i> {
    pub program: Cow<'i, Program>,
    /// From the input to `program`.
    pub edits: Vec<Edit>,
}

impl<'i> Rewrite<'i> {
    pub fn of(input: &'i Program) -> Self {
        Rewrite { program: Cow::Borrowed(input), edits: Vec::new() }
    }

    /// The next rewrite. This one stays, for the verifier to compare with.
    pub fn then(&self, edits: Edits) -> Result<Rewrite<'static>, Fault> {
        let program = Cow::Owned(self.program.with_room_for(&edits));
        let mut next = Rewrite { program, edits: self.edits.clone() };
        next.apply(edits)?;
        Ok(next)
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
