//! The unrolling pass. A loop carries each value at one level, so a trip that spends levels has to bootstrap. With its
//! body copied, one bootstrap serves several trips, and a short loop needs none.
//!
//! Each round takes the innermost loops that are left. A loop that the pass wrote is marked, and never unrolled again.

mod choose;
mod write;

use foldhash::{HashMap, HashSet};

use super::bootstraps::graph::Graph;
use super::bootstraps::ports;
use super::bootstraps::solver::Solver;
use super::job::Job;
use super::levels::lower::{self, Reading};
use crate::dialect::{Program, Role, UNROLLED_KEY};
use crate::ir::{Editor, Edits, Fault, Ir, OpId};
pub use write::{Unrolling, redirect_results, unroll};

/// The most copies of any body that the text may hold.
const MOST_COPIES: u64 = 32;

pub struct Unroller<'j> {
    job: &'j Job<'j>,
    /// With none there are no bootstraps, and a loop is unrolled whole or not at all.
    depth: Option<u32>,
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
        let is_marked = |op| ir.attr(op, UNROLLED_KEY).is_some();
        let is_open =
            |op| program.role(op) == Role::For && !is_marked(op) && !self.settled.contains(&op);
        if !ir.walk(Ir::ROOT).any(|op| is_open(op) && program.touches_ciphertext(op)) {
            return Ok(None);
        }
        let units = lower::lower(
            program,
            self.depth.map_or(Reading::Loops, Reading::Bootstraps),
            self.job,
        )?;
        let (graph, gates) = Graph::of(program, &units);
        let open: HashSet<_> = gates.iter().map(|gate| gate.op).filter(|&op| is_open(op)).collect();
        let outer: HashSet<_> = open.iter().flat_map(|&op| ir.ancestors(op).skip(1)).collect();
        let solver = Solver::new(self.job);
        let ports = match self.depth.filter(|_| gates.len() > 1) {
            Some(depth) => ports::of_loops(&graph, &gates, depth, &solver).0,
            None => Vec::new(),
        };
        let mut editor = Editor::new(ir);
        let mut results = HashMap::default();
        for gate in gates.iter().filter(|gate| open.contains(&gate.op) && !outer.contains(&gate.op))
        {
            self.settled.insert(gate.op);
            let inside = self.copies.get(&gate.op).copied();
            // How many copies an earlier run has made is not known.
            if inside.is_none() && ir.inside(gate.op).any(is_marked)
                || !write::can_copy(program, gate.op)
            {
                continue;
            }
            let most = MOST_COPIES / inside.unwrap_or(1);
            let of_rhythm = self.depth.map(|depth| choose::Search {
                graph: &graph,
                ports: &ports,
                gate,
                depth,
                solver: &solver,
            });
            let must_be_marked =
                (inside.is_some() && self.depth.is_some()).then_some(Unrolling::AS_IT_IS);
            let Some(unrolling) =
                choose::unrolling(program, gate.op, most, of_rhythm).or(must_be_marked)
            else {
                continue;
            };
            unroll(program, &mut editor, gate.op, unrolling, &mut results);
            for around in ir.ancestors(gate.op).skip(1) {
                let copies = self.copies.entry(around).or_insert(1);
                *copies = (inside.unwrap_or(1) * unrolling.copies()).max(*copies);
            }
        }
        redirect_results(program, &mut editor, &results);
        Ok((!open.is_empty()).then(|| editor.finish()))
    }
}
