//! Writes the ops that the passes added. Each follows the last old op before it, and has the form and the location of
//! its origin.

use std::fmt;

use super::patch::{Patches, Place};
use super::regions;
use super::spell::Speller;
use crate::base::Span;
use crate::dialect::{Dialect, Role};
use crate::ir::{Insertion, OpId};
use crate::parse::{Document, Form};

pub struct NewOps<'n> {
    pub input: &'n Document,
    pub insertions: &'n [Insertion],
    pub speller: &'n Speller<'n>,
    /// Keeps all to what MLIR can read.
    pub for_mlir: bool,
}

impl NewOps<'_> {
    pub fn add_to(&self, patches: &mut Patches) {
        let Document { syntax, program: before, .. } = self.input;
        for (id, block) in
            self.speller.program.ir.blocks.iter_enumerated().take(before.ir.blocks.len())
        {
            let mut previous: Option<OpId> = None;
            for &op in &block.ops {
                if op < syntax.ops.len() {
                    previous = Some(op);
                    continue;
                }
                let neighbour = previous.or(before.ir.blocks[id].ops.first().copied());
                let model = syntax.ops[neighbour.unwrap_or(self.insertion(op).origin)].span.start;
                let offset = previous
                    .map_or(syntax.blocks[id].end, |previous| syntax.ops[previous].span.end);
                self.add(patches, op, Place { offset, model, nesting: 0 });
            }
        }
    }

    fn number(&self, op: OpId) -> usize {
        op.index() - self.input.syntax.ops.len()
    }

    fn insertion(&self, op: OpId) -> &Insertion {
        &self.insertions[self.number(op)]
    }

    fn add(&self, patches: &mut Patches, op: OpId, place: Place) {
        let NewOps { input, speller, for_mlir, .. } = *self;
        let ir = &speller.program.ir;
        let insertion = self.insertion(op);
        let origin = input.syntax.ops[insertion.origin];
        let form = if for_mlir { Form::Generic } else { origin.form };
        let location = input.source.slice(origin.location);
        let location =
            fmt::from_fn(|f| if location.is_empty() { Ok(()) } else { write!(f, " {location}") });
        let number = Some(self.number(op));
        if ir.ops[op].blocks.is_empty() {
            let text = fmt::from_fn(|f| match self.keeps_text(insertion) {
                true => write_copy(f, input, speller, insertion),
                false => speller.write_op(f, op, form).and_then(|()| write!(f, "{location}")),
            });
            return patches.add_op(number, place, text);
        }
        let joints = regions::joints(speller, op, form);
        patches.add_op(number, place, &joints[0]);
        for (index, &block) in ir.ops[op].blocks.iter().enumerate() {
            for &inner in &ir.blocks[block].ops {
                self.add(patches, inner, Place { nesting: place.nesting + 1, ..place });
            }
            match &joints[index + 1..] {
                [last] => patches.add_op(None, place, format_args!("{last}{location}")),
                later => patches.add_op(None, place, &later[0]),
            }
        }
    }

    /// Whatever states a length is spelt anew.
    fn keeps_text(&self, insertion: &Insertion) -> bool {
        let program = self.speller.program;
        let is_ours = program.ir.name(insertion.op).starts_with("fhe.")
            || matches!(program.role(insertion.op), Role::Yield | Role::Call);
        let is_converted = match self.input.syntax.ops[insertion.origin].form {
            Form::Custom => self.for_mlir,
            Form::Generic => {
                self.for_mlir
                    && program.dialect == Dialect::Fhe
                    && program.touches_ciphertext(insertion.op)
            }
            Form::Foreign => false,
        };
        insertion.is_copy && !is_ours && !is_converted
    }
}

/// The origin's own text, with the copy's values and attributes. The IR does not hold all of a foreign syntax.
fn write_copy(
    f: &mut fmt::Formatter,
    input: &Document,
    speller: &Speller,
    copy: &Insertion,
) -> fmt::Result {
    let Document { source, syntax, program: before } = input;
    let ir = &speller.program.ir;
    let origin = &before.ir.ops[copy.origin];
    let operands = origin.operands.iter().zip(ir.operands(copy.op));
    let mut changes: Vec<_> = operands
        .map(|(old, value)| (syntax.uses[old], speller.names.of(value).to_string()))
        .collect();
    for (old, new) in origin.attrs.iter().zip(ir.ops[copy.op].attrs.iter()) {
        let value = ir.attrs[new].value;
        changes.extend(
            (value != before.ir.attrs[old].value)
                .then(|| (syntax.attrs[old], ir.text(value).into())),
        );
    }
    changes.sort_by_key(|(span, _)| span.start);
    let written = syntax.ops[copy.origin];
    let mut done = written.name.start;
    speller.write_results(f, copy.op)?;
    for (span, text) in changes {
        write!(f, "{}{text}", source.slice(Span { start: done, end: span.start }))?;
        done = span.end;
    }
    f.write_str(source.slice(Span { start: done, end: written.span.end }))
}
