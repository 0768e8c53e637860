//! What a pass returns: edits to the program that it read.
//!
//! Whatever the program had keeps its id, and new things get the next ones. So the edits of one pass can follow
//! those of another in one list, and whoever applies that list needs only it and the last program.

use std::sync::Arc;

use foldhash::fast::RandomState;
use index_vec::{Idx, IndexVec, index_vec};
use indexmap::IndexSet;
use thin_vec::ThinVec;

use super::{
    Attr, AttrId, Block, BlockId, Ids, Ir, Op, OpId, Slot, Symbol, Use, UseId, Value, ValueId,
};
use crate::base::Groups;

#[derive(Clone, Copy, Debug)]
pub enum Edit {
    /// The op's result is named after `model`, with `_` and the suffix. With an empty one it takes over the
    /// name, if the model is erased. A copy is the model's op over again, on other operands.
    Insert {
        op: OpId,
        at: Position,
        model: ValueId,
        suffix: Symbol,
        is_copy: bool,
    },
    /// An op of any shape. Its results and its blocks' arguments are named after those of `like`, in their order. A copy
    /// is that op over again, with other operands and attributes, and with whatever is inserted into its blocks.
    InsertLike {
        op: OpId,
        at: Position,
        like: OpId,
        suffix: Symbol,
        is_copy: bool,
    },
    Erase(OpId),
    Redirect(UseId, ValueId),
    /// Gives one of the op's attributes another value.
    SetAttribute(OpId, AttrId, Symbol),
    /// Gives a function one more, with this key and this value. No later pass may set one of that function's.
    AddAttribute(OpId, Symbol, Symbol),
    /// Takes one from a function. The same holds.
    RemoveAttribute(OpId, AttrId),
}

/// Ops that are inserted at one position stand in the order of their insertion.
#[derive(Clone, Copy, Debug)]
pub enum Position {
    Start(BlockId),
    Before(OpId),
    After(OpId),
}

/// An op to insert. It has one result and no regions.
pub struct NewOp<'a> {
    pub name: Symbol,
    pub operands: &'a [ValueId],
    pub attrs: &'a [Attr],
    pub ty: Option<Symbol>,
    /// The value that it is a version of. It gives the new one its name, form and location.
    pub model: ValueId,
    pub suffix: Symbol,
}

/// An op to insert, whose values are like those of another.
pub struct NewOpLike<'a> {
    pub like: OpId,
    /// With a name, it is no copy, and has this many regions of one block with no arguments.
    pub own: Option<(Symbol, u32)>,
    pub operands: &'a [ValueId],
    pub attrs: &'a [Attr],
    pub suffix: Symbol,
}

/// The edits of one pass, with the rows that they add to each of the IR's tables.
#[derive(Default)]
pub struct Edits {
    pub list: Vec<Edit>,
    symbols: IndexSet<Arc<str>, RandomState>,
    ops: Vec<Op>,
    blocks: Vec<Block>,
    values: Vec<Value>,
    uses: Vec<Use>,
    attrs: Vec<Attr>,
    /// Where each new op goes.
    positions: Vec<Position>,
}

/// Collects edits to `ir`, which stays as it is.
pub struct Editor<'i> {
    ir: &'i Ir,
    edits: Edits,
}

impl<'i> Editor<'i> {
    pub fn new(ir: &'i Ir) -> Self {
        Editor { ir, edits: Edits::default() }
    }

    pub fn intern(&mut self, text: &str) -> Symbol {
        let added = &mut self.edits.symbols;
        Symbol::new(self.ir.symbols.get_index_of(text).unwrap_or_else(|| {
            self.ir.symbols.len()
                + added.get_index_of(text).unwrap_or_else(|| added.insert_full(text.into()).0)
        }))
    }

    /// That of a symbol of the program, or of a new one.
    pub fn text(&self, symbol: Symbol) -> &str {
        match symbol.index().checked_sub(self.ir.symbols.len()) {
            Some(index) => &self.edits.symbols[index],
            None => self.ir.text(symbol),
        }
    }

    /// A value of the program, or a new one.
    pub fn value(&self, value: ValueId) -> Value {
        self.ir
            .values
            .get(value)
            .copied()
            .unwrap_or_else(|| self.edits.values[value.index() - self.ir.values.len()])
    }

    /// The first position at which the value can be used.
    pub fn after(&self, value: ValueId) -> Position {
        let Value { op, block, .. } = self.value(value);
        match op {
            None => Position::Start(block),
            Some(op) if op < self.ir.ops.len() => Position::After(op),
            Some(new) => self.edits.positions[new.index() - self.ir.ops.len()],
        }
    }

