//! `--max-depth`: against brute force, on the reference programs, and on random ones with branches and calls.

use crate::common::depth::{on_flat_prices, parse, settled, trace};
use crate::common::programs::{Program, Shape};
use crate::common::{relin_opt, root, seeded};
use fastrand::Rng;
use proptest::prelude::*;
use relin_opt::graph::{Action, Graph};
use relin_opt::{MaxDepth, Options, Strategy, Target};

fn on(target: &str, max_depth: impl Into<MaxDepth>) -> Options {
    Options::new().target(Target::built_in(target).unwrap()).max_depth(max_depth)
}

fn squares(depth: usize) -> String {
    let ops: String =
        (0..depth).map(|index| format!("%{} = fhe.square %{index}\n", index + 1)).collect();
    format!("func.func @main(%0: !fhe.ct) -> !fhe.ct<2> {{\n{ops}return %{depth}\n}}")
}

#[test]
fn the_reference_programs_get_the_fewest_bootstraps() {
    for (name, least) in
        [("inverse", [4, 2]), ("sort4", [6, 3]), ("training", [4, 3]), ("residual", [7, 3])]
    {
        let text = std::fs::read_to_string(root().join(format!("tests/deep/{name}.mlir"))).unwrap();
        for (depth, least) in [6, 10].into_iter().zip(least) {
            let (_, report) = settled(&text, &on("lattigo-ckks", depth));
            assert_eq!(
                (report.bootstraps, report.least_bootstraps),
                (least, Some(least)),
                "{name} at {depth}"
            );
            assert!(report.depth <= Some(depth) && report.eager_executed_bootstraps >= least);
        }
    }
}

#[test]
fn auto_takes_a_long_chain_while_that_is_secure() {
    let plan = |depth| settled(&squares(depth), &on("lattigo-ckks", MaxDepth::Auto)).1;
    assert_eq!((plan(32).bootstraps, plan(32).depth), (0, Some(32)));
    assert!(plan(33).bootstraps > 0 && plan(33).depth <= Some(12));
    let error = parse(&squares(20)).optimize(&on("seal-ckks", MaxDepth::Auto)).unwrap_err();
    assert!(
        error.message().contains("needs 20 levels") && error.message().contains("has no bootstrap")
    );
}

#[test]
fn auto_bootstraps_where_that_is_cheaper_than_a_long_chain() {
    let rotations: String = (1..400)
        .map(|by| {
            format!("%r{by} = fhe.rotate %x by {by}\n%s{by} = fhe.add %s{}, %r{by}\n", by - 1)
        })
        .collect();
    let head =
        format!("(%x: !fhe.ct, %s0: !fhe.ct) -> !fhe.ct<2> {{\n{rotations}%0 = fhe.neg %s399\n");
    let text = squares(30).replace("(%0: !fhe.ct) -> !fhe.ct<2> {\n", &head);
    let [long, auto] = [MaxDepth::Levels(30), MaxDepth::Auto]
        .map(|depth| settled(&text, &on("lattigo-ckks", depth)).1);
    assert!(long.bootstraps == 0 && auto.bootstraps > 0 && auto.cost < long.cost);
}

#[test]
fn a_graph_gets_its_bootstraps() {
    let mut graph = Graph::new();
    let x = graph.input();
    let square = graph.mul(x, x).unwrap();
    let fourth = graph.mul(square, square).unwrap();
    graph.output(fourth).unwrap();
    let plan = graph.optimize(&on("lattigo-ckks", 1)).unwrap();
    let steps = plan.steps(square).unwrap();
    let actions: Vec<_> = steps.iter().map(|step| step.action).collect();
    assert_eq!(actions, [Action::Relin { to: 2 }, Action::Rescale, Action::Bootstrap]);
    assert_eq!(plan.operands(fourth).unwrap(), [steps[2].gives; 2]);
}

