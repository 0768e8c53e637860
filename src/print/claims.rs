//! The places where the text states a length in a ciphertext type.

use index_vec::IndexVec;

use crate::base::{Length, Span};
use crate::dialect::{Program, text};
use crate::ir::ValueId;
use crate::parse::{Subject, Syntax};

/// A statement of a length that is not the true one.
pub struct Stale {
    pub span: Span,
    pub stated: Length,
    pub actual: Length,
    pub correction: String,
}

/// A function's result type is a limit and no claim, except to MLIR, which wants it to be the type of
/// the value returned. `for_mlir` asks for that.
pub fn stale(
    program: &Program,
    syntax: &Syntax,
    lengths: &IndexVec<ValueId, Length>,
    for_mlir: bool,
) -> Vec<Stale> {
    let ir = &program.ir;
    let mut stale = Vec::new();
    for mention in &syntax.mentions {
        let is_claim = for_mlir || !matches!(mention.subject, Subject::Returned(..));
        let actual = subject_length(program, mention.subject, lengths).filter(|_| is_claim);
        if let Some((stated, actual)) =
            program.ty(mention.ty).length().zip(actual).filter(|(s, a)| s != a)
        {
            let correction = text::type_with_length(ir.text(mention.ty), actual);
            stale.push(Stale { span: mention.span, stated, actual, correction });
        }
    }
    stale
}

pub fn subject_length(
    program: &Program,
    subject: Subject,
    lengths: &IndexVec<ValueId, Length>,
) -> Option<Length> {
    match subject {
        Subject::Value(value) => Some(lengths[value]),
        Subject::Use(operand) => Some(lengths[program.ir.uses[operand].value]),
        Subject::Parameter(function, index) => Some(program.arrival(function, index as usize)),
        Subject::Returned(function, index) => {
            Some(lengths[program.returned(function, index as usize)?])
        }
        Subject::Unknown(op) => {
            program.ir.operands(op).any(|value| program.is_ciphertext[value]).then_some(2)
        }
    }
}
