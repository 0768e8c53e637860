//! The text front end: MLIR syntax to IR, and Bristol circuits to netlists.

pub mod bristol;
mod custom;
mod document;
mod draft;
mod expected;
mod foreign;
mod forms;
mod names;
mod reader;
mod results;
mod scope;
mod shapes;
mod statements;
mod syntax;

use pest::Parser as _;

pub use document::Document;
pub use syntax::{Form, Mention, Name, OpSyntax, Subject, Syntax};

use crate::base::{Error, Source, Span};

#[derive(pest_derive::Parser)]
#[grammar = "grammar/mlir.pest"]
struct Grammar;

/// A pest pair that knows where in the file its input began.
#[derive(Clone)]
struct Node<'s> {
    pair: pest::iterators::Pair<'s, Rule>,
    base: usize,
}

impl<'s> Node<'s> {
    /// Matches `rule` at `offset`.
    fn read(source: &'s Source, rule: Rule, offset: usize) -> Result<Self, Error> {
        let mut pairs = Grammar::parse(rule, &source.text[offset..])
            .map_err(|error| expected::explain(source, offset, &error))?;
        Ok(Node { pair: pairs.next().expect("entry rules are not silent"), base: offset })
    }

    fn rule(&self) -> Rule {
        self.pair.as_rule()
    }

    fn text(&self) -> &'s str {
        self.pair.as_str()
    }

    fn span(&self) -> Span {
        let span = self.pair.as_span();
        Span::new(self.base + span.start(), self.base + span.end())
    }

    fn children(self) -> impl Iterator<Item = Node<'s>> {
        let base = self.base;
        self.pair.into_inner().map(move |pair| Node { pair, base })
    }
}
