//! Makes the `dimension` of each of HEIR's `mgmt.mgmt` attributes true.

use foldhash::HashMap;
use index_vec::IndexVec;

use crate::base::Length;
use crate::dialect::Program;
use crate::ir::{Editor, Edits, ValueId};

pub fn run(program: &Program, lengths: &IndexVec<ValueId, Length>) -> Edits {
    let mut editor = Editor::new(&program.ir);
    let mut corrections = HashMap::default();
    for stale in program.stale_annotations(lengths) {
        let attr = program.ir.attrs[stale.attr];
        let correct = || editor.intern(&program.with_length(attr.value, stale.actual));
        let value = *corrections.entry((attr.value, stale.actual)).or_insert_with(correct);
        editor.set_attribute(stale.op, stale.attr, value);
    }
    editor.finish()
}
