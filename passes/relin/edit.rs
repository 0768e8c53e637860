//! Placement → edits: the relins to keep, erase and insert, and the operands to point elsewhere.

use std::cmp::Reverse;

use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};

use super::lower::Lowered;
use super::placement::{Lengths, Placement};
use crate::base::{Groups, Length};
use crate::dialect::{Dialect, Level, Mgmt, Program, Role};
use crate::ir::{Attr, Editor, Edits, NewOp, OpId, Slot, Symbol, UseId, ValueId};

/// A use that takes a copy.
#[derive(Clone, Copy)]
struct Want {
    value: ValueId,
    length: Length,
    operand: Option<UseId>,
}

pub fn edits(
    program: &Program,
    lowered: &Lowered,
    placement: &Placement,
    lengths: &Lengths,
) -> Edits {
    let ir = &program.ir;
    let root = |relin: OpId| lowered.roots[ir.result(relin)];
    let existing = lowered.relins.iter().map(|&relin| (root(relin).index(), relin));
    let mut editor = Editor::new(ir);
    let mut copies = Copies {
        program,
        name: editor.intern(if program.dialect == Dialect::Fhe {
            "fhe.relin"
        } else {
            "mgmt.relinearize"
        }),
        suffix: editor.intern("r"),
        editor,
        attributes: HashMap::default(),
        existing: Groups::new(ir.values.len(), existing),
        order: if lowered.relins.is_empty() { IndexVec::new() } else { ir.order() },
        is_erased: index_vec![false; ir.ops.len()],
        wired: ir.uses.iter().map(|operand| lowered.roots[operand.value]).collect(),
    };
    lowered.relins.iter().for_each(|&relin| copies.is_erased[relin] = true);
    for of_value in wants(lowered, placement, lengths).chunk_by(|a, b| a.value == b.value) {
        copies.serve(of_value);
    }

    let Copies { mut editor, is_erased, wired, .. } = copies;
    lowered.relins.iter().filter(|&&relin| is_erased[relin]).for_each(|&relin| editor.erase(relin));
    for (operand, &value) in wired.iter_enumerated() {
        if !is_erased[ir.uses[operand].op] {
            editor.redirect(operand, value);
        }
    }
    editor.finish()
}

/// By value, the longest first.
fn wants(lowered: &Lowered, placement: &Placement, lengths: &Lengths) -> Vec<Want> {
    let mut wants = Vec::new();
    for (id, node) in lowered.circuit.nodes.iter_enumerated() {
        for (slot, &input) in node.chosen().iter().enumerate() {
            let length = placement.taken[id][slot];
            if length < lengths.raw[input]
                && let Some(value) = lowered.origins[input].value
            {
                wants.push(Want { value, length, operand: lowered.origins[id].uses[slot] });
            }
        }
    }
    wants.sort_unstable_by_key(|want| (want.value, Reverse(want.length)));
    wants
}

struct Copies<'p> {
    program: &'p Program,
    editor: Editor<'p>,
    name: Symbol,
    suffix: Symbol,
    /// A relin's attribute, by its operand's annotation and level, and its length.
    attributes: HashMap<(Option<Symbol>, Level, Length), Option<Attr>>,
    /// The program's own relins, by the value that they are copies of.
    existing: Groups<OpId>,
    order: IndexVec<OpId, u32>,
    is_erased: IndexVec<OpId, bool>,
    /// What each operand is to be.
    wired: IndexVec<UseId, ValueId>,
}

impl Copies<'_> {
    /// Gives the uses of one value their copies. Each is made from the next longer one.
    fn serve(&mut self, wants: &[Want]) {
        let ir = &self.program.ir;
        let value = wants[0].value;
        let mut source = value;
        let mut last_kept = None;
        let mut rest = wants;
        for of_length in wants.chunk_by(|a, b| a.length == b.length) {
            let length = of_length[0].length;
            let is_only_copy = of_length.len() == wants.len();
            let in_place = self.existing.of(value.index()).iter().copied().find(|&relin| {
                let at_home = ir.ops[relin].block == ir.values[value].block;
                self.program.relin_length(relin) == Some(length)
                    && Some(self.order[relin]) > last_kept
                    && (at_home || is_only_copy)
                    && self.reaches(relin, value, rest)
            });
            source = match in_place {
                Some(relin) => {
                    self.wired[ir.ops[relin].operands.at(0)] = source;
                    self.is_erased[relin] = false;
                    last_kept = Some(self.order[relin]);
                    ir.result(relin)
                }
                None => self.insert(value, source, length),
            };
            for operand in of_length.iter().filter_map(|want| want.operand) {
                self.wired[operand] = source;
            }
            rest = &rest[of_length.len()..];
        }
    }

    /// Whether `relin` runs as often as `value` is computed, and before each of the uses that want it.
    fn reaches(&self, relin: OpId, value: ValueId, wants: &[Want]) -> bool {
        let ir = &self.program.ir;
        let home = ir.values[value].block;
        let block = ir.ops[relin].block;
        let is_in_branch =
            |op| ir.parent(op).is_some_and(|parent| self.program.role(parent) == Role::If);
        let only_branches =
            ir.ancestors(relin).take_while(|&op| ir.ops[op].block != home).all(is_in_branch);
        let can_see = |user: OpId| match ir.ancestors(user).any(|op| ir.ops[op].block == block) {
            true => self.order[user] > self.order[relin],
            false => block == home,
        };
        only_branches
            && wants
                .iter()
                .filter_map(|want| want.operand)
                .all(|operand| can_see(ir.uses[operand].op))
    }

    /// A relin of `source`, which is `value` or a copy of it.
    fn insert(&mut self, value: ValueId, source: ValueId, to: Length) -> ValueId {
        let Copies { program, editor, .. } = self;
        let key = (program.annotation[value], program.level[value], to);
        let attribute = *self.attributes.entry(key).or_insert_with(|| {
            let (key, text) = match program.dialect {
                Dialect::Fhe => ("to", to.to_string()),
                Dialect::Heir => (Mgmt::KEY, program.annotation_of_copy(value, to)?),
            };
            Some(Attr { slot: Slot::Op, key: editor.intern(key), value: editor.intern(&text) })
        });
        let relin = NewOp {
            name: self.name,
            operands: &[source],
            attrs: attribute.as_slice(),
            ty: editor.value(source).ty,
            model: source,
            suffix: self.suffix,
        };
        editor.insert(editor.after(source), relin)
    }
}
