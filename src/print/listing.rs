//! The text of IR that had none: a [`Builder`](crate::ir::Builder)'s function, with where each part stands.

use std::fmt::Write as _;

use index_vec::{IndexVec, index_vec};

use crate::base::Span;
use crate::dialect::holds_ciphertext;
use crate::ir::{AttrId, BlockId, Ir, OpId, Symbol, ValueId};
use crate::parse::{Form, Mention, Name, OpSyntax, Subject, Syntax};

/// A value with no name goes by its number.
pub fn listing(ir: &Ir, names: &IndexVec<ValueId, Option<String>>) -> (String, Syntax) {
    let nowhere = Span::default();
    let syntax = Syntax {
        ops: index_vec![OpSyntax { span: nowhere, name: nowhere, form: Form::Custom, location: nowhere }; ir.ops.len()],
        blocks: index_vec![nowhere; ir.blocks.len()],
        values: index_vec![Name { span: nowhere, index: None }; ir.values.len()],
        uses: index_vec![nowhere; ir.uses.len()],
        attrs: index_vec![nowhere; ir.attrs.len()],
        ..Syntax::default()
    };
    let mut listing = Listing { ir, names, text: String::new(), syntax };
    listing.block(Ir::ROOT, "");
    (listing.text, listing.syntax)
}

struct Listing<'i> {
    ir: &'i Ir,
    names: &'i IndexVec<ValueId, Option<String>>,
    text: String,
    syntax: Syntax,
}

impl Listing<'_> {
    fn block(&mut self, block: BlockId, indentation: &str) {
        for &op in &self.ir.blocks[block].ops {
            self.text += indentation;
            let start = self.text.len();
            match self.ir.name(op) {
                "builtin.module" => self.module(op),
                "func.func" => self.function(op),
                "func.return" => self.plain_op(op, "return"),
                name => self.plain_op(op, name),
            }
            if let Some(&body) = self.ir.ops[op].blocks.first() {
                self.region(op, start, body, indentation);
            }
            self.syntax.ops[op].span = Span::new(start, self.text.len());
            self.text += "\n";
        }
    }

    fn region(&mut self, op: OpId, start: usize, body: BlockId, indentation: &str) {
        self.text += " ";
        self.syntax.blocks[body] = self.write("{");
        let head = Span::new(start, self.text.len());
        self.text += "\n";
        self.block(body, &format!("{indentation}  "));
        self.text += indentation;
        let end = self.write("}");
        self.syntax.joints.insert(op, vec![head, end]);
    }

    fn module(&mut self, op: OpId) {
        let ir = self.ir;
        self.syntax.ops[op].name = self.write("module");
        self.attributes(ir.ops[op].attrs.iter());
    }

    fn attributes(&mut self, attrs: impl ExactSizeIterator<Item = AttrId>) {
        let ir = self.ir;
        if attrs.len() == 0 {
            return;
        }
        self.text += " attributes {";
        self.list(attrs, |listing, _, attr| {
            listing.text += ir.text(ir.attrs[attr].key);
            listing.text += " = ";
            listing.syntax.attrs[attr] = listing.write(ir.text(ir.attrs[attr].value));
        });
        self.text += "}";
    }

    fn function(&mut self, op: OpId) {
        let ir = self.ir;
        let signature = &ir.signatures[&op];
        self.syntax.ops[op].name = self.write("func.func");
        let _ = write!(
            self.text,
            " @{}(",
            ir.attr(op, "sym_name").unwrap_or_default().trim_matches('"')
        );
        self.list(ir.blocks[ir.ops[op].blocks[0]].args.iter(), |listing, index, &arg| {
            listing.syntax.values[arg].span = listing.name(arg);
            listing.text += ": ";
            listing.ty(signature.inputs[index], Subject::Value(arg));
        });
        self.text += ") -> (";
        self.list(signature.results.iter(), |listing, index, &ty| {
            listing.ty(ty, Subject::Returned(op, index as u32))
        });
        self.text += ")";
        // The first is its name.
        self.attributes(ir.ops[op].attrs.iter().skip(1));
    }

    fn plain_op(&mut self, op: OpId, name: &str) {
        let ir = self.ir;
        if let Some(result) = ir.ops[op].results.get(0) {
            self.syntax.values[result].span = self.name(result);
            self.text += " = ";
        }
        self.syntax.ops[op].name = self.write(name);
        self.text += " ";
        self.list(ir.ops[op].operands.iter(), |listing, _, operand| {
            listing.syntax.uses[operand] = listing.name(ir.uses[operand].value);
        });
        // Only a constant has one.
        if let Some(value) = ir.ops[op].attrs.get(0) {
            self.syntax.attrs[value] = self.write(ir.text(ir.attrs[value].value));
        }
    }

    fn list<T>(
        &mut self,
        items: impl Iterator<Item = T>,
        mut write: impl FnMut(&mut Self, usize, T),
    ) {
        for (index, item) in items.enumerate() {
            self.text += if index == 0 { "" } else { ", " };
            write(self, index, item);
        }
    }

    fn ty(&mut self, ty: Symbol, subject: Subject) {
        let span = self.write(self.ir.text(ty));
        if holds_ciphertext(self.ir.text(ty)) {
            self.syntax.mentions.push(Mention { span, ty, subject });
        }
    }

    fn name(&mut self, value: ValueId) -> Span {
        let start = self.write("%");
        match &self.names[value] {
            Some(name) => self.text += name,
            None => drop(write!(self.text, "{}", value.index())),
        }
        start.to(Span::at(self.text.len()))
    }

    fn write(&mut self, text: &str) -> Span {
        let start = self.text.len();
        self.text += text;
        Span::new(start, self.text.len())
    }
}
