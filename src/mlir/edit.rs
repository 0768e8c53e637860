//! Applies edits to the live operations.
//!
//! All that can fail, which is making types and attributes, is done before anything is changed.

use foldhash::{HashMap, HashSet};
use index_vec::IndexVec;
use melior::ir::attribute::{ArrayAttribute, DictionaryAttribute, TypeAttribute};
use melior::ir::operation::{OperationBuilder, OperationLike, OperationMutLike, OperationRef};
use melior::ir::r#type::FunctionType;
use melior::ir::{
    Attribute, Block, BlockLike, BlockRef, Identifier, Region, RegionLike, Type, Value, ValueLike,
};
use melior::{Context, IrRewriter, RewriterBase};

use super::raw;
use super::read::{Handles, elements, entries};
use crate::base::Length;
use crate::dialect::{Program, text};
use crate::ir::{
    AttrId, BlockId, Edit, Fault, Ir, OpId, Site, Slot, Symbol, Use, ValueId, insertions,
};
use crate::passes::Outcome;

pub fn apply<'c>(
    context: &'c Context,
    handles: &Handles<'c, '_>,
    before: &Ir,
    outcome: &Outcome,
) -> Result<(), Fault> {
    let edits = &outcome.rewrite.edits;
    let program = &outcome.rewrite.program;
    let ir = &program.ir;
    let maker = Maker { context, program, lengths: &outcome.audit.lengths };
    let types = maker.corrected_types()?;
    let new_types = maker.types_from(before.values.len())?;
    let attributes = maker.attributes(before, edits)?;

    let rewriter = IrRewriter::new(context);
    let mut live = Live {
        rewriter: &rewriter.as_rewriter_base(),
        ir,
        old: handles,
        new: HashMap::default(),
        blocks: HashMap::default(),
    };
    live.insert(edits, &new_types);
    // An op that a later pass erased may point at a value that never came to be.
    let order = ir.order();
    for &edit in edits {
        if let Edit::Redirect(operand, _) = edit
            && operand < before.uses.len()
            && order[ir.uses[operand].op] != Ir::ERASED
        {
            let Use { op, value, .. } = ir.uses[operand];
            raw::mutable(handles.ops[op])
                .set_operand(ir.ops[op].operands.position(operand), live.value(value));
        }
    }
    types.into_iter().for_each(|(value, ty)| live.value(value).set_type(ty));
    for Setting { op, slot, key, value } in attributes {
        live.op(op).into_iter().for_each(|op| set(context, op, slot, key, value));
    }
    for &edit in edits {
        if let Edit::RemoveAttribute(op, attr) = edit {
            // It was read from this very op, so it is there.
            let _ = raw::mutable(handles.ops[op]).remove_attribute(ir.text(ir.attrs[attr].key));
        }
    }
    live.erase(before, edits);
    Ok(())
}

/// Makes MLIR's types and attributes from their texts.
struct Maker<'c, 'p> {
    context: &'c Context,
    program: &'p Program,
    lengths: &'p IndexVec<ValueId, Length>,
}

struct Setting<'c, 'p> {
    op: OpId,
    slot: Slot,
    key: &'p str,
    value: Attribute<'c>,
}

impl<'c, 'p> Maker<'c, 'p> {
    /// For each value whose type states another length than the true one.
    fn corrected_types(&self) -> Result<Vec<(ValueId, Type<'c>)>, Fault> {
        let ir = &self.program.ir;
        let results = ir.walk(Ir::ROOT).flat_map(|op| ir.ops[op].results.iter());
        let values = results.chain(ir.blocks.iter().flat_map(|block| block.args.iter().copied()));
        let typed = values.filter_map(|value| Some((value, ir.values[value].ty?)));
        let stale = typed.filter(|&(value, ty)| self.is_stale(ty, self.lengths[value]));
        stale.map(|(value, ty)| Ok((value, self.ty(ty, Some(self.lengths[value]))?))).collect()
    }

