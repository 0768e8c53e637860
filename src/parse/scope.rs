//! Value names, with MLIR's rules: a region sees the names around it, a function does not, and no
//! name hides another.

use super::Syntax;
use super::names::{Binding, Mark, Names};
use crate::base::words::{clip, count, suggestion};
use crate::base::{Error, Source, Span};
use crate::ir::{Ir, UseId, ValueId};

/// What to restore when a region ends.
struct Region<'s> {
    names_before: Mark,
    pending_before: usize,
    hidden: Option<Names<'s>>,
}

pub struct Scope<'s> {
    source: &'s Source,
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
        let names_before = self.names.mark();
        let pending_before = self.pending.len();
        self.regions.push(Region { names_before, pending_before, hidden });
    }

    pub fn leave(&mut self, ir: &mut Ir, syntax: &Syntax) -> Result<(), Error> {
        let region = self.regions.pop().expect("each region is entered before it is left");
        for (operand, span) in self.pending.split_off(region.pending_before) {
            match self.find(span)? {
                Some(value) if ir.values[value].block > ir.ops[ir.uses[operand].op].block => {
                    ir.uses[operand].value = value;
                }
                Some(value) => {
                    let line = self.source.line_number(syntax.values[value].span.start);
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
            None => self.names.forget_since(region.names_before),
        }
        Ok(())
    }

    /// Binds the name of `first` to `count` consecutive values.
    pub fn define(&mut self, syntax: &Syntax, first: ValueId, count: u32) -> Result<(), Error> {
        let span = syntax.values[first].span;
        let Some(earlier) = self.names.insert(self.source.slice(span), Binding { first, count })
        else {
            return Ok(());
        };
        let line = self.source.line_number(syntax.values[earlier.first].span.start);
        let hint = format!("the first definition is on line {line}; rename one of them");
        Err(self.error(span, "is defined twice").with_hint(hint))
    }

    pub fn find(&self, span: Span) -> Result<Option<ValueId>, Error> {
        let (name, index) = self.split(span);
        let Some(binding) = self.names.get(name) else { return Ok(None) };
        if index >= binding.count {
            let hint = format!("`{name}` names {}, from #0", count(binding.count, "result"));
            return Err(self.error(span, "does not exist").with_hint(hint));
        }
        Ok(Some(ValueId::new(binding.first.index() + index as usize)))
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
        let hint = suggestion(self.split(span).0, self.names.words())
            .filter(|_| span.range().len() > 3)
            .unwrap_or("define it before this op, in this region or one around it".into());
        self.error(span, "is not defined").with_hint(hint)
    }

    fn error(&self, span: Span, problem: &str) -> Error {
        self.source.error(span, format!("`{}` {problem}", clip(self.source.slice(span), 60)))
    }
}
