//! How a loop would be bootstrapped if it were unrolled for ever.
//!
//! Its body is searched many times over. Any run of trips that ends with all carried values as high as they began can
//! then be the body of a loop. For `a = a * x` at depth 3 the heights go 3, 2, 1, 3, …: three trips have one bootstrap.

use super::graph::{End, Gate, Graph};
use super::solver::{Effort, Solver};

/// The trips together have at most about this many vertices, if that leaves the fewest.
const MOST_VERTICES: usize = 60_000;
const FEWEST_TRIPS: usize = 6;

pub struct Rhythm {
    /// Of each carried value, at the start of each trip.
    pub heights: Vec<Vec<u32>>,
    /// Of each trip.
    costs: Vec<f64>,
}

impl Rhythm {
    /// `None` if the depth is too small for the body.
    pub fn of(
        body: &Graph,
        gate: &Gate,
        trips: usize,
        may_be_skipped: bool,
        (depth, ports): (u32, &[u32]),
        solver: &Solver,
    ) -> Option<Self> {
        let size = body.vertices.len();
        let trips = trips.min(MOST_VERTICES / size).max(FEWEST_TRIPS);
        let graph = body.repeated(&gate.ports, trips, may_be_skipped);
        let problem = solver.problem(&graph, depth, ports).ok()?;
        let set = solver.solve(&problem, Effort::Quick).0.set;
        let needs = problem.needs(|id| set[id]);
        let costs: Vec<_> = problem.costs(&set, &needs).collect();
        let yields = gate
            .ports
            .clone()
            .map(|port| body.vertices.position(|vertex| vertex.end == End::Into(port)));
        let yields: Vec<_> = yields.collect::<Option<_>>()?;
        let height = |id| if set[id] { 0 } else { needs[id] };
        // The first trip starts fresh and the last one ends spent, so neither is typical.
        let heights =
            (0..trips - 1).map(|trip| yields.iter().map(|&id| height(id + trip * size)).collect());
        let next_costs = costs.chunks(size).skip(1).map(|trip| trip.iter().sum());
        let mut costs: Vec<f64> = next_costs.collect();
        // A bootstrap of what a trip yields counts for the next one, which gains by it.
        for (trip, &id) in (0..trips - 1).flat_map(|trip| yields.iter().map(move |id| (trip, id))) {
            let price = if set[id + trip * size] { problem.bootstrap_price(id) } else { 0.0 };
            costs[trip] += price;
            costs[..trip].last_mut().into_iter().for_each(|earlier| *earlier -= price);
        }
        Some(Rhythm { heights: heights.collect(), costs })
    }

    /// Of the cheapest run of this many trips that can be repeated.
    pub fn cost_of(&self, trips: usize) -> Option<f64> {
        let repeats = |start: &usize| {
            self.heights[*start]
                .iter()
                .zip(&self.heights[start + trips])
                .all(|(first, last)| first <= last)
        };
        let starts = (0..self.heights.len().saturating_sub(trips)).filter(repeats);
        starts.map(|start| self.costs[start..start + trips].iter().sum()).min_by(f64::total_cmp)
    }

    pub fn cost_of_one_trip(&self) -> f64 {
        self.costs.iter().sum::<f64>() / self.costs.len() as f64
    }
}
