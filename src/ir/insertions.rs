//! The ops that a list of edits adds, as whoever applies it to a text or to live MLIR needs them.

use super::{Edit, Ir, OpId, Symbol, ValueId};

#[derive(Clone, Copy)]
pub struct Insertion {
    pub op: OpId,
    /// The op that its values are named after, and which value of that if it has only one.
    like: OpId,
    model: Option<ValueId>,
    pub suffix: Symbol,
    /// The op of the input that defines the model, or the model's model, or holds the block that does.
    pub origin: OpId,
    /// Whether it is the origin over again, with all that the IR does not hold of that.
    pub is_copy: bool,
    /// False if a later pass erased it.
    pub stays: bool,
}

impl Insertion {
    /// Each value that it defines, with the one that it is a version of.
    pub fn values<'i>(&self, ir: &'i Ir) -> impl Iterator<Item = (ValueId, ValueId)> + use<'i> {
        ir.values_of(self.op).zip(self.model.into_iter().chain(ir.values_of(self.like)))
    }
}

/// In the order of their ids. `ir` has the edits applied.
pub fn insertions(ir: &Ir, edits: &[Edit]) -> Vec<Insertion> {
    let mut list: Vec<Insertion> = Vec::new();
    let number = |list: &[Insertion], op: OpId| op.index().checked_sub(list.first()?.op.index());
    let push = |list: &mut Vec<Insertion>, op, like, model, suffix, is_copy: bool| {
        let origin = number(list, like).map_or(like, |new| list[new].origin);
        let is_copy = is_copy && number(list, like).is_none_or(|new| list[new].is_copy);
        list.push(Insertion { op, like, model, suffix, origin, is_copy, stays: true });
    };
    for &edit in edits {
        match edit {
            Edit::Insert { op, model, suffix, is_copy, .. } => {
                push(&mut list, op, ir.owner(model), Some(model), suffix, is_copy)
            }
            Edit::InsertLike { op, like, suffix, is_copy, .. } => {
                push(&mut list, op, like, None, suffix, is_copy)
            }
            Edit::Erase(op) => {
                if let Some(new) = number(&list, op) {
                    list[new].stays = false;
                }
            }
            Edit::Redirect(..)
            | Edit::SetAttribute(..)
            | Edit::AddAttribute(..)
            | Edit::RemoveAttribute(..) => {}
        }
    }
    list
}
