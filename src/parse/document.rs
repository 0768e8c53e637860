//! A text, together with the program that it says.

use super::{Syntax, foreign, statements};
use crate::base::{Error, Source};
use crate::dialect::Program;
use crate::ir::{Fault, Ir, OpId};

#[derive(Debug)]
pub struct Document {
    pub source: Source,
    pub syntax: Syntax,
    pub program: Program,
}

impl Document {
    pub fn parse(source: Source) -> Result<Self, Error> {
        let (ir, syntax) = statements::parse(&source)
            .map_err(|error| foreign::refusal(&source).unwrap_or(error))?;
        Document::new(source, syntax, ir)
    }

    pub fn new(source: Source, syntax: Syntax, ir: Ir) -> Result<Self, Error> {
        let program = Program::new(ir).map_err(|fault| syntax.locate(&source, fault))?;
        Ok(Document { source, syntax, program })
    }

    pub fn line_of(&self, op: OpId) -> usize {
        self.source.line_number(self.syntax.ops[op].span.start)
    }

    pub fn locate(&self, fault: Fault) -> Error {
        self.syntax.locate(&self.source, fault)
    }
}
