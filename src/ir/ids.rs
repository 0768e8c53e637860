//! Typed indexes into the IR's tables.

use std::cmp::Ordering;
use std::num::NonZeroU32;

use index_vec::Idx;

/// An id is stored as its index plus 1, so that an `Option` of one takes no more room. The tables are full of those.
macro_rules! ids {
    ($($name:ident),*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(NonZeroU32);

        impl $name {
            #[inline]
            pub const fn new(index: usize) -> Self {
                debug_assert!(index < u32::MAX as usize);
                $name(NonZeroU32::MIN.saturating_add(index as u32))
            }

            #[inline]
            pub fn index(self) -> usize {
                self.0.get() as usize - 1
            }
        }

        impl Idx for $name {
            #[inline]
            fn from_usize(index: usize) -> Self {
                $name::new(index)
            }

            #[inline]
            fn index(self) -> usize {
                $name::index(self)
            }
        }

        impl PartialEq<usize> for $name {
            fn eq(&self, index: &usize) -> bool {
                self.index() == *index
            }
        }

        /// `id < table.len()` says whether a table has it.
        impl PartialOrd<usize> for $name {
            fn partial_cmp(&self, index: &usize) -> Option<Ordering> {
                self.index().partial_cmp(index)
            }
        }
    )*};
}

ids!(OpId, BlockId, ValueId, UseId, AttrId, Symbol);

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
