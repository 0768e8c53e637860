//! The height of each phi: that at which a loop carries a value, or a function that bootstraps takes or gives one.
//!
//! A loop gets heights at which a trip is cheapest. Where several are about as good, and for a function, the whole
//! program is searched with each, as far as a fixed amount of work goes.

use log::trace;

use super::graph::{Graph, Join, count_phis};
use super::solver::Solver;
use super::steady_state::SteadyState;

/// The vertices of all searches of the whole program together.
const MOST_WORK: usize = 100_000;
/// How much dearer a trip may be at heights that are still tried.
const TOLERANCE: f64 = 1.1;
/// How many heights are tried for all phis of a join alike.
const EVEN_HEIGHTS: u32 = 16;
/// The trips of the steady state that suggests more heights.
const TRIPS: usize = 16;

/// What is worth trying for one join, the most promising first. Each has a height for each of its phis. Never empty.
type Choices = Vec<Vec<u32>>;

/// The heights that are best for each loop by itself, and the choices of each join. Inner loops come first, so a loop
/// is priced with the heights of those in it.
pub fn of_loops(
    graph: &Graph,
    joins: &[Join],
    depth: u32,
    solver: &Solver,
) -> (Vec<u32>, Vec<Choices>) {
    let mut heights = vec![0; count_phis(joins)];
    let mut choices_by_join = Vec::new();
    for join in joins {
        let choices = match join.is_loop() {
            true => for_loop(graph, join, depth, &mut heights, solver),
            false => even(join, depth),
        };
        heights[join.phis.clone()].copy_from_slice(&choices[0]);
        choices_by_join.push(choices);
    }
    (heights, choices_by_join)
}

/// Tries the choices of one join at a time, with the best so far for the others.
pub fn heights(graph: &Graph, joins: &[Join], depth: u32, solver: &Solver) -> Vec<u32> {
    let (mut best, choices_by_join) = of_loops(graph, joins, depth, solver);
    let mut least_cost = f64::INFINITY;
    let mut searches_left = MOST_WORK / graph.vertices.len().max(1);
    // The second round lets each join answer what those after it have chosen.
    let rounds = if joins.len() > 1 { 2 } else { 1 };
    for _ in 0..rounds {
        for (join, choices) in joins.iter().zip(&choices_by_join) {
            for choice in choices {
                if searches_left == 0 {
                    return best;
                }
                searches_left -= 1;
                let mut tried = best.clone();
                tried[join.phis.clone()].copy_from_slice(choice);
                let cost = solver.cost(graph, depth, &tried);
                trace!("phis: at the heights {tried:?} the program costs {cost:.0}");
                if cost < least_cost {
                    least_cost = cost;
                    best = tried;
                }
            }
        }
    }
    best
}

/// Height 0 comes first: it can always be had.
fn even(join: &Join, depth: u32) -> Choices {
    let steps = depth.clamp(1, EVEN_HEIGHTS);
    (0..=steps).map(|step| vec![step * depth / steps; join.phis.len()]).collect()
}

/// It leaves the loop's own `heights` at any value.
fn for_loop(
    graph: &Graph,
    join: &Join,
    depth: u32,
    heights: &mut [u32],
    solver: &Solver,
) -> Choices {
    let body = graph.body(join);
    let mut choices = even(join, depth);
    if let Some(steady_state) = SteadyState::of(&body, join, TRIPS, false, (depth, heights), solver)
    {
        choices.extend(steady_state.heights);
    }
    choices.sort();
    choices.dedup();
    let mut priced = Vec::new();
    for choice in choices {
        heights[join.phis.clone()].copy_from_slice(&choice);
        let cost = solver.cost(&body, depth, heights);
        trace!("phis: at the heights {choice:?} a trip costs {cost:.0}");
        priced.push((cost, choice));
    }
    priced.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    let most = priced[0].0 * TOLERANCE;
    priced.retain(|&(cost, _)| cost <= most);
    priced.into_iter().map(|(_, choice)| choice).collect()
}
