//! The cheapest set for one graph at one depth, from the search in two orders and from the baseline.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use log::trace;

use super::graph::{Graph, VertexId};
use super::problem::{Problem, Solution};
use super::{beam, eager};
use crate::base::parallel;
use crate::passes::job::Job;
use crate::target::Target;

/// How many states the search keeps at least.
const STATES: usize = 64;
/// A thorough search of a small graph keeps as many as it can compare in pairs about this often.
const COMPARISONS: usize = 100_000_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    Quick,
    Thorough,
}

pub struct Solver<'j> {
    target: &'j Target,
    /// Half of the time limit: the plan has still to be made.
    deadline: Option<Instant>,
    timed_out: AtomicBool,
}

impl<'j> Solver<'j> {
    pub fn new(job: &'j Job) -> Self {
        let deadline = job.started.checked_add(job.options.time_limit / 2);
        Solver { target: &job.target, deadline, timed_out: AtomicBool::new(false) }
    }

    pub fn timed_out(&self) -> bool {
        self.timed_out.load(Ordering::Relaxed)
    }

    pub fn problem<'g>(
        &self,
        graph: &'g Graph,
        depth: u32,
        phis: &[u32],
    ) -> Result<Problem<'g>, VertexId> {
        Problem::new(graph, depth, phis, self.target)
    }

    /// With a number of bootstraps that no set goes below.
    pub fn solve(&self, problem: &Problem, effort: Effort) -> (Solution, u64) {
        let graph = problem.graph;
        let size = graph.vertices.len();
        let on_one_path = problem.least_on_one_path();
        if on_one_path == 0 {
            return (problem.solution(graph.table(false)), 0);
        }
        let states = match effort {
            Effort::Quick => STATES,
            Effort::Thorough => STATES.max((COMPARISONS / size).isqrt()),
        };
        let search = |order: Vec<_>| beam::search(problem, &order, states, self.deadline);
        let (by_source, by_depth) = parallel::both(
            size * states,
            || search(graph.vertices.indices().collect()),
            || search(beam::depth_first(graph, &problem.levels)),
        );
        self.timed_out.fetch_or(by_source.timed_out || by_depth.timed_out, Ordering::Relaxed);
        // Scaling is only one way to keep a value in range, so a search that counts on it proves nothing.
        let scales = graph.vertices.iter().any(|vertex| vertex.bootstrap_height > 0);
        let least = by_source.least.or(by_depth.least).filter(|_| !scales).unwrap_or(on_one_path);
        let sets = [
            ("the search in the source's order", by_source.set),
            ("the search depth first", by_depth.set),
            ("the baseline", eager::when_out_of_levels(problem)),
        ];
        let mut solutions = Vec::new();
        for (name, set) in sets {
            // A bootstrap that the levels do not need can still pay, since all before it runs lower down.
            let pruned = problem.solution(eager::without_needless(problem, set.clone()));
            let whole = problem.solution(set);
            trace!(
                "bootstraps: {name} takes {} for {:.0}, or without the needless ones {} for {:.0}",
                whole.count, whole.cost, pruned.count, pruned.cost
            );
            solutions.extend([whole, pruned]);
        }
        let cheapest = solutions.into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost));
        (cheapest.expect("there are sets"), least)
    }

    /// Infinite if there is no set.
    pub fn cost(&self, graph: &Graph, depth: u32, phis: &[u32]) -> f64 {
        let problem = self.problem(graph, depth, phis);
        problem.map_or(f64::INFINITY, |problem| self.solve(&problem, Effort::Quick).0.cost)
    }
}
