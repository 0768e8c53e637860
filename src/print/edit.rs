//! Applies edits to the source text, so that every other byte stays as it was.

use super::claims;
use super::lines::Lines;
use super::names::Names;
use super::new_ops::NewOps;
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
    /// The op that each new value belongs to.
    owners: Vec<OpId>,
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
            None => self.line_of_op(self.owners[value.index() - syntax.values.len()]),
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
    let mut patches = patches(input, &outcome.rewrite.edits, &insertions, &speller, for_mlir);
    add_attributes(input, &program.ir, &outcome.rewrite.edits, |_| true, &mut patches);
    let (text, lines) = patches.apply();
    let new_values = program.ir.values.indices().skip(input.syntax.values.len());
    let owners = new_values.map(|value| program.ir.owner(value)).collect();
    Printed { text, names, input, lines, owners }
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
    remove_attributes(input, edits, &mut patches);
    for stale in claims::stale(speller.program, syntax, speller.lengths, for_mlir) {
        patches.replace(stale.span, stale.correction);
    }
    NewOps { input, insertions, speller, for_mlir }.add_to(&mut patches);
    patches
}

/// Each entry goes with the comma after it, or at the end of its dictionary with the one before it.
fn remove_attributes(input: &Document, edits: &[Edit], patches: &mut Patches) {
    let Document { source, syntax, program } = input;
    let text = &*source.text;
    let removed = edits.iter().filter_map(|edit| match *edit {
        Edit::RemoveAttribute(_, attr) => Some(attr),
        _ => None,
    });
    let mut removed: Vec<_> = removed.collect();
    removed.sort_by_key(|&attr| std::cmp::Reverse(syntax.attrs[attr].start));
    let mut tail = usize::MAX;
    for attr in removed {
        let Span { start, end } = syntax.attrs[attr];
        let key = program.ir.text(program.ir.attrs[attr].key);
        let Some(key_start) = text[..start as usize].rfind(key) else { continue };
        let start = text[..key_start].trim_end_matches('"').len();
        let rest = text[end as usize..].trim_start();
        let span = match rest.strip_prefix(',').filter(|_| text.len() - rest.len() < tail) {
            Some(next) => Span::new(start, text.len() - next.trim_start().len()),
            None => {
                tail = text[..start].trim_end().strip_suffix(',').map_or(start, str::len);
                Span::new(tail, end as usize)
            }
        };
        patches.replace(span, "");
    }
}

/// Writes those that one function gains into its dictionary, or gives it one, if it `keeps_its_text`.
pub(super) fn add_attributes(
    input: &Document,
    ir: &Ir,
    edits: &[Edit],
    keeps_its_text: impl Fn(OpId) -> bool,
    patches: &mut Patches,
) {
    let Document { source, syntax, .. } = input;
    let mut function = None;
    let mut entries = Vec::new();
    for &edit in edits {
        if let Edit::AddAttribute(op, key, value) = edit {
            function = Some(op);
            entries.push(format!("{} = {}", ir.text(key), ir.text(value)));
        }
    }
    let Some(function) = function.filter(|&function| keeps_its_text(function)) else { return };
    let entries = entries.join(", ");
    let joints = &syntax.joints[&function];
    if let Some(&dictionary) = syntax.dictionaries.get(&function) {
        let is_empty = source.slice(dictionary)[1..].trim_start().starts_with('}');
        let comma = if is_empty { "" } else { ", " };
        patches.replace(Span::at(dictionary.start as usize + 1), format!("{entries}{comma}"));
    } else if syntax.ops[function].form == Form::Generic {
        let tail = joints[joints.len() - 1];
        let after_body = source.slice(tail).find(')').map_or(0, |parenthesis| parenthesis + 1);
        patches.replace(Span::at(tail.start as usize + after_body), format!(" {{{entries}}}"));
    } else {
        patches.replace(Span::at(joints[0].end as usize - 1), format!("attributes {{{entries}}} "));
    }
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
