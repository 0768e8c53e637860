//! Spells a new loop or branch: the text before, between and after its blocks.

use std::fmt;

use super::spell::{Speller, joined};
use crate::dialect::{Role, text};
use crate::ir::{OpId, ValueId};
use crate::parse::Form;

/// One more than it has blocks.
pub fn joints(speller: &Speller, op: OpId, form: Form) -> Vec<String> {
    let results = fmt::from_fn(|f| speller.write_results(f, op));
    let blocks = speller.program.ir.ops[op].blocks.len();
    let (head, middle, tail) = match custom_head(speller, op).filter(|_| form != Form::Generic) {
        Some(head) => {
            (format!("{results}{head} {{"), "} else {", format!("}}{}", speller.attributes(op)))
        }
        None => {
            let no_else =
                if speller.program.role(op) == Role::If && blocks == 1 { ", {}" } else { "" };
            let tail = speller.generic_tail(op).unwrap_or_default();
            (
                format!("{results}{} ({{{}", speller.generic_head(op), label(speller, op)),
                "}, {",
                format!("}}{no_else}){tail}"),
            )
        }
    };
    let yields = |index| terminator(speller, op, index);
    let closing = |index: usize| yields(index) + if index + 1 < blocks { middle } else { &tail };
    [head].into_iter().chain((0..blocks).map(closing)).collect()
}

fn label(speller: &Speller, op: OpId) -> String {
    let ir = &speller.program.ir;
    let arg = |&arg: &ValueId| {
        format!("{}: {}", speller.names.of(arg), speller.ty(arg).unwrap_or_default())
    };
    match &ir.blocks[ir.ops[op].blocks[0]].args[..] {
        [] => String::new(),
        args => format!(" ^bb0({}):", joined(args.iter().map(arg))),
    }
}

/// The input may have left out a yield of nothing.
fn terminator(speller: &Speller, op: OpId, index: usize) -> String {
    let program = speller.program;
    let last = program.ir.terminator(program.ir.ops[op].blocks[index]);
    let dialect = program.ir.name(op).split('.').next().unwrap_or_default();
    match last.is_some_and(|last| program.role(last) == Role::Yield) {
        true => String::new(),
        false => format!("\"{dialect}.yield\"() : () -> () "),
    }
}

/// `None` for what only the generic form says simply.
fn custom_head(speller: &Speller, op: OpId) -> Option<String> {
    let program = speller.program;
    let ir = &program.ir;
    let name = |value| speller.names.of(value).to_string();
    let operand = |index| ir.operands(op).nth(index).map(name);
    let types: Vec<_> =
        ir.ops[op].results.iter().map(|result| speller.ty(result)).collect::<Option<_>>()?;
    let gives =
        if types.is_empty() { String::new() } else { format!(" -> ({})", types.join(", ")) };
    if ir.name(op) == "scf.if" {
        return Some(format!("scf.if {}{gives}", operand(0)?));
    }
    let counter = ir.blocks[ir.ops[op].blocks[0]].args[0];
    let bound = |key| text::constant_map(ir.attr(op, key)?);
    let bounds = match ir.name(op) {
        "affine.for" if ir.ops[op].operands.len() == types.len() => {
            let step = ir.attr(op, "step").map_or(Some(1), text::integer)?;
            format!("{} to {} step {step}", bound("lowerBoundMap")?, bound("upperBoundMap")?)
        }
        "scf.for" if ir.attr(op, "unsignedCmp").is_none() => {
            format!("{} to {} step {}", operand(0)?, operand(1)?, operand(2)?)
        }
        _ => return None,
    };
    let pairs = program.carried(op).map(|carried| {
        format!("{} = {}", name(carried.argument), name(ir.uses[carried.initial].value))
    });
    let carried =
        if types.is_empty() { String::new() } else { format!(" iter_args({})", joined(pairs)) };
    let width = speller
        .ty(counter)
        .filter(|ty| ty != "index")
        .map_or(String::new(), |ty| format!(" : {ty}"));
    Some(format!("{} {} = {bounds}{carried}{gives}{width}", ir.name(op), name(counter)))
}
