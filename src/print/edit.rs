//! Prints a rewrite by editing the source text, so that every other byte stays as it was.

use std::fmt::{self, Formatter};

use super::claims;
use super::names::Names;
use super::patch::Patches;
use crate::Module;
use crate::dialect::{Dialect, Role, text};
use crate::ir::{Ir, OpId, Value};
use crate::parse::{Form, Syntax};
use crate::passes::{Outcome, Rewrite};

pub fn edited(module: &Module, outcome: &Outcome) -> String {
    let (source, syntax, rewrite) = (&module.source, &module.syntax, &outcome.rewrite);
    let ir = &rewrite.program.ir;
    let names = Names::new(source, syntax, ir, &rewrite.inserted);
    let for_mlir = only_generic_fhe_ops(syntax, rewrite);
    let mut patches = Patches::new(source);
    rewrite.removed.iter().for_each(|&relin| patches.remove_op(syntax.ops[relin].span));
    for &operand in &rewrite.rewired {
        patches.replace(syntax.uses[operand], names.of(ir.uses[operand].value));
    }
    for stale in claims::stale(&rewrite.program, syntax, &outcome.audit.lengths, for_mlir) {
        patches.replace(stale.span, stale.correction);
    }
    for &relin in &rewrite.inserted {
        let (anchor, owner) = anchor(ir, syntax, relin);
        let (after, model) = match anchor.op {
            Some(op) => (syntax.ops[op].span.end, syntax.ops[op].span.start),
            None => {
                let first =
                    module.program.ir.blocks[anchor.block].ops.first().copied().unwrap_or(owner);
                (syntax.blocks[anchor.block].end, syntax.ops[first].span.start)
            }
        };
        let generic = for_mlir || syntax.ops[owner].form == Form::Generic;
        let location = source.slice(syntax.ops[owner].location);
        let space = if location.is_empty() { "" } else { " " };
        let text = fmt::from_fn(|f| write_relin(f, outcome, &names, relin, generic));
        patches.add_op(after, model, format_args!("{text}{space}{location}"));
    }
    patches.apply()
}

/// The old value that a new relin follows, and the op that defines it or its block. A copy of a new copy
/// follows the same old text.
fn anchor(ir: &Ir, syntax: &Syntax, mut relin: OpId) -> (Value, OpId) {
    loop {
        let operand = ir.values[ir.uses[ir.ops[relin].operands.at(0)].value];
        match operand.op.or(ir.blocks[operand.block].parent).expect("a value has an op or a parent")
        {
            new if new >= syntax.ops.len() => relin = new,
            owner => return (operand, owner),
        }
    }
}

/// MLIR can read such a file, so the output has to keep to what MLIR can read. This looks at the result and
/// not the input, so that a second run comes to the same answer.
fn only_generic_fhe_ops(syntax: &Syntax, Rewrite { program, inserted, .. }: &Rewrite) -> bool {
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
    let by_new_relins =
        || all_generic(&mut inserted.iter().map(|&relin| anchor(ir, syntax, relin).1));
    program.dialect == Dialect::Fhe
        && all_generic(&mut ir.walk(Ir::ROOT).filter(is_old_fhe_op)).or_else(by_new_relins)
            == Some(true)
}

fn write_relin(
    f: &mut Formatter,
    outcome: &Outcome,
    names: &Names,
    relin: OpId,
    generic: bool,
) -> fmt::Result {
    let (program, lengths) = (&outcome.rewrite.program, &outcome.audit.lengths);
    let ir = &program.ir;
    let (operand, result) =
        (ir.uses[ir.ops[relin].operands.at(0)].value, ir.ops[relin].results.at(0));
    let (from, to, name) = (names.of(operand), lengths[result], names.of(result));
    let ty = ir.values[operand].ty.map(|ty| ir.text(ty));
    if program.dialect == Dialect::Heir {
        let ty = ty.unwrap_or_default();
        let mgmt = program.annotation_with_length(operand, to);
        let attributes = mgmt.map_or(String::new(), |mgmt| format!(" {{mgmt.mgmt = {mgmt}}}"));
        return match generic {
            true => write!(f, "{name} = \"mgmt.relinearize\"({from}){attributes} : ({ty}) -> {ty}"),
            false => write!(f, "{name} = mgmt.relinearize {from}{attributes} : {ty}"),
        };
    }
    let typed = |length| text::type_with_length(ty.unwrap_or("!fhe.ct<2>"), length);
    match (generic, ty) {
        (true, _) => {
            let (long, short) = (typed(lengths[operand]), typed(to));
            write!(f, "{name} = \"fhe.relin\"({from}) {{to = {to} : i64}} : ({long}) -> {short}")
        }
        (false, Some(_)) => write!(f, "{name} = fhe.relin {from} to {to} : {}", typed(to)),
        (false, None) => write!(f, "{name} = fhe.relin {from} to {to}"),
    }
}
