//! The table from value names to values, in order of definition, so that leaving a region is a truncation.

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use crate::ir::ValueId;

/// Numbers this far ahead of the count of names still go in the array.
const SLACK: usize = 4096;

#[derive(Clone, Copy)]
pub struct Binding {
    pub first: ValueId,
    pub count: u32,
}

#[derive(Default)]
pub struct Names<'s> {
    words: IndexMap<&'s str, Binding, RandomState>,
    /// Compilers name values `%0`, `%1`, …. In an array those need no hashing, and stay near each other.
    /// A count of 0 marks a free entry.
    numbered: Vec<Binding>,
    numbers: Vec<u32>,
}

/// How many names there were at some point.
#[derive(Clone, Copy)]
pub struct Mark(usize, usize);

impl<'s> Names<'s> {
    pub fn get(&self, name: &str) -> Option<Binding> {
        let numbered = number(name).and_then(|number| self.numbered.get(number));
        numbered.filter(|binding| binding.count > 0).or_else(|| self.words.get(name)).copied()
    }

    /// Returns the earlier binding, if the name has one.
    pub fn insert(&mut self, name: &'s str, binding: Binding) -> Option<Binding> {
        let Some(number) = number(name) else { return self.words.insert(name, binding) };
        let earlier = self.get(name);
        if number > 2 * (self.numbers.len() + self.words.len()) + SLACK {
            self.words.insert(name, binding);
        } else {
            if number >= self.numbered.len() {
                self.numbered.resize(number + 1, Binding { count: 0, ..binding });
            }
            self.numbered[number] = binding;
            self.numbers.push(number as u32);
        }
        earlier
    }

    pub fn words(&self) -> impl Iterator<Item = &'s str> + '_ {
        self.words.keys().copied()
    }

    pub fn mark(&self) -> Mark {
        Mark(self.words.len(), self.numbers.len())
    }

    pub fn forget_since(&mut self, Mark(words, numbers): Mark) {
        self.words.truncate(words);
        self.numbers.drain(numbers..).for_each(|number| self.numbered[number as usize].count = 0);
    }
}

/// `%07` is another name than `%7`.
fn number(name: &str) -> Option<usize> {
    match name.as_bytes() {
        [_, b'0'] | [_, b'1'..=b'9', ..] => name[1..].parse().ok(),
        _ => None,
    }
}
