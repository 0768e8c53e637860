//! Typed indexes into the IR's tables.

use index_vec::{Idx, define_index_type};

define_index_type! { pub struct OpId = u32; }
define_index_type! { pub struct BlockId = u32; }
define_index_type! { pub struct ValueId = u32; }
define_index_type! { pub struct UseId = u32; }
define_index_type! { pub struct AttrId = u32; }
define_index_type! { pub struct Symbol = u32; }

/// A run of consecutive ids.
#[derive(Clone, Copy, Debug)]
pub struct Ids<I> {
    first: I,
    len: u32,
}

impl<I: Idx> Ids<I> {
    pub fn empty() -> Self {
        Ids { first: I::from_usize(0), len: 0 }
    }

    pub(super) fn run(first: I, len: usize) -> Self {
        Ids { first, len: len as u32 }
    }

    pub(super) fn push(&mut self, id: I) -> I {
        if self.len == 0 {
            self.first = id;
        }
        debug_assert_eq!(self.first.index() + self.len(), id.index());
        self.len += 1;
        id
    }

    pub fn len(self) -> usize {
        self.len as usize
    }

    pub fn is_empty(self) -> bool {
        self.len == 0
    }

    pub fn get(self, index: usize) -> Option<I> {
        (index < self.len()).then(|| I::from_usize(self.first.index() + index))
    }

    /// For an index that the dialect's checks have shown to exist.
    pub fn at(self, index: usize) -> I {
        self.get(index).expect("operand and result counts are checked")
    }

    pub fn position(self, id: I) -> usize {
        id.index() - self.first.index()
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = I> + ExactSizeIterator + Clone {
        (self.first.index()..self.first.index() + self.len()).map(I::from_usize)
    }
}