#[test]
fn a_program_with_10_000_live_values_gets_a_legal_plan() {
    let width = 10_000;
    let mut text = String::from("func.func @main(%x: !fhe.ct) -> !fhe.ct<2> {\n");
    text.extend((0..width).map(|index| format!("%v0_{index} = fhe.rotate %x by {}\n", index + 1)));
    for (layer, index) in (1..4).flat_map(|layer| (0..width).map(move |index| (layer, index))) {
        let [a, b] =
            [index, (index * 7 + layer) % width].map(|index| format!("%v{}_{index}", layer - 1));
        text += &format!("%v{layer}_{index} = fhe.mul {a}, {b}\n");
    }
    text.extend((1..width).map(|index| {
        format!(
            "%s{index} = fhe.add {}, %v3_{index}\n",
            if index == 1 { "%v3_0".into() } else { format!("%s{}", index - 1) }
        )
    }));
    text += &format!("return %s{}\n}}", width - 1);
    let flags = ["--target=lattigo-ckks", "--max-depth=2"];
    let planned = relin_opt(&flags, text).text();
    assert!(planned.contains("fhe.bootstrap"));
    relin_opt(&[&["check"][..], &flags].concat(), planned).text();
}

/// Each op's operands, and whether it is a product. Values 0 and 1 are the arguments, and the last is the result.
struct Dag(Vec<([usize; 2], bool)>);

impl Dag {
    fn random(seed: u64, ops: usize) -> Self {
        let mut random = Rng::with_seed(seed);
        let mut dag = Vec::new();
        while dag.len() < ops {
            let op = (
                [dag.len() + 1 - random.usize(..2), random.usize(..dag.len() + 2)],
                random.u8(..3) > 0,
            );
            dag.extend((!dag.contains(&op)).then_some(op));
        }
        // All that nothing uses is summed.
        for value in 2..ops + 1 {
            if !dag.iter().any(|op| op.0.contains(&value)) {
                dag.push(([dag.len() + 1, value], false));
            }
        }
        Dag(dag)
    }

    fn text(&self) -> String {
        let line = |(index, ([a, b], is_product)): (usize, &([usize; 2], bool))| {
            format!("%{} = fhe.{} %{a}, %{b}\n", index + 2, if *is_product { "mul" } else { "add" })
        };
        let ops: String = self.0.iter().enumerate().map(line).collect();
        format!(
            "func.func @main(%0: !fhe.ct, %1: !fhe.ct) -> !fhe.ct<2> {{\n{ops}return %{}\n}}",
            self.0.len() + 1
        )
    }

    /// Tries every set of values, going forwards.
    fn fewest_bootstraps(&self, depth: u32) -> u64 {
        let fits = |set: &u32| {
            let mut levels = vec![depth; 2];
            self.0.iter().enumerate().all(|(index, &([a, b], is_product))| {
                let level = levels[a].min(levels[b]).checked_sub(is_product.into());
                levels.push(if set >> index & 1 == 1 { depth } else { level.unwrap_or(0) });
                level.is_some()
            })
        };
        (0..1 << self.0.len()).filter(fits).map(u32::count_ones).min().unwrap().into()
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn no_set_has_fewer_bootstraps(seed: u64, ops in 3..13usize, depth in 1..5u32) {
        let dag = Dag::random(seed, ops);
        let (_, report) = settled(&dag.text(), &on_flat_prices(depth));
        let least = dag.fewest_bootstraps(depth);
        prop_assert_eq!((report.bootstraps, report.least_bootstraps), (least, Some(least)), "{}", dag.text());
    }

    #[test]
    fn any_program_keeps_its_results(seed: u64, ops in 1..30usize, depth in 1..6u32, levels: bool, rescale_long: bool) {
        let input = Program::random(seed, Shape { ops, control: true, levels }).without_relins();
        let options = on("lattigo-ckks", depth).rescale_long(rescale_long);
        let (text, _) = settled(&input, &options);
        prop_assert_eq!(trace(&text, &[], seed).results, trace(&input, &[], seed).results, "{}", input);

        // The baseline is legal too, and as an input it gets no dearer.
        let eager = parse(&input).optimize(&options.clone().strategy(Strategy::Eager)).unwrap().to_string();
        let given = parse(&eager).check(&options).unwrap_or_else(|error| panic!("{error}\n{eager}"));
        prop_assert!(settled(&eager, &options).1.cost <= given.cost, "{}", eager);
    }
}
