//! Each solver against brute force, on seeded random circuits with every kind of gate.

use std::time::{Duration, Instant};

use fastrand::Rng;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::best::Best;
use super::circuit::{Circuit, Cost, Gate, Node, NodeId};
use super::*;
use crate::base::Length;
use crate::contract::Strategy;
use crate::passes::solve::Closure;

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2017), failure_persistence: None, ..Config::default() }
}

fn unhurried() -> Budget<'static> {
    Budget::new(Instant::now(), Duration::MAX, &|_, _| {})
}

fn length_limits() -> impl proptest::strategy::Strategy<Value = Length> {
    prop::sample::select(vec![3, 4, 5, crate::base::limits::LENGTH])
}

#[derive(Clone, Copy)]
struct Shape {
    nodes: usize,
    longest: Length,
    any_length: bool,
    /// Equal sums, loops and exact lengths.
    rigid: bool,
    /// Each node has one user at most.
    tree: bool,
}

fn random_circuit(seed: u64, shape: Shape) -> Circuit {
    let mut random = Rng::with_seed(seed);
    let mut circuit = Circuit::new(shape.longest, shape.any_length);
    let mut values = Vec::<NodeId>::new();
    let mut loops = Vec::new();
    let pick = |random: &mut Rng, values: &mut Vec<NodeId>| match random
        .usize(..=values.len() + values.len() / 2)
    {
        0 => Circuit::SHORT,
        draw if shape.tree => values.remove((draw - 1) % values.len()),
        draw => values[values.len() - 1 - (draw - 1) % values.len()],
    };
    let cheap = random.u64(1..4);
    let dear = random.u64(4..30);
    for _ in 0..shape.nodes {
        let gate = match random.u8(..20) {
            0 => Gate::Input(random.u32(3..=shape.longest.min(4))),
            1 | 2 => Gate::Square,
            3 => Gate::AtMost(random.u32(2..=4)),
            4 => Gate::AtMost(shape.longest),
            5 if shape.rigid && random.bool() => Gate::Exactly(random.u32(2..=4)),
            6 | 7 if shape.rigid && !shape.tree => {
                if loops.is_empty() {
                    Gate::AtMost(shape.longest)
                } else {
                    Gate::Carry
                }
            }
            8 | 9 if shape.rigid => Gate::Equal,
            10 | 11 if shape.rigid => Gate::Ordered,
            8..14 => Gate::Sum,
            _ => Gate::Product,
        };
        let mut inputs = [Circuit::SHORT; 2];
        (0..gate.choices()).for_each(|slot| inputs[slot] = pick(&mut random, &mut values));
        if gate == Gate::Product && random.u8(..8) == 0 {
            inputs[1] = inputs[0];
        }
        let (gate, inputs) = match gate {
            Gate::Carry => {
                let argument = loops.pop().unwrap();
                circuit.nodes.push(Node::free(gate, [inputs[0], argument]));
                (Gate::Same, [argument, Circuit::SHORT])
            }
            _ => (gate, inputs),
        };
        let step = if gate.least() == 3 { cheap } else { random.u64(..3) / 2 };
        let id =
            circuit.nodes.push(Node { gate, inputs, step, relin: random.u64(dear / 2..=dear) });
        values.push(id);
        loops.extend((gate == Gate::AtMost(shape.longest)).then_some(id));
    }
    let used: Vec<_> = circuit.nodes.iter().flat_map(|node| node.inputs).collect();
    for value in values.into_iter().filter(|value| !used.contains(value)) {
        if random.u8(..5) > 0 {
            circuit.nodes.push(Node::free(Gate::AtMost(2), [value, Circuit::SHORT]));
        }
    }
    circuit
}

