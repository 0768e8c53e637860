//! Replacements in a text, and the ways to add and remove a line without touching its neighbours.

use std::fmt::{Display, Write as _};
use std::ops::Range;

use crate::source::{Source, Span};

pub struct Patches<'s> {
    source: &'s Source,
    /// Each span, and where its replacement is in `texts`.
    list: Vec<(Span, Range<usize>)>,
    texts: String,
}

impl<'s> Patches<'s> {
    pub fn new(source: &'s Source) -> Self {
        Patches { source, list: Vec::new(), texts: String::new() }
    }

    pub fn replace(&mut self, span: Span, text: impl Display) {
        let start = self.texts.len();
        let _ = write!(self.texts, "{text}");
        self.list.push((span, start..self.texts.len()));
    }

    /// Adds an op after the text that ends at `offset`: on a line of its own, indented like the line
    /// of `model`, unless more code follows on the same line.
    pub fn add_op(&mut self, offset: u32, model: u32, op: impl Display) {
        let line = self.source.line_around(offset);
        let line_break = self.source.line_break(line.end as usize);
        if line_break.is_empty()
            || !is_trivia(self.source.slice(Span { start: offset, end: line.end }))
        {
            return self.replace(Span::at(offset as usize), format_args!(" {op}"));
        }
        let indentation = self.indentation(model);
        self.replace(
            Span::at(line.end as usize + line_break.len()),
            format_args!("{indentation}{op}{line_break}"),
        );
    }

    /// Removes an op, with its lines if it is alone on them. A comment after it stays.
    pub fn remove_op(&mut self, op: Span) {
        let (first, last) = (self.source.line_around(op.start), self.source.line_around(op.end));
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
    pub fn apply(mut self) -> String {
        self.list.sort_by_key(|(span, _)| (span.start, !span.is_empty()));
        let text = &self.source.text;
        let (mut out, mut done) = (String::with_capacity(text.len() + self.texts.len()), 0);
        for (span, replacement) in &self.list {
            let (start, end) = (span.start as usize, span.end as usize);
            if start >= done || span.is_empty() || replacement.is_empty() {
                out += &text[done..start.max(done)];
                out += &self.texts[replacement.clone()];
                done = done.max(end);
            }
        }
        out + &text[done..]
    }
}

fn is_trivia(text: &str) -> bool {
    let text = text.trim_start();
    text.is_empty() || text.starts_with("//")
}
