//! The verifier against faults that are planted by hand.

use foldhash::HashSet;

use super::*;
use crate::dialect::text;
use crate::ir::{Attr, Builder, Editor, NewOp, Position, Signature, Slot, ValueId};
use crate::passes::unroll::{Unrolling, redirect_results, unroll};

const CIPHERTEXT: &str = "!fhe.ct<2>";

/// `ab - ac`, with the module's attributes.
fn difference(attrs: &[(&str, String)]) -> (Program, [ValueId; 4]) {
    let mut builder = Builder::new("f", attrs);
    let [a, b, c] = [(); 3].map(|()| builder.argument(CIPHERTEXT));
    let [ab, ac] = [b, c].map(|other| builder.op("fhe.mul", &[a, other], None));
    let result = builder.op("fhe.sub", &[ab, ac], None);
    (Program::new(builder.finish(&[(result, CIPHERTEXT)])).unwrap(), [a, b, c, result])
}

/// Returns what the last of these ops gives. An operand of `None` is what the op before gives.
fn returning(before: &Program, ops: &[(&str, &[Option<ValueId>])]) -> (Program, Vec<Edit>) {
    let exit = before.ir.ops.last_idx();
    let operand = before.ir.ops[exit].operands.at(0);
    let model = before.ir.uses[operand].value;
    let mut editor = Editor::new(&before.ir);
    let mut last = model;
    for (name, operands) in ops {
        let operands: Vec<_> = operands.iter().map(|operand| operand.unwrap_or(last)).collect();
        let op = NewOp {
            name: editor.intern(name),
            operands: &operands,
            attrs: &[],
            ty: None,
            model,
            suffix: editor.intern("g"),
        };
        last = editor.insert(Position::Before(exit), op);
    }
    editor.redirect(operand, last);
    let mut after = before.clone();
    let edits = after.apply(editor.finish()).unwrap();
    (after, edits)
}

#[test]
fn a_wrong_sign_is_caught_unless_the_modulus_is_2() {
    for (attrs, is_binary) in [(vec![], false), (vec![("fhe.modulus", "2".to_owned())], true)] {
        let (before, [a, b, c, _]) = difference(&attrs);
        let verdict = |name, [first, second]: [ValueId; 2]| {
            let (after, edits) = returning(
                &before,
                &[(name, &[Some(first), Some(second)]), ("fhe.mul", &[Some(a), None])],
            );
            same_results(&before, &after, &edits, Slots::Apart).ok()
        };
        assert_eq!(verdict("fhe.sub", [b, c]), Some(true));
        assert_eq!(verdict("fhe.add", [b, c]), is_binary.then_some(true));
        assert_eq!(verdict("fhe.sub", [c, b]), is_binary.then_some(true));
        assert_eq!(verdict("fhe.sub", [b, a]), None);
    }
}

#[test]
fn a_zero_on_the_way_is_caught() {
    let (before, [a, .., result]) = difference(&[]);
    let (after, edits) =
        returning(&before, &[("fhe.sub", &[Some(a), Some(a)]), ("fhe.add", &[Some(result), None])]);
    assert_eq!(same_results(&before, &after, &edits, Slots::Apart).ok(), Some(false));
}

#[test]
fn a_wrong_scale_or_a_changed_message_is_caught_after_the_levels_pass() {
    let (before, _) = difference(&[]);
    let verdict = |names: &[&str]| {
        let ops: Vec<_> = names.iter().map(|&name| (name, &[None][..])).collect();
        let result = levels(&before, &returning(&before, &ops).0, &Kept::new(&HashSet::default()));
        result.map(|scales| scales.depth).map_err(|fault| fault.message)
    };
    assert_eq!(verdict(&["fhe.rescale"]), Ok(1));
    assert!(verdict(&[]).unwrap_err().contains("needs a single scale"));
    assert!(verdict(&["fhe.rescale", "fhe.rescale"]).unwrap_err().contains("needs a double scale"));
    assert!(verdict(&["fhe.rescale", "fhe.neg"]).unwrap_err().contains("changes more than levels"));
}