/// Tries every length at every use, with its own copy of the rules.
fn brute_force(circuit: &Circuit) -> Option<Cost> {
    fn search(
        circuit: &Circuit,
        raw: &mut Vec<u64>,
        shortest: &[u64],
        cost: u64,
        best: &mut Option<u64>,
    ) {
        if best.is_some_and(|best| cost >= best) {
            return;
        }
        let Some(node) = circuit.nodes.get(raw.len()) else { return *best = Some(cost) };
        let [u, v] = node.inputs.map(NodeId::index);
        let offered = |slot: usize, input: usize| match node.gate.choices() > slot {
            true => (2..=raw[input])
                .filter(|&l| l == 2 || l == raw[input] || circuit.any_length)
                .collect(),
            false => vec![2],
        };
        let (firsts, seconds): (Vec<u64>, Vec<u64>) = (offered(0, u), offered(1, v));
        for (&a, &b) in firsts.iter().flat_map(|a| seconds.iter().map(move |b| (a, b))) {
            let (length, least) = match node.gate {
                Gate::Input(length) => (length.into(), 2),
                Gate::Product => (a + b - 1, 3),
                Gate::Square => (2 * a - 1, 3),
                Gate::Sum => (a.max(b), 2),
                Gate::Same => (raw[u], 2),
                Gate::Equal if a == b => (a, 2),
                Gate::Ordered if a >= b => (a, 2),
                Gate::AtMost(most) if a <= most.into() => (a, 2),
                Gate::Exactly(length) if a == u64::from(length) => (a, 2),
                Gate::Carry if a == raw[v] => (a, 2),
                _ => continue,
            };
            let mut shortest = shortest.to_vec();
            let mut cost = cost + node.step * (length - least);
            for (input, taken) in [(u, a), (v, b)].into_iter().take(node.gate.choices()) {
                cost += circuit.nodes[input].relin * shortest[input].saturating_sub(taken);
                shortest[input] = shortest[input].min(taken);
            }
            if length <= circuit.longest.into() {
                shortest.push(length);
                raw.push(length);
                search(circuit, raw, &shortest, cost, best);
                raw.pop();
            }
        }
    }
    let mut best = None;
    search(circuit, &mut Vec::new(), &[], 0, &mut best);
    best.map(Cost::from)
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn the_closure_is_the_cheapest_and_then_the_smallest(seed: u64, bits in 1..11u32) {
        let mut random = Rng::with_seed(seed);
        let weights: Vec<_> = (0..bits).map(|_| random.i64(-4..=4)).collect();
        let arcs: Vec<_> = (0..random.u32(..2 * bits)).map(|_| (random.u32(..bits), random.u32(..bits))).collect();
        let mut closure = Closure::new(bits as usize);
        (0..).zip(&weights).for_each(|(bit, &weight)| closure.charge(bit, weight));
        arcs.iter().for_each(|&(from, to)| closure.imply(from, to));
        let closed = (0..1u32 << bits).filter(|set| arcs.iter().all(|(from, to)| set >> from & 1 <= set >> to & 1));
        let weight = |set: u32| (0..bits).filter(|bit| set >> bit & 1 == 1).map(|bit| weights[bit as usize]).sum::<i64>();
        let best = closed.min_by_key(|&set| (weight(set), set.count_ones())).unwrap();
        prop_assert_eq!(closure.solve().unwrap(), (0..bits).map(|bit| best >> bit & 1 == 1).collect::<Vec<_>>());
    }

    #[test]
    fn the_cut_matches_brute_force_at_length_3(seed: u64, nodes in 1..14usize) {
        let circuit = random_circuit(seed, Shape { nodes, longest: 3, any_length: false, rigid: false, tree: false });
        let cut = cut::solve(&circuit);
        prop_assert_eq!(Some(cut.bound), brute_force(&circuit));
        prop_assert_eq!(Some(cut.bound), cut.placement.unwrap().cost(&circuit));
    }

    #[test]
    fn the_cut_is_legal_and_its_bound_true_with_loops(seed: u64, nodes in 1..14usize) {
        let circuit = random_circuit(seed, Shape { nodes, longest: 3, any_length: false, rigid: true, tree: false });
        let cut = cut::solve(&circuit);
        let best = brute_force(&circuit);
        prop_assert!(best.is_none_or(|best| cut.bound <= best));
        prop_assert!(cut.placement.is_none_or(|placement| placement.cost(&circuit).is_some()));
    }

    #[test]
    fn the_dynamic_program_matches_brute_force(seed: u64, nodes in 1..11usize, longest in length_limits(), any_length: bool, rigid: bool) {
        let circuit = random_circuit(seed, Shape { nodes, longest, any_length, rigid, tree: true });
        prop_assert!(tree::is_forest(&circuit));
        let doubled = circuit.nodes.iter().any(|node| node.gate == Gate::Product && node.inputs[0] == node.inputs[1]);
        let cost = tree::solve(&circuit, &presolve::Presolve::new(&circuit), &unhurried()).map(|found| found.cost(&circuit).unwrap());
        // It declines `x*x` where the two sides might take different lengths.
        prop_assert!(cost == brute_force(&circuit) || cost.is_none() && rigid && doubled);
    }

    #[test]
    fn the_optimal_strategy_matches_brute_force(seed: u64, nodes in 1..11usize, longest in length_limits(), any_length: bool, rigid: bool) {
        let circuit = random_circuit(seed, Shape { nodes, longest, any_length, rigid, tree: false });
        let best = optimal::solve(&circuit, &unhurried());
        let least = brute_force(&circuit);
        prop_assert_eq!(best.placement.map(|placement| placement.cost(&circuit).unwrap()), least);
        prop_assert!(least.is_none_or(|least| best.bound == least), "bound {} for {:?}", best.bound, least);
    }

    /// On a circuit this small, the relaxation and the regions are otherwise never reached.
    #[test]
    fn the_method_for_large_parts_never_passes_the_optimum(seed: u64, nodes in 4..11usize, longest in length_limits(), any_length: bool, rigid: bool) {
        let circuit = random_circuit(seed, Shape { nodes, longest, any_length, rigid, tree: false });
        prop_assume!(!circuit.demands_length());
        let least = brute_force(&circuit).unwrap();
        let short = Placement::all_short(&circuit);
        let mut best = Best { cost: short.cost(&circuit).unwrap(), placement: Some(short), bound: 0 };
        let mut search = dag::Search::new(&circuit, presolve::Presolve::new(&circuit)).with_regions_of(3);
        for _ in 0..4 {
            search.round(&mut best, &unhurried());
            prop_assert!(best.bound <= least && least <= best.cost);
        }
    }

    #[test]
    fn baselines_are_legal(seed: u64, nodes in 1..20usize, longest in 3..7u32, any_length: bool) {
        let circuit = random_circuit(seed, Shape { nodes, longest, any_length, rigid: true, tree: false });
        for strategy in [Strategy::Eager, Strategy::Lazy] {
            let solution = strategy::solve(&circuit, strategy, None, &unhurried());
            prop_assert!(solution.is_none_or(|solution| solution.placement.cost(&circuit).is_some()));
        }
    }
}

