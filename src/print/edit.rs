//! Applies edits to the source text, so that every other byte stays as it was.

use std::fmt;

use super::claims;
use super::lines::Lines;
use super::names::Names;
use super::patch::Patches;
use super::spell::{Speller, Types};
use crate::base::Span;
use crate::dialect::{Dialect, Program, Role, text};
use crate::ir::{Edit, Insertion, Ir, OpId, ValueId, insertions};
use crate::parse::{Document, Form, Syntax};
use crate::passes::Outcome;

/// The edited text, and the name and the line that it gives to each thing.
pub struct Printed<'d> {
    pub text: String,
    pub names: Names<'d>,
    input: &'d Document,
    lines: Lines,
}

impl Printed<'_> {
    pub fn line_of_op(&self, op: OpId) -> usize {
        let Document { source, syntax, .. } = self.input;
        match syntax.ops.get(op) {
            Some(written) => self.lines.of_offset(source, written.span.start),
            None => self.lines.of_added_op(source, op.index() - syntax.ops.len()),
        }
    }

    pub fn line_of_value(&self, value: ValueId) -> usize {
        let Document { source, syntax, .. } = self.input;
        match syntax.values.get(value) {
            Some(name) => self.lines.of_offset(source, name.span.start),
            None => self.lines.of_added_op(source, value.index() - syntax.values.len()),
        }
    }
}

pub fn edited<'d>(input: &'d Document, outcome: &Outcome) -> Printed<'d> {
    let program = &outcome.rewrite.program;
    let insertions = insertions(&program.ir, &outcome.rewrite.edits);
    let names = Names::new(input, &program.ir, &insertions);
    let speller = Speller {
        program,
        lengths: &outcome.audit.lengths,
        names: &names,
        types: Types::AsWritten,
    };
    let for_mlir = only_generic_fhe_ops(&input.syntax, program, &insertions);
    let (text, lines) =
        patches(input, &outcome.rewrite.edits, &insertions, &speller, for_mlir).apply();
    Printed { text, names, input, lines }
}

/// `for_mlir` keeps all that is new to what MLIR can read.
pub(super) fn patches<'d>(
    input: &'d Document,
    edits: &[Edit],
    insertions: &[Insertion],
    speller: &Speller,
    for_mlir: bool,
) -> Patches<'d> {
    let syntax = &input.syntax;
    let ir = &speller.program.ir;
    let mut patches = Patches::new(&input.source);
    // Each patch says how things stand in the end, so a later edit of the same place changes nothing.
    for &edit in edits {
        match edit {
            Edit::Erase(op) if op < syntax.ops.len() => patches.remove_op(syntax.ops[op].span),
            Edit::Redirect(operand, _) if operand < syntax.uses.len() => {
                patches.replace(syntax.uses[operand], speller.names.of(ir.uses[operand].value));
            }
            Edit::SetAttribute(op, attr, _) if attr < syntax.attrs.len() => {
                let value = ir.text(ir.attrs[attr].value);
                // A loop's custom form has a constant bound as a number.
                match text::constant_map(value).filter(|_| syntax.ops[op].form != Form::Generic) {
                    Some(bound) => patches.replace(syntax.attrs[attr], bound),
                    None => patches.replace(syntax.attrs[attr], value),
                }
            }
            // A new op is written whole, below.
            _ => {}
        }
    }
    for stale in claims::stale(speller.program, syntax, speller.lengths, for_mlir) {
        patches.replace(stale.span, stale.correction);
    }
    add_ops(&mut patches, input, insertions, speller, for_mlir);
    patches
}

/// A new op follows the last old one before it, and has the form and the location of its origin.
fn add_ops(
    patches: &mut Patches,
    input: &Document,
    insertions: &[Insertion],
    speller: &Speller,
    for_mlir: bool,
) {
    let Document { source, syntax, program: before } = input;
    for (block, ops) in
        speller.program.ir.blocks.iter_enumerated().map(|(id, block)| (id, &block.ops))
    {
        let mut previous: Option<OpId> = None;
        for &op in ops {
            let Some(number) = op.index().checked_sub(syntax.ops.len()) else {
                previous = Some(op);
                continue;
            };
            let origin = syntax.ops[insertions[number].origin];
            let neighbour = previous.or(before.ir.blocks[block].ops.first().copied());
            let indented_like =
                neighbour.map_or(origin, |neighbour| syntax.ops[neighbour]).span.start;
            let after =
                previous.map_or(syntax.blocks[block].end, |previous| syntax.ops[previous].span.end);
            let form = if for_mlir { Form::Generic } else { origin.form };
            let location = source.slice(origin.location);
            let text = fmt::from_fn(|f| {
                if insertions[number].is_copy
                    && !(for_mlir && origin.form == Form::Custom)
                    && !speller.program.ir.name(op).starts_with("fhe.")
                {
                    return write_copy(f, input, speller, &insertions[number]);
                }
                speller.write_op(f, op, form)?;
                if location.is_empty() { Ok(()) } else { write!(f, " {location}") }
            });
            patches.add_op(number, after, indented_like, text);
        }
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
    write!(f, "{} = ", speller.names.of(ir.result(copy.op)))?;
    for (span, text) in changes {
        write!(f, "{}{text}", source.slice(Span { start: done, end: span.start }))?;
        done = span.end;
    }
    f.write_str(source.slice(Span { start: done, end: written.span.end }))
}

/// MLIR can read such a file, so the output has to keep to what MLIR can read. This looks at the result and
/// not the input, so that a second run comes to the same answer.
fn only_generic_fhe_ops(syntax: &Syntax, program: &Program, insertions: &[Insertion]) -> bool {
    let ir = &program.ir;
    let is_old_fhe_op = |&op: &OpId| {
        op < syntax.ops.len()
            && program.role(op) != Role::Unknown
            && ir.name(op).starts_with("fhe.")
    };
    let all_generic = |ops: &mut dyn Iterator<Item = OpId>| {
        let mut forms = ops.map(|op| syntax.ops[op].form).peekable();
        forms.peek().is_some().then(|| forms.all(|form| form == Form::Generic))
    };
    let by_old_ops = || all_generic(&mut ir.walk(Ir::ROOT).filter(is_old_fhe_op));
    let by_new_ops = || all_generic(&mut insertions.iter().map(|insertion| insertion.origin));
    program.dialect == Dialect::Fhe && by_old_ops().or_else(by_new_ops) == Some(true)
}
