//! MLIR's generic form, which MLIR reads without knowing a dialect's syntax.
//!
//! Each op's own text is replaced and everything between ops stays, comments and aliases included. An
//! op whose custom form the parser does not fully understand is left in it: MLIR reads a mix.

use index_vec::IndexVec;

use super::claims;
use super::patch::Patches;
use crate::dialect::{Dialect, Role, Type, text};
use crate::ir::{Attr, BlockId, Ir, OpId, Slot, ValueId};
use crate::parse::Form;
use crate::source::Span;
use crate::{Length, Module};

/// The attributes that MLIR keeps as properties.
const INHERENT: [&str; 8] = [
    "callee",
    "lowerBoundMap",
    "step",
    "sym_name",
    "sym_visibility",
    "unsignedCmp",
    "upperBoundMap",
    "value",
];

pub fn generic(module: &Module, lengths: &IndexVec<ValueId, Length>) -> String {
    let ir = &module.program.ir;
    let mut printer = Printer { module, ir, lengths, patches: Patches::new(&module.source) };
    ir.walk(Ir::ROOT).for_each(|op| printer.op(op));
    for stale in claims::stale(&module.program, &module.syntax, lengths, true) {
        printer.patches.replace(stale.span, stale.correction);
    }
    // In what was not converted, a bare type gets its length, as it has everywhere else.
    for mention in
        module.syntax.mentions.iter().filter(|m| module.program.ty(m.ty) == Type::Ciphertext(None))
    {
        let length = claims::subject_length(&module.program, mention.subject, lengths).unwrap_or(2);
        printer.patches.replace(mention.span, format!("!fhe.ct<{length}>"));
    }
    printer.patches.apply()
}

struct Printer<'m> {
    module: &'m Module,
    ir: &'m Ir,
    lengths: &'m IndexVec<ValueId, Length>,
    patches: Patches<'m>,
}

