//! Loops that spend levels, against their own unrolled form.

use crate::common::depth::{on_flat_prices, parse, settled, trace};
use crate::common::{root, seeded};
use fastrand::Rng;
use proptest::prelude::*;
use relin_opt::{Options, Target};

fn case(name: &str) -> String {
    let text = std::fs::read_to_string(root().join(format!("tests/deep/{name}.mlir"))).unwrap();
    text.replace("@power", "@main").replace("@reciprocal", "@main")
}

/// A random body. `{n}` stands for a trip's number, and `%c0{n}` is the first value that it is given.
struct Body {
    carried: usize,
    lines: String,
    yields: Vec<String>,
}

impl Body {
    fn random(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let carried = random.usize(1..=3);
        let mut values: Vec<_> = ["%x".into(), "%y".into()]
            .into_iter()
            .chain((0..carried).map(|index| format!("%c{index}{{n}}")))
            .collect();
        let mut lines = String::new();
        let mut op = |values: &mut Vec<String>, text: String| {
            values.push(format!("%v{}{{n}}", values.len()));
            lines += &format!("{} = fhe.{text}\n", values[values.len() - 1]);
        };
        // The rotation is the only one of its kind, so it counts the copies.
        op(&mut values, "rotate %c0{n} by 77".into());
        for index in 0..random.usize(carried..8) {
            let name = if index == 0 || random.bool() { "mul" } else { "add" };
            let text = format!(
                "{name} {}, {}",
                values[values.len() - 1],
                values[random.usize(..values.len())]
            );
            op(&mut values, text);
        }
        Body { carried, lines, yields: values.into_iter().rev().take(carried).collect() }
    }

    fn function(&self, ops: &str, results: &[String]) -> String {
        let types = vec!["!fhe.ct<2>"; self.carried].join(", ");
        let start = "%x: !fhe.ct, %y: !fhe.ct, %z: !fhe.ct, %n: index";
        format!(
            "func.func @main({start}) -> ({types}) {{\n{ops}return {}\n}}\n",
            results.join(", ")
        )
    }

    fn looped(&self, head: &str) -> String {
        let pairs: Vec<_> = (0..self.carried).map(|index| format!("%c{index} = %z")).collect();
        let types = vec!["!fhe.ct"; self.carried].join(", ");
        let dialect = head.split('.').next().unwrap();
        let constants = "%one = arith.constant 1 : index\n%three = arith.constant 3 : index";
        let head = format!(
            "{constants}\n%r:{} = {head} iter_args({}) -> ({types}) {{",
            self.carried,
            pairs.join(", ")
        );
        let ops = format!("{head}\n{}{dialect}.yield {}\n}}\n", self.lines, self.yields.join(", "))
            .replace("{n}", "");
        self.function(
            &ops,
            &(0..self.carried).map(|index| format!("%r#{index}")).collect::<Vec<_>>(),
        )
    }

    fn unrolled(&self, trips: usize) -> String {
        let mut carried = vec!["%z".to_owned(); self.carried];
        let mut ops = String::new();
        for trip in 0..trips {
            let of_trip = |text: &String| {
                let given = carried.iter().enumerate();
                let text = given.fold(text.clone(), |text, (index, value)| {
                    text.replace(&format!("%c{index}{{n}}"), value)
                });
                text.replace("{n}", &format!("_{trip}"))
            };
            ops += &of_trip(&self.lines);
            carried = self.yields.iter().map(of_trip).collect();
        }
        self.function(&ops, &carried)
    }
}

#[test]
fn a_loop_whose_trips_all_fit_gets_no_bootstrap() {
    let short = case("power_loop").replace("to 100", "to 8");
    assert_eq!(settled(&short, &on_flat_prices(10)).1.bootstraps, 0);
    let levels = Options::new().target(Target::built_in("seal-ckks").unwrap()).levels(true);
    let with_trips = |trips| short.replace("to 8", trips);
    assert_eq!(settled(&with_trips("to 32"), &levels).1.depth, Some(32));
    let error = parse(&with_trips("to 33")).optimize(&levels).unwrap_err();
    assert!(
        error.message().contains("`affine.for` spends levels")
            && error.hint().unwrap().contains("--max-depth")
    );
}

