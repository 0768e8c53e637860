//! Replacements in a text, and the ways to add and remove a line without touching its neighbours.

use std::fmt::{Display, Write as _};

use super::lines::Lines;
use crate::base::{Source, Span};

pub struct Patches<'s> {
    source: &'s Source,
    list: Vec<Patch>,
    texts: String,
}

/// Where a new op goes: after the text that ends at `offset`, indented like the line of `model` and so many steps more.
#[derive(Clone, Copy)]
pub struct Place {
    pub offset: u32,
    pub model: u32,
    pub nesting: usize,
}

struct Patch {
    span: Span,
    /// Where its replacement is in `texts`.
    text: Span,
    /// The number of the op that it adds.
    op: Option<u32>,
}

impl<'s> Patches<'s> {
    pub fn new(source: &'s Source) -> Self {
        Patches { source, list: Vec::new(), texts: String::new() }
    }

    pub fn replace(&mut self, span: Span, text: impl Display) {
        self.push(span, text, None);
    }

    fn push(&mut self, span: Span, text: impl Display, op: Option<u32>) {
        let start = self.texts.len();
        let _ = write!(self.texts, "{text}");
        self.list.push(Patch { span, text: Span::new(start, self.texts.len()), op });
    }

    /// Adds an op, or with no number what ends its region: on a line of its own, unless more code follows on the same line.
    pub fn add_op(
        &mut self,
        number: Option<usize>,
        Place { offset, model, nesting }: Place,
        op: impl Display,
    ) {
        let number = number.map(|number| number as u32);
        let line = self.source.line_around(offset);
        let line_break = self.source.line_break(line.end as usize);
        if line_break.is_empty()
            || !is_trivia(self.source.slice(Span { start: offset, end: line.end }))
        {
            return self.push(Span::at(offset as usize), format_args!(" {op}"), number);
        }
        let indentation = self.indentation(model);
        let next_line = Span::at(line.end as usize + line_break.len());
        self.push(
            next_line,
            format_args!("{indentation}{:1$}{op}{line_break}", "", 2 * nesting),
            number,
        );
    }

    /// Removes an op, with its lines if it is alone on them. A comment after it stays.
    pub fn remove_op(&mut self, op: Span) {
        let first = self.source.line_around(op.start);
        let last = self.source.line_around(op.end);
        let before = self.source.slice(Span { start: first.start, end: op.start });
        let after = self.source.slice(Span { start: op.end, end: last.end });
        let span = match (before.trim_end().is_empty(), after.trim_start().is_empty()) {
            (true, true) => Span {
                start: first.start,
                end: last.end + self.source.line_break(last.end as usize).len() as u32,
            },
            (false, true) => {
                Span { start: first.start + before.trim_end().len() as u32, end: last.end }
            }
            _ => Span { start: op.start, end: last.end - after.trim_start().len() as u32 },
        };
        self.replace(span, "");
    }

    pub fn indentation(&self, offset: u32) -> &'s str {
        let line = self.source.slice(self.source.line_around(offset));
        &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
    }

    /// Insertions at one place keep their order. A replacement inside another one is dropped.
    pub fn apply(mut self) -> (String, Lines) {
        self.list.sort_by_key(|patch| (patch.span.start, !patch.span.is_empty()));
        let text = &self.source.text;
        let mut out = String::with_capacity(text.len() + self.texts.len());
        let mut lines = Lines::default();
        let mut done = 0;
        for patch in &self.list {
            let replacement = &self.texts[patch.text.range()];
            if patch.span.start < done && !patch.span.is_empty() && !replacement.is_empty() {
                continue;
            }
            let replaced =
                Span { start: patch.span.start.max(done), end: patch.span.end.max(done) };
            out += self.source.slice(Span { start: done, end: replaced.start });
            out += replacement;
            if let Some(number) = patch.op {
                lines.add_op(number as usize, replaced.start);
            }
            lines.replace(replaced.end, self.source.slice(replaced), replacement);
            done = replaced.end;
        }
        (out + &text[done as usize..], lines)
    }
}

fn is_trivia(text: &str) -> bool {
    let text = text.trim_start();
    text.is_empty() || text.starts_with("//")
}