    /// Those of the values from this one on.
    fn types_from(&self, first: usize) -> Result<HashMap<Symbol, Type<'c>>, Fault> {
        let types: HashSet<_> =
            self.program.ir.values.iter().skip(first).filter_map(|value| value.ty).collect();
        types.into_iter().map(|ty| Ok((ty, self.ty(ty, None)?))).collect()
    }

    fn attributes(&self, before: &Ir, edits: &[Edit]) -> Result<Vec<Setting<'c, 'p>>, Fault> {
        let ir = &self.program.ir;
        let mut settings = Vec::new();
        for &edit in edits {
            if let Edit::SetAttribute(op, attr, _) = edit {
                settings.push(self.setting(op, attr)?);
            } else if let Edit::AddAttribute(op, key, _) = edit {
                for attr in ir.ops[op].attrs.iter().filter(|&attr| ir.attrs[attr].key == key) {
                    settings.push(self.setting(op, attr)?);
                }
            }
        }
        for insertion in insertions(ir, edits) {
            // A copy has its origin's attributes already.
            let cloned = before.ops[insertion.origin].attrs.iter().filter(|_| insertion.is_copy);
            let mut cloned = cloned.map(|attr| before.attrs[attr].value);
            for attr in ir.ops[insertion.op]
                .attrs
                .iter()
                .filter(|&attr| cloned.next() != Some(ir.attrs[attr].value))
            {
                settings.push(self.setting(insertion.op, attr)?);
            }
        }
        for &function in ir.signatures.keys() {
            settings.extend(self.corrected_signature(function)?);
        }
        Ok(settings)
    }

    fn setting(&self, op: OpId, attr: AttrId) -> Result<Setting<'c, 'p>, Fault> {
        let ir = &self.program.ir;
        let attr = ir.attrs[attr];
        let text = ir.text(attr.value);
        let value = Attribute::parse(self.context, text).ok_or_else(|| unreadable(text))?;
        Ok(Setting { op, slot: attr.slot, key: ir.text(attr.key), value })
    }

    fn corrected_signature(&self, function: OpId) -> Result<Option<Setting<'c, 'p>>, Fault> {
        let signature = &self.program.ir.signatures[&function];
        let returned =
            |index| self.program.returned(function, index).map(|value| self.lengths[value]);
        let results =
            signature.results.iter().enumerate().map(|(index, &ty)| (ty, returned(index)));
        if !results
            .clone()
            .any(|(ty, length)| length.is_some_and(|length| self.is_stale(ty, length)))
        {
            return Ok(None);
        }
        let inputs: Vec<_> =
            signature.inputs.iter().map(|&ty| self.ty(ty, None)).collect::<Result<_, _>>()?;
        let results: Vec<_> =
            results.map(|(ty, length)| self.ty(ty, length)).collect::<Result<_, _>>()?;
        let value =
            TypeAttribute::new(FunctionType::new(self.context, &inputs, &results).into()).into();
        Ok(Some(Setting { op: function, slot: Slot::Op, key: "function_type", value }))
    }

    fn is_stale(&self, ty: Symbol, length: Length) -> bool {
        self.program.ty(ty).length().is_some_and(|stated| stated != length)
    }

    fn ty(&self, ty: Symbol, length: Option<Length>) -> Result<Type<'c>, Fault> {
        let written = self.program.ir.text(ty);
        let text = length.map_or(written.into(), |length| text::type_with_length(written, length));
        Type::parse(self.context, &text).ok_or_else(|| unreadable(&text))
    }
}

fn unreadable(text: &str) -> Fault {
    Fault::new(Site::Nowhere, format!("MLIR cannot read `{text}`"))
}

/// The live operation behind each id, the new ones included.
struct Live<'c, 'a, 'h> {
    rewriter: &'a RewriterBase<'c, 'a>,
    ir: &'h Ir,
    old: &'h Handles<'c, 'a>,
    new: HashMap<OpId, OperationRef<'c, 'a>>,
    blocks: HashMap<BlockId, BlockRef<'c, 'a>>,
}

