//! Names for new values: readable, unique in their function, and valid in MLIR.

use std::fmt::{self, Display, Write as _};
use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use foldhash::{HashMap, HashSet};

use crate::base::Span;
use crate::ir::{Insertion, Ir, ValueId};
use crate::parse::Document;

pub struct Names<'d> {
    input: &'d Document,
    /// The new names, one after another, and where each is.
    text: String,
    new: Vec<Span>,
}

impl<'d> Names<'d> {
    /// A relin of `%p` is `%p_r`. A name that starts with a digit has only digits, so `%3` gives `%v3_r`.
    pub fn new(input: &'d Document, ir: &Ir, insertions: &[Insertion]) -> Self {
        let mut names =
            Names { input, text: String::new(), new: Vec::with_capacity(insertions.len()) };
        let mut taken = Taken::new(input, insertions.len());
        let mut heirs = Heirs::new(input, ir, insertions);
        let mut name = String::new();
        let values = insertions
            .iter()
            .flat_map(|insertion| insertion.values(ir).map(move |pair| (insertion, pair)));
        for (insertion, (value, model)) in values {
            name.clear();
            let _ = write!(name, "{}", names.of(model));
            if !name.starts_with('%') {
                name = "%unnamed".into();
            }
            let suffix = ir.text(insertion.suffix);
            if !suffix.is_empty() {
                derive(&mut name, suffix);
            }
            if insertion.stays && !(suffix.is_empty() && heirs.inherits(ir, value, &name)) {
                if suffix.is_empty() && heirs.is_old(ir, value, &name) {
                    derive(&mut name, "g");
                }
                taken.claim(ir, value, &mut name);
            }
            names.new.push(Span::new(names.text.len(), names.text.len() + name.len()));
            names.text += &name;
        }
        names
    }

    /// The value as an operand spells it.
    pub fn of(&self, value: ValueId) -> impl Display + '_ {
        fmt::from_fn(move |f| match self.input.syntax.values.get(value) {
            Some(_) => self.input.syntax.spelling(&self.input.source, value).fmt(f),
            None => f.write_str(self.stem(value)),
        })
    }

    /// The name without the `#1` that picks one of several results.
    pub fn stem(&self, value: ValueId) -> &str {
        let old = &self.input.syntax.values;
        match old.get(value) {
            Some(name) => self.input.source.slice(name.span),
            None => &self.text[self.new[value.index() - old.len()].range()],
        }
    }
}

fn derive(name: &mut String, suffix: &str) {
    let _ = write!(name, "_{suffix}");
    if let Some(at) = name.find('#') {
        name.replace_range(at..=at, "_");
    }
    if name[1..].starts_with(|c: char| c.is_ascii_digit()) {
        name.insert(1, 'v');
    }
}

/// The input's names, and whether a new value can take each over: its value is gone, and no other has it.
struct Heirs(HashMap<u64, bool>);

impl Heirs {
    fn new(input: &Document, ir: &Ir, insertions: &[Insertion]) -> Self {
        let mut names = HashMap::default();
        if insertions.iter().any(|insertion| ir.text(insertion.suffix).is_empty()) {
            let order = ir.order();
            for (value, name) in input.syntax.values.iter_enumerated() {
                let is_gone = ir.values[value].op.is_some_and(|op| order[op] == Ir::ERASED);
                let entry = names.entry(key(ir, value, input.source.slice(name.span)));
                entry.and_modify(|is_free| *is_free = false).or_insert(is_gone);
            }
        }
        Heirs(names)
    }

    fn inherits(&mut self, ir: &Ir, value: ValueId, name: &str) -> bool {
        self.0.get_mut(&key(ir, value, name)).is_some_and(std::mem::take)
    }

    fn is_old(&self, ir: &Ir, value: ValueId, name: &str) -> bool {
        self.0.contains_key(&key(ir, value, name))
    }
}

/// Hashes stand in for the names. If two ever met, a name would get a number that it did not need.
struct Taken {
    keys: HashSet<u64>,
    /// The last number that was put after each name.
    numbers: HashMap<u64, u32>,
}

impl Taken {
    fn new(input: &Document, room: usize) -> Self {
        let mut keys = HashSet::with_capacity_and_hasher(room, Default::default());
        let old = input.syntax.values.iter_enumerated();
        let old = old.map(|(value, name)| (value, input.source.slice(name.span)));
        let could_clash = old.filter(|(_, name)| name.contains('_'));
        keys.extend(could_clash.map(|(value, name)| key(&input.program.ir, value, name)));
        Taken { keys, numbers: HashMap::default() }
    }

    /// Puts a number after the name, if it needs one.
    fn claim(&mut self, ir: &Ir, value: ValueId, name: &mut String) {
        let stem = name.len();
        let first = key(ir, value, name);
        let mut is_free = self.keys.insert(first);
        while !is_free {
            let number = self.numbers.entry(first).and_modify(|number| *number += 1).or_insert(2);
            name.truncate(stem);
            let _ = write!(name, "{number}");
            is_free = self.keys.insert(key(ir, value, name));
        }
    }
}

fn key(ir: &Ir, value: ValueId, name: &str) -> u64 {
    let parent = ir.blocks[ir.values[value].block].parent;
    let mut around = parent.into_iter().flat_map(|op| ir.ancestors(op));
    let function = around.find(|op| ir.signatures.contains_key(op));
    FixedState::default().hash_one((function, name))
}
