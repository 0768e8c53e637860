//! Value names, with MLIR's rules: a region sees the names around it, a function does not, and no
//! name hides another.

use foldhash::fast::RandomState;
use indexmap::IndexMap;
use indexmap::map::Entry;

use crate::error::{Error, clip, count, suggestion};
use crate::ir::{Ir, UseId, ValueId};
use crate::source::{Source, Span};

#[derive(Clone, Copy)]
struct Binding {
    first: ValueId,
    count: u32,
    span: Span,
}

type Names<'s> = IndexMap<&'s str, Binding, RandomState>;

/// What to restore when a region ends.
struct Region<'s> {
    names_before: usize,
    pending_before: usize,
    hidden: Option<Names<'s>>,
}

pub struct Scope<'s> {
    source: &'s Source,
    /// In order of definition, so leaving a region is a truncation.
    names: Names<'s>,
    regions: Vec<Region<'s>>,
    /// Uses of names not seen yet. A later block of the same region may still define them.
    pending: Vec<(UseId, Span)>,
}

impl<'s> Scope<'s> {
    pub fn new(source: &'s Source) -> Self {
        Scope { source, names: Names::default(), regions: Vec::new(), pending: Vec::new() }
    }

    pub fn enter(&mut self, isolated: bool) {
        let hidden = isolated.then(|| std::mem::take(&mut self.names));
        let (names_before, pending_before) = (self.names.len(), self.pending.len());
        self.regions.push(Region { names_before, pending_before, hidden });
    }

    pub fn leave(&mut self, ir: &mut Ir) -> Result<(), Error> {
        let region = self.regions.pop().expect("each region is entered before it is left");
        for (operand, span) in self.pending.split_off(region.pending_before) {
            match self.find(span)? {
                Some(value) if ir.values[value].block > ir.ops[ir.uses[operand].op].block => {
                    ir.uses[operand].value = value;
                }
                Some(_) => {
                    let (name, _) = self.split(span);
                    let line = self.source.line_number(self.names[name].span.start);
                    return Err(self
                        .error(span, "is used before it is defined")
                        .with_hint(format!("it is defined on line {line}")));
                }
                None if region.hidden.is_some() => return Err(self.undefined(span)),
                None => self.pending.push((operand, span)),
            }
        }
        match region.hidden {
            Some(outer) => self.names = outer,
            None => self.names.truncate(region.names_before),
        }
        Ok(())
    }

    /// Binds `%name` to `count` consecutive values.
    pub fn define(&mut self, span: Span, first: ValueId, count: u32) -> Result<(), Error> {
        match self.names.entry(self.source.slice(span)) {
            Entry::Vacant(free) => {
                free.insert(Binding { first, count, span });
                Ok(())
            }
            Entry::Occupied(taken) => {
                let line = self.source.line_number(taken.get().span.start);
                let hint = format!("the first definition is on line {line}; rename one of them");
                Err(self.error(span, "is defined twice").with_hint(hint))
            }
        }
    }

    pub fn find(&self, span: Span) -> Result<Option<ValueId>, Error> {
        let (name, index) = self.split(span);
        let Some(binding) = self.names.get(name) else { return Ok(None) };
        if index >= binding.count {
            let hint = format!("`{name}` names {}, from #0", count(binding.count, "result"));
            return Err(self.error(span, "does not exist").with_hint(hint));
        }
        Ok(Some(binding.first + index as usize))
    }

    pub fn postpone(&mut self, operand: UseId, span: Span) {
        self.pending.push((operand, span));
    }

    fn split(&self, span: Span) -> (&'s str, u32) {
        let text = self.source.slice(span);
        match text.bytes().position(|byte| byte == b'#') {
            Some(at) => (&text[..at], text[at + 1..].parse().unwrap_or(u32::MAX)),
            None => (text, 0),
        }
    }

    fn undefined(&self, span: Span) -> Error {
        let hint = suggestion(self.split(span).0, self.names.keys().copied())
            .filter(|_| span.range().len() > 3)
            .unwrap_or("define it before this op, in this region or one around it".into());
        self.error(span, "is not defined").with_hint(hint)
    }

    fn error(&self, span: Span, problem: &str) -> Error {
        Error::at(self.source, span, format!("`{}` {problem}", clip(self.source.slice(span), 60)))
    }
}
