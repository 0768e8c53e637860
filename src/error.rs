//! Diagnostics: a cause, the source line that shows it, and a hint.

use std::fmt;

use miette::{LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan, SpanContents};

use crate::ir::{OpId, UseId, ValueId};
use crate::source::{Source, Span};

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

    pub(crate) fn at(source: &Source, span: Span, message: impl Into<String>) -> Self {
        let mut error = Error::new(message);
        error.0.excerpt = Some(Excerpt::new(source, span));
        error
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
struct Excerpt {
    file: String,
    line: usize,
    column: usize,
    text: String,
    mark: SourceSpan,
}

impl Excerpt {
    const CONTEXT: usize = 70;

    fn new(source: &Source, span: Span) -> Self {
        let line = source.line_around(span.start);
        let start = span.start.min(line.end);
        let end = span.end.clamp(start, line.end);
        let before = source.slice(Span { start: line.start, end: start });
        let before = before.trim_start_matches('\u{FEFF}');
        let column = before.chars().count() + 1;
        let mut text = match before.char_indices().nth_back(Self::CONTEXT) {
            Some((cut, _)) => format!("…{}", printable(&before[cut..])),
            None => printable(before),
        };
        let marked = printable(&clip(source.slice(Span { start, end }), Self::CONTEXT));
        let mark = (text.len(), marked.len().max(1)).into();
        text += &marked;
        text += &printable(&clip(source.slice(Span { start: end, end: line.end }), Self::CONTEXT));
        if start == line.end {
            text.push(' ');
        }
        let (file, line) = (printable(&source.name), source.line_number(span.start));
        Excerpt { file, line, column, text, mark }
    }
}

impl SourceCode for Excerpt {
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let (name, data) = (self.file.clone(), self.text.as_bytes());
        let (line, column) = (self.line - 1, self.column - 1);
        let span = (0, data.len()).into();
        Ok(Box::new(MietteSpanContents::new_named(name, data, span, line, column, 1)))
    }
}

/// At most `chars` characters of `text`, with an ellipsis where it was cut.
pub fn clip(text: &str, chars: usize) -> String {
    match text.char_indices().nth(chars) {
        Some((cut, _)) => format!("{}…", &text[..cut]),
        None => text.into(),
    }
}

/// The user's text, without the control characters that a terminal would obey.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\t', "\u{FFFD}")
}

/// "did you mean" for a misspelt word, if one of `known` is close to it.
pub fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let word = clip(word, 64).to_lowercase();
    let distance = |known: &str| strsim::osa_distance(&word, &clip(known, 64).to_lowercase());
    let (distance, best) = known.into_iter().map(|k| (distance(k), k)).min_by_key(|pair| pair.0)?;
    (distance * 3 <= word.len()).then(|| format!("did you mean `{best}`?"))
}

/// "1 relin", "4,368 relins".
pub fn count(number: impl TryInto<u64>, noun: &str) -> String {
    let number = number.try_into().unwrap_or(u64::MAX);
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// "69,280".
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// An error that points into the IR. The front end turns the place into a line or a location.
#[derive(Clone, Debug)]
pub struct Fault {
    pub site: Site,
    pub message: String,
    pub hint: String,
}

#[derive(Clone, Copy, Debug)]
pub enum Site {
    Nowhere,
    Op(OpId),
    Use(UseId),
    Value(ValueId),
}

impl Fault {
    pub fn new(site: Site, message: impl Into<String>) -> Self {
        Fault { site, message: message.into(), hint: String::new() }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Fault { hint: hint.into(), ..self }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Fault::new(Site::Nowhere, error.to_string()).hint(error.hint().unwrap_or_default())
    }
}
