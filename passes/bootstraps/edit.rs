//! A set of bootstraps → edits. All management goes, the old bootstraps too: the levels pass writes it anew.

use foldhash::HashMap;

use super::graph::Graph;
use super::problem::Set;
use crate::dialect::{Dialect, Mgmt, Program};
use crate::ir::{Attr, Editor, Edits, NewOp, Slot, ValueId};
use crate::passes::levels::heights::Order;
use crate::passes::levels::lower::Unit;

pub fn edits(program: &Program, units: &[(Unit, Order)], graph: &Graph, set: &Set) -> Edits {
    let mut editor = Editor::new(&program.ir);
    let mut bootstrapped = HashMap::default();
    for (id, vertex) in graph.vertices.iter_enumerated() {
        if set[id]
            && let Some(value) = vertex.value
        {
            bootstrapped.insert(vertex.node, bootstrap(program, &mut editor, value));
        }
    }
    for (number, (unit, order)) in (0..).zip(units) {
        for take in &unit.flow.takes {
            let (Some(operand), Some(value)) = (take.operand, unit.flow.nodes[take.from].value)
            else {
                continue;
            };
            // A cycle has one height, so only the uses outside it take a bootstrap.
            let leaves_cycle = order.unit(take.from) != order.unit(take.to);
            match bootstrapped.get(&(number, take.from)) {
                Some(&fresh) if leaves_cycle => editor.redirect(operand, fresh),
                _ => editor.redirect(operand, value),
            }
        }
        for &(_, op) in &unit.copies {
            editor.erase(op);
        }
    }
    editor.finish()
}

fn bootstrap(program: &Program, editor: &mut Editor, value: ValueId) -> ValueId {
    let is_heir = program.dialect == Dialect::Heir;
    let annotation = program.annotation[value].filter(|_| is_heir).map(|annotation| Attr {
        slot: Slot::Op,
        key: editor.intern(Mgmt::KEY),
        value: editor.intern(&program.with_length(annotation, 2)),
    });
    let name = editor.intern(if is_heir { "mgmt.bootstrap" } else { "fhe.bootstrap" });
    let suffix = editor.intern("b");
    let ty = program.ir.values[value].ty;
    let op =
        NewOp { name, operands: &[value], attrs: annotation.as_slice(), ty, model: value, suffix };
    editor.insert(editor.after(value), op)
}