    /// `at` is next to an op that the program has.
    pub fn insert(&mut self, at: Position, new: NewOp) -> ValueId {
        self.add(at, new, false)
    }

    /// Of an op that the program has, with one result and no regions.
    pub fn copy(&mut self, op: OpId, at: Position, operands: &[ValueId], suffix: &str) -> ValueId {
        let ir = self.ir;
        let model = ir.result(op);
        let attrs: Vec<_> = ir.ops[op].attrs.iter().map(|attr| ir.attrs[attr]).collect();
        let suffix = self.intern(suffix);
        self.add(
            at,
            NewOp {
                name: ir.ops[op].name,
                operands,
                attrs: &attrs,
                ty: ir.values[model].ty,
                model,
                suffix,
            },
            true,
        )
    }

    fn add(&mut self, at: Position, new: NewOp, is_copy: bool) -> ValueId {
        let op = self.push_op(at, new.name, new.operands, new.attrs, [new.ty].into_iter());
        self.edits.list.push(Edit::Insert {
            op,
            at,
            model: new.model,
            suffix: new.suffix,
            is_copy,
        });
        self.op(op).results.at(0)
    }

    /// Ops go into its blocks at [`Position::Start`].
    pub fn insert_like(&mut self, at: Position, new: NewOpLike) -> OpId {
        let ir = self.ir;
        let like = &ir.ops[new.like];
        let name = new.own.map_or(like.name, |(name, _)| name);
        let types = like.results.iter().map(|result| ir.values[result].ty);
        let op = self.push_op(at, name, new.operands, new.attrs, types);
        let shapes: Vec<_> = match new.own {
            Some((_, regions)) => (0..regions).map(|region| (region, &[][..])).collect(),
            None => like
                .blocks
                .iter()
                .map(|&block| (ir.blocks[block].region, &ir.blocks[block].args[..]))
                .collect(),
        };
        for (region, models) in shapes {
            let block = BlockId::new(ir.blocks.len() + self.edits.blocks.len());
            let first = ValueId::new(ir.values.len() + self.edits.values.len());
            self.edits.values.extend(models.iter().map(|&model| Value {
                block,
                op: None,
                ty: ir.values[model].ty,
            }));
            let args = Ids::run(first, models.len()).iter().collect();
            self.edits.blocks.push(Block { parent: Some(op), region, args, ops: Vec::new() });
            self.edits.ops[op.index() - ir.ops.len()].blocks.push(block);
        }
        self.edits.list.push(Edit::InsertLike {
            op,
            at,
            like: new.like,
            suffix: new.suffix,
            is_copy: new.own.is_none(),
        });
        op
    }

    /// A new one.
    pub fn op(&self, op: OpId) -> &Op {
        &self.edits.ops[op.index() - self.ir.ops.len()]
    }

    /// Those of a new block.
    pub fn args(&self, block: BlockId) -> &[ValueId] {
        &self.edits.blocks[block.index() - self.ir.blocks.len()].args
    }

    fn push_op(
        &mut self,
        at: Position,
        name: Symbol,
        operands: &[ValueId],
        attrs: &[Attr],
        types: impl ExactSizeIterator<Item = Option<Symbol>>,
    ) -> OpId {
        let Editor { ir, edits } = self;
        let op = OpId::new(ir.ops.len() + edits.ops.len());
        let result = ValueId::new(ir.values.len() + edits.values.len());
        let block = match at {
            Position::Start(block) => block,
            Position::Before(neighbour) | Position::After(neighbour) => ir.ops[neighbour].block,
        };
        edits.ops.push(Op {
            name,
            block,
            operands: Ids::run(UseId::new(ir.uses.len() + edits.uses.len()), operands.len()),
            results: Ids::run(result, types.len()),
            attrs: Ids::run(AttrId::new(ir.attrs.len() + edits.attrs.len()), attrs.len()),
            blocks: ThinVec::new(),
        });
        edits.uses.extend(operands.iter().map(|&value| Use { op, value, ty: None }));
        edits.attrs.extend(attrs);
        edits.values.extend(types.map(|ty| Value { block, op: Some(op), ty }));
        edits.positions.push(at);
        op
    }

    /// With all that is inside it.
    pub fn erase(&mut self, op: OpId) {
        let ir = self.ir;
        let inside = ir.ops[op].blocks.iter().flat_map(|&block| ir.walk(block));
        self.edits.list.extend([op].into_iter().chain(inside).map(Edit::Erase));
    }

    /// It is no edit if the operand is that value already.
    pub fn redirect(&mut self, operand: UseId, to: ValueId) {
        if self.ir.uses[operand].value != to {
            self.edits.list.push(Edit::Redirect(operand, to));
        }
    }

