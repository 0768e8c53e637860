//! Builds one straight-line function of the `fhe` dialect, with no text.

use super::{Attr, BlockId, Ir, OpId, Signature, Slot, Symbol, ValueId};

#[derive(Clone, Debug)]
pub struct Builder {
    ir: Ir,
    function: OpId,
    body: BlockId,
}

impl Builder {
    /// The function stands in a module if there are attributes for one.
    pub fn new(name: &str, module_attrs: &[(&str, String)]) -> Self {
        let mut builder = Builder { ir: Ir::new(), function: OpId::new(0), body: Ir::ROOT };
        if !module_attrs.is_empty() {
            let module = builder.append("builtin.module", &[]);
            module_attrs.iter().for_each(|(key, value)| builder.attribute(module, key, value));
            builder.body = builder.ir.add_block(module, 0);
        }
        builder.function = builder.append("func.func", &[]);
        builder.attribute(builder.function, "sym_name", &format!("\"{name}\""));
        builder.body = builder.ir.add_block(builder.function, 0);
        builder
    }

    pub fn argument(&mut self, ty: &str) -> ValueId {
        let ty = self.ir.intern(ty);
        self.ir.add_arg(self.body, Some(ty))
    }

    pub fn op(
        &mut self,
        name: &str,
        operands: &[ValueId],
        attribute: Option<(&str, &str)>,
    ) -> ValueId {
        let op = self.append(name, operands);
        attribute.into_iter().for_each(|(key, value)| self.attribute(op, key, value));
        self.ir.add_result(op, None)
    }

    /// An op that no dialect knows, so that its type has to be given.
    pub fn unknown_op(&mut self, name: &str, operands: &[ValueId], ty: &str) -> ValueId {
        let op = self.append(name, operands);
        let ty = self.ir.intern(ty);
        self.ir.add_result(op, Some(ty))
    }

    /// Returns these values, as these types.
    pub fn finish(mut self, results: &[(ValueId, &str)]) -> Ir {
        let values: Vec<_> = results.iter().map(|result| result.0).collect();
        self.append("func.return", &values);
        let arguments = self.ir.blocks[self.body].args.iter();
        let inputs: Vec<Symbol> =
            arguments.filter_map(|&argument| self.ir.values[argument].ty).collect();
        let results = results.iter().map(|result| self.ir.intern(result.1)).collect();
        self.ir.signatures.insert(self.function, Signature { inputs, results });
        self.ir
    }

    fn append(&mut self, name: &str, operands: &[ValueId]) -> OpId {
        let name = self.ir.intern(name);
        let op = self.ir.add_op(name, self.body);
        self.ir.blocks[self.body].ops.push(op);
        for &value in operands {
            self.ir.add_operand(op, value, None);
        }
        op
    }

    fn attribute(&mut self, op: OpId, key: &str, value: &str) {
        let attr = Attr { slot: Slot::Op, key: self.ir.intern(key), value: self.ir.intern(value) };
        self.ir.add_attr(op, attr);
    }
}
