//! Plans made in one forward pass: the baseline, and the removal of bootstraps that a plan can do without.

use super::problem::{Problem, Set};

/// Bootstraps a value when a use finds too few levels left in it.
///
/// A vertex that cannot be bootstrapped has to get all that its uses need from its operands. The caps promise that an
/// operand which falls short can be bootstrapped, so no level goes below 0.
pub fn when_out_of_levels(problem: &Problem) -> Set {
    let graph = problem.graph;
    let whole = problem.needs(|_| false);
    let is_candidate = |id| problem.can_bootstrap(id) && whole[id] > 0;
    let least = problem.needs(is_candidate);
    let mut set = graph.table(false);
    let mut levels = problem.caps.clone();
    for id in graph.vertices.indices() {
        let height = if is_candidate(id) { problem.bootstrap_height(id) } else { least[id] };
        for &(operand, spends) in graph.operands(id) {
            if levels[operand] < height + spends {
                set[operand] = true;
                levels[operand] = problem.depth;
            }
            levels[id] = levels[id].min(levels[operand] - spends);
        }
    }
    set
}

/// Leaves out each bootstrap whose value has enough levels anyway. The needs stay those of the whole set: a value that
/// loses its bootstrap has what its uses need without asking more of any before it.
pub fn without_needless(problem: &Problem, mut set: Set) -> Set {
    let graph = problem.graph;
    let needs = problem.needs(|id| set[id]);
    let mut levels = problem.caps.clone();
    for id in graph.vertices.indices() {
        let left = graph.operands(id).iter().map(|&(operand, spends)| levels[operand] - spends);
        let level = left.fold(levels[id], u32::min);
        set[id] &= level < needs[id];
        levels[id] = if set[id] { problem.depth } else { level };
    }
    set
}
