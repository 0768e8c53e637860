//! The deepest path through each bootstrap: from a fresh ciphertext, to a result or the next bootstrap.

use foldhash::HashSet;
use index_vec::{IndexVec, index_vec};

use crate::dialect::{Level, Program, Role, Scaling};
use crate::ir::{Ir, OpId, ValueId};

/// How many values all paths together may have. Past that, each has only those next to its bootstrap.
const MOST_VALUES: usize = 20_000_000;

pub struct BootstrapPath {
    pub bootstrap: OpId,
    /// In the order in which they are computed.
    pub values: Vec<ValueId>,
    /// The levels that it spends on either side of the bootstrap.
    pub before: u32,
    pub after: u32,
}

/// From one value to another, and the levels that this spends.
type Arc = (ValueId, ValueId, u32);
/// The most levels on a path from each value, and the next value on it.
type Longest = IndexVec<ValueId, (u32, Option<ValueId>)>;

impl Program {
    pub fn bootstrap_paths(&self) -> Vec<BootstrapPath> {
        let ir = &self.ir;
        let count = self.bootstraps().count();
        if count == 0 {
            return Vec::new();
        }
        let arcs: Vec<_> = ir.walk(Ir::ROOT).flat_map(|op| self.arcs(op)).collect();
        let back = longest(ir, arcs.iter().map(|&(from, to, levels)| (to, from, levels)));
        let ahead = longest(ir, arcs.iter().rev().copied());
        let reach = (MOST_VALUES / count).max(1);
        let follow = |steps: &Longest, start: ValueId| -> Vec<_> {
            let mut seen = HashSet::default();
            let values = std::iter::successors(Some(start), |&value| steps[value].1);
            values.take(reach).take_while(|&value| seen.insert(value)).collect()
        };
        let path = |bootstrap: OpId| {
            let operand = ir.uses[ir.ops[bootstrap].operands.at(0)].value;
            let result = ir.result(bootstrap);
            let values = follow(&back, operand).into_iter().rev().chain(follow(&ahead, result));
            BootstrapPath {
                bootstrap,
                values: values.collect(),
                before: back[operand].0,
                after: ahead[result].0,
            }
        };
        self.bootstraps().map(path).collect()
    }

    /// Those into an op's results, or for a yield into what it yields to.
    fn arcs(&self, op: OpId) -> Vec<Arc> {
        let ir = &self.ir;
        let pairs = |to: Vec<ValueId>| {
            ir.operands(op)
                .rev()
                .zip(to.into_iter().rev())
                .map(|(from, to)| (from, to, 0))
                .collect::<Vec<_>>()
        };
        let args = |op: OpId| ir.blocks[ir.ops[op].blocks[0]].args.clone();
        let all = |levels: &dyn Fn(ValueId, ValueId) -> u32| {
            let results = ir.ops[op].results.iter();
            results
                .flat_map(|to| ir.operands(op).map(move |from| (from, to)))
                .map(|(from, to)| (from, to, levels(from, to)))
                .collect()
        };
        let mut arcs = match (self.scaling(op), ir.parent(op)) {
            (Scaling::Fresh, _) => Vec::new(),
            (Scaling::Loop(_) | Scaling::Enter(_), _) => pairs(args(op)),
            (Scaling::Product, _) => all(&|_, _| 1),
            (Scaling::Kernel(_) | Scaling::Call(_), _) => {
                all(&|from, to| match (self.level[from], self.level[to]) {
                    (Level::Left(from), Level::Left(to)) => from.saturating_sub(to),
                    _ => 0,
                })
            }
            (_, Some(parent)) if self.role(op) == Role::Yield => {
                let next_trip =
                    if self.role(parent) == Role::For { pairs(args(parent)) } else { Vec::new() };
                [pairs(ir.ops[parent].results.iter().collect()), next_trip].concat()
            }
            _ => all(&|_, _| 0),
        };
        arcs.retain(|&(from, to, _)| self.is_ciphertext[from] && self.is_ciphertext[to]);
        arcs
    }
}

/// A second round takes in the arcs that go back to a loop's start.
fn longest(ir: &Ir, arcs: impl Iterator<Item = Arc> + Clone) -> Longest {
    let mut steps: Longest = index_vec![(0, None); ir.values.len()];
    for (round, (value, next, levels)) in
        [0, 1].into_iter().flat_map(|round| arcs.clone().map(move |arc| (round, arc)))
    {
        let total = steps[next].0 + levels;
        let is_first = round == 0 && steps[value].1.is_none();
        if total > steps[value].0 || is_first {
            steps[value] = (total, Some(next));
        }
    }
    steps
}