#[test]
fn a_chain_of_a_million_ops_is_solved_without_recursion() {
    // x = x*a + b*c, over and over.
    let mut circuit = Circuit::new(crate::base::limits::LENGTH, true);
    let mut push = |gate: Gate, inputs| {
        circuit.nodes.push(Node { gate, inputs, step: (gate == Gate::Product).into(), relin: 10 })
    };
    let mut chain = Circuit::SHORT;
    for _ in 0..333_334 {
        let terms =
            [chain, Circuit::SHORT].map(|factor| push(Gate::Product, [factor, Circuit::SHORT]));
        chain = push(Gate::Sum, terms);
    }
    push(Gate::AtMost(2), [chain, Circuit::SHORT]);
    let placement =
        tree::solve(&circuit, &presolve::Presolve::new(&circuit), &unhurried()).unwrap();
    // Each round adds one to the length, which costs 10 to take off. Waiting only makes products dearer.
    assert_eq!(placement.cost(&circuit), Some(10 * 333_334));
}

/// Leaving `ab` long saves 10, but then the sum is 4 long, and a relin to 2 undoes that only for 20.
#[test]
fn a_relin_to_two_cannot_undo_part_of_a_length() {
    let mut circuit = Circuit::new(4, false);
    let mut push =
        |gate, inputs, step, relin| circuit.nodes.push(Node { gate, inputs, step, relin });
    let ab = push(Gate::Product, [Circuit::SHORT; 2], 0, 10);
    let abc = push(Gate::Product, [ab, Circuit::SHORT], 0, 10);
    let sum = push(Gate::Sum, [abc, Circuit::SHORT], 0, 10);
    push(Gate::AtMost(3), [sum, Circuit::SHORT], 0, 0);
    assert_eq!(
        (optimal::solve(&circuit, &unhurried()).cost, brute_force(&circuit)),
        (10, Some(10))
    );
}