#[test]
fn a_long_loop_runs_few_bootstraps_from_a_short_text() {
    for (trips, depth) in [(100, 10), (60, 30), (119, 30), (1_000_017, 30), (1_000_000_007, 7)] {
        let text = case("power_loop").replace("to 100", &format!("to {trips}"));
        let (planned, report) = settled(&text, &on_flat_prices(depth));
        let unrolled = (trips - 1) / u64::from(depth);
        assert!(
            report.executed_bootstraps <= unrolled * 11 / 10 + 1,
            "{trips} at {depth}: {report}"
        );
        assert!(planned.matches("fhe.mul").count() <= 32);
    }
}

#[test]
fn an_unknown_count_is_unrolled_too() {
    let (planned, _) = settled(&case("newton_loop"), &on_flat_prices(10));
    for trips in 0..17 {
        let arguments = ["5", "7", &trips.to_string()];
        let ours = trace(&planned, &arguments, 0);
        assert_eq!(ours.results, trace(&case("newton_loop"), &arguments, 0).results);
        assert_eq!(ours.bootstraps, usize::div_ceil(trips, 5));
    }
}

#[test]
fn nested_loops_have_at_most_32_copies_of_a_body() {
    for (outer, inner) in [(10, 3), (100, 3), (100, 40), (3, 40), (7, 17), (40, 1)] {
        let text = format!(
            "func.func @main(%x: !fhe.ct) -> !fhe.ct<2> {{
              %r = affine.for %i = 0 to {outer} iter_args(%a = %x) -> (!fhe.ct) {{
                %s = affine.for %j = 0 to {inner} iter_args(%b = %a) -> (!fhe.ct) {{
                  %m = fhe.mul %b, %x
                  affine.yield %m
                }}
                affine.yield %s
              }}
              return %r
            }}"
        );
        let (planned, report) = settled(&text, &on_flat_prices(10));
        assert!(planned.matches("fhe.mul").count() <= 32, "{planned}");
        assert_eq!(trace(&planned, &[], 1).results, trace(&text, &[], 1).results);
        assert!(
            report.executed_bootstraps <= outer * inner * 11 / 100 + 1,
            "{outer} of {inner}: {report}"
        );
    }
}

#[test]
fn a_value_from_outside_is_bootstrapped_outside_and_once() {
    let deep = "%x2 = fhe.square %x\n%x4 = fhe.square %x2\n%x8 = fhe.square %x4\n%r =";
    let text = case("power_loop").replace("%r =", deep).replace("%a, %x", "%a, %x8");
    let (planned, _) = settled(&text, &on_flat_prices(4));
    let (before, after) = planned.split_once("affine.for").unwrap();
    assert_eq!(
        (before.matches("bootstrap %x").count(), after.matches("bootstrap %x").count()),
        (1, 0),
        "{planned}"
    );
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_known_count_runs_about_the_bootstraps_of_its_unrolled_form(seed: u64, trips in 0..150usize, depth in 2..13u32) {
        let body = Body::random(seed);
        let looped = body.looped(&format!("affine.for %i = 2 to {} step 3", 2 + 3 * trips));
        let (planned, report) = settled(&looped, &on_flat_prices(depth));
        let unrolled = body.unrolled(trips);
        let least = parse(&unrolled).optimize(&on_flat_prices(depth)).unwrap().report().bootstraps;
        let ours = trace(&planned, &[], seed);
        prop_assert_eq!(ours.results, trace(&unrolled, &[], seed).results, "{}", planned);
        prop_assert!(ours.bootstraps as u64 <= least * 11 / 10 + body.carried as u64, "{} for {}\n{}", report, least, looped);
        prop_assert!(planned.matches("by 77").count() <= 32);
    }

    #[test]
    fn an_unknown_count_is_right_for_every_count(seed: u64, depth in 2..13u32, form in 0..3usize) {
        let body = Body::random(seed);
        let (head, step) = [("scf.for %i = %one to %n step %one", 1), ("scf.for %i = %one to %n step %three", 3), ("affine.for %i = 1 to %n step 2", 2)][form];
        let (planned, _) = settled(&body.looped(head), &on_flat_prices(depth));
        for end in [0, 1, 2, 3, 6, 11, 41usize] {
            let arguments = ["2,3,4,5", "6,7,8,9", "1,3,5,7", &end.to_string()];
            let unrolled = body.unrolled(end.saturating_sub(1).div_ceil(step));
            prop_assert_eq!(trace(&planned, &arguments, 0).results, trace(&unrolled, &arguments, 0).results, "{}", planned);
        }
    }
}
