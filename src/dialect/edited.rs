//! Keeps a program's meaning true under edits.

use super::{Calls, Meaning, Program, Role, price_levels, run_counts};
use crate::ir::{AttrId, Edit, Edits, Fault, ValueId, with_room};

impl Program {
    /// A copy with room for the edits.
    pub fn with_room_for(&self, edits: &Edits) -> Program {
        Program {
            ir: self.ir.with_room_for(edits),
            dialect: self.dialect,
            calls: self.calls.clone(),
            boundary: self.boundary.clone(),
            is_ciphertext: with_room(&self.is_ciphertext, edits.new_values()),
            level: with_room(&self.level, edits.new_values()),
            annotation: with_room(&self.annotation, edits.new_values()),
            runs: self.runs.clone(),
            guessed: self.guessed.clone(),
            meanings: self.meanings.clone(),
            kernels: self.kernels.clone(),
        }
    }

    /// Applies edits that were made for this very program, and returns their list.
    pub fn apply(&mut self, edits: Edits) -> Result<Vec<Edit>, Fault> {
        let level_of = |program: &Program, attr: AttrId| {
            program.mgmt(program.ir.attrs[attr].value).map(|mgmt| mgmt.level)
        };
        let set = edits.list.iter().filter_map(|edit| match *edit {
            Edit::SetAttribute(_, attr, _) => Some((attr, level_of(self, attr))),
            _ => None,
        });
        let set: Vec<_> = set.collect();
        let list = self.ir.apply(edits);
        while self.meanings.len() < self.ir.symbols() {
            let text = self.ir.text(self.meanings.next_idx());
            self.meanings.push(Meaning::of(text, self.dialect));
        }
        let mut keeps_levels =
            set.into_iter().all(|(attr, level)| level.is_some() && level_of(self, attr) == level);
        let mut keeps_calls = true;
        for &edit in &list {
            match edit {
                Edit::Insert { op, model, .. } => {
                    self.push_value(self.takes_any_ciphertext(op), model);
                    self.kernels.extend(self.new_kernel(op, model).map(|kernel| (op, kernel)));
                }
                Edit::InsertLike { op, like, .. } => {
                    let models: Vec<_> =
                        self.ir.values_of(like).take(self.ir.values_of(op).count()).collect();
                    models
                        .into_iter()
                        .for_each(|model| self.push_value(self.is_ciphertext[model], model));
                    self.kernels.extend(self.kernel(like).map(|kernel| (op, kernel)));
                }
                _ => {}
            }
            if let Edit::Insert { op, .. } | Edit::InsertLike { op, .. } | Edit::Erase(op) = edit {
                keeps_levels &= self.role(op) == Role::Relin;
                keeps_calls &= self.role(op) != Role::Call;
            }
        }
        if !keeps_calls {
            self.calls = Calls::new(self)?;
        }
        // Neither a relin nor a corrected length changes a level or a trip count.
        if !keeps_levels {
            (self.level, self.annotation) = price_levels::infer(self);
            (self.runs, self.guessed) = run_counts::count(self)?;
        }
        Ok(list)
    }

    fn push_value(&mut self, is_ciphertext: bool, model: ValueId) {
        self.is_ciphertext.push(is_ciphertext);
        self.level.push(self.level[model]);
        self.annotation.push(self.annotation[model]);
    }
}
