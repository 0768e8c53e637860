//! The verifier against faults that are planted by hand.

use foldhash::HashSet;

use super::*;
use crate::ir::{Builder, Editor, NewOp, Position, ValueId};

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
            same_results(&before, &after, &edits).ok()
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
    assert_eq!(same_results(&before, &after, &edits).ok(), Some(false));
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
