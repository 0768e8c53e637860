//! Live operations → [`Ir`].

use foldhash::HashMap;
use index_vec::IndexVec;
use melior::ir::attribute::{ArrayAttribute, AttributeLike, DictionaryAttribute, TypeAttribute};
use melior::ir::operation::{OperationLike, OperationRef};
use melior::ir::r#type::FunctionType;
use melior::ir::{
    Attribute, BlockLike, BlockRef, Location, RegionLike, Type, TypeLike, Value, ValueLike,
};

use super::raw;
use crate::base::limits;
use crate::dialect::{Role, kernel};
use crate::ir::{Attr, BlockId, Fault, Ir, OpId, Signature, Site, Slot, Symbol, UseId, ValueId};

/// The live thing behind each id.
#[derive(Default)]
pub struct Handles<'c, 'a> {
    pub ops: IndexVec<OpId, OperationRef<'c, 'a>>,
    pub values: IndexVec<ValueId, Value<'c, 'a>>,
    pub blocks: HashMap<BlockId, BlockRef<'c, 'a>>,
    users: IndexVec<UseId, OpId>,
}

impl<'c> Handles<'c, '_> {
    pub fn locate(&self, site: Site) -> Option<Location<'c>> {
        match site {
            Site::Nowhere => None,
            Site::Op(op) => Some(self.ops[op].location()),
            Site::Use(operand) => Some(self.ops[self.users[operand]].location()),
            Site::Value(value) => Some(self.values[value].location()),
        }
    }
}

/// Those that the passes read, of the ops that may be unregistered.
const PROPERTIES: [&str; 8] = [
    "to",
    "by",
    "value",
    "levelToDrop",
    kernel::AMOUNTS_KEY,
    kernel::ROWS_KEY,
    kernel::RATIO_KEY,
    kernel::COEFFICIENTS_KEY,
];

/// A tensor of constants can be megabytes long, so it is read only if `needs_tensors`.
pub fn read<'c: 'a, 'a>(
    module: OperationRef<'c, 'a>,
    needs_tensors: bool,
    handles: &mut Handles<'c, 'a>,
) -> Result<Ir, Fault> {
    let mut reader = Reader { ir: Ir::new(), handles, needs_tensors, texts: HashMap::default() };
    reader.op(module, Ir::ROOT, 0)?;
    let Reader { mut ir, handles, .. } = reader;
    // Only now, since a block may use a value of a later one.
    let ids: HashMap<_, _> =
        handles.values.iter_enumerated().map(|(id, value)| (value.to_raw().ptr, id)).collect();
    for (op, live) in handles.ops.iter_enumerated() {
        for operand in live.operands() {
            let value = ids.get(&operand.to_raw().ptr).ok_or_else(|| {
                Fault::new(Site::Op(op), "this op uses a value from outside the module")
            })?;
            // The callee's type is what the call has to keep to.
            let ty = ir.values[*value].ty.filter(|_| Role::of(ir.name(op)) == Role::IndirectCall);
            ir.add_operand(op, *value, ty);
            handles.users.push(op);
        }
    }
    ir.order_blocks()?;
    Ok(ir)
}

struct Reader<'h, 'c, 'a> {
    ir: Ir,
    handles: &'h mut Handles<'c, 'a>,
    needs_tensors: bool,
    /// MLIR keeps one copy of each type and attribute, so each is printed once.
    texts: HashMap<usize, Symbol>,
}

