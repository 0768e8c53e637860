//! Remembers what the grammar made of a line, to reuse it on lines that differ only in value names.
//!
//! Compilers print a few dozen shapes of line, thousands of times each, and the grammar is twenty times
//! slower than a table lookup. It stays the only judge of syntax: a shape is stored only after the
//! grammar has read it as one whole op, with every `%name` in it as a value.

use foldhash::HashMap;

use super::draft::Draft;
use crate::base::Span;
use crate::ir::Symbol;

const LONGEST_LINE: usize = 512;
const MOST_SHAPES: usize = 4096;

#[derive(Default)]
pub struct Shapes {
    known: HashMap<Box<[u8]>, Shape>,
    /// The line last scanned: where it is, its text without value names, and where those were.
    line: Span,
    key: Vec<u8>,
    names: Vec<Span>,
}

struct Shape {
    head: Head,
    draft: Draft,
    line: Span,
    names: Vec<Span>,
}

/// An op's name, and where its text is.
#[derive(Clone, Copy)]
pub struct Head {
    pub name: Symbol,
    pub name_span: Span,
    pub span: Span,
}

impl Shapes {
    /// Fills `draft` with the op on the next line, if its shape is known.
    pub fn recall(&mut self, text: &str, offset: usize, draft: &mut Draft) -> Option<Head> {
        self.line = Span::default();
        self.scan(text.as_bytes(), offset)?;
        let shape = self.known.get(&self.key[..])?;
        let moved = |at: u32| match shape.names.iter().rposition(|name| name.end <= at) {
            Some(index) => at - shape.names[index].end + self.names[index].end,
            None => at - shape.line.start + self.line.start,
        };
        let moved = |span: Span| match span.is_empty() {
            true => span,
            false => Span { start: moved(span.start), end: moved(span.end) },
        };
        draft.copy_moved(&shape.draft, moved);
        Some(Head {
            name_span: moved(shape.head.name_span),
            span: moved(shape.head.span),
            ..shape.head
        })
    }

    /// Offers the op that the grammar has just read, after [`Shapes::recall`] did not know it.
    pub fn remember(&mut self, text: &str, head: Head, draft: &Draft) {
        let values =
            draft.results.iter().map(|result| result.0).chain(draft.operands.iter().copied());
        let without_index = |span: Span| match text[span.range()].find('#') {
            Some(at) => Span { end: span.start + at as u32, ..span },
            None => span,
        };
        let is_whole_op = head.span == self.line && draft.tail.is_none() && draft.args.is_empty();
        if is_whole_op
            && self.known.len() < MOST_SHAPES
            && values.map(without_index).eq(self.names.iter().copied())
        {
            let shape =
                Shape { head, draft: draft.clone(), line: self.line, names: self.names.clone() };
            self.known.insert(self.key[..].into(), shape);
        }
    }

    /// A new alias can change what a line means.
    pub fn forget(&mut self) {
        self.known.clear();
    }

    /// Takes the next line apart, unless its op might go on in the line after it.
    fn scan(&mut self, text: &[u8], offset: usize) -> Option<()> {
        let start = skip_blanks(text, offset);
        let window = &text[start..text.len().min(start + LONGEST_LINE)];
        let end = start + memchr::memchr2(b'\n', b'\r', window)?;
        if !begins_op(&text[skip_blanks(text, end)..]) {
            return None;
        }
        self.key.clear();
        self.names.clear();
        let mut done = start;
        for at in memchr::memchr_iter(b'%', &text[start..end]).map(|at| start + at) {
            self.key.extend_from_slice(&text[done..=at]);
            done = at + name_length(&text[at..end])?;
            self.names.push(Span::new(at, done));
        }
        self.key.extend_from_slice(&text[done..end]);
        self.line = Span::new(start, end);
        Some(())
    }
}

fn skip_blanks(text: &[u8], offset: usize) -> usize {
    offset + text[offset..].iter().take_while(|byte| b" \n\r\t".contains(byte)).count()
}

/// The length of the `%name` that `text` begins with.
fn name_length(text: &[u8]) -> Option<usize> {
    let name = text.strip_prefix(b"%")?;
    let length = match name.first()?.is_ascii_digit() {
        true => name.iter().take_while(|byte| byte.is_ascii_digit()).count(),
        false => name
            .iter()
            .take_while(|byte| byte.is_ascii_alphanumeric() || b"_.$".contains(byte))
            .count(),
    };
    (length > 0).then_some(length + 1)
}

/// Whether `text` begins like `%x = dialect.` or `%x = "dialect.`.
fn begins_op(text: &[u8]) -> bool {
    let rest = name_length(text).and_then(|length| text[length..].strip_prefix(b" = "));
    rest.is_some_and(|rest| {
        let name = rest.strip_prefix(b"\"").unwrap_or(rest);
        let dialect =
            name.iter().take_while(|byte| byte.is_ascii_lowercase() || **byte == b'_').count();
        dialect > 0 && name.get(dialect) == Some(&b'.')
    })
}
