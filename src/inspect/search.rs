//! A breadth-first search over values that is cheap to start again.

use index_vec::{IndexVec, index_vec};

use crate::ir::ValueId;

/// The values that all searches together may visit. Relins along one long sum each cover all before them.
const BUDGET: usize = 20_000_000;

/// How many values each of so many searches may visit.
pub fn reach(searches: usize) -> usize {
    (BUDGET / searches.max(1)).max(64)
}

pub struct Search {
    is_seen: IndexVec<ValueId, bool>,
    /// All that has been seen, in order, and how much of it has been visited.
    queue: Vec<ValueId>,
    visited: usize,
}

impl Search {
    pub fn new(values: usize) -> Self {
        Search { is_seen: index_vec![false; values], queue: Vec::new(), visited: 0 }
    }

    pub fn start(&mut self, value: ValueId) {
        self.queue.drain(..).for_each(|seen| self.is_seen[seen] = false);
        self.visited = 0;
        self.extend([value]);
    }

    pub fn extend(&mut self, values: impl IntoIterator<Item = ValueId>) {
        let new =
            values.into_iter().filter(|&value| !std::mem::replace(&mut self.is_seen[value], true));
        self.queue.extend(new);
    }

    pub fn next(&mut self) -> Option<ValueId> {
        let value = *self.queue.get(self.visited)?;
        self.visited += 1;
        Some(value)
    }

    pub fn seen(&self) -> usize {
        self.queue.len()
    }
}
