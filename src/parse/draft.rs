//! What the text says about one op, gathered before the op enters the IR.

use super::{Form, Rule};
use crate::base::Span;
use crate::dialect::Role;
use crate::ir::{Attr, Symbol};

/// A type as written. The symbol has its alias resolved.
#[derive(Clone, Copy)]
pub struct Written {
    pub span: Span,
    pub ty: Symbol,
}

#[derive(Clone, Default)]
pub struct Draft {
    pub role: Role,
    pub form: Form,
    /// Each name, with the number of results that it stands for.
    pub results: Vec<(Span, u32)>,
    pub operands: Vec<Span>,
    pub attrs: Vec<(Attr, Span)>,
    /// These describe the last operands, if there are fewer of them. On a function: its arguments.
    pub operand_types: Vec<Written>,
    pub result_types: Vec<Written>,
    /// The ciphertext types in an unknown op's custom form, whatever they describe.
    pub loose_types: Vec<Written>,
    /// Arguments that the op's header declares for its entry block.
    pub args: Vec<(Span, Option<Written>)>,
    pub location: Span,
    /// That of a function.
    pub dictionary: Option<Span>,
    /// If a region is open: the rule for the text after its `}`.
    pub tail: Option<Rule>,
}

impl Draft {
    /// Empties it for the next op, keeping its allocations.
    pub fn reset(&mut self) {
        self.results.clear();
        self.operands.clear();
        self.attrs.clear();
        self.operand_types.clear();
        self.result_types.clear();
        self.loose_types.clear();
        self.args.clear();
        self.form = Form::Custom;
        self.location = Span::default();
        self.dictionary = None;
        self.tail = None;
    }

    /// Becomes a copy of an op with no regions, found at another place in the text.
    pub fn copy_moved(&mut self, from: &Draft, moved: impl Fn(Span) -> Span) {
        self.reset();
        let written = |written: &Written| Written { span: moved(written.span), ..*written };
        self.results.extend(from.results.iter().map(|&(name, count)| (moved(name), count)));
        self.operands.extend(from.operands.iter().map(|&operand| moved(operand)));
        self.attrs.extend(from.attrs.iter().map(|&(attr, value)| (attr, moved(value))));
        self.operand_types.extend(from.operand_types.iter().map(written));
        self.result_types.extend(from.result_types.iter().map(written));
        self.loose_types.extend(from.loose_types.iter().map(written));
        self.role = from.role;
        self.form = from.form;
        self.location = moved(from.location);
    }

    pub fn result_count(&self) -> usize {
        self.results.iter().map(|&(_, count)| count as usize).sum()
    }
}
