//! Keeps HEIR from taking the room that results have.
//!
//! HEIR works out all levels again, and calls the lowest one 0. So where nothing is at level 0, a result gets a drop to
//! there which nothing uses. HEIR erases it once the levels are set.

use crate::dialect::{Mgmt, Program, Role, Scales};
use crate::ir::{Attr, Editor, NewOp, OpId, Position, Slot};

pub fn add(program: &Program, scales: &Scales, function: OpId, editor: &mut Editor) -> Option<()> {
    let ir = &program.ir;
    let ops = || ir.ops[function].blocks.iter().flat_map(|&block| ir.walk(block));
    let values = ops().flat_map(|op| ir.ops[op].results.iter());
    let mut secrets = values.filter(|&value| program.is_ciphertext[value]);
    if secrets.any(|value| scales.states[value].level == 0)
        || !program.calls.callers(function).is_empty()
    {
        return None;
    }
    let generic = ops().filter(|&op| program.role(op) == Role::Generic).last()?;
    let exit = ir.terminator(ir.ops[generic].blocks[0])?;
    let result = program.ciphertext_operands(exit).next()?;
    let annotation = program.with_level(program.annotation[result]?, 0);
    let attrs = [("levelToDrop", scales.states[result].level.to_string()), (Mgmt::KEY, annotation)]
        .map(|(key, value)| Attr {
            slot: Slot::Op,
            key: editor.intern(key),
            value: editor.intern(&value),
        });
    let name = editor.intern("mgmt.level_reduce");
    let suffix = editor.intern("level0");
    let ty = ir.values[result].ty;
    let drop = NewOp { name, operands: &[result], attrs: &attrs, ty, model: result, suffix };
    editor.insert(Position::Before(exit), drop);
    Some(())
}