/// `x^(trips + 1)`, with an effect on each trip. With no number the count is an argument.
fn power_loop(trips: Option<u64>) -> (Program, OpId) {
    let mut ir = Ir::new();
    let [index, ciphertext] = ["index", CIPHERTEXT].map(|ty| ir.intern(ty));
    let op = |ir: &mut Ir, name, block, operands: &[ValueId]| {
        let name = ir.intern(name);
        let op = ir.add_op(name, block);
        ir.blocks[block].ops.push(op);
        operands.iter().for_each(|&value| _ = ir.add_operand(op, value, None));
        op
    };
    let function = op(&mut ir, "func.func", Ir::ROOT, &[]);
    ir.signatures
        .insert(function, Signature { inputs: vec![ciphertext, index], results: vec![ciphertext] });
    let outer = ir.add_block(function, 0);
    let [x, count] = [ciphertext, index].map(|ty| ir.add_arg(outer, Some(ty)));
    let [zero, one, end] = [0, 1, trips.unwrap_or(0)].map(|number| {
        let constant = op(&mut ir, "arith.constant", outer, &[]);
        let attr = Attr {
            slot: Slot::Op,
            key: ir.intern("value"),
            value: ir.intern(&format!("{number} : index")),
        };
        ir.add_attr(constant, attr);
        ir.add_result(constant, Some(index))
    });
    let of_loop =
        op(&mut ir, "scf.for", outer, &[zero, if trips.is_some() { end } else { count }, one, x]);
    let result = ir.add_result(of_loop, Some(ciphertext));
    let body = ir.add_block(of_loop, 0);
    let [counter, carried] = [index, ciphertext].map(|ty| ir.add_arg(body, Some(ty)));
    let product = op(&mut ir, "fhe.mul", body, &[carried, x]);
    let product = ir.add_result(product, None);
    op(&mut ir, "test.print", body, &[counter]);
    op(&mut ir, "test.log", body, &[product]);
    op(&mut ir, "scf.yield", body, &[product]);
    op(&mut ir, "func.return", outer, &[result]);
    (Program::new(ir).unwrap(), of_loop)
}

#[test]
fn a_wrong_bound_step_guard_or_order_of_effects_is_caught() {
    for (trips, after) in [(Some(14), 2), (Some(4_000_000_002), 2), (None, 0)] {
        let (before, of_loop) = power_loop(trips);
        let mut editor = Editor::new(&before.ir);
        let mut results = HashMap::default();
        unroll(
            &before,
            &mut editor,
            of_loop,
            Unrolling { inside: 4, after, is_guarded: trips.is_none() },
            &mut results,
        );
        redirect_results(&before, &mut editor, &results);
        let mut right = before.clone();
        let edits = right.apply(editor.finish()).unwrap();
        assert!(same_trips(&before, &right, &edits).is_ok());

        // Each new constant is a bound, a step or a counter, and each comparison is a guard.
        let new_ops = || right.ir.walk(Ir::ROOT).filter(|&op| op >= before.ir.ops.len());
        for op in
            new_ops().filter(|&op| ["arith.constant", "arith.cmpi"].contains(&right.ir.name(op)))
        {
            let mut wrong = right.clone();
            let attr = wrong.ir.ops[op].attrs.at(0);
            let number = text::integer(wrong.ir.text(wrong.ir.attrs[attr].value)).unwrap();
            let mut editor = Editor::new(&right.ir);
            let value = editor.intern(&format!("{} : index", number + 1));
            editor.set_attribute(op, attr, value);
            wrong.apply(editor.finish()).unwrap();
            assert!(same_trips(&before, &wrong, &edits).is_err(), "{number} with {trips:?}");
        }
        let mut wrong = right.clone();
        let print = new_ops().find(|&op| right.ir.name(op) == "test.print").unwrap();
        let ops = &mut wrong.ir.blocks[right.ir.ops[print].block].ops;
        let place = ops.iter().position(|&op| op == print).unwrap();
        ops.swap(place, place + 1);
        assert!(same_trips(&before, &wrong, &edits).is_err());
    }
}

#[test]
fn a_plaintext_has_to_be_turned_back_to_pass_a_rotation() {
    for (back, is_right) in
        [(Some("-3"), true), (Some("3"), false), (Some("4"), false), (None, false)]
    {
        let mut builder = Builder::new("f", &[]);
        let x = builder.argument(CIPHERTEXT);
        let w = builder.argument("!fhe.pt");
        let turned = builder.op("fhe.rotate", &[x], Some(("by", "3")));
        let result = builder.op("fhe.mul", &[turned, w], None);
        let before = Program::new(builder.finish(&[(result, CIPHERTEXT)])).unwrap();

        let exit = before.ir.ops.last_idx();
        let mut editor = Editor::new(&before.ir);
        let mut insert = |name, operands: &[ValueId], by: Option<&str>| {
            let by = by.map(|by| Attr {
                slot: Slot::Op,
                key: editor.intern("by"),
                value: editor.intern(by),
            });
            let op = NewOp {
                name: editor.intern(name),
                operands,
                attrs: by.as_slice(),
                ty: None,
                model: result,
                suffix: editor.intern("g"),
            };
            editor.insert(Position::Before(exit), op)
        };
        let factor = back.map_or(w, |by| insert("fhe.rotate", &[w], Some(by)));
        let product = insert("fhe.mul", &[x, factor], None);
        let new = insert("fhe.rotate", &[product], Some("3"));
        editor.redirect(before.ir.ops[exit].operands.at(0), new);
        [turned, result].into_iter().for_each(|value| editor.erase(before.ir.owner(value)));
        let mut after = before.clone();
        let edits = after.apply(editor.finish()).unwrap();
        assert_eq!(
            same_results(&before, &after, &edits, Slots::Followed).is_ok(),
            is_right,
            "{back:?}"
        );
    }
}
