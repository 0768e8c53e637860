//! Disjoint sets of ids. A set is named by its earliest id.

use index_vec::{Idx, IndexVec};

pub struct Sets<I: Idx>(IndexVec<I, I>);

impl<I: Idx> Sets<I> {
    pub fn new(count: usize) -> Self {
        Sets((0..count).map(I::from_usize).collect())
    }

    pub fn find(&mut self, mut id: I) -> I {
        while self.0[id] != id {
            self.0[id] = self.0[self.0[id]];
            id = self.0[id];
        }
        id
    }

    pub fn join(&mut self, a: I, b: I) {
        let a = self.find(a);
        let b = self.find(b);
        self.0[a.max(b)] = a.min(b);
    }
}
