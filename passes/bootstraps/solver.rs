//! The cheapest set for one graph at one depth, from the search in two orders and from the baseline.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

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
        ports: &[u32],
    ) -> Result<Problem<'g>, VertexId> {
        Problem::new(graph, depth, ports, self.target)
    }

    /// With a number of bootstraps that no set goes below.
    pub fn solve(&self, problem: &Problem, effort: Effort) -> (Solution, u64) {
        let graph = problem.graph;
        let size = graph.vertices.len();
        let on_one_path = problem.least_on_one_path();
        if on_one_path == 0 {
            return (problem.solution(graph.table(false)), 0);
        }
        let states =
            if effort == Effort::Quick { STATES } else { STATES.max((COMPARISONS / size).isqrt()) };
        let search = |order: Vec<_>| beam::search(problem, &order, states, self.deadline);
        let (first, second) = parallel::both(
            size * states,
            || search(graph.vertices.indices().collect()),
            || search(beam::depth_first(graph, &problem.levels)),
        );
        self.timed_out.fetch_or(first.timed_out || second.timed_out, Ordering::Relaxed);
        let least = first.least.or(second.least).unwrap_or(on_one_path);
        let sets = [first.set, second.set, eager::when_out_of_levels(problem)];
        let solutions =
            sets.into_iter().flat_map(|set| [set.clone(), eager::without_needless(problem, set)]);
        let cheapest =
            solutions.map(|set| problem.solution(set)).min_by(|a, b| a.cost.total_cmp(&b.cost));
        (cheapest.expect("there are sets"), least)
    }

    /// Infinite if there is no set.
    pub fn cost(&self, graph: &Graph, depth: u32, ports: &[u32]) -> f64 {
        let problem = self.problem(graph, depth, ports);
        problem.map_or(f64::INFINITY, |problem| self.solve(&problem, Effort::Quick).0.cost)
    }
}