impl<'c: 'a, 'a> Reader<'_, 'c, 'a> {
    fn op(
        &mut self,
        live: OperationRef<'c, 'a>,
        block: BlockId,
        depth: usize,
    ) -> Result<(), Fault> {
        let name = self.ir.intern(live.name().as_string_ref().as_str().unwrap_or_default());
        let op = self.ir.add_op(name, block);
        self.ir.blocks[block].ops.push(op);
        self.handles.ops.push(live);
        self.attributes(op, live);
        for result in (0..live.result_count()).filter_map(|index| live.result(index).ok()) {
            let ty = self.ty(result.r#type());
            self.ir.add_result(op, Some(ty));
            self.handles.values.push(result.into());
        }
        if depth >= limits::NESTING && live.region_count() > 0 {
            return Err(Fault::new(
                Site::Op(op),
                format!("regions nest deeper than the limit of {}", limits::NESTING),
            ));
        }
        for (region, index) in OperationLike::regions(&live).zip(0..) {
            for live in std::iter::successors(region.first_block(), BlockLike::next_in_region) {
                let block = self.ir.add_block(op, index);
                self.handles.blocks.insert(block, live);
                self.block(live, block, depth + 1)?;
            }
            // As in the text, an empty region has one empty block.
            if region.first_block().is_none() {
                self.ir.add_block(op, index);
            }
        }
        Ok(())
    }

    fn block(&mut self, live: BlockRef<'c, 'a>, block: BlockId, depth: usize) -> Result<(), Fault> {
        for arg in
            (0..live.argument_count()).filter_map(|index| BlockLike::argument(&live, index).ok())
        {
            let ty = self.ty(arg.r#type());
            self.ir.add_arg(block, Some(ty));
            self.handles.values.push(arg.into());
        }
        std::iter::successors(BlockLike::first_operation(&live), OperationLike::next_in_block)
            .try_for_each(|op| self.op(op, block, depth))
    }

    fn attributes(&mut self, op: OpId, live: OperationRef<'c, 'a>) {
        if Role::of(self.ir.name(op)) == Role::Func {
            let ty = function_type(live).map(|ty| self.signature(ty));
            self.ir.signatures.insert(op, ty.unwrap_or_default());
        }
        for (key, value) in live.attributes() {
            let key = key.as_string_ref();
            let key = key.as_str().unwrap_or_default();
            let Some((slot, array)) = Slot::of_array(key).zip(ArrayAttribute::try_from(value).ok())
            else {
                self.attribute(op, Slot::Op, key, value);
                continue;
            };
            for (index, dictionary) in elements(array).into_iter().enumerate() {
                for (key, value) in entries(dictionary) {
                    self.attribute(
                        op,
                        slot(index as u32),
                        key.as_string_ref().as_str().unwrap_or_default(),
                        value,
                    );
                }
            }
        }
        // An unregistered op does not list its properties. Asking an IRDL op for one aborts.
        for key in PROPERTIES.into_iter().filter(|_| live.type_id().is_none()) {
            if let Some(value) =
                live.inherent_attribute(key).ok().filter(|_| self.ir.attr(op, key).is_none())
            {
                self.attribute(op, Slot::Op, key, value);
            }
        }
    }

    fn attribute(&mut self, op: OpId, slot: Slot, key: &str, value: Attribute) {
        let is_skipped = !self.needs_tensors && value.is_elements() && !raw::is_splat(value);
        let text = || if is_skipped { String::new() } else { value.to_string() };
        let value = self.text(value.to_raw().ptr as usize, text);
        let key = self.ir.intern(key);
        self.ir.add_attr(op, Attr { slot, key, value });
    }

    fn signature(&mut self, ty: FunctionType<'c>) -> Signature {
        Signature {
            inputs: (0..ty.input_count())
                .filter_map(|index| ty.input(index).ok())
                .map(|ty| self.ty(ty))
                .collect(),
            results: (0..ty.result_count())
                .filter_map(|index| ty.result(index).ok())
                .map(|ty| self.ty(ty))
                .collect(),
        }
    }

    fn ty(&mut self, ty: Type<'c>) -> Symbol {
        self.text(ty.to_raw().ptr as usize, || ty.to_string())
    }

    fn text(&mut self, address: usize, print: impl FnOnce() -> String) -> Symbol {
        *self.texts.entry(address).or_insert_with(|| self.ir.intern(&print()))
    }
}

fn function_type<'c>(function: OperationRef<'c, '_>) -> Option<FunctionType<'c>> {
    TypeAttribute::try_from(function.attribute("function_type").ok()?).ok()?.value().try_into().ok()
}

pub fn elements(array: ArrayAttribute) -> Vec<Attribute> {
    (0..array.len()).filter_map(|index| array.element(index).ok()).collect()
}

/// Empty if the attribute is no dictionary.
pub fn entries(dictionary: Attribute) -> Vec<(melior::ir::Identifier, Attribute)> {
    let Ok(all) = DictionaryAttribute::try_from(dictionary) else { return Vec::new() };
    (0..all.len()).filter_map(|index| all.element(index).ok()).collect()
}
