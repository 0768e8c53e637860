//! Names for new values: readable, unique in their function, and valid in MLIR.

use std::fmt::{self, Display, Write as _};
use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use foldhash::{HashMap, HashSet};

use crate::ir::{Ir, OpId, ValueId};
use crate::parse::Syntax;
use crate::source::{Source, Span};

pub struct Names<'s> {
    source: &'s Source,
    syntax: &'s Syntax,
    /// The new names, one after another, and where each is.
    text: String,
    new: Vec<Span>,
}

impl<'s> Names<'s> {
    /// A copy of `%p` is `%p_r`. A name that starts with a digit has only digits, so `%3` gives `%v3_r`.
    pub fn new(source: &'s Source, syntax: &'s Syntax, ir: &Ir, inserted: &[OpId]) -> Self {
        // Hashes stand in for the names. If two ever met, a name would get a number that it did not need.
        let key = |value: ValueId, name: &str| {
            let mut around = ir.blocks[ir.values[value].block]
                .parent
                .into_iter()
                .flat_map(|op| ir.ancestors(op));
            FixedState::default().hash_one((around.find(|op| ir.signatures.contains_key(op)), name))
        };
        let old =
            syntax.values.iter_enumerated().map(|(value, name)| (value, source.slice(name.span)));
        let mut taken = HashSet::with_capacity_and_hasher(inserted.len(), Default::default());
        taken.extend(
            old.filter(|(_, name)| name.contains('_')).map(|(value, name)| key(value, name)),
        );
        let mut tries: HashMap<u64, u32> = HashMap::default();
        let mut names =
            Names { source, syntax, text: String::new(), new: Vec::with_capacity(inserted.len()) };
        let mut name = String::new();
        for &relin in inserted {
            let operand = ir.uses[ir.ops[relin].operands.at(0)].value;
            name.clear();
            let _ = write!(name, "{}_r", names.of(operand));
            if let Some(at) = name.find('#') {
                name.replace_range(at..=at, "_");
            }
            if name[1..].starts_with(|c: char| c.is_ascii_digit()) {
                name.insert(1, 'v');
            }
            let (stem, first) = (name.len(), key(operand, &name));
            let mut is_free = taken.insert(first);
            while !is_free {
                name.truncate(stem);
                let _ = write!(
                    name,
                    "{}",
                    tries.entry(first).and_modify(|number| *number += 1).or_insert(2)
                );
                is_free = taken.insert(key(operand, &name));
            }
            names.new.push(Span::new(names.text.len(), names.text.len() + name.len()));
            names.text += &name;
        }
        names
    }

    pub fn of(&self, value: ValueId) -> impl Display + '_ {
        fmt::from_fn(move |f| match value.index().checked_sub(self.syntax.values.len()) {
            Some(index) => f.write_str(&self.text[self.new[index].range()]),
            None => self.syntax.spelling(self.source, value).fmt(f),
        })
    }
}
