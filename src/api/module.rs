//! The front door for text: a parsed file.

use std::fmt;
use std::sync::OnceLock;

use super::{Optimized, Verdict, check, input};
use crate::base::{Error, Source};
use crate::contract::{Checked, Options};
use crate::dialect::MODULUS_KEY;
use crate::ir::{Attr, Slot};
use crate::parse::{Document, bristol};
use crate::target::Target;
use crate::{passes, print};

/// A parsed and checked input: `fhe` IR, HEIR's IR, or a Bristol circuit imported as `fhe` IR.
///
/// It displays as its text.
#[derive(Debug)]
pub struct Module {
    pub(crate) document: Document,
    /// For a Bristol circuit: the same with its modulus written out.
    binary: Option<OnceLock<Result<Document, Error>>>,
}

impl Module {
    /// Parses a file's text or bytes. The format and the encoding are told from the content;
    /// `file_name` is for diagnostics.
    pub fn parse(file_name: &str, content: impl Into<Vec<u8>>) -> Result<Self, Error> {
        Module::from_source(input::decode(file_name, content.into())?)
    }

    pub(crate) fn from_source(source: Source) -> Result<Self, Error> {
        match bristol::detect(&source.text) {
            true => Ok(Module { document: import(source)?, binary: Some(OnceLock::new()) }),
            false => Ok(Module { document: Document::parse(source)?, binary: None }),
        }
    }

    /// Places the relins anew, and verifies the result.
    pub fn optimize(&self, options: &Options) -> Result<Optimized<'_>, Error> {
        let input = self.input(options.regroup || counts_noise(options))?;
        let outcome = passes::run(&input.program, options).map_err(|fault| input.locate(fault))?;
        Ok(Optimized {
            input,
            source: &self.document.source,
            options: options.clone(),
            printed: print::edited(input, &outcome),
            outcome,
        })
    }

    /// Checks that the relins as written are legal for the target, and that written lengths are true.
    /// An input that is not understood fails too.
    pub fn check(&self, options: &Options) -> Result<Checked, Error> {
        match self.verdict(options)? {
            Verdict::Legal { checked, .. } => Ok(*checked),
            Verdict::Illegal(mut errors) => Err(errors.swap_remove(0)),
        }
    }

    pub(crate) fn verdict(&self, options: &Options) -> Result<Verdict, Error> {
        let input = self.input(counts_noise(options))?;
        check::verdict(input, options).map_err(|fault| input.locate(fault))
    }

    /// For a Bristol circuit it says that its numbers are bits, if the modulus matters.
    pub(crate) fn input(&self, needs_modulus: bool) -> Result<&Document, Error> {
        match self.binary.as_ref().filter(|_| needs_modulus) {
            Some(binary) => {
                binary.get_or_init(|| modulo_2(&self.document)).as_ref().map_err(Error::clone)
            }
            None => Ok(&self.document),
        }
    }
}

fn counts_noise(options: &Options) -> bool {
    let is_modular = options.overrides.target.as_ref().is_some_and(Target::is_modular);
    is_modular && (options.levels || !options.samples.is_empty())
}

/// A Bristol circuit's text, from here on, is that of its IR.
fn import(circuit: Source) -> Result<Document, Error> {
    let (ir, names) = bristol::import(&circuit)?.into_ir();
    let (text, syntax) = print::listing(&ir, &names);
    Document::new(Source::new(&circuit.name, text)?, syntax, ir)
}

fn modulo_2(Document { source, syntax, program }: &Document) -> Result<Document, Error> {
    let mut ir = program.ir.clone();
    let attr = Attr { slot: Slot::Op, key: ir.intern(MODULUS_KEY), value: ir.intern("2") };
    ir.append_attr(program.calls.order[0], attr);
    let names =
        syntax.values.iter().map(|name| Some(source.slice(name.span)[1..].to_owned())).collect();
    let (text, syntax) = print::listing(&ir, &names);
    Document::new(Source::new(&source.name, text)?, syntax, ir)
}

impl fmt::Display for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.document.source.text)
    }
}
