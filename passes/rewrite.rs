//! Placement → edits: the relins to keep, remove and insert, and the operands to point elsewhere.

use std::cmp::Reverse;

use index_vec::{IndexVec, index_vec};

use super::lower::Lowered;
use super::place::Placement;
use crate::Length;
use crate::dialect::{Program, Role};
use crate::groups::Groups;
use crate::ir::{Ir, OpId, UseId, ValueId};

/// The program after the edits. Whatever it had before keeps its id.
pub struct Rewrite {
    pub program: Program,
    /// Each stands right after the definition of its operand. Operands come before their users.
    pub inserted: Vec<OpId>,
    pub removed: Vec<OpId>,
    pub rewired: Vec<UseId>,
}

/// A use that takes a copy.
#[derive(Clone, Copy)]
struct Want {
    value: ValueId,
    length: Length,
    operand: Option<UseId>,
}

/// `program` is a copy of `before`, to be edited.
pub fn apply(
    before: &Program,
    mut program: Program,
    lowered: &Lowered,
    placement: &Placement,
) -> Rewrite {
    let ir = &before.ir;
    let root = |relin: OpId| lowered.roots[ir.ops[relin].results.at(0)];
    let existing = Groups::new(
        ir.values.len(),
        lowered.relins.iter().map(|&relin| (root(relin).index(), relin)),
    );
    let mut is_removed = index_vec![false; ir.ops.len()];
    lowered.relins.iter().for_each(|&relin| is_removed[relin] = true);
    let mut wired: IndexVec<UseId, _> =
        ir.uses.iter().map(|operand| lowered.roots[operand.value]).collect();
    let mut inserted = Vec::new();

    for of_value in wants(lowered, placement).chunk_by(|a, b| a.value == b.value) {
        // Each copy is made from the next longer one.
        let (value, mut rest) = (of_value[0].value, of_value);
        let (mut source, mut last_kept) = (value, None);
        for of_length in of_value.chunk_by(|a, b| a.length == b.length) {
            let to_length =
                |&&relin: &&OpId| before.relin_length(relin) == Some(of_length[0].length);
            let candidates = existing.of(value.index()).iter().filter(to_length);
            let is_only_copy = of_length.len() == of_value.len();
            let in_place = candidates.copied().find(|&relin| {
                let at_home = ir.ops[relin].block == ir.values[value].block;
                Some(relin) > last_kept
                    && (at_home || is_only_copy)
                    && serves(before, relin, value, rest)
            });
            let relin = match in_place {
                Some(relin) => {
                    wired[ir.ops[relin].operands.at(0)] = source;
                    is_removed[relin] = false;
                    last_kept = in_place;
                    relin
                }
                None => {
                    inserted.push(program.add_relin(source, of_length[0].length));
                    inserted[inserted.len() - 1]
                }
            };
            source = program.ir.ops[relin].results.at(0);
            of_length
                .iter()
                .filter_map(|want| want.operand)
                .for_each(|operand| wired[operand] = source);
            rest = &rest[of_length.len()..];
        }
    }

    let removed: Vec<_> = ir.ops.indices().filter(|&op| is_removed[op]).collect();
    let changed = |&id: &UseId| wired[id] != ir.uses[id].value && !is_removed[ir.uses[id].op];
    let rewired: Vec<_> = ir.uses.indices().filter(changed).collect();
    rewired.iter().for_each(|&operand| program.ir.uses[operand].value = wired[operand]);
    splice(&mut program.ir, &inserted, &is_removed);
    Rewrite { program, inserted, removed, rewired }
}

/// By value, the longest first.
fn wants(lowered: &Lowered, placement: &Placement) -> Vec<Want> {
    let raw = placement.lengths(&lowered.circuit).raw;
    let mut wants = Vec::new();
    for (id, node) in lowered.circuit.nodes.iter_enumerated() {
        for (slot, &input) in node.chosen().iter().enumerate() {
            let (length, operand) = (placement.taken[id][slot], lowered.origins[id].uses[slot]);
            if length < raw[input]
                && let Some(value) = lowered.origins[input].value
            {
                wants.push(Want { value, length, operand });
            }
        }
    }
    wants.sort_unstable_by_key(|want| (want.value, Reverse(want.length)));
    wants
}

/// Whether `relin` runs as often as `value` is computed, and before each of the uses that want it.
fn serves(program: &Program, relin: OpId, value: ValueId, wants: &[Want]) -> bool {
    let ir = &program.ir;
    let (home, block) = (ir.values[value].block, ir.ops[relin].block);
    let mut between = ir.ancestors(relin).take_while(|&op| ir.ops[op].block != home);
    let only_branches =
        between.all(|op| ir.parent(op).is_some_and(|parent| program.role(parent) == Role::If));
    only_branches
        && wants.iter().filter_map(|want| want.operand).all(|operand| {
            let user = ir.uses[operand].op;
            let inside = ir.ancestors(user).any(|op| ir.ops[op].block == block);
            if inside { user > relin } else { block == home }
        })
}

fn splice(ir: &mut Ir, inserted: &[OpId], is_removed: &IndexVec<OpId, bool>) {
    let mut relin_of: IndexVec<ValueId, Option<OpId>> =
        IndexVec::from_vec(vec![None; ir.values.len()]);
    for &relin in inserted {
        relin_of[ir.uses[ir.ops[relin].operands.at(0)].value] = Some(relin);
    }
    let ops = &ir.ops;
    let chain = |value: ValueId| {
        std::iter::successors(relin_of[value], |&relin| relin_of[ops[relin].results.at(0)])
    };
    for block in &mut ir.blocks {
        let mut list: Vec<_> = block.args.iter().copied().flat_map(chain).collect();
        for &op in block.ops.iter().filter(|&&op| !is_removed[op]) {
            list.push(op);
            list.extend(ops[op].results.iter().flat_map(chain));
        }
        block.ops = list;
    }
}
