//! After the rewrites: points the uses of each replaced value at its replacement, and erases what has no use left.

use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};

use crate::dialect::Program;
use crate::ir::{Editor, Edits, Ir, ValueId};

/// What had no use `before` the rewrites stays.
pub fn edits(before: &Program, program: &Program, replacements: &[(ValueId, ValueId)]) -> Edits {
    let ir = &program.ir;
    let replacements: HashMap<_, _> = replacements.iter().copied().collect();
    let replaced =
        |value| std::iter::successors(Some(value), |value| replacements.get(value).copied()).last();
    let mut was_used: IndexVec<ValueId, _> = index_vec![false; before.ir.values.len()];
    before
        .ir
        .walk(Ir::ROOT)
        .flat_map(|op| before.ir.operands(op))
        .for_each(|value| was_used[value] = true);
    let mut is_used = index_vec![false; ir.values.len()];
    let mut editor = Editor::new(ir);
    let ops: Vec<_> = ir.walk(Ir::ROOT).collect();
    for op in ops.into_iter().rev() {
        let may_go = |result: ValueId| {
            was_used.get(result) != Some(&false) || replacements.contains_key(&result)
        };
        let is_pure = program.is_pure(op)
            || program.kernel(op).is_some() && replacements.contains_key(&ir.result(op));
        if is_pure && !is_used[ir.result(op)] && may_go(ir.result(op)) {
            editor.erase(op);
            continue;
        }
        for operand in ir.ops[op].operands.iter() {
            let value = replaced(ir.uses[operand].value).expect("it starts with a value");
            is_used[value] = true;
            editor.redirect(operand, value);
        }
    }
    editor.finish()
}
