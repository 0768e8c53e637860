//! The *steady state* of a loop, as in software pipelining: how it would be bootstrapped if it were unrolled for ever.
//!
//! Its body is searched many times over. Any run of trips that ends with all carried values as high as they began can
//! then be the body of a loop. For `a = a * x` at depth 3 the heights go 3, 2, 1, 3, …: three trips have one bootstrap.

use super::graph::{End, Graph, Join};
use super::solver::{Effort, Solver};

/// The trips together have at most about this many vertices, if that leaves the fewest.
const MOST_VERTICES: usize = 60_000;
const FEWEST_TRIPS: usize = 6;

pub struct SteadyState {
    /// Of each carried value, at the start of each trip.
    pub heights: Vec<Vec<u32>>,
    /// Of each trip.
    costs: Vec<f64>,
}

impl SteadyState {
    /// `None` if the depth is too small for the body.
    pub fn of(
        body: &Graph,
        join: &Join,
        trips: usize,
        may_be_skipped: bool,
        (depth, phis): (u32, &[u32]),
        solver: &Solver,
    ) -> Option<Self> {
        let size = body.vertices.len();
        let trips = trips.min(MOST_VERTICES / size).max(FEWEST_TRIPS);
        let graph = body.repeated(&join.phis, trips, may_be_skipped);
        let problem = solver.problem(&graph, depth, phis).ok()?;
        let set = solver.solve(&problem, Effort::Quick).0.set;
        let needs = problem.needs(|id| set[id]);
        let costs: Vec<_> = problem.costs(&set, &needs).collect();
        let mut yields = Vec::new();
        for phi in join.phis.clone() {
            yields.push(body.vertices.position(|vertex| vertex.end == End::Into(phi))?);
        }
        // The first trip starts fresh, so it is not typical. Entry `n` is of the trip after trip `n`.
        let mut steady_state = SteadyState {
            heights: Vec::new(),
            costs: costs.chunks(size).skip(1).map(|trip| trip.iter().sum()).collect(),
        };
        for trip in 0..trips - 1 {
            let mut heights = Vec::new();
            for &id in &yields {
                let yielded = id + trip * size;
                if !set[yielded] {
                    heights.push(needs[yielded]);
                    continue;
                }
                // A bootstrap of what a trip yields counts for the next one, which gains by it.
                heights.push(problem.bootstrap_height(yielded));
                steady_state.costs[trip] += problem.bootstrap_price(id);
                if trip > 0 {
                    steady_state.costs[trip - 1] -= problem.bootstrap_price(id);
                }
            }
            steady_state.heights.push(heights);
        }
        Some(steady_state)
    }

    /// Of the cheapest run of this many trips that can be repeated: one that ends no lower than it began.
    pub fn cost_of(&self, trips: usize) -> Option<f64> {
        let can_repeat = |&start: &usize| {
            let mut pairs = self.heights[start].iter().zip(&self.heights[start + trips]);
            pairs.all(|(at_start, at_end)| at_start <= at_end)
        };
        let starts = (0..self.heights.len().saturating_sub(trips)).filter(can_repeat);
        starts.map(|start| self.costs[start..start + trips].iter().sum()).min_by(f64::total_cmp)
    }

    pub fn cost_of_one_trip(&self) -> f64 {
        self.costs.iter().sum::<f64>() / self.costs.len() as f64
    }
}