impl Printer<'_> {
    fn op(&mut self, id: OpId) {
        let Module { source, syntax, program } = self.module;
        let (op, written) = (&self.ir.ops[id], syntax.ops[id]);
        let Some(types) = (written.form == Form::Custom).then(|| self.function_type(id)).flatten()
        else {
            return;
        };
        let operands =
            joined(op.operands.iter().map(|operand| source.slice(syntax.uses[operand]).into()));
        let head = format!("\"{}\"({operands}){}", self.ir.name(id), self.properties(id));
        let location = source.slice(written.location);
        let tail = format!(
            "{} : {types}{}{location}",
            self.attributes(id),
            if location.is_empty() { "" } else { " " }
        );
        let from_name = |end: Span| written.name.to(end);
        let Some(joints) = syntax.joints.get(&id) else {
            let no_body = if program.role(id) == Role::Func { " ({})" } else { "" };
            return self.patches.replace(from_name(written.span), format!("{head}{no_body}{tail}"));
        };
        let (indentation, line_break) =
            (self.patches.indentation(written.span.start), self.line_break(id));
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
        let line = self.module.source.line_around(self.module.syntax.ops[op].span.start);
        Some(self.module.source.line_break(line.end as usize))
            .filter(|end| !end.is_empty())
            .unwrap_or("\n")
    }

    /// The entry block's label, where the custom form declares its arguments in the header.
    fn label(&self, op: OpId) -> Option<String> {
        let (syntax, entry) = (&self.module.syntax, &self.ir.blocks[self.ir.ops[op].blocks[0]]);
        let in_header = self.module.source.slice(syntax.blocks[self.ir.ops[op].blocks[0]]) == "{";
        let arg = |&arg: &ValueId| {
            format!(
                "{}: {}",
                syntax.name(&self.module.source, arg),
                self.ty(arg).unwrap_or_default()
            )
        };
        let name = if self.ir.ops[op].blocks.len() > 1 { "^entry_block" } else { "^bb0" };
        let is_empty_module = self.module.program.role(op) == Role::Module && entry.ops.is_empty();
        match entry.args[..] {
            [] => (in_header && is_empty_module).then(|| format!("{name}:")),
            _ => in_header.then(|| format!("{name}({}):", joined(entry.args.iter().map(arg)))),
        }
    }

    fn implicit_terminator(&self, op: OpId, block: BlockId) -> Option<String> {
        let program = &self.module.program;
        let has_yield =
            self.ir.terminator(block).is_some_and(|last| program.role(last) == Role::Yield);
        let dialect = self.ir.name(op).split('.').next()?;
        (matches!(program.role(op), Role::For | Role::If | Role::Generic) && !has_yield)
            .then(|| format!("\"{dialect}.yield\"() : () -> ()"))
    }

    fn ty(&self, value: ValueId) -> Option<String> {
        let program = &self.module.program;
        let written = self.ir.values[value].ty.map(|ty| self.ir.text(ty));
        match (program.dialect, program.type_of(value)) {
            (Dialect::Fhe, None | Some(Type::Ciphertext(_))) if program.is_ciphertext[value] => {
                Some(format!("!fhe.ct<{}>", self.lengths[value]))
            }
            (Dialect::Fhe, None) => {
                let from_unknown =
                    self.ir.values[value].op.is_some_and(|op| program.role(op) == Role::Unknown);
                (!from_unknown).then(|| "!fhe.pt".into())
            }
            _ => written.map(|ty| text::type_with_length(ty, self.lengths[value])),
        }
    }

    /// `None` if some type is not known.
    fn function_type(&self, id: OpId) -> Option<String> {
        let (program, op) = (&self.module.program, &self.ir.ops[id]);
        let bounds = op.operands.len().saturating_sub(op.results.len());
        let operand = |(index, operand): (usize, crate::ir::UseId)| {
            let crate::ir::Use { value, ty, .. } = self.ir.uses[operand];
            match program.role(id) {
                Role::If => Some("i1".into()),
                Role::For if index < bounds => self.ty(self.ir.blocks[op.blocks[0]].args[0]),
                Role::For => self.ty(op.results.at(index - bounds)),
                _ if program.dialect == Dialect::Fhe && program.is_ciphertext[value] => {
                    self.ty(value)
                }
                _ => ty.map(|ty| self.ir.text(ty).into()).or_else(|| self.ty(value)),
            }
        };
        let operands: Option<_> = op.operands.iter().enumerate().map(operand).collect();
        let results: Option<_> = op.results.iter().map(|result| self.ty(result)).collect();
        Some(arrow(operands?, results?))
    }

    fn signature(&self, function: OpId) -> String {
        let (program, signature) = (&self.module.program, &self.ir.signatures[&function]);
        let spell = |ty, length: Option<Length>| match program.ty(ty) {
            Type::Ciphertext(written) => format!("!fhe.ct<{}>", length.or(written).unwrap_or(2)),
            _ => self.ir.text(ty).into(),
        };
        let result = |(index, &ty)| {
            spell(ty, program.returned(function, index).map(|value| self.lengths[value]))
        };
        let inputs = signature.inputs.iter().map(|&ty| spell(ty, None)).collect();
        arrow(inputs, signature.results.iter().enumerate().map(result).collect())
    }

    fn is_property(&self, op: OpId, key: &str) -> bool {
        INHERENT.contains(&key) && !self.ir.name(op).starts_with("fhe.")
    }

    fn properties(&self, op: OpId) -> String {
        let mut entries = self.entries(op, |key| self.is_property(op, key));
        if let Some(signature) = self.ir.signatures.get(&op) {
            entries.push(format!("function_type = {}", self.signature(op)));
            entries.extend(self.array(op, "arg_attrs", signature.inputs.len()));
            entries.extend(self.array(op, "res_attrs", signature.results.len()));
        }
        if let Some(lower) =
            self.ir.attr(op, "lowerBoundOperands").and_then(|n| n.parse::<usize>().ok())
        {
            let carried = self.ir.ops[op].results.len();
            let upper = self.ir.ops[op].operands.len() - carried - lower;
            entries.push(format!("operandSegmentSizes = array<i32: {lower}, {upper}, {carried}>"));
            entries.extend(self.ir.attr(op, "step").is_none().then(|| "step = 1 : index".into()));
        }
        entries.sort();
        if entries.is_empty() { String::new() } else { format!(" <{{{}}}>", entries.join(", ")) }
    }

    fn attributes(&self, op: OpId) -> String {
        let mut entries = Vec::new();
        if self.module.program.role(op) != Role::Func {
            entries.extend(self.array(op, "__argattrs", self.ir.ops[op].operands.len()));
            entries.extend(self.array(op, "__resattrs", self.ir.ops[op].results.len()));
        }
        entries.extend(
            self.entries(op, |key| !self.is_property(op, key) && key != "lowerBoundOperands"),
        );
        if entries.is_empty() { String::new() } else { format!(" {{{}}}", entries.join(", ")) }
    }

    fn array(&self, op: OpId, key: &str, count: usize) -> Option<String> {
        let slot_at = Slot::of_array(key)?;
        let mut dictionaries = vec![Vec::new(); count];
        for attr in self.ir.ops[op].attrs.iter().map(|attr| self.ir.attrs[attr]) {
            if let Slot::Operand(index) | Slot::Result(index) = attr.slot
                && let Some(dictionary) =
                    dictionaries.get_mut(index as usize).filter(|_| slot_at(index) == attr.slot)
            {
                dictionary.push(self.entry(attr));
            }
        }
        let spelt = dictionaries.iter().map(|entries| format!("{{{}}}", entries.join(", ")));
        dictionaries
            .iter()
            .any(|entries| !entries.is_empty())
            .then(|| format!("{key} = [{}]", joined(spelt)))
    }

    /// The op's own attributes.
    fn entries(&self, op: OpId, wanted: impl Fn(&str) -> bool) -> Vec<String> {
        let attrs = self.ir.ops[op].attrs.iter().map(|attr| self.ir.attrs[attr]);
        attrs
            .filter(|attr| attr.slot == Slot::Op && wanted(self.ir.text(attr.key)))
            .map(|attr| self.entry(attr))
            .collect()
    }

    fn entry(&self, attr: Attr) -> String {
        let (key, value) = (self.ir.text(attr.key), self.ir.text(attr.value));
        let is_bare = key.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            && key.chars().all(|c| c.is_ascii_alphanumeric() || "_$.".contains(c));
        let key = if is_bare { key.into() } else { quoted(key) };
        match value {
            "" => key,
            _ if value.parse::<i64>().is_ok() => format!("{key} = {value} : i64"),
            _ => format!("{key} = {value}"),
        }
    }
}

fn quoted(text: &str) -> String {
    let escape = |c: char| {
        if c == '"' || c == '\\' || c.is_ascii_control() {
            format!("\\{:02X}", c as u32)
        } else {
            c.into()
        }
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

fn joined(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

fn arrow(operands: Vec<String>, results: Vec<String>) -> String {
    match &results[..] {
        [result] if !result.starts_with('(') => format!("({}) -> {result}", operands.join(", ")),
        _ => format!("({}) -> ({})", operands.join(", "), results.join(", ")),
    }
}
