//! Levels → edits. The input's own relins and switches go, and each value gets one chain of switches for all its uses.

use foldhash::HashMap;

use super::plan::Levels;
use super::subject::Subject;
use crate::dialect::{Copies, Program, Role};
use crate::ir::{Editor, Edits, NewOp, OpId, ValueId};

/// An op of the function that is no straight arithmetic: a loop, a branch or a call on ciphertexts.
pub fn obstacle(program: &Program, function: OpId) -> Option<OpId> {
    let runs_others = |&op: &OpId| matches!(program.role(op), Role::For | Role::If | Role::Call);
    let is_on_ciphertexts =
        |&op: &OpId| program.ir.inside(op).any(|inner| program.touches_ciphertext(inner));
    program.ir.inside(function).filter(runs_others).find(is_on_ciphertexts)
}

/// The function has no obstacle, so each of its ops is one step.
pub fn edits(program: &Program, subject: &Subject, levels: &Levels) -> Edits {
    let ir = &program.ir;
    let trace = &subject.trace;
    let steps = trace.steps.iter_enumerated();
    let spent: HashMap<ValueId, u32> =
        steps.map(|(id, step)| (step.value, levels.of_steps[id])).collect();
    let mut editor = Editor::new(ir);
    // Each value after no switch, after one, and so on.
    let mut versions: HashMap<ValueId, Vec<ValueId>> = HashMap::default();
    for op in ir.inside(subject.function).filter(|&op| program.takes_any_ciphertext(op)) {
        if program.copied_by(op, Copies::Levels).is_some() {
            editor.erase(op);
            continue;
        }
        for (place, operand) in
            ir.ops[op].operands.iter().enumerate().filter(|&(_, own)| program.takes_ciphertext(own))
        {
            let value = program.original(ir.uses[operand].value, Copies::Levels);
            let wanted = match program.role(op) {
                Role::Return => levels.of_outputs[subject.results[place].rows.start],
                _ => spent[&ir.result(op)],
            };
            let switches = wanted.saturating_sub(spent[&value]) as usize;
            let chain = versions.entry(value).or_insert_with(|| vec![value]);
            while chain.len() <= switches {
                let last = chain[chain.len() - 1];
                let (name, suffix) = (editor.intern("fhe.rescale"), editor.intern("s"));
                let new = NewOp {
                    name,
                    operands: &[last],
                    attrs: &[],
                    ty: ir.values[value].ty,
                    model: value,
                    suffix,
                };
                chain.push(editor.insert(editor.after(last), new));
            }
            editor.redirect(operand, chain[switches]);
        }
    }
    editor.finish()
}

/// The switches of the edited program that have to come after a relin.
pub fn short_switches(switched: &Program, subject: &Subject, levels: &Levels) -> Vec<OpId> {
    let mut found = Vec::new();
    for (place, result) in subject.results.iter().enumerate() {
        let switch_of = |value| switched.made_by(value, Role::Rescale);
        let last = switched.returned(subject.function, place).and_then(switch_of);
        let chain =
            std::iter::successors(last, |&op| switched.ir.operands(op).next().and_then(switch_of));
        let count = levels.short_switches[result.rows.clone()].iter().max();
        found.extend(chain.take(count.map_or(0, |&count| count as usize)));
    }
    found
}
