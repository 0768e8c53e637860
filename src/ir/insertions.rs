//! The ops that a list of edits adds, as whoever applies it to a text or to live MLIR needs them.

use super::{Edit, Ir, OpId, Symbol, ValueId};

#[derive(Clone, Copy)]
pub struct Insertion {
    pub op: OpId,
    pub model: ValueId,
    pub suffix: Symbol,
    /// The op of the input that defines the model, or the model's model, or holds the block that does.
    pub origin: OpId,
    /// Whether it is the origin over again, with all that the IR does not hold of that.
    pub is_copy: bool,
    /// False if a later pass erased it.
    pub stays: bool,
}

/// In the order of their ids. `ir` has the edits applied.
pub fn insertions(ir: &Ir, edits: &[Edit]) -> Vec<Insertion> {
    let mut list: Vec<Insertion> = Vec::new();
    let number = |list: &[Insertion], op: OpId| op.index().checked_sub(list.first()?.op.index());
    for &edit in edits {
        match edit {
            Edit::Insert { op, model, suffix, is_copy, .. } => {
                let definition = ir.values[model];
                let owner = definition.op.or(ir.blocks[definition.block].parent);
                let owner = owner.expect("a value has an op or a parent");
                let origin = number(&list, owner).map_or(owner, |new| list[new].origin);
                let is_copy = is_copy && number(&list, owner).is_none_or(|new| list[new].is_copy);
                list.push(Insertion { op, model, suffix, origin, is_copy, stays: true });
            }
            Edit::Erase(op) => {
                if let Some(new) = number(&list, op) {
                    list[new].stays = false;
                }
            }
            Edit::Redirect(..) | Edit::SetAttribute(..) => {}
        }
    }
    list
}
