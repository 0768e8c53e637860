//! Spells an op from the IR alone: a new one in either form, and the parts of any in the generic form.

use std::fmt::{self, Formatter};

use index_vec::IndexVec;

use super::names::Names;
use crate::base::Length;
use crate::dialect::{Dialect, Program, Role, Type, kernel, text};
use crate::ir::{Attr, OpId, Slot, Use, UseId, ValueId};
use crate::parse::Form;

/// The attributes that MLIR keeps as properties.
const INHERENT: [&str; 12] = [
    kernel::AMOUNTS_KEY,
    kernel::COEFFICIENTS_KEY,
    kernel::RATIO_KEY,
    kernel::ROWS_KEY,
    "callee",
    "lowerBoundMap",
    "step",
    "sym_name",
    "sym_visibility",
    "unsignedCmp",
    "upperBoundMap",
    "value",
];

/// The attributes that an `fhe` op's custom form writes as a word and a number.
const KEYWORDS: [&str; 2] = ["to", "by"];

pub struct Speller<'p> {
    pub program: &'p Program,
    pub lengths: &'p IndexVec<ValueId, Length>,
    pub names: &'p Names<'p>,
    pub types: Types<'p>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Types<'p> {
    /// A bare `!fhe.ct` stays bare.
    AsWritten,
    /// Each states its length, spelt like this one. Without the dialect, `<2>` and `<2 : i64>` are two types to MLIR.
    Like(&'p str),
}

impl Speller<'_> {
    pub fn ciphertext(&self, length: Length) -> String {
        match self.types {
            Types::Like(model) => text::type_with_length(model, length),
            Types::AsWritten => format!("!fhe.ct<{length}>"),
        }
    }

    pub fn write_results(&self, f: &mut Formatter, op: OpId) -> fmt::Result {
        let results = self.program.ir.ops[op].results;
        for (index, result) in results.iter().enumerate() {
            write!(
                f,
                "{}{}",
                self.names.of(result),
                if index + 1 < results.len() { ", " } else { " = " }
            )?;
        }
        Ok(())
    }

    /// For an op with no regions.
    pub fn write_op(&self, f: &mut Formatter, op: OpId, form: Form) -> fmt::Result {
        self.write_results(f, op)?;
        let name = self.program.ir.name(op);
        let is_generic =
            form == Form::Generic || name == "affine.apply" || name.starts_with("kernel.");
        match is_generic.then(|| self.generic_tail(op)).flatten() {
            Some(tail) => write!(f, "{}{tail}", self.generic_head(op)),
            None => self.write_upstream(f, op).unwrap_or_else(|| self.write_custom(f, op)),
        }
    }

    /// The ops of MLIR and HEIR whose custom form is not a name, operands and a type.
    fn write_upstream(&self, f: &mut Formatter, op: OpId) -> Option<fmt::Result> {
        let ir = &self.program.ir;
        let name = ir.name(op);
        let operands = || joined(ir.operands(op).map(|value| self.names.of(value).to_string()));
        let types = || ir.operands(op).map(|value| self.ty(value)).collect::<Option<Vec<_>>>();
        Some(match (self.program.role(op), name) {
            (Role::Yield, _) => {
                let types = types()
                    .filter(|types| !types.is_empty())
                    .map(|types| format!(" : {}", types.join(", ")));
                write!(
                    f,
                    "{}{}",
                    format!("{name} {}", operands()).trim_end(),
                    types.unwrap_or_default()
                )
            }
            (Role::Call, _) => {
                let ty = self.function_type(op).map(|ty| format!(" : {ty}")).unwrap_or_default();
                write!(
                    f,
                    "{name} {}({}){}{ty}",
                    ir.attr(op, "callee")?,
                    operands(),
                    self.attributes(op)
                )
            }
            (_, "tensor_ext.rotate") => {
                write!(f, "{name} {}{} : {}", operands(), self.attributes(op), types()?.join(", "))
            }
            // The only comparison that a pass makes.
            (_, "arith.cmpi") => write!(f, "{name} sgt, {} : {}", operands(), types()?.pop()?),
            _ => return None,
        })
    }

    fn write_custom(&self, f: &mut Formatter, op: OpId) -> fmt::Result {
        let ir = &self.program.ir;
        f.write_str(ir.name(op))?;
        for (index, operand) in ir.operands(op).enumerate() {
            write!(f, "{} {}", if index == 0 { "" } else { "," }, self.names.of(operand))?;
        }
        let mut entries = Vec::new();
        for attr in ir.ops[op].attrs.iter().map(|id| ir.attrs[id]) {
            match ir.text(attr.key) {
                key if KEYWORDS.contains(&key) && !ir.text(attr.value).contains(':') => {
                    write!(f, " {key} {}", ir.text(attr.value))?
                }
                key @ "levelToDrop" => write!(f, " <{key} = {}>", ir.text(attr.value))?,
                "value"
                    if !ir.text(attr.value).contains(':')
                        || self.program.role(op) == Role::Number =>
                {
                    write!(f, " {}", ir.text(attr.value))?
                }
                _ => entries.push(self.entry(attr)),
            }
        }
        f.write_str(&dictionary(&entries))?;
        let result = ir.result(op);
        // A number's type is part of its value.
        let written = ir.values[result].ty.filter(|_| self.program.role(op) != Role::Number);
        match written.and_then(|_| self.ty(result)) {
            Some(ty) => write!(f, " : {ty}"),
            None => Ok(()),
        }
    }

    /// The generic form up to the op's regions.
    pub fn generic_head(&self, op: OpId) -> String {
        let ir = &self.program.ir;
        let operands = joined(ir.operands(op).map(|value| self.names.of(value).to_string()));
        format!("\"{}\"({operands}){}", ir.name(op), self.properties(op))
    }

    /// The generic form after the op's regions. `None` if some type is not known.
    pub fn generic_tail(&self, op: OpId) -> Option<String> {
        Some(format!("{} : {}", self.attributes(op), self.function_type(op)?))
    }

    pub fn ty(&self, value: ValueId) -> Option<String> {
        let program = self.program;
        let ir = &program.ir;
        let length = self.lengths[value];
        let written = ir.values[value].ty.map(|ty| text::type_with_length(ir.text(ty), length));
        match (program.dialect, program.type_of(value)) {
            (Dialect::Fhe, Some(Type::Ciphertext(_))) if self.types == Types::AsWritten => written,
            (Dialect::Fhe, None | Some(Type::Ciphertext(_))) if program.is_ciphertext[value] => {
                Some(self.ciphertext(length))
            }
            (Dialect::Fhe, None) => {
                let from_unknown =
                    ir.values[value].op.is_some_and(|op| program.role(op) == Role::Unknown);
                (!from_unknown).then(|| "!fhe.pt".into())
            }
            _ => written,
        }
    }

    fn function_type(&self, id: OpId) -> Option<String> {
        let program = self.program;
        let op = &self.program.ir.ops[id];
        let bounds = op.operands.len().saturating_sub(op.results.len());
        let operand = |(index, operand): (usize, UseId)| {
            let Use { value, ty, .. } = self.program.ir.uses[operand];
            match program.role(id) {
                Role::If => Some("i1".into()),
                Role::For if index < bounds => {
                    self.ty(self.program.ir.blocks[op.blocks[0]].args[0])
                }
                Role::For => self.ty(op.results.at(index - bounds)),
                _ if program.dialect == Dialect::Fhe && program.is_ciphertext[value] => {
                    self.ty(value)
                }
                _ => ty.map(|ty| self.program.ir.text(ty).into()).or_else(|| self.ty(value)),
            }
        };
        let operands: Option<_> = op.operands.iter().enumerate().map(operand).collect();
        let results: Option<_> = op.results.iter().map(|result| self.ty(result)).collect();
        Some(arrow(operands?, results?))
    }

    fn signature(&self, function: OpId) -> String {
        let program = self.program;
        let signature = &self.program.ir.signatures[&function];
        let spell = |ty, length: Option<Length>| match program.ty(ty) {
            Type::Ciphertext(written) => self.ciphertext(length.or(written).unwrap_or(2)),
            _ => self.program.ir.text(ty).into(),
        };
        let result = |(index, &ty)| {
            spell(ty, program.returned(function, index).map(|value| self.lengths[value]))
        };
        let inputs = signature.inputs.iter().map(|&ty| spell(ty, None)).collect();
        arrow(inputs, signature.results.iter().enumerate().map(result).collect())
    }

    fn is_property(&self, op: OpId, key: &str) -> bool {
        INHERENT.contains(&key) && !self.program.ir.name(op).starts_with("fhe.")
    }

    fn properties(&self, op: OpId) -> String {
        let mut entries = self.entries(op, |key| self.is_property(op, key));
        if let Some(signature) = self.program.ir.signatures.get(&op) {
            entries.push(format!("function_type = {}", self.signature(op)));
            entries.extend(self.array(op, "arg_attrs", signature.inputs.len()));
            entries.extend(self.array(op, "res_attrs", signature.results.len()));
        }
        if let Some(lower) =
            self.program.ir.attr(op, "lowerBoundOperands").and_then(|n| n.parse::<usize>().ok())
        {
            let carried = self.program.ir.ops[op].results.len();
            let upper = self.program.ir.ops[op].operands.len() - carried - lower;
            entries.push(format!("operandSegmentSizes = array<i32: {lower}, {upper}, {carried}>"));
            entries.extend(
                self.program.ir.attr(op, "step").is_none().then(|| "step = 1 : index".into()),
            );
        }
        entries.sort();
        if entries.is_empty() { String::new() } else { format!(" <{{{}}}>", entries.join(", ")) }
    }

    pub fn attributes(&self, op: OpId) -> String {
        let mut entries = Vec::new();
        if self.program.role(op) != Role::Func {
            entries.extend(self.array(op, "__argattrs", self.program.ir.ops[op].operands.len()));
            entries.extend(self.array(op, "__resattrs", self.program.ir.ops[op].results.len()));
        }
        entries.extend(
            self.entries(op, |key| !self.is_property(op, key) && key != "lowerBoundOperands"),
        );
        dictionary(&entries)
    }

    fn array(&self, op: OpId, key: &str, count: usize) -> Option<String> {
        let slot_at = Slot::of_array(key)?;
        let mut dictionaries = vec![Vec::new(); count];
        for attr in self.program.ir.ops[op].attrs.iter().map(|attr| self.program.ir.attrs[attr]) {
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
        let attrs = self.program.ir.ops[op].attrs.iter().map(|attr| self.program.ir.attrs[attr]);
        attrs
            .filter(|attr| attr.slot == Slot::Op && wanted(self.program.ir.text(attr.key)))
            .map(|attr| self.entry(attr))
            .collect()
    }

    fn entry(&self, attr: Attr) -> String {
        let key = self.program.ir.text(attr.key);
        let value = self.program.ir.text(attr.value);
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

/// With a blank before it; nothing if it is empty.
fn dictionary(entries: &[String]) -> String {
    if entries.is_empty() { String::new() } else { format!(" {{{}}}", entries.join(", ")) }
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

pub fn joined(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

fn arrow(operands: Vec<String>, results: Vec<String>) -> String {
    match &results[..] {
        [result] if !result.starts_with('(') => format!("({}) -> {result}", operands.join(", ")),
        _ => format!("({}) -> ({})", operands.join(", "), results.join(", ")),
    }
}
