//! The height at which each loop carries its values, and at which each function that bootstraps takes and gives them.
//!
//! A loop gets heights at which a trip is cheapest. Where several are about as good, and for a function, the whole
//! program is searched with each, as far as a fixed amount of work goes.

use super::graph::{Gate, Graph};
use super::rhythm::Rhythm;
use super::solver::Solver;

/// The vertices of all searches of the whole program together.
const MOST_WORK: usize = 100_000;
/// How much dearer a trip may be at heights that are still tried.
const TOLERANCE: f64 = 1.1;
/// How many heights are tried for all ports of a gate alike.
const EVEN_HEIGHTS: u32 = 16;
const TRIPS: usize = 16;

/// What is worth trying for one gate.
type Choice = Vec<Vec<u32>>;

/// The heights that are best for each loop by itself, and each gate's choice.
pub fn of_loops(
    graph: &Graph,
    gates: &[Gate],
    depth: u32,
    solver: &Solver,
) -> (Vec<u32>, Vec<Choice>) {
    let mut ports = vec![0; gates.last().map_or(0, |gate| gate.ports.end)];
    let mut choices = Vec::new();
    for gate in gates {
        let choice = if gate.is_loop() {
            for_loop(graph, gate, depth, &mut ports, solver)
        } else {
            even(gate, depth)
        };
        ports[gate.ports.clone()].copy_from_slice(&choice[0]);
        choices.push(choice);
    }
    (ports, choices)
}

pub fn heights(graph: &Graph, gates: &[Gate], depth: u32, solver: &Solver) -> Vec<u32> {
    let (mut ports, choices) = of_loops(graph, gates, depth, solver);
    let tries = gates
        .iter()
        .zip(&choices)
        .flat_map(|(gate, choice)| choice.iter().map(move |heights| (gate, heights)));
    let mut least = f64::INFINITY;
    // The second round lets each gate answer what those after it have chosen.
    let rounds = if gates.len() > 1 { 2 } else { 1 };
    for (gate, heights) in
        std::iter::repeat_n(tries, rounds).flatten().take(MOST_WORK / graph.vertices.len().max(1))
    {
        let mut tried = ports.clone();
        tried[gate.ports.clone()].copy_from_slice(heights);
        let cost = solver.cost(graph, depth, &tried);
        if cost < least {
            (least, ports) = (cost, tried);
        }
    }
    ports
}

/// Height 0 comes first: it can always be had.
fn even(gate: &Gate, depth: u32) -> Choice {
    let steps = depth.clamp(1, EVEN_HEIGHTS);
    (0..=steps).map(|step| vec![step * depth / steps; gate.ports.len()]).collect()
}

/// The cheapest first.
fn for_loop(graph: &Graph, gate: &Gate, depth: u32, ports: &mut [u32], solver: &Solver) -> Choice {
    let body = graph.body(gate);
    let mut choice = even(gate, depth);
    let rhythm = Rhythm::of(&body, gate, TRIPS, false, (depth, ports), solver);
    choice.extend(rhythm.into_iter().flat_map(|rhythm| rhythm.heights));
    choice.sort();
    choice.dedup();
    let priced = |heights: Vec<u32>| {
        ports[gate.ports.clone()].copy_from_slice(&heights);
        (solver.cost(&body, depth, ports), heights)
    };
    let mut choice: Vec<_> = choice.into_iter().map(priced).collect();
    choice.sort_by(|a, b| a.0.total_cmp(&b.0));
    let most = choice[0].0 * TOLERANCE;
    choice.into_iter().take_while(|(cost, _)| *cost <= most).map(|(_, heights)| heights).collect()
}
