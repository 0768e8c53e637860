//! Applies a verified rewrite to the live operations.
//!
//! All that can fail, which is making types and attributes, is done before anything is changed.

use foldhash::HashMap;
use melior::ir::attribute::{ArrayAttribute, DictionaryAttribute, IntegerAttribute, TypeAttribute};
use melior::ir::operation::{OperationBuilder, OperationLike, OperationMutLike, OperationRef};
use melior::ir::r#type::{FunctionType, IntegerType};
use melior::ir::{Attribute, Identifier, Type, ValueLike};
use melior::{Context, IrRewriter};

use super::raw;
use super::read::{Handles, elements, entries};
use crate::Length;
use crate::dialect::{Dialect, Mgmt, text};
use crate::error::{Fault, Site};
use crate::ir::{Ir, OpId, Slot, Symbol, Use};
use crate::passes::Outcome;

pub fn apply<'c>(
    context: &'c Context,
    handles: &Handles<'c, '_>,
    before: &Ir,
    outcome: &Outcome,
) -> Result<(), Fault> {
    let (rewrite, lengths) = (&outcome.rewrite, &outcome.audit.lengths);
    let (program, ir) = (&rewrite.program, &rewrite.program.ir);
    let unreadable = |text: &str| Fault::new(Site::Nowhere, format!("MLIR cannot read `{text}`"));
    let attribute = |text: &str| Attribute::parse(context, text).ok_or_else(|| unreadable(text));
    let typed = |ty: Symbol, length: Option<Length>| {
        let text =
            length.map_or(ir.text(ty).into(), |length| text::type_with_length(ir.text(ty), length));
        Type::parse(context, &text).ok_or_else(|| unreadable(&text))
    };
    let is_stale =
        |ty: Symbol, length| program.ty(ty).length().is_some_and(|stated| stated != length);

    let mut types = Vec::new();
    for (id, value) in ir.values.iter_enumerated() {
        if let Some(ty) = value.ty.filter(|&ty| is_stale(ty, lengths[id])) {
            types.push((id, typed(ty, Some(lengths[id]))?));
        }
    }
    let mut attributes = Vec::new();
    for (&function, signature) in &ir.signatures {
        let returned = |index| program.returned(function, index).map(|value| lengths[value]);
        let results =
            signature.results.iter().enumerate().map(|(index, &ty)| (ty, returned(index)));
        if results.clone().any(|(ty, length)| length.is_some_and(|length| is_stale(ty, length))) {
            let inputs = signature
                .inputs
                .iter()
                .map(|&ty| typed(ty, None))
                .collect::<Result<Vec<_>, _>>()?;
            let results =
                results.map(|(ty, length)| typed(ty, length)).collect::<Result<Vec<_>, _>>()?;
            let ty = TypeAttribute::new(FunctionType::new(context, &inputs, &results).into());
            attributes.push((function, Slot::Op, "function_type", ty.into()));
        }
    }
    for stale in program.stale_annotations(lengths) {
        attributes.push((
            stale.op,
            ir.attrs[stale.attr].slot,
            Mgmt::KEY,
            attribute(&stale.correction)?,
        ));
    }
    let (source, copy) = (
        |relin: OpId| ir.uses[ir.ops[relin].operands.at(0)].value,
        |relin: OpId| ir.ops[relin].results.at(0),
    );
    for &relin in &rewrite.inserted {
        let to = lengths[copy(relin)];
        if program.dialect == Dialect::Fhe {
            attributes.push((
                relin,
                Slot::Op,
                "to",
                IntegerAttribute::new(IntegerType::new(context, 64).into(), to.into()).into(),
            ));
        } else if let Some(mgmt) = program.annotation_with_length(source(relin), to) {
            attributes.push((relin, Slot::Op, Mgmt::KEY, attribute(&mgmt)?));
        }
    }

    let rewriter = IrRewriter::new(context);
    let rewriter = rewriter.as_rewriter_base();
    let (mut ops, mut values) = (handles.ops.clone(), handles.values.clone());
    // The op that each new one follows. It is an old op, or a new one that comes earlier in the list.
    let neighbours = ir.blocks.iter().flat_map(|block| block.ops.windows(2));
    let anchors: HashMap<_, _> =
        neighbours.filter(|two| two[1] >= before.ops.len()).map(|two| (two[1], two[0])).collect();
    for &relin in &rewrite.inserted {
        let (operand, definition) = (values[source(relin)], ir.values[source(relin)]);
        let location = definition
            .op
            .or(ir.blocks[definition.block].parent)
            .map_or(operand.location(), |op| ops[op].location());
        let op = OperationBuilder::new(ir.name(relin), location)
            .add_operands(&[operand])
            .add_results(&[operand.r#type()]);
        match anchors.get(&relin) {
            Some(&previous) => rewriter.set_insertion_point_after(ops[previous]),
            None => rewriter.set_insertion_point_after_value(operand),
        }
        let live = rewriter.insert(op.build().expect("only inferring types can fail"));
        ops.push(live);
        values.push(live.result(0).expect("it was built with a result").into());
    }
    for &operand in &rewrite.rewired {
        let Use { op, value, .. } = ir.uses[operand];
        raw::mutable(ops[op]).set_operand(ir.ops[op].operands.position(operand), values[value]);
    }
    types.into_iter().for_each(|(value, ty)| values[value].set_type(ty));
    attributes
        .into_iter()
        .for_each(|(op, slot, key, value)| set(context, ops[op], slot, key, value));
    // A removed relin may feed another, so users go first.
    let removed: Vec<_> =
        before.walk(Ir::ROOT).filter(|op| rewrite.removed.binary_search(op).is_ok()).collect();
    removed.into_iter().rev().for_each(|relin| rewriter.erase_op(ops[relin]));
    Ok(())
}

/// Sets an attribute of the op, or an entry that one of its arrays of dictionaries already has.
fn set<'c>(
    context: &'c Context,
    op: OperationRef<'c, '_>,
    slot: Slot,
    key: &str,
    value: Attribute<'c>,
) {
    let (Slot::Operand(index) | Slot::Result(index)) = slot else {
        return raw::mutable(op).set_attribute(key, value);
    };
    let arrays: Vec<_> = op.attributes().collect();
    for (name, array) in arrays {
        let name = name.as_string_ref();
        let name = name.as_str().unwrap_or_default();
        let (true, Ok(array)) = (
            Slot::of_array(name).is_some_and(|of| of(index) == slot),
            ArrayAttribute::try_from(array),
        ) else {
            continue;
        };
        let (mut dictionaries, key) = (elements(array), Identifier::new(context, key));
        if let Some(dictionary) = dictionaries.get_mut(index as usize) {
            let replaced: Vec<_> = entries(*dictionary)
                .into_iter()
                .map(|(own, old)| (own, if own == key { value } else { old }))
                .collect();
            *dictionary = DictionaryAttribute::new(context, &replaced).into();
        }
        raw::mutable(op).set_attribute(name, ArrayAttribute::new(context, &dictionaries).into());
    }
}
