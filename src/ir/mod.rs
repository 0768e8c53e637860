//! The IR that every front end builds and every pass reads: MLIR's structure, without its syntax.
//!
//! Op names, types and attribute values are interned text. What they mean is for the dialects
//! to say. Front ends number ops and blocks in the order in which they begin in the program.

mod builder;
mod edits;
mod fault;
mod ids;
mod insertions;
pub mod netlist;
mod order;

use std::sync::Arc;

use foldhash::fast::RandomState;
use index_vec::{IndexVec, index_vec};
use indexmap::{IndexMap, IndexSet};
use thin_vec::ThinVec;

use crate::base::Groups;
pub use builder::Builder;
pub use edits::{Edit, Editor, Edits, NewOp, NewOpLike, Position, with_room};
pub use fault::{Fault, Site};
pub use ids::{AttrId, BlockId, Ids, OpId, Symbol, UseId, ValueId};
pub use insertions::{Insertion, insertions};

#[derive(Clone, Debug)]
pub struct Ir {
    /// Copies of the IR share these, since a constant can be all the weights of a layer.
    symbols: IndexSet<Arc<str>, RandomState>,
    pub ops: IndexVec<OpId, Op>,
    pub blocks: IndexVec<BlockId, Block>,
    pub values: IndexVec<ValueId, Value>,
    pub uses: IndexVec<UseId, Use>,
    pub attrs: IndexVec<AttrId, Attr>,
    /// The type of each `func.func`, in source order.
    pub signatures: IndexMap<OpId, Signature, RandomState>,
    /// The text of each `{-# … #-}`, which holds the blobs of `dense_resource` constants.
    pub resources: Vec<Arc<str>>,
}

#[derive(Clone, Debug)]
pub struct Op {
    pub name: Symbol,
    pub block: BlockId,
    pub operands: Ids<UseId>,
    pub results: Ids<ValueId>,
    pub attrs: Ids<AttrId>,
    /// The blocks of all its regions.
    pub blocks: ThinVec<BlockId>,
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    /// `None` for [`Ir::ROOT`].
    pub parent: Option<OpId>,
    /// Which of the parent's regions holds it.
    pub region: u32,
    pub args: Vec<ValueId>,
    pub ops: Vec<OpId>,
}

#[derive(Clone, Copy, Debug)]
pub struct Value {
    pub block: BlockId,
    /// `None` for an argument of the block.
    pub op: Option<OpId>,
    pub ty: Option<Symbol>,
}

/// One operand of one op.
#[derive(Clone, Copy, Debug)]
pub struct Use {
    pub op: OpId,
    pub value: ValueId,
    pub ty: Option<Symbol>,
}

#[derive(Clone, Copy, Debug)]
pub struct Attr {
    pub slot: Slot,
    pub key: Symbol,
    /// Empty for a unit attribute.
    pub value: Symbol,
}

/// What an attribute is attached to. On a function, the operands are its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    Op,
    Operand(u32),
    Result(u32),
}

