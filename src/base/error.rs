//! Diagnostics: a cause, the source line that shows it, and a hint.

use std::fmt;

use miette::{LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan, SpanContents};

use super::words::{clip, printable};

/// Why an input, a target or a set of options was refused.
///
/// It displays as `file:line:column: cause`. As a [`miette::Diagnostic`] it also shows the source
/// line and a hint.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    message: String,
    hint: Option<String>,
    excerpt: Option<Excerpt>,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Error(Box::new(Details { message: printable(&message.into()), hint: None, excerpt: None }))
    }

    pub(super) fn with_excerpt(mut self, excerpt: Excerpt) -> Self {
        self.0.excerpt = Some(excerpt);
        self
    }

    pub(crate) fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(printable(&hint.into())).filter(|hint| !hint.is_empty());
        self
    }

    /// The cause, without its place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// The line of the input that shows the cause, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.excerpt.as_ref().map(|excerpt| excerpt.line)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Excerpt { file, line, column, .. }) = &self.0.excerpt {
            write!(f, "{file}:{line}:{column}: ")?;
        }
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}

impl miette::Diagnostic for Error {
    fn help(&self) -> Option<Box<dyn fmt::Display + '_>> {
        Some(Box::new(self.hint()?))
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(self.0.excerpt.as_ref()?)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let mark = self.0.excerpt.as_ref()?.mark;
        Some(Box::new(std::iter::once(LabeledSpan::new_primary_with_span(None, mark))))
    }
}

/// The part of one line around a fault. Lines can be megabytes long, so it is clipped.
#[derive(Clone, Debug)]
pub(super) struct Excerpt {
    file: String,
    line: usize,
    column: usize,
    text: String,
    mark: SourceSpan,
}

impl Excerpt {
    const CONTEXT: usize = 70;

    /// The line's text comes in three parts: before the fault, the fault, and after it.
    pub fn new(file: &str, line: usize, [before, fault, after]: [&str; 3]) -> Self {
        let before = before.trim_start_matches('\u{FEFF}');
        let column = before.chars().count() + 1;
        let mut text = match before.char_indices().nth_back(Self::CONTEXT) {
            Some((cut, _)) => format!("…{}", printable(&before[cut..])),
            None => printable(before),
        };
        let marked = printable(&clip(fault, Self::CONTEXT));
        let mark = (text.len(), marked.len().max(1)).into();
        text += &marked;
        text += &printable(&clip(after, Self::CONTEXT));
        if fault.is_empty() && after.is_empty() {
            text.push(' ');
        }
        Excerpt { file: printable(file), line, column, text, mark }
    }
}

impl SourceCode for Excerpt {
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let name = self.file.clone();
        let data = self.text.as_bytes();
        let line = self.line - 1;
        let column = self.column - 1;
        let span = (0, data.len()).into();
        Ok(Box::new(MietteSpanContents::new_named(name, data, span, line, column, 1)))
    }
}
