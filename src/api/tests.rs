//! Faults that are planted in parsed programs. The verifier's own tests come before the parser, and have the others.

use super::Module;
use crate::dialect::Program;
use crate::ir::{Attr, Editor, Ir, NewOp, OpId, Position};
use crate::passes::verify;

/// With a new op in place of the last one of this name, whose attribute has another value.
fn with_attribute(before: &Program, name: &str, key: &str, value: Option<&str>) -> Program {
    let ir = &before.ir;
    let old: OpId = ir.walk(Ir::ROOT).filter(|&op| ir.name(op) == name).last().unwrap();
    let mut editor = Editor::new(ir);
    let mut attrs: Vec<Attr> = ir.ops[old].attrs.iter().map(|attr| ir.attrs[attr]).collect();
    for attr in attrs.iter_mut().filter(|attr| ir.text(attr.key) == key) {
        attr.value = value.map_or(attr.value, |value| editor.intern(value));
    }
    let (operands, model): (Vec<_>, _) = (ir.operands(old).collect(), ir.result(old));
    let suffix = editor.intern("g");
    let new = NewOp {
        name: ir.ops[old].name,
        operands: &operands,
        attrs: &attrs,
        ty: ir.values[model].ty,
        model,
        suffix,
    };
    let new = editor.insert(Position::Before(old), new);
    for &operand in ir.users().of(model.index()) {
        editor.redirect(operand, new);
    }
    editor.erase(old);
    let mut after = before.clone();
    after.apply(editor.finish()).unwrap();
    after
}

#[test]
fn a_kernel_that_computes_something_else_is_caught() {
    let module =
        Module::parse("kernels.mlir", include_str!("../../snapshots/regroup/kernels.mlir"))
            .unwrap();
    let before = &module.document.program;
    for (name, key, wrong) in [
        ("kernel.linear_transform", "diagonal_indices", "[1, 2]"),
        ("kernel.linear_transform", "source_row_indices", "[0, 2]"),
        ("kernel.eval_chebyshev", "coefficients", "[0.0, 2.001]"),
    ] {
        assert!(verify::same_numbers(before, &with_attribute(before, name, key, None)).is_ok());
        assert!(
            verify::same_numbers(before, &with_attribute(before, name, key, Some(wrong))).is_err(),
            "{key}"
        );
    }
}
