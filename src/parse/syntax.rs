//! Where each part of the IR stands in the text. Diagnostics point here, and the printer edits here.

use std::fmt::{self, Display};

use index_vec::IndexVec;
use indexmap::IndexMap;

use crate::base::{Error, Source, Span};
use crate::ir::{AttrId, BlockId, Fault, OpId, Site, Symbol, UseId, ValueId};

#[derive(Debug, Default)]
pub struct Syntax {
    pub ops: IndexVec<OpId, OpSyntax>,
    /// The op's own text between its regions: up to the first `{`, from each `}` to the next `{`,
    /// and from the last `}` on.
    pub joints: IndexMap<OpId, Vec<Span>>,
    /// The `{` or label after which the block's ops begin.
    pub blocks: IndexVec<BlockId, Span>,
    pub values: IndexVec<ValueId, Name>,
    pub uses: IndexVec<UseId, Span>,
    /// The value of each attribute.
    pub attrs: IndexVec<AttrId, Span>,
    pub mentions: Vec<Mention>,
    /// The dictionary of each function that has one: after `attributes`, or in generic form after its body.
    pub dictionaries: IndexMap<OpId, Span>,
}

#[derive(Clone, Copy, Debug)]
pub struct OpSyntax {
    pub span: Span,
    pub name: Span,
    pub form: Form,
    /// Its `loc(…)`, or empty.
    pub location: Span,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Form {
    Generic,
    /// A custom form, all of which is in the IR.
    #[default]
    Custom,
    /// A custom form with words that the parser does not understand.
    Foreign,
}

#[derive(Clone, Copy, Debug)]
pub struct Name {
    /// `%r`. Empty for a result that the text leaves unnamed.
    pub span: Span,
    /// The 1 of `%r#1`.
    pub index: Option<u32>,
}

/// A ciphertext type in the text, which has to stay true.
#[derive(Clone, Copy, Debug)]
pub struct Mention {
    pub span: Span,
    pub ty: Symbol,
    pub subject: Subject,
}

#[derive(Clone, Copy, Debug)]
pub enum Subject {
    Value(ValueId),
    Use(UseId),
    /// An argument in a function's signature.
    Parameter(OpId, u32),
    /// A result in a function's signature.
    Returned(OpId, u32),
    /// Some operand or result of an unknown op. All of those have length 2.
    Unknown(OpId),
}

impl Syntax {
    pub fn with_capacity(ops: usize) -> Self {
        Syntax {
            ops: IndexVec::with_capacity(ops),
            values: IndexVec::with_capacity(ops),
            uses: IndexVec::with_capacity(2 * ops),
            attrs: IndexVec::with_capacity(ops),
            ..Syntax::default()
        }
    }

    /// The value as an operand spells it.
    pub fn spelling<'s>(&self, source: &'s Source, value: ValueId) -> impl Display + use<'s> {
        let Name { span, index } = self.values[value];
        fmt::from_fn(move |f| match index {
            Some(index) => write!(f, "{}#{index}", source.slice(span)),
            None => f.write_str(source.slice(span)),
        })
    }

    pub fn name(&self, source: &Source, value: ValueId) -> String {
        self.spelling(source, value).to_string()
    }

    pub fn locate(&self, source: &Source, fault: Fault) -> Error {
        let span = match fault.site {
            Site::Nowhere => return Error::new(fault.message).with_hint(fault.hint),
            Site::Op(op) => self.ops[op].name,
            Site::Use(operand) => self.uses[operand],
            Site::Value(value) => self.values[value].span,
        };
        source.error(span, fault.message).with_hint(fault.hint)
    }
}
