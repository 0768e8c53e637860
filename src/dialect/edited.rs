//! Keeps a program's meaning true under edits.

use super::{Meaning, Program, Role, levels, runs};
use crate::ir::{Edit, Edits, Fault, with_room};

impl Program {
    /// A copy with room for the edits.
    pub fn with_room_for(&self, edits: &Edits) -> Program {
        Program {
            ir: self.ir.with_room_for(edits),
            dialect: self.dialect,
            calls: self.calls.clone(),
            is_ciphertext: with_room(&self.is_ciphertext, edits.new_values()),
            level: with_room(&self.level, edits.new_values()),
            annotation: with_room(&self.annotation, edits.new_values()),
            runs: self.runs.clone(),
            guessed: self.guessed.clone(),
            meanings: self.meanings.clone(),
        }
    }

    /// Applies edits that were made for this very program, and returns their list.
    pub fn apply(&mut self, edits: Edits) -> Result<Vec<Edit>, Fault> {
        let list = self.ir.apply(edits);
        while self.meanings.len() < self.ir.symbols() {
            let text = self.ir.text(self.meanings.next_idx());
            self.meanings.push(Meaning::of(text, self.dialect));
        }
        let mut only_relins = true;
        for &edit in &list {
            if let Edit::Insert { op, model, .. } = edit {
                let is_ciphertext = self.ir.operands(op).any(|value| self.is_ciphertext[value]);
                self.is_ciphertext.push(is_ciphertext);
                self.level.push(self.level[model]);
                self.annotation.push(self.annotation[model]);
            }
            if let Edit::Insert { op, .. } | Edit::Erase(op) = edit {
                only_relins &= self.role(op) == Role::Relin;
            }
        }
        // A relin changes no level and no trip count.
        if !only_relins {
            (self.level, self.annotation) = levels::infer(self);
            (self.runs, self.guessed) = runs::count(self)?;
        }
        Ok(list)
    }
}
