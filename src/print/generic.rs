//! MLIR's generic form, which MLIR reads without knowing a dialect's syntax.
//!
//! Each op's own text is replaced and everything between ops stays, comments and aliases included. An
//! op whose custom form the parser does not fully understand is left in it: MLIR reads a mix.

use super::names::Names;
use super::patch::Patches;
use super::spell::{Speller, Types, joined};
use super::{claims, edit};
use crate::dialect::{Role, Type};
use crate::ir::{BlockId, Ir, OpId, ValueId, insertions};
use crate::parse::{Document, Form};
use crate::passes::Outcome;

pub fn generic(input: &Document, outcome: &Outcome, names: &Names) -> String {
    let program = &outcome.rewrite.program;
    let edits = &outcome.rewrite.edits;
    let lengths = &outcome.audit.lengths;
    let ir = &program.ir;
    let mut written = input.syntax.mentions.iter().map(|mention| mention.ty);
    let model = written.find(|&ty| matches!(program.ty(ty), Type::Ciphertext(Some(_))));
    let types = Types::Like(model.map_or("!fhe.ct<2>", |ty| ir.text(ty)));
    let speller = Speller { program, lengths, names, types };
    let mut patches = edit::patches(input, edits, &insertions(ir, edits), &speller, true);
    let keeps_its_text = |function: OpId| input.syntax.ops[function].form != Form::Custom;
    edit::add_attributes(input, ir, edits, keeps_its_text, &mut patches);
    let mut converter = Converter { input, ir, speller, patches };
    ir.walk(Ir::ROOT).filter(|&op| op < input.syntax.ops.len()).for_each(|op| converter.op(op));
    // In what was not converted, a bare type gets its length, as it has everywhere else.
    let mentions = input.syntax.mentions.iter();
    for mention in mentions.filter(|mention| program.ty(mention.ty) == Type::Ciphertext(None)) {
        let length = claims::subject_length(program, mention.subject, lengths).unwrap_or(2);
        converter.patches.replace(mention.span, converter.speller.ciphertext(length));
    }
    converter.patches.apply().0
}

struct Converter<'d> {
    input: &'d Document,
    ir: &'d Ir,
    speller: Speller<'d>,
    patches: Patches<'d>,
}

impl Converter<'_> {
    fn op(&mut self, id: OpId) {
        let Document { source, syntax, program } = self.input;
        let op = &self.ir.ops[id];
        let written = syntax.ops[id];
        let Some(mut tail) =
            (written.form == Form::Custom).then(|| self.speller.generic_tail(id)).flatten()
        else {
            return;
        };
        if !written.location.is_empty() {
            tail = format!("{tail} {}", source.slice(written.location));
        }
        let head = self.speller.generic_head(id);
        let from_name = |end| written.name.to(end);
        let Some(joints) = syntax.joints.get(&id) else {
            let no_body = if program.role(id) == Role::Func { " ({})" } else { "" };
            return self.patches.replace(from_name(written.span), format!("{head}{no_body}{tail}"));
        };
        let indentation = self.patches.indentation(written.span.start);
        let line_break = self.line_break(id);
        let label = self
            .label(id)
            .map_or(String::new(), |label| format!("{line_break}{indentation}{label}"));
        self.patches.replace(from_name(joints[0]), format!("{head} ({{{label}"));
        for (index, &joint) in joints.iter().enumerate().skip(1) {
            let terminator = self.implicit_terminator(id, op.blocks[index - 1]);
            let terminator =
                terminator.map_or(String::new(), |op| format!("  {op}{line_break}{indentation}"));
            let closing = match (index + 1 < joints.len(), program.role(id), op.blocks.len()) {
                (true, ..) => "}, {".into(),
                (_, Role::If, 1) => format!("}}, {{}}){tail}"),
                _ => format!("}}){tail}"),
            };
            self.patches.replace(joint, terminator + &closing);
        }
    }

    fn line_break(&self, op: OpId) -> &'static str {
        let line = self.input.source.line_around(self.input.syntax.ops[op].span.start);
        Some(self.input.source.line_break(line.end as usize))
            .filter(|end| !end.is_empty())
            .unwrap_or("\n")
    }

    /// The entry block's label, where the custom form declares its arguments in the header.
    fn label(&self, op: OpId) -> Option<String> {
        let syntax = &self.input.syntax;
        let entry = &self.ir.blocks[self.ir.ops[op].blocks[0]];
        let in_header = self.input.source.slice(syntax.blocks[self.ir.ops[op].blocks[0]]) == "{";
        let arg = |&arg: &ValueId| {
            format!(
                "{}: {}",
                syntax.name(&self.input.source, arg),
                self.speller.ty(arg).unwrap_or_default()
            )
        };
        let name = if self.ir.ops[op].blocks.len() > 1 { "^entry_block" } else { "^bb0" };
        let is_empty_module = self.input.program.role(op) == Role::Module && entry.ops.is_empty();
        match entry.args[..] {
            [] => (in_header && is_empty_module).then(|| format!("{name}:")),
            _ => in_header.then(|| format!("{name}({}):", joined(entry.args.iter().map(arg)))),
        }
    }

    fn implicit_terminator(&self, op: OpId, block: BlockId) -> Option<String> {
        let program = &self.input.program;
        let has_yield =
            self.ir.terminator(block).is_some_and(|last| program.role(last) == Role::Yield);
        let dialect = self.ir.name(op).split('.').next()?;
        (matches!(program.role(op), Role::For | Role::If | Role::Generic) && !has_yield)
            .then(|| format!("\"{dialect}.yield\"() : () -> ()"))
    }
}