impl<'c: 'a, 'a> Live<'c, 'a, '_> {
    /// `None` for an op that one pass inserted and another erased.
    fn op(&self, op: OpId) -> Option<OperationRef<'c, 'a>> {
        self.old.ops.get(op).or(self.new.get(&op)).copied()
    }

    fn value(&self, value: ValueId) -> Value<'c, 'a> {
        self.old.values.get(value).copied().unwrap_or_else(|| {
            let definition = self.ir.values[value];
            let live = match definition.op {
                Some(op) => {
                    self.new[&op].result(self.ir.ops[op].results.position(value)).map(Value::from)
                }
                None => {
                    let index = value.index() - self.ir.blocks[definition.block].args[0].index();
                    self.blocks[&definition.block].argument(index).map(Value::from)
                }
            };
            live.expect("it was built with all its values")
        })
    }

    /// In the program's order, so that each op's operands exist.
    fn insert(&mut self, edits: &[Edit], types: &HashMap<Symbol, Type<'c>>) {
        let ir = self.ir;
        let first_new = self.old.ops.len();
        let insertions = insertions(ir, edits);
        let neighbours = ir.blocks.iter().flat_map(|block| block.ops.windows(2));
        let previous: HashMap<_, _> =
            neighbours.filter(|two| two[1] >= first_new).map(|two| (two[1], two[0])).collect();
        let rewriter = self.rewriter;
        for op in ir.walk(Ir::ROOT).filter(|&op| op >= first_new) {
            let insertion = insertions[op.index() - first_new];
            let operands: Vec<_> = ir.operands(op).map(|value| self.value(value)).collect();
            let origin = self.old.ops[insertion.origin];
            let type_of =
                |value: ValueId| types[&ir.values[value].ty.expect("live values have types")];
            let results: Vec<_> = ir.ops[op].results.iter().map(type_of).collect();
            let region = |_| {
                let region = Region::new();
                region.append_block(Block::new(&[]));
                region
            };
            let built = match insertion.is_copy {
                true => raw::clone(origin),
                false => {
                    let builder = OperationBuilder::new(ir.name(op), origin.location());
                    builder
                        .add_operands(&operands)
                        .add_results(&results)
                        .add_regions_vec(ir.ops[op].blocks.iter().map(region).collect())
                        .build()
                        .expect("only inferring types can fail")
                }
            };
            match previous.get(&op).and_then(|&previous| self.op(previous)) {
                Some(previous) => rewriter.set_insertion_point_after(previous),
                None => {
                    let block = ir.ops[op].block;
                    let live = self.old.blocks.get(&block).unwrap_or_else(|| &self.blocks[&block]);
                    rewriter.set_insertion_point_to_start(*live)
                }
            }
            let live = rewriter.insert(built);
            operands
                .into_iter()
                .enumerate()
                .for_each(|(index, value)| raw::mutable(live).set_operand(index, value));
            self.new.insert(op, live);
            ir.ops[op].blocks.iter().for_each(|&block| self.empty(block, live));
        }
    }

    /// A copy of a loop or a branch comes with the ops of its origin, and gets its own in their place.
    fn empty(&mut self, block: BlockId, of: OperationRef<'c, 'a>) {
        let region = of
            .region(self.ir.blocks[block].region as usize)
            .expect("it was built with all its regions");
        let live = region.first_block().expect("each region was built with a block");
        let ops: Vec<_> =
            std::iter::successors(live.first_operation(), |op| op.next_in_block()).collect();
        ops.into_iter().rev().for_each(|op| self.rewriter.erase_op(op));
        self.blocks.insert(block, live);
    }

    /// One erased op may feed another, so users go first.
    fn erase(&self, before: &Ir, edits: &[Edit]) {
        let erased = edits.iter().filter_map(|edit| match *edit {
            Edit::Erase(op) => Some(op),
            _ => None,
        });
        let erased: HashSet<_> = erased.collect();
        let in_order: Vec<_> = before.walk(Ir::ROOT).filter(|op| erased.contains(op)).collect();
        in_order.into_iter().rev().for_each(|op| self.rewriter.erase_op(self.old.ops[op]));
    }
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
