//! `--split-input-file`: one file that holds several inputs, as in `mlir-opt`.

use crate::base::{Error, Source};

const MARKER: &str = "// -----";

pub struct Piece {
    pub source: Source,
    /// The marker line after it; empty after the last.
    pub marker: String,
}

/// The whole file as one piece, unless `split` is set.
pub fn pieces(file: Source, split: bool) -> Result<Vec<Piece>, Error> {
    if !split {
        return Ok(vec![Piece { source: file, marker: String::new() }]);
    }
    let mut pieces = Vec::new();
    let mut text = String::new();
    let mut first_line = 1;
    for (index, line) in file.text.split_inclusive('\n').chain([""]).enumerate() {
        if line.is_empty() || line.trim() == MARKER {
            let mut source = file.with_text(std::mem::take(&mut text))?;
            source.first_line = std::mem::replace(&mut first_line, index + 2);
            pieces.push(Piece { source, marker: line.into() });
        } else {
            text += line;
        }
    }
    Ok(pieces)
}
