//! Properties of the whole pass, on seeded random programs and targets.

use crate::common::programs::{Program, Shape};
use crate::common::{random_target, relin_opt, seeded};
use proptest::prelude::*;
use relin_opt::{Module, Options, Strategy};

fn parse(text: &str) -> Module {
    Module::parse("random.mlir", text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn full(ops: usize) -> Shape {
    Shape { ops, control: true, levels: true }
}

proptest! {
    #![proptest_config(seeded(150))]

    /// The answer comes from writing out every placement and asking `check`, which shares nothing with
    /// lowering or the solvers.
    #[test]
    fn no_placement_in_the_text_is_cheaper(seed: u64, ops in 1..6usize, longest in 3..6u32) {
        let program = Program::random(seed, full(ops));
        prop_assume!(program.uses() <= 10);
        let options = Options::new().target(random_target(seed, longest, false));
        let cost = |choice: u32| parse(&program.with_copies(|n| choice >> n & 1 == 1)).check(&options).ok();
        let least = (0..1 << program.uses()).filter_map(cost).map(|checked| checked.cost).min();
        let module = parse(&program.without_relins());
        let optimized = module.optimize(&options).unwrap();
        prop_assert_eq!(Some(optimized.report().cost), least, "{}", optimized);
        prop_assert!(optimized.report().optimal);
    }

    /// Reasons are worked out from the edits, so the text is an answer of its own.
    #[test]
    fn reasons_name_the_lines_of_the_output(seed: u64, ops in 1..30usize, line_break in "\n|\r\n|\r| |\n\n// note\n") {
        let input = Program::random(seed, full(ops)).with_copies(|n| seed >> (n % 64) & 1 == 0);
        let module = parse(&input.replace('\n', &line_break));
        let options = Options::new().target(random_target(seed, 4, false));
        let first = module.optimize(&options).unwrap();
        let again = parse(&first.to_string());
        let unedited = again.optimize(&options).unwrap();
        prop_assert_eq!(first.relins().unwrap(), unedited.relins().unwrap());
        prop_assert_eq!(first.to_generic().unwrap(), unedited.to_generic().unwrap());
    }

    #[test]
    fn output_is_legal_and_a_second_run_changes_nothing(seed: u64, ops in 1..30usize, longest in 3..6u32, any_length: bool) {
        let input = Program::random(seed, full(ops)).with_copies(|n| seed >> (n % 64) & 3 == 0);
        let mut costs = Vec::new();
        for strategy in [Strategy::Optimal, Strategy::Lazy, Strategy::Eager] {
            let options = Options::new().target(random_target(seed, longest, any_length)).strategy(strategy);
            let module = parse(&input);
            let first = module.optimize(&options).unwrap();
            let (text, report) = (first.to_string(), first.report());
            let again = parse(&text);
            prop_assert_eq!(again.check(&options).unwrap().cost, report.cost);
            prop_assert_eq!(&again.optimize(&options).unwrap().to_string(), &text);
            prop_assert_eq!(parse(&first.to_generic().unwrap()).check(&options).unwrap().cost, report.cost);
            costs.push(report.cost);
            prop_assert!(strategy != Strategy::Eager || report.cost == report.eager_cost);
        }
        prop_assert!(costs[0] <= costs[1].min(costs[2]));
    }

    #[test]
    fn relins_in_the_input_do_not_change_the_cost(seed: u64, ops in 1..30usize) {
        let program = Program::random(seed, full(ops));
        let options = Options::new().target(random_target(seed, 4, true));
        let cost = |text: String| parse(&text).optimize(&options).unwrap().report().cost;
        prop_assert_eq!(cost(program.with_copies(|n| seed >> (n % 64) & 1 == 0)), cost(program.without_relins()));
    }

    #[test]
    fn results_are_equal_modulo_a_prime(seed: u64, ops in 1..30usize, longest in 3..6u32) {
        let input = Program::random(seed, full(ops)).with_copies(|n| seed >> (n % 64) & 3 == 0);
        let module = parse(&input);
        let optimized = module.optimize(&Options::new().target(random_target(seed, longest, true))).unwrap();
        let seed = seed.to_string();
        let run = |text: &str| relin_opt(&["run", "-", "--seed", &seed, "--slots", "4", "--modulus", "1000003"], text).text();
        let before = run(&input);
        prop_assert_eq!(&run(&optimized.to_string()), &before);
        prop_assert_eq!(&run(&optimized.to_generic().unwrap()), &before);
    }

    /// OpenFHE's BFV gets these wrong with no error. Lengths are followed here through the trace, without the verifier.
    #[test]
    fn on_openfhe_bfv_no_sum_mixes_lengths_or_adds_a_plaintext_to_a_long_value(
        seed: u64,
        longest in prop::sample::select(&["3", "4", "5"][..]),
        strategy in prop::sample::select(&["optimal", "lazy", "eager"][..]),
    ) {
        let input = Program::random(seed, full(20)).without_relins();
        let output = relin_opt(&["--target", "openfhe-bfv", "--max-length", longest, "--strategy", strategy], input).text();
        let trace: serde_json::Value = serde_json::from_str(&relin_opt(&["run", "-", "--trace", "--seed", "1"], &output).text()).unwrap();
        // 0 stands for a plaintext.
        let mut lengths: Vec<u64> = Vec::new();
        for step in trace["steps"].as_array().unwrap() {
            let [a, b] = ["a", "b"].map(|key| step[key].as_u64().map_or(0, |index| lengths[index as usize]));
            let op = step["op"].as_str().unwrap();
            if op == "add" || op == "sub" || op == "mul" && a * b == 0 {
                prop_assert_eq!(a.max(2), b.max(2), "{}", output);
            }
            lengths.push(match op {
                "mul" if a * b > 0 => a + b - 1,
                "square" => 2 * a - 1,
                _ => step["length"].as_u64().or(step["to"].as_u64()).unwrap_or(a.max(b)),
            });
        }
    }
}