impl Slot {
    /// The slots described by an array attribute that holds one dictionary per operand or result.
    pub fn of_array(key: &str) -> Option<fn(u32) -> Slot> {
        match key {
            "arg_attrs" | "__argattrs" => Some(Slot::Operand),
            "res_attrs" | "__resattrs" => Some(Slot::Result),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Signature {
    pub inputs: Vec<Symbol>,
    pub results: Vec<Symbol>,
}

impl Ir {
    /// The block that holds the file's outermost ops.
    pub const ROOT: BlockId = BlockId::new(0);

    /// See [`Ir::order`].
    pub const ERASED: u32 = u32::MAX;

    pub fn new() -> Self {
        Ir::with_capacity(0)
    }

    pub fn with_capacity(ops: usize) -> Self {
        Ir {
            symbols: IndexSet::default(),
            ops: IndexVec::with_capacity(ops),
            blocks: IndexVec::from_vec(vec![Block::default()]),
            values: IndexVec::with_capacity(ops),
            uses: IndexVec::with_capacity(2 * ops),
            attrs: IndexVec::with_capacity(ops),
            signatures: IndexMap::default(),
            resources: Vec::new(),
        }
    }

    pub fn intern(&mut self, text: &str) -> Symbol {
        let known = self.symbols.get_index_of(text);
        Symbol::new(known.unwrap_or_else(|| self.symbols.insert_full(text.into()).0))
    }

    pub fn text(&self, symbol: Symbol) -> &str {
        &self.symbols[symbol.index()]
    }

    /// How many there are.
    pub fn symbols(&self) -> usize {
        self.symbols.len()
    }

    /// A table with one entry per symbol.
    pub fn map_symbols<T>(&self, mut meaning: impl FnMut(&str) -> T) -> IndexVec<Symbol, T> {
        self.symbols.iter().map(|text| meaning(text)).collect()
    }

    /// Adds an op with no operands, results or attributes. It is in no block's list yet.
    pub fn add_op(&mut self, name: Symbol, block: BlockId) -> OpId {
        let operands = Ids::empty();
        let results = Ids::empty();
        let attrs = Ids::empty();
        self.ops.push(Op { name, block, operands, results, attrs, blocks: ThinVec::new() })
    }

    pub fn add_block(&mut self, parent: OpId, region: u32) -> BlockId {
        let block = self.blocks.push(Block { parent: Some(parent), region, ..Block::default() });
        self.ops[parent].blocks.push(block);
        block
    }

    pub fn add_arg(&mut self, block: BlockId, ty: Option<Symbol>) -> ValueId {
        let value = self.values.push(Value { block, op: None, ty });
        self.blocks[block].args.push(value);
        value
    }

    /// An op's operands are added in one go, with no other op's between them. So are its results
    /// and its attributes.
    pub fn add_operand(&mut self, op: OpId, value: ValueId, ty: Option<Symbol>) -> UseId {
        self.ops[op].operands.push(self.uses.push(Use { op, value, ty }))
    }

    pub fn add_result(&mut self, op: OpId, ty: Option<Symbol>) -> ValueId {
        let value = self.values.push(Value { block: self.ops[op].block, op: Some(op), ty });
        self.ops[op].results.push(value)
    }

    pub fn add_attr(&mut self, op: OpId, attr: Attr) -> AttrId {
        self.ops[op].attrs.push(self.attrs.push(attr))
    }

    /// For an op that is finished. Its attributes are consecutive, so they move to the end of the table.
    pub fn append_attr(&mut self, op: OpId, attr: Attr) {
        for other in std::mem::replace(&mut self.ops[op].attrs, Ids::empty()).iter() {
            self.add_attr(op, self.attrs[other]);
        }
        self.add_attr(op, attr);
    }

    /// The others move, as in [`Ir::append_attr`].
    pub fn remove_attr(&mut self, op: OpId, key: Symbol) {
        for other in std::mem::replace(&mut self.ops[op].attrs, Ids::empty()).iter() {
            let attr = self.attrs[other];
            if (attr.slot, attr.key) != (Slot::Op, key) {
                self.add_attr(op, attr);
            }
        }
    }

    pub fn name(&self, op: OpId) -> &str {
        self.text(self.ops[op].name)
    }

    pub fn operands(&self, op: OpId) -> impl DoubleEndedIterator<Item = ValueId> + '_ {
        self.ops[op].operands.iter().map(|operand| self.uses[operand].value)
    }

    /// The first result of an op that has one.
    pub fn result(&self, op: OpId) -> ValueId {
        self.ops[op].results.at(0)
    }

    /// Its results, and then the arguments of its blocks.
    pub fn values_of(&self, op: OpId) -> impl Iterator<Item = ValueId> + '_ {
        let args = self.ops[op].blocks.iter().flat_map(|&block| &self.blocks[block].args);
        self.ops[op].results.iter().chain(args.copied())
    }

    /// The op that defines the value, or holds the block that does.
    pub fn owner(&self, value: ValueId) -> OpId {
        let Value { op, block, .. } = self.values[value];
        op.or(self.blocks[block].parent).expect("a value has an op or a parent")
    }

    /// The op, and all ops in its regions.
    pub fn inside(&self, op: OpId) -> impl Iterator<Item = OpId> + '_ {
        std::iter::once(op).chain(self.ops[op].blocks.iter().flat_map(|&block| self.walk(block)))
    }

    /// The text of an attribute of the op itself.
    pub fn attr(&self, op: OpId, key: &str) -> Option<&str> {
        Some(self.text(self.attrs[self.attr_id(op, key)?].value))
    }

    pub fn attr_id(&self, op: OpId, key: &str) -> Option<AttrId> {
        let is_it = |attr: Attr| attr.slot == Slot::Op && self.text(attr.key) == key;
        self.ops[op].attrs.iter().find(|&id| is_it(self.attrs[id]))
    }

    pub fn parent(&self, op: OpId) -> Option<OpId> {
        self.blocks[self.ops[op].block].parent
    }

    /// The op itself, then each op around it.
    pub fn ancestors(&self, op: OpId) -> impl Iterator<Item = OpId> + '_ {
        std::iter::successors(Some(op), |&op| self.parent(op))
    }

    /// The last op of a block.
    pub fn terminator(&self, block: BlockId) -> Option<OpId> {
        self.blocks[block].ops.last().copied()
    }

    /// The first block of the op's first region, unless that region is empty.
    pub fn body(&self, op: OpId) -> Option<BlockId> {
        self.ops[op].blocks.first().copied().filter(|&block| !self.blocks[block].ops.is_empty())
    }

    /// Every op inside `block`, each before the ops that it holds.
    pub fn walk(&self, block: BlockId) -> impl Iterator<Item = OpId> + Clone + '_ {
        let mut current = self.blocks[block].ops.iter();
        let mut later = Vec::new();
        std::iter::from_fn(move || {
            while current.as_slice().is_empty() {
                current = later.pop()?;
            }
            let op = *current.next()?;
            for &inner in self.ops[op].blocks.iter().rev() {
                later.push(std::mem::replace(&mut current, self.blocks[inner].ops.iter()));
            }
            Some(op)
        })
    }

    /// Each op's place in [`Ir::walk`]. After edits, ids are no longer in that order. An erased op has [`Ir::ERASED`].
    pub fn order(&self) -> IndexVec<OpId, u32> {
        let mut order = index_vec![Ir::ERASED; self.ops.len()];
        self.walk(Ir::ROOT).zip(0..).for_each(|(op, place)| order[op] = place);
        order
    }

    /// The uses of every value.
    pub fn users(&self) -> Groups<UseId> {
        let live = self.walk(Ir::ROOT).flat_map(|op| self.ops[op].operands.iter());
        Groups::new(self.values.len(), live.map(|id| (self.uses[id].value.index(), id)))
    }
}
