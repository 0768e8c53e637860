//! Drops that change no value that is used, and that keep HEIR's later passes from going wrong.

use foldhash::HashSet;

use crate::dialect::{Mgmt, Program, Role, Scales};
use crate::ir::{Attr, Editor, NewOp, OpId, Position, Slot, ValueId};

/// HEIR works out all levels again, and calls the lowest one 0. So where nothing is at level 0, a result gets a drop to
/// there which nothing uses, and keeps its room. HEIR erases it once the levels are set.
pub fn anchor(
    program: &Program,
    scales: &Scales,
    function: OpId,
    editor: &mut Editor,
) -> Option<()> {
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
    let body = ir.ops[generic].blocks[0];
    let hands_out = |&op: &OpId| {
        (ir.terminator(body) == Some(op) || program.sends_out(op))
            && program.takes_any_ciphertext(op)
    };
    let exit = ir.blocks[body].ops.iter().copied().rfind(hands_out)?;
    let result = program.ciphertext_operands(exit).next()?;
    drop_before(program, exit, (result, scales.states[result].level), 0, "level0", editor).map(drop)
}

/// HEIR cannot lower a loop whose body uses the very value that it starts from. So that start gets a drop by 0.
pub fn part_starts(program: &Program, scales: &Scales, of_loop: OpId, editor: &mut Editor) {
    let ir = &program.ir;
    // The relin pass has yet to choose which uses take a relin.
    let base = |value: ValueId| {
        let relin = program.made_by(value, Role::Relin);
        relin.and_then(|relin| ir.operands(relin).next()).unwrap_or(value)
    };
    let body = ir.inside(of_loop).filter(|&op| op != of_loop);
    let used: HashSet<_> = body.flat_map(|op| program.ciphertext_operands(op)).map(base).collect();
    for carried in program.carried(of_loop) {
        let start = ir.uses[carried.initial].value;
        let level = scales.states[start].level;
        if used.contains(&base(start))
            && let Some(own) = drop_before(program, of_loop, (start, level), level, "start", editor)
        {
            editor.redirect(carried.initial, own);
        }
    }
}

fn drop_before(
    program: &Program,
    op: OpId,
    (value, from): (ValueId, i64),
    to: i64,
    suffix: &str,
    editor: &mut Editor,
) -> Option<ValueId> {
    let annotation = program.with_level(program.annotation[value]?, to as u32);
    let attrs =
        [("levelToDrop", (from - to).to_string()), (Mgmt::KEY, annotation)].map(|(key, value)| {
            Attr { slot: Slot::Op, key: editor.intern(key), value: editor.intern(&value) }
        });
    let name = editor.intern("mgmt.level_reduce");
    let suffix = editor.intern(suffix);
    let ty = program.ir.values[value].ty;
    let new = NewOp { name, operands: &[value], attrs: &attrs, ty, model: value, suffix };
    Some(editor.insert(Position::Before(op), new))
}
