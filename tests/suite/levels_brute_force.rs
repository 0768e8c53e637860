//! `--levels` against a search that knows only the rules. It tries every level, scale and length for each op. To give
//! a value to its uses, it takes the cheapest tree of management ops, of any shape.

use std::collections::HashMap;

use crate::common::seeded;
use fastrand::Rng;
use proptest::prelude::*;
use relin_opt::{Module, Options, Target};

const LEVELS: usize = 6;
const NEVER: u64 = u64::MAX / 1024;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct State {
    level: usize,
    double: bool,
    long: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Mul,
    MulPlain,
    Add,
    Rotate,
}

/// Values 0 and 1 are the arguments.
struct Op {
    kind: Kind,
    operands: Vec<usize>,
}

struct Case {
    ops: Vec<Op>,
    results: Vec<usize>,
    unequal_sums: bool,
    /// By name, and then by level.
    prices: HashMap<&'static str, Vec<u64>>,
}

impl Case {
    fn random(seed: u64, count: usize) -> Self {
        let mut random = Rng::with_seed(seed);
        let mut ops: Vec<Op> = Vec::new();
        while ops.len() < count {
            let kind = [
                Kind::Mul,
                Kind::Mul,
                Kind::MulPlain,
                Kind::Add,
                Kind::Add,
                Kind::Add,
                Kind::Rotate,
            ][random.usize(..7)];
            let arity = if matches!(kind, Kind::Mul | Kind::Add) { 2 } else { 1 };
            let operands: Vec<_> = (0..arity).map(|_| random.usize(..2 + ops.len())).collect();
            if !ops.iter().any(|op| op.kind == kind && op.operands == operands) {
                ops.push(Op { kind, operands });
            }
        }
        let is_used = |value: &usize| ops.iter().any(|op| op.operands.contains(value));
        let results = (2..2 + count).filter(|value| !is_used(value)).collect();
        let names = [
            "relin",
            "mul.base",
            "mul_plain.base",
            "add.base",
            "add.step",
            "rotate.base",
            "rescale.base",
        ];
        let mut rising = |name| {
            let most = random.u64(1..30);
            let steps: Vec<_> = (0..LEVELS).map(|_| random.u64(..most)).collect();
            (name, (1..=LEVELS).map(|level| steps[..level].iter().sum()).collect())
        };
        Case {
            prices: names.map(&mut rising).into(),
            ops,
            results,
            unequal_sums: seed.is_multiple_of(2),
        }
    }

    fn options(&self) -> Options {
        let prices: String =
            self.prices.iter().map(|(name, prices)| format!("{name} = {prices:?}\n")).collect();
        let toml = format!(
            "format = 1\nname = \"t\"\n[rules]\nmax_length = 3\nrelin_to = 2\nunequal_sums = {}\n\
             plaintext_on_long = true\n[costs]\n{prices}",
            self.unequal_sums
        );
        Options::new().target(Target::from_toml("t.toml", toml).unwrap()).levels(true)
    }

    fn text(&self) -> String {
        let types = vec!["!fhe.ct<2>"; self.results.len()].join(", ");
        let mut text =
            format!("func.func @f(%0: !fhe.ct, %1: !fhe.ct, %w: !fhe.pt) -> ({types}) {{\n");
        for (index, Op { kind, operands }) in self.ops.iter().enumerate() {
            let op = match (kind, &operands[..]) {
                (Kind::Mul, [a, b]) => format!("mul %{a}, %{b}"),
                (Kind::Add, [a, b]) => format!("add %{a}, %{b}"),
                (Kind::MulPlain, _) => format!("mul %{}, %w", operands[0]),
                _ => format!("rotate %{} by 1", operands[0]),
            };
            text += &format!("%{} = fhe.{op}\n", index + 2);
        }
        let results: Vec<_> = self.results.iter().map(|value| format!("%{value}")).collect();
        format!("{text}return {}\n}}\n", results.join(", "))
    }

    /// The lowest level of a result: only the deepest ones may be at 0.
    fn room(&self, result: usize) -> usize {
        let mut depths = vec![0, 0];
        for op in &self.ops {
            let deepest = op.operands.iter().map(|&operand| depths[operand]).max().unwrap();
            depths.push(deepest + usize::from(matches!(op.kind, Kind::Mul | Kind::MulPlain)));
        }
        usize::from(depths.iter().any(|&depth| depth > depths[result]))
    }

    fn heights(&self) -> Vec<usize> {
        let mut heights = vec![0; 2 + self.ops.len()];
        self.results.iter().for_each(|&result| heights[result] = self.room(result));
        for (index, op) in self.ops.iter().enumerate().rev() {
            let above =
                heights[index + 2] + usize::from(matches!(op.kind, Kind::Mul | Kind::MulPlain));
            op.operands.iter().for_each(|&operand| heights[operand] = heights[operand].max(above));
        }
        heights
    }

    /// What one management op can make of a state, and for how much.
    fn moves(&self, state: State) -> Vec<(State, u64)> {
        let State { level, double, long } = state;
        let price = |name| self.prices[name][level];
        let lower = level.saturating_sub(1);
        let moves = [
            (long, State { long: false, ..state }, price("relin")),
            (level > usize::from(double), State { level: lower, ..state }, 0),
            (double && !long, State { level: lower, double: false, long }, price("rescale.base")),
            (!double && level > 0, State { double: true, ..state }, price("mul_plain.base")),
        ];
        moves
            .into_iter()
            .filter(|allowed| allowed.0)
            .map(|(_, next, price)| (next, price))
            .collect()
    }

