//! Each solver against brute force, on seeded random circuits with every kind of gate.

use fastrand::Rng;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::circuit::{Circuit, Cost, Gate, Node, NodeId};
use super::closure::Closure;
use super::*;
use crate::Length;

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2017), failure_persistence: None, ..Config::default() }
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
    let (mut values, mut loops) = (Vec::<NodeId>::new(), Vec::new());
    let pick = |random: &mut Rng, values: &mut Vec<NodeId>| match random.usize(..=values.len() + values.len() / 2) {
        0 => Circuit::SHORT,
        draw if shape.tree => values.remove((draw - 1) % values.len()),
        draw => values[values.len() - 1 - (draw - 1) % values.len()],
    };
    let (cheap, dear) = (random.u64(1..4), random.u64(4..30));
    for _ in 0..shape.nodes {
        let gate = match random.u8(..20) {
            0 => Gate::Input(random.u32(3..=shape.longest.min(4))),
            1 | 2 => Gate::Square,
            3 => Gate::AtMost(random.u32(2..=4)),
            4 => Gate::AtMost(shape.longest),
            5 if shape.rigid && random.bool() => Gate::Exactly(random.u32(2..=4)),
            6 | 7 if shape.rigid && !shape.tree => if loops.is_empty() { Gate::AtMost(shape.longest) } else { Gate::Carry },
            8..11 if shape.rigid => Gate::Equal,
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
        let id = circuit.nodes.push(Node { gate, inputs, step, relin: random.u64(dear / 2..=dear) });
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
    fn search(circuit: &Circuit, raw: &mut Vec<u64>, shortest: &[u64], cost: u64, best: &mut Option<u64>) {
        if best.is_some_and(|best| cost >= best) {
            return;
        }
        let Some(node) = circuit.nodes.get(raw.len()) else { return *best = Some(cost) };
        let [u, v] = node.inputs.map(NodeId::index);
        let offered = |slot: usize, input: usize| match node.gate.choices() > slot {
            true => (2..=raw[input]).filter(|&l| l == 2 || l == raw[input] || circuit.any_length).collect(),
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
                Gate::AtMost(most) if a <= most.into() => (a, 2),
                Gate::Exactly(length) if a == u64::from(length) => (a, 2),
                Gate::Carry if a == raw[v] => (a, 2),
                _ => continue,
            };
            let (mut shortest, mut cost) = (shortest.to_vec(), cost + node.step * (length - least));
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
    #![proptest_config(seeded(1000))]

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
        let (cut, best) = (cut::solve(&circuit), brute_force(&circuit));
        prop_assert!(best.is_none_or(|best| cut.bound <= best));
        prop_assert!(cut.placement.is_none_or(|placement| placement.cost(&circuit).is_some()));
    }

    #[test]
    fn baselines_are_legal(seed: u64, nodes in 1..20usize, longest in 3..7u32, any_length: bool) {
        let circuit = random_circuit(seed, Shape { nodes, longest, any_length, rigid: true, tree: false });
        for strategy in [crate::Strategy::Eager, crate::Strategy::Lazy] {
            let solution = solve(&circuit, strategy, &Placement::all_short(&circuit));
            prop_assert!(solution.is_none_or(|solution| solution.placement.cost(&circuit).is_some()));
        }
    }
}
