//! The unrolling pass. A loop carries each value at one level, so a trip that spends levels has to bootstrap. With its
//! body copied, one bootstrap serves several trips, and a short loop needs none.
//!
//! Each round takes the innermost loops that are left. A loop that the pass wrote is marked, and never unrolled again.

mod choose;
mod write;

use foldhash::{HashMap, HashSet};
use log::debug;

use super::bootstraps::graph::Graph;
use super::bootstraps::phis;
use super::bootstraps::solver::Solver;
use super::job::Job;
use super::levels::lower::{self, Reading};
use crate::dialect::{Program, Role, UNROLLED_KEY};
use crate::ir::{Editor, Edits, Fault, Ir, OpId};
use choose::Search;
pub use write::{Unrolling, redirect_results, unroll};

/// The most copies of any body that the text may hold.
const MOST_COPIES: u64 = 32;
/// The most ops that a loop of BFV or BGV may become.
const MOST_UNROLLED_OPS: u64 = 20_000;

pub struct Unroller<'j> {
    job: &'j Job<'j>,
    /// With none there are no bootstraps, and a loop is unrolled whole or not at all.
    depth: Option<u32>,
    /// The loops that have had their turn.
    settled: HashSet<OpId>,
    /// For each loop in which another was unrolled: the most copies of a body that it holds.
    copies: HashMap<OpId, u64>,
}

impl<'j> Unroller<'j> {
    pub fn new(depth: Option<u32>, job: &'j Job) -> Self {
        Unroller { job, depth, settled: HashSet::default(), copies: HashMap::default() }
    }

    /// `None` when no loop is left. Otherwise the next round has to be given the program with these edits.
    pub fn round(&mut self, program: &Program) -> Result<Option<Edits>, Fault> {
        let ir = &program.ir;
        let is_open = |op| {
            program.role(op) == Role::For && !is_marked(program, op) && !self.settled.contains(&op)
        };
        if !ir.walk(Ir::ROOT).any(|op| is_open(op) && program.touches_ciphertext(op)) {
            return Ok(None);
        }
        let reading = self.depth.map_or(Reading::Loops, Reading::Bootstraps);
        let (graph, joins) = Graph::of(program, &lower::lower(program, reading, self.job)?);
        // Only a loop that spends levels has a join.
        let open: HashSet<_> = joins.iter().map(|join| join.op).filter(|&op| is_open(op)).collect();
        if open.is_empty() {
            return Ok(None);
        }
        let outer: HashSet<_> = open.iter().flat_map(|&op| ir.ancestors(op).skip(1)).collect();
        let solver = Solver::new(self.job);
        let phis = match self.depth {
            Some(depth) if joins.len() > 1 => phis::of_loops(&graph, &joins, depth, &solver).0,
            _ => Vec::new(),
        };
        let mut editor = Editor::new(ir);
        let mut results = HashMap::default();
        for join in &joins {
            if !open.contains(&join.op) || outer.contains(&join.op) {
                continue;
            }
            // Each round settles a loop, so the rounds end.
            self.settled.insert(join.op);
            let search = self.depth.map(|depth| Search {
                graph: &graph,
                phis: &phis,
                join,
                depth,
                solver: &solver,
            });
            if let Some(unrolling) = self.choose(program, join.op, search) {
                unroll(program, &mut editor, join.op, unrolling, &mut results);
                self.count_copies(program, join.op, unrolling);
            }
        }
        redirect_results(program, &mut editor, &results);
        Ok(Some(editor.finish()))
    }

    /// `None` if the loop is not written anew.
    fn choose(
        &self,
        program: &Program,
        of_loop: OpId,
        search: Option<Search>,
    ) -> Option<Unrolling> {
        let inner_copies = self.copies.get(&of_loop).copied();
        // How many copies an earlier run has made is not known.
        let holds_earlier_run =
            inner_copies.is_none() && program.ir.inside(of_loop).any(|op| is_marked(program, op));
        if holds_earlier_run || !write::can_copy(program, of_loop) {
            debug!(
                "unrolling: a loop stays, since its body cannot be copied, or holds unrolled loops"
            );
            return None;
        }
        let most = MOST_COPIES / inner_copies.unwrap_or(1);
        match choose::unrolling(program, of_loop, most, search) {
            // It holds copies now, so it gets the mark, or a second run would unroll it past the limit.
            None if inner_copies.is_some() && self.depth.is_some() => Some(Unrolling::AS_IT_IS),
            chosen => chosen,
        }
    }

    fn count_copies(&mut self, program: &Program, of_loop: OpId, unrolling: Unrolling) {
        let own = self.copies.get(&of_loop).unwrap_or(&1) * unrolling.copies();
        for around in program.ir.ancestors(of_loop).skip(1) {
            let copies = self.copies.entry(around).or_insert(1);
            *copies = own.max(*copies);
        }
    }
}

/// Unrolls each loop on ciphertexts that holds no other, if its trips are known and few. `None` if there is none.
pub fn innermost_whole(program: &Program) -> Option<Edits> {
    let ir = &program.ir;
    let mut editor = Editor::new(ir);
    let mut results = HashMap::default();
    for of_loop in ir
        .walk(Ir::ROOT)
        .filter(|&op| program.role(op) == Role::For && program.touches_ciphertext(op))
    {
        let is_innermost = ir.inside(of_loop).skip(1).all(|op| program.role(op) != Role::For);
        let is_small = |&trips: &u64| {
            trips.saturating_mul(ir.inside(of_loop).count() as u64) <= MOST_UNROLLED_OPS
        };
        if let Some(trips) = program.trips(of_loop).filter(is_small)
            && is_innermost
            && write::can_copy(program, of_loop)
        {
            unroll(
                program,
                &mut editor,
                of_loop,
                Unrolling { inside: 0, after: trips, is_guarded: false },
                &mut results,
            );
        }
    }
    redirect_results(program, &mut editor, &results);
    Some(editor.finish()).filter(|edits| !edits.list.is_empty())
}

fn is_marked(program: &Program, op: OpId) -> bool {
    program.ir.attr(op, UNROLLED_KEY).is_some()
}
