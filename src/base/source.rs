//! A named input text: how it was encoded, and where its lines are.

use std::ops::Range;
use std::sync::OnceLock;

use super::error::{Error, Excerpt};
use super::limits;
use super::words::printable;

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Span { start: start as u32, end: end as u32 }
    }

    pub fn at(offset: usize) -> Self {
        Span::new(offset, offset)
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn to(self, last: Span) -> Self {
        Span { start: self.start, end: last.end }
    }

    pub fn is_empty(self) -> bool {
        self.start == self.end
    }
}

/// How a file was saved. Rewritten IR is saved the same way, so unchanged lines keep their bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    /// Any 8-bit code page. Syntax is ASCII, so the other bytes only have to survive.
    Latin1,
    Utf16 {
        big_endian: bool,
    },
    /// MLIR's. It is worked on as UTF-8 text.
    Bytecode,
}

impl Encoding {
    /// A diff's own lines are ASCII, so it cannot be UTF-16.
    pub fn for_diff(self) -> Self {
        if self == Encoding::Latin1 { self } else { Encoding::Utf8 }
    }

    pub fn encode(self, text: String) -> Vec<u8> {
        match self {
            Encoding::Utf8 | Encoding::Bytecode => text.into_bytes(),
            Encoding::Latin1 => text.chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect(),
            Encoding::Utf16 { big_endian } => {
                let bytes = if big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
                text.encode_utf16().flat_map(bytes).collect()
            }
        }
    }
}

#[derive(Debug)]
pub struct Source {
    pub name: String,
    /// A byte-order mark stays in the text, where the grammars take it for a blank.
    pub text: String,
    pub encoding: Encoding,
    /// The line of the file on which the text begins. Above 1 for a piece of a split file.
    pub first_line: usize,
    line_starts: OnceLock<Vec<u32>>,
}

impl Source {
    pub fn new(name: &str, text: String) -> Result<Self, Error> {
        if text.len() > limits::FILE_BYTES {
            let limit = limits::FILE_BYTES >> 30;
            return Err(Error::new(format!("{name} is larger than the limit of {limit} GiB")));
        }
        let encoding = Encoding::Utf8;
        let line_starts = OnceLock::new();
        Ok(Source { name: name.into(), text, encoding, first_line: 1, line_starts })
    }

    pub fn decode(name: &str, bytes: Vec<u8>) -> Result<Self, Error> {
        let big_endian = match bytes[..] {
            [0xFF, 0xFE, ..] | [1..=0x7F, 0, _, 0, ..] => Some(false),
            [0xFE, 0xFF, ..] | [0, 1..=0x7F, 0, _, ..] => Some(true),
            _ => None,
        };
        let (text, encoding) = match big_endian {
            Some(big_endian) => {
                let unit = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
                let units: Vec<_> = bytes.chunks_exact(2).map(|b| unit([b[0], b[1]])).collect();
                let text = String::from_utf16(&units).ok();
                let text =
                    text.filter(|text| bytes.len().is_multiple_of(2) && !text.contains('\0'));
                let broken = || {
                    Error::new(format!("{name} starts like UTF-16 but is not valid UTF-16"))
                        .with_hint("save it as UTF-8")
                };
                (text.ok_or_else(broken)?, Encoding::Utf16 { big_endian })
            }
            None => match String::from_utf8(bytes) {
                Ok(text) => (text, Encoding::Utf8),
                Err(e) => (e.as_bytes().iter().map(|&b| b as char).collect(), Encoding::Latin1),
            },
        };
        Ok(Source { encoding, ..Source::new(name, text)? })
    }

    /// Another text that stands for the same file.
    pub fn with_text(&self, text: String) -> Result<Self, Error> {
        let Source { encoding, first_line, .. } = *self;
        Ok(Source { encoding, first_line, ..Source::new(&self.name, text)? })
    }

    /// What a summary calls it: the file, and for a later piece of a split file its first line.
    pub fn label(&self) -> String {
        let name = printable(&self.name);
        if self.first_line == 1 { name } else { format!("{name}:{}", self.first_line) }
    }

    /// An error that shows this place.
    pub fn error(&self, span: Span, message: impl Into<String>) -> Error {
        let line = self.line_around(span.start);
        let start = span.start.min(line.end);
        let end = span.end.clamp(start, line.end);
        let parts = [(line.start, start), (start, end), (end, line.end)];
        let parts = parts.map(|(start, end)| self.slice(Span { start, end }));
        Error::new(message).with_excerpt(Excerpt::new(
            &self.name,
            self.line_number(span.start),
            parts,
        ))
    }

    pub fn slice(&self, span: Span) -> &str {
        &self.text[span.range()]
    }

    /// The line that holds `offset`, without its line break.
    pub fn line_around(&self, offset: u32) -> Span {
        self.short_line_around(offset as usize).unwrap_or_else(|| self.indexed_line_around(offset))
    }

    /// Most lines are short and end in a line feed, and those need no index.
    fn short_line_around(&self, offset: usize) -> Option<Span> {
        const REACH: usize = 512;
        let bytes = self.text.as_bytes();
        let first = offset.saturating_sub(REACH);
        let start = first + memchr::memrchr2(b'\n', b'\r', &bytes[first..offset])? + 1;
        let end = offset
            + memchr::memchr2(b'\n', b'\r', &bytes[offset..bytes.len().min(offset + REACH)])?;
        (bytes[start - 1] == b'\n').then(|| Span::new(start, end))
    }

    fn indexed_line_around(&self, offset: u32) -> Span {
        let starts = self.line_starts();
        let line = starts.partition_point(|&start| start <= offset);
        let start = starts[line - 1] as usize;
        let end = starts.get(line).map_or(self.text.len(), |&next| next as usize);
        Span::new(start, start + self.text[start..end].trim_end_matches(['\r', '\n']).len())
    }

    pub fn line_number(&self, offset: u32) -> usize {
        self.line_starts().partition_point(|&start| start <= offset) + self.first_line - 1
    }

    /// The line break that starts at `offset`; empty if there is none.
    pub fn line_break(&self, offset: usize) -> &'static str {
        let rest = &self.text[offset..];
        ["\r\n", "\n", "\r"].into_iter().find(|end| rest.starts_with(end)).unwrap_or("")
    }

    fn line_starts(&self) -> &[u32] {
        self.line_starts.get_or_init(|| {
            let bytes = self.text.as_bytes();
            let ends = memchr::memchr2_iter(b'\n', b'\r', bytes)
                .filter(|&at| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n'));
            std::iter::once(0).chain(ends.map(|at| at as u32 + 1)).collect()
        })
    }
}
