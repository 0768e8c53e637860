//! `relin-opt order-primes`.

use std::path::Path;

use super::pieces::pieces;
use super::{Failure, files};
use crate::base::{Error, Source};
use crate::parse::Document;
use crate::passes::primes;

pub fn run(path: Option<&Path>, split: bool) -> Result<(), Failure> {
    let file = files::source(path)?;
    let encoding = file.encoding;
    let mut text = String::new();
    for piece in pieces(file, split)? {
        text += &ordered(piece.source)?;
        text += &piece.marker;
    }
    files::print(encoding.encode(text))
}

fn ordered(source: Source) -> Result<String, Error> {
    let Document { source, program, .. } = Document::parse(source)?;
    let Some(stated) = program.stated_parameters() else {
        let message = format!("{} states no `ckks.schemeParam`", source.label());
        return Err(Error::new(message).with_hint("run `heir-opt --generate-param-ckks` first"));
    };
    let chain = format!("{:?}", primes::ordered(&program, &stated.primes, stated.scale_bits));
    Ok(source.text.replace(stated.primes_text, &chain))
}
