//! Names for new values: readable, unique in the file, and valid in MLIR.

use foldhash::{HashMap, HashSet};

use crate::ir::{Ir, OpId, ValueId};
use crate::parse::Syntax;
use crate::source::Source;

pub struct Names<'s> {
    source: &'s Source,
    syntax: &'s Syntax,
    new: Vec<String>,
}

impl<'s> Names<'s> {
    /// A copy of `%p` is `%p_r`. A name that starts with a digit has only digits, so `%3` gives `%v3_r`.
    pub fn new(source: &'s Source, syntax: &'s Syntax, ir: &Ir, inserted: &[OpId]) -> Self {
        // Functions do not see each other's names, so each has its own.
        let function = |value: ValueId| {
            let parent = ir.blocks[ir.values[value].block].parent?;
            ir.ancestors(parent).find(|op| ir.signatures.contains_key(op))
        };
        let old =
            syntax.values.iter_enumerated().map(|(value, name)| (value, source.slice(name.span)));
        let similar = old.filter(|(_, name)| {
            name.trim_end_matches(|c: char| c.is_ascii_digit()).ends_with("_r")
        });
        let mut taken: HashSet<_> =
            similar.map(|(value, name)| (function(value), name.to_owned())).collect();
        let mut tries: HashMap<_, u32> = HashMap::default();
        let mut names = Names { source, syntax, new: Vec::with_capacity(inserted.len()) };
        for &relin in inserted {
            let operand = ir.uses[ir.ops[relin].operands.at(0)].value;
            let stem = names.of(operand)[1..].replace('#', "_");
            let prefix = if stem.starts_with(|c: char| c.is_ascii_digit()) { "%v" } else { "%" };
            let first = (function(operand), format!("{prefix}{stem}_r"));
            let mut name = first.clone();
            while !taken.insert(name.clone()) {
                let number = tries.entry(first.clone()).or_insert(1);
                *number += 1;
                name.1 = format!("{}{number}", first.1);
            }
            names.new.push(name.1);
        }
        names
    }

    pub fn of(&self, value: ValueId) -> String {
        match value.index().checked_sub(self.syntax.values.len()) {
            Some(index) => self.new[index].clone(),
            None => self.syntax.name(self.source, value),
        }
    }
}