    /// It is no edit if the attribute has that value already.
    pub fn set_attribute(&mut self, op: OpId, attr: AttrId, value: Symbol) {
        if self.ir.attrs[attr].value != value {
            self.edits.list.push(Edit::SetAttribute(op, attr, value));
        }
    }

    /// Sets an attribute of a function that has a body, or adds it.
    pub fn state(&mut self, function: OpId, key: &str, value: &str) {
        let value = self.intern(value);
        match self.ir.attr_id(function, key) {
            Some(attr) => self.set_attribute(function, attr, value),
            None => {
                let key = self.intern(key);
                self.edits.list.push(Edit::AddAttribute(function, key, value));
            }
        }
    }

    /// It is no edit if the function has no such attribute.
    pub fn withdraw(&mut self, function: OpId, key: &str) {
        let attr = self.ir.attr_id(function, key);
        self.edits.list.extend(attr.map(|attr| Edit::RemoveAttribute(function, attr)));
    }

    pub fn finish(self) -> Edits {
        self.edits
    }
}

impl Edits {
    pub fn new_values(&self) -> usize {
        self.values.len()
    }
}

impl Ir {
    /// A copy with room for the edits, so that applying them moves no table.
    pub fn with_room_for(&self, edits: &Edits) -> Ir {
        Ir {
            symbols: self.symbols.clone(),
            ops: with_room(&self.ops, edits.ops.len()),
            blocks: self.blocks.clone(),
            values: with_room(&self.values, edits.values.len()),
            uses: with_room(&self.uses, edits.uses.len()),
            attrs: with_room(&self.attrs, edits.attrs.len()),
            signatures: self.signatures.clone(),
            resources: self.resources.clone(),
        }
    }

    /// Applies edits that were made for this very IR, and returns their list. An erased op stays in the tables,
    /// but is in no block's list.
    pub fn apply(&mut self, edits: Edits) -> Vec<Edit> {
        self.symbols.extend(edits.symbols);
        self.ops.extend(edits.ops);
        self.blocks.extend(edits.blocks);
        self.values.extend(edits.values);
        self.uses.extend(edits.uses);
        self.attrs.extend(edits.attrs);
        for &edit in &edits.list {
            match edit {
                Edit::Redirect(operand, to) => self.uses[operand].value = to,
                Edit::SetAttribute(_, attr, value) => self.attrs[attr].value = value,
                _ => {}
            }
        }
        // These move the function's attributes, so they come after those that set one.
        for &edit in &edits.list {
            match edit {
                Edit::AddAttribute(op, key, value) => {
                    self.append_attr(op, Attr { slot: Slot::Op, key, value })
                }
                Edit::RemoveAttribute(op, attr) => self.remove_attr(op, self.attrs[attr].key),
                _ => {}
            }
        }
        if edits
            .list
            .iter()
            .any(|edit| !matches!(edit, Edit::Redirect(..) | Edit::SetAttribute(..)))
        {
            self.splice(&edits.list);
        }
        edits.list
    }

    fn splice(&mut self, edits: &[Edit]) {
        let ops = self.ops.len();
        let slot = move |position| match position {
            Position::Before(op) => 2 * op.index(),
            Position::After(op) => 2 * op.index() + 1,
            Position::Start(block) => 2 * ops + block.index(),
        };
        let insertions = edits.iter().filter_map(|edit| match *edit {
            Edit::Insert { op, at, .. } | Edit::InsertLike { op, at, .. } => Some((slot(at), op)),
            _ => None,
        });
        let inserted = Groups::new(2 * ops + self.blocks.len(), insertions);
        let mut is_erased: IndexVec<OpId, bool> = index_vec![false; ops];
        for edit in edits {
            if let Edit::Erase(op) = *edit {
                is_erased[op] = true;
            }
        }
        for (id, block) in self.blocks.iter_mut_enumerated() {
            let mut list = Vec::with_capacity(block.ops.len());
            list.extend(inserted.of(slot(Position::Start(id))));
            for &op in &block.ops {
                list.extend(inserted.of(slot(Position::Before(op))));
                list.extend((!is_erased[op]).then_some(op));
                list.extend(inserted.of(slot(Position::After(op))));
            }
            block.ops = list;
        }
    }
}

pub fn with_room<I: Idx, T: Clone>(table: &IndexVec<I, T>, more: usize) -> IndexVec<I, T> {
    let mut copy = Vec::with_capacity(table.len() + more);
    copy.extend_from_slice(&table.raw);
    copy.into()
}
