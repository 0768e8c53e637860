//! Puts the blocks of each region in an order that has definitions before uses.
//!
//! MLIR lets a block use a value of a block written after it, if that block dominates it. With the
//! blocks sorted once, every pass can be a single forward walk.

use super::{BlockId, Ir};
use super::{Fault, Site};
use crate::base::{Groups, dependency_order};

impl Ir {
    pub fn order_blocks(&mut self) -> Result<(), Fault> {
        let mut edges = Vec::new();
        let mut backward = None;
        for (id, operand) in self.uses.iter_enumerated() {
            let home = self.values[operand.value].block;
            if home == self.ops[operand.op].block {
                continue;
            }
            let mut around = self.ancestors(operand.op).map(|op| self.ops[op].block);
            let sibling = around.find(|&b| self.blocks[b].parent == self.blocks[home].parent);
            if let Some(user) = sibling.filter(|&user| user != home) {
                edges.push((user.index(), home.index() as u32));
                if user < home {
                    backward = Some(id);
                    let parent = self.blocks[user].parent;
                    if parent.is_some_and(|parent| self.ops[parent].blocks[0] == user) {
                        return Err(not_dominated(id));
                    }
                }
            }
        }
        let Some(culprit) = backward else { return Ok(()) };
        let needs = Groups::new(self.blocks.len(), edges.iter().copied());
        let (order, cyclic) = dependency_order(self.blocks.len(), &needs);
        if !cyclic.is_empty() {
            return Err(not_dominated(culprit));
        }
        self.ops.iter_mut().for_each(|op| op.blocks.clear());
        for block in order.into_iter().map(|block| BlockId::new(block as usize)) {
            if let Some(parent) = self.blocks[block].parent {
                self.ops[parent].blocks.push(block);
            }
        }
        Ok(())
    }
}

fn not_dominated(operand: super::UseId) -> Fault {
    Fault::new(Site::Use(operand), "this value is not defined on every path to its use")
        .hint("pass it to the block as an argument")
}
