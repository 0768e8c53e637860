//! `--levels`: against brute force, on random programs, and on the reference programs.

use crate::common::programs::{Program, Shape};
use crate::common::{root, seeded};
use proptest::prelude::*;
use relin_opt::graph::{Action, Graph};
use relin_opt::{Module, Options, Report, Strategy, Target};

fn on(target: &str) -> Options {
    Options::new().target(Target::built_in(target).unwrap()).levels(true)
}

fn parse(text: &str) -> Module {
    Module::parse("input.mlir", text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn report(text: &str, options: &Options) -> Report {
    parse(text).optimize(options).unwrap().report().clone()
}

#[test]
fn the_reference_programs_cost_what_an_integer_program_found() {
    // Depth, eager, the optimum for these heights, and EVA.
    for (name, depth, eager, least, eva) in [
        ("sobel", 4, 147_775, 116_566, 114_102),
        ("polynomial15", 5, 118_577, 74_496, 65_748),
        ("logistic", 5, 558_256, 268_384, 243_324),
        ("covariance", 3, 197_943, 82_131, 74_253),
    ] {
        let text =
            std::fs::read_to_string(root().join(format!("tests/levels/{name}.mlir"))).unwrap();
        let ours = report(&text, &on("seal-ckks"));
        assert_eq!((ours.depth, ours.eager_cost, ours.cost), (Some(depth), eager, least), "{name}");
        assert!(ours.optimal_for_heights && !ours.optimal && ours.lower_bound < least);
        let long = report(&text, &on("seal-ckks").rescale_long(true));
        assert!(long.cost < eva && !long.optimal_for_heights, "{name}");
        // What is looked through makes no difference.
        let managed =
            parse(&text).optimize(&on("seal-ckks").strategy(Strategy::Eager)).unwrap().to_string();
        assert_eq!(report(&managed, &on("seal-ckks")).cost, least, "{name}");
    }
}

#[test]
fn levels_past_the_price_list_cost_in_proportion_to_their_primes() {
    let squares: String =
        (0..9).map(|index| format!("%{} = fhe.square %{index}\n", index + 1)).collect();
    let text = format!("func.func @f(%0: !fhe.ct) -> !fhe.ct<2> {{\n{squares}return %9\n}}");
    let toml = "format = 1\nname = \"t\"\n[rules]\nmax_length = 3\nrelin_to = 2\nunequal_sums = true\n\
                plaintext_on_long = true\n[costs]\nrelin = [10, 20]\n";
    let options = Options::new().target(Target::from_toml("t.toml", toml).unwrap()).levels(true);
    let ours = report(&text, &options);
    assert_eq!((ours.depth, ours.cost), (Some(9), (1..=9).map(|level| 10 * (level + 1)).sum()));
}

#[test]
fn a_sum_with_height_to_spare_shares_one_upscale() {
    let text = "func.func @f(%a: !fhe.ct, %b: !fhe.ct, %c: !fhe.ct) -> !fhe.ct<2> {
      %ab = fhe.mul %a, %b
      %bc = fhe.mul %b, %c
      %s = fhe.add %a, %b
      %t = fhe.add %s, %c
      %u = fhe.add %ab, %t
      %v = fhe.add %u, %bc
      return %v
    }";
    let module = parse(text);
    let optimized = module.optimize(&on("seal-ckks")).unwrap();
    assert_eq!(optimized.to_string().matches("fhe.upscale").count(), 1, "{optimized}");
    assert_eq!((optimized.report().relins, optimized.report().rescales), (1, 1));
}

#[test]
fn a_graph_gets_its_rescales_and_drops() {
    let mut graph = Graph::new();
    let x = graph.input();
    let square = graph.mul(x, x).unwrap();
    let twin = graph.mul(x, x).unwrap();
    let sum = graph.add(square, twin).unwrap();
    let cube = graph.mul(sum, x).unwrap();
    graph.output(cube).unwrap();
    let plan = graph.optimize(&on("seal-ckks")).unwrap();
    let actions =
        |value| plan.steps(value).unwrap().iter().map(|step| step.action).collect::<Vec<_>>();
    assert_eq!(actions(x), [Action::Drop { by: 1 }]);
    assert_eq!(actions(sum), [Action::Relin { to: 2 }, Action::Rescale]);
    assert_eq!(plan.operands(sum).unwrap(), [square.into(), twin.into()]);
    assert_eq!(
        plan.operands(cube).unwrap(),
        [plan.steps(sum).unwrap()[1].gives, plan.steps(x).unwrap()[0].gives]
    );
    assert_eq!(plan.report().depth, Some(2));
}

/// A result is legal but for what it warns of, and is its own result. `None` if the input is refused.
fn settled(input: &str, options: &Options) -> Option<(String, Report)> {
    let module = parse(input);
    let first = match module.optimize(options) {
        Ok(first) => first,
        Err(error) => {
            assert!(error.message().contains("spends levels each time"), "{error}\n{input}");
            return None;
        }
    };
    let text = first.to_string();
    let warnings: Vec<_> = first.warnings().map(|warning| warning.to_string()).collect();
    assert!(!warnings.concat().contains("verifier"), "{warnings:?}\n{input}");
    for form in [text.clone(), first.to_generic().unwrap()] {
        match parse(&form).check(options) {
            Ok(checked) => assert_eq!(
                (checked.cost, checked.depth),
                (first.report().cost, first.report().depth)
            ),
            Err(error) => {
                assert!(first.report().kept_parts > 0 && !warnings.is_empty(), "{error}\n{text}")
            }
        }
    }
    Some((text, first.report().clone()))
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn results_are_legal_and_a_second_run_changes_nothing(seed: u64, ops in 1..25usize, levels: bool, rescale_long: bool) {
        let input = Program::random(seed, Shape { ops, control: seed % 3 > 0, levels }).without_relins();
        let options = on(["seal-ckks", "lattigo-ckks"][seed as usize % 2]).rescale_long(rescale_long);
        let Some((text, best)) = settled(&input, &options) else { return Ok(()) };
        prop_assert_eq!(&settled(&text, &options).expect(&text).0, &text, "{}", input);
        prop_assert!(best.lower_bound <= best.cost);

        for strategy in [Strategy::Eager, Strategy::Lazy] {
            let (baseline, given) = settled(&input, &options.clone().strategy(strategy)).expect(&input);
            let (_, again) = settled(&baseline, &options).expect(&baseline);
            if parse(&baseline).check(&options).is_ok() {
                let without_flag = parse(&baseline).optimize(&options.clone().levels(false)).unwrap().to_string();
                let without_flag = parse(&without_flag).check(&options).unwrap();
                prop_assert!(again.cost <= without_flag.cost && again.depth <= given.depth, "{}", baseline);
            }
        }
    }
}

#[test]
fn a_plan_that_no_secure_parameters_hold_gets_a_warning() {
    let warns = |depth: usize| {
        let squares: String =
            (0..depth).map(|index| format!("%{} = fhe.square %{index}\n", index + 1)).collect();
        let module = parse(&format!(
            "func.func @f(%0: !fhe.ct) -> !fhe.ct<2> {{\n{squares}return %{depth}\n}}"
        ));
        let optimized = module.optimize(&on("seal-ckks")).unwrap();
        optimized.warnings().any(|warning| warning.message().contains("hold at most 19 levels"))
    };
    assert_eq!([19, 20].map(warns), [false, true]);
}