    /// Each way to run an op at a level: what it takes, what it gives, and its price.
    fn ways(&self, kind: Kind, level: usize, double: bool) -> Vec<(Vec<State>, State, u64)> {
        let state = |double, long| State { level, double, long };
        let price = |name| self.prices[name][level];
        let sum = |(a, b)| {
            let price = price("add.base") + u64::from(a || b) * price("add.step");
            (vec![state(double, a), state(double, b)], state(double, a || b), price)
        };
        let lengths = [(false, false), (true, true), (true, false), (false, true)];
        match kind {
            Kind::Mul if double => {
                vec![(vec![state(false, false); 2], state(true, true), price("mul.base"))]
            }
            Kind::MulPlain if double => {
                vec![(vec![state(false, false)], state(true, false), price("mul_plain.base"))]
            }
            Kind::Rotate => {
                vec![(vec![state(double, false)], state(double, false), price("rotate.base"))]
            }
            Kind::Add => lengths[..if !double {
                1
            } else if self.unequal_sums {
                4
            } else {
                2
            }]
                .iter()
                .copied()
                .map(sum)
                .collect(),
            _ => Vec::new(),
        }
    }
}

struct Search<'c> {
    case: &'c Case,
    heights: Vec<usize>,
    depth: usize,
    /// Whether an op may also run above its height.
    any_level: bool,
    /// For each value, the states that its uses take.
    wanted: Vec<Vec<State>>,
    trees: HashMap<(State, Vec<State>, usize), u64>,
}

impl Search<'_> {
    fn least(case: &Case, any_level: bool) -> u64 {
        let heights = case.heights();
        let depth = heights[0].max(heights[1]);
        let mut wanted = vec![Vec::new(); heights.len()];
        case.results.iter().for_each(|&result| {
            wanted[result].push(State { level: case.room(result), double: false, long: false })
        });
        Search { case, heights, depth, any_level, wanted, trees: HashMap::new() }
            .up_to(case.ops.len())
    }

    /// The least cost of the first `count` ops and the arguments, given what the later ops take.
    fn up_to(&mut self, count: usize) -> u64 {
        let Some(op) = count.checked_sub(1).map(|last| &self.case.ops[last]) else {
            let fresh = State { level: self.depth, double: false, long: false };
            return self.serve(fresh, 0) + self.serve(fresh, 1);
        };
        let lowest = self.heights[count + 1];
        let mut least = NEVER;
        for height in lowest..=if self.any_level { self.depth } else { lowest } {
            for double in [false, true]
                .into_iter()
                .filter(|&double| height + usize::from(double) <= self.depth)
                .collect::<Vec<_>>()
            {
                for (taken, given, price) in
                    self.case.ways(op.kind, height + usize::from(double), double)
                {
                    let own = price + self.serve(given, count + 1);
                    if own < least {
                        op.operands
                            .iter()
                            .zip(&taken)
                            .for_each(|(&operand, &state)| self.wanted[operand].push(state));
                        least = least.min(own + self.up_to(count - 1));
                        op.operands.iter().for_each(|&operand| _ = self.wanted[operand].pop());
                    }
                }
            }
        }
        least
    }

    fn serve(&mut self, from: State, value: usize) -> u64 {
        let mut wanted = self.wanted[value].clone();
        wanted.sort();
        wanted.dedup();
        self.tree(from, wanted, 3 * LEVELS)
    }

    /// The cheapest tree that reaches all the states, with at most `steps` ops on a path.
    fn tree(&mut self, from: State, mut wanted: Vec<State>, steps: usize) -> u64 {
        wanted.retain(|&state| state != from);
        if wanted.is_empty() || steps == 0 {
            return if wanted.is_empty() { 0 } else { NEVER };
        }
        let key = (from, wanted.clone(), steps);
        if let Some(&known) = self.trees.get(&key) {
            return known;
        }
        let mut least = NEVER;
        for (next, price) in self.case.moves(from) {
            least = least.min(price + self.tree(next, wanted.clone(), steps - 1));
        }
        for mask in 1..1 << (wanted.len() - 1) {
            let half = |side| {
                (0..wanted.len())
                    .filter(|index| mask >> index & 1 == side)
                    .map(|index| wanted[index])
                    .collect()
            };
            least = least.min(self.tree(from, half(0), steps) + self.tree(from, half(1), steps));
        }
        self.trees.insert(key, least);
        least
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn no_plan_with_these_heights_is_cheaper(seed: u64, ops in 1..8usize) {
        let case = Case::random(seed, ops);
        prop_assume!(case.heights().iter().all(|&height| height < LEVELS));
        let module = Module::parse("random.mlir", case.text()).unwrap();
        let optimized = module.optimize(&case.options()).unwrap();
        let report = optimized.report();
        let for_heights = Search::least(&case, false);
        let of_all = Search::least(&case, true);
        prop_assert!(report.optimal_for_heights && report.cost <= for_heights, "{} for {}\n{}", report.cost, for_heights, optimized);
        prop_assert!(report.lower_bound <= of_all && of_all <= report.cost, "{}\n{}", of_all, optimized);
    }
}
