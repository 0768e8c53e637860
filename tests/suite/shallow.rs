//! The rewrites of `--regroup` that save levels: the reference cases, the limits on constants, and random programs.

use crate::common::depth::{on_flat_prices, parse, trace};
use crate::common::{root, seeded};
use fastrand::Rng;
use proptest::prelude::*;
use relin_opt::{Options, Report, Target};

fn on(target: &str) -> Options {
    Options::new().target(Target::built_in(target).unwrap()).levels(target.ends_with("ckks"))
}

fn regrouped(input: &str, options: &Options) -> (String, Report) {
    let module = parse(input);
    let optimized = module.optimize(&options.clone().regroup(true)).unwrap();
    let warnings: Vec<_> = optimized.warnings().map(|warning| warning.to_string()).collect();
    assert!(!warnings.concat().contains("regrouping"), "{warnings:?}\n{input}");
    (optimized.to_string(), optimized.report().clone())
}

fn depth_of(ops: &str) -> u32 {
    let text = format!(
        "func.func @main(%x: !fhe.ct, %y: !fhe.ct, %v: !fhe.pt, %w: !fhe.pt) -> !fhe.ct<2> {{\n{ops}\nreturn %r\n}}"
    );
    regrouped(&text, &on("seal-ckks")).1.depth.unwrap()
}

#[test]
fn each_case_reaches_the_depth_and_the_cost_that_a_rewrite_by_hand_has() {
    for (name, depth, share) in [
        ("chebyshev", 5, 0.52),
        ("descent", 12, 0.53),
        ("power_chain", 5, 0.08),
        ("sigmoid", 2, 0.72),
        ("two_constants", 1, 0.39),
    ] {
        let text =
            std::fs::read_to_string(root().join(format!("tests/depth/{name}.mlir"))).unwrap();
        let (_, report) = regrouped(&text, &on("seal-ckks"));
        assert_eq!(report.depth, Some(depth), "{name}");
        assert!(
            report.cost as f64 <= 1.1 * share * report.cost_without_regrouping.unwrap() as f64,
            "{name}"
        );
    }
}

#[test]
fn no_constant_is_made_that_the_scale_cannot_hold() {
    let twice = |a, b| {
        depth_of(&format!(
            "%a = fhe.constant {a}\n%b = fhe.constant {b}\n%p = fhe.mul %x, %a\n%r = fhe.mul %p, %b"
        ))
    };
    assert_eq!(
        [
            twice("0.01", "0.001"),
            twice("0.0001", "0.001"),
            twice("[1, 0.0001]", "[0, 0.001]"),
            twice("4000", "4000")
        ],
        [1, 2, 2, 2]
    );
    let cube = |c, x| {
        depth_of(&format!(
            "%c = fhe.constant {c}\n%k = fhe.constant {x}\n%z = fhe.add %x, %k\n%s = fhe.square %z\n%p = fhe.mul %s, %y\n%r = fhe.mul %p, %c"
        ))
    };
    assert_eq!([cube("0.01", "1"), cube("0.00001", "1"), cube("0.01", "100")], [2, 3, 3]);
}

#[test]
fn a_plaintext_argument_goes_through_a_rotation() {
    assert_eq!(
        depth_of(
            "%p = fhe.mul %x, %v\n%t = fhe.rotate %p by 1\n%q = fhe.mul %y, %w\n%s = fhe.sub %t, %q\n%r = fhe.mul %s, %w"
        ),
        1
    );
}

#[test]
fn the_powers_of_a_plain_polynomial_get_logarithmic_depth() {
    let term = |n| {
        format!(
            "%p{n} = fhe.mul %p{0}, %x\n%t{n} = fhe.mul %p{n}, %w\n%s{n} = fhe.add %s{0}, %t{n}\n",
            n - 1
        )
    };
    let terms: String = (3..=15).map(term).collect();
    assert!(
        depth_of(&format!("%p2 = fhe.square %x\n%s2 = fhe.mul %p2, %v\n{terms}%r = fhe.neg %s15"))
            <= 5
    );
}

#[test]
fn bfv_gains_where_products_go() {
    let text = std::fs::read_to_string(root().join("tests/depth/power_chain.mlir")).unwrap();
    assert_eq!(
        regrouped(&text, &on("seal-bfv")).1.relins,
        6,
        "x^21 takes four squares and two products"
    );
}

/// Whole constants, so that the results can be compared exactly.
fn random_program(seed: u64, ops: usize) -> String {
    let mut random = Rng::with_seed(seed);
    let mut text = String::from(
        "func.func @main(%v0: !fhe.ct, %v1: !fhe.ct, %w: !fhe.pt) -> (!fhe.ct<2>, !fhe.ct<2>) {\n",
    );
    for index in 2..ops + 2 {
        let constant =
            ["2", "-1", "1", "3", "-6", "17", "[1, 2, 3, 4]", "[2, 0, -1, 1]"][random.usize(..8)];
        let last = format!("%v{}", index - 1 - usize::from(random.u8(..5) == 0));
        let any =
            format!("%v{}", if random.bool() { random.usize(..2) } else { random.usize(..index) });
        let plaintext = if random.u8(..4) == 0 { "%w".into() } else { format!("%c{index}") };
        let op = match random.u8(..12) {
            0..4 => format!("mul {last}, {plaintext}"),
            4..7 => format!("mul {any}, {last}"),
            7 => format!("add {last}, {any}"),
            8 => format!("sub {plaintext}, {last}"),
            9 => format!("neg {last}"),
            _ => format!("rotate {last} by {}", random.i32(-3..4)),
        };
        text += &format!("%c{index} = fhe.constant {constant}\n%v{index} = fhe.{op}\n");
    }
    text + &format!("return %v{}, %v{}\n}}\n", ops + 1, random.usize(..ops + 2))
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_random_program_keeps_its_results_and_gets_no_deeper(seed: u64, ops in 2..16usize, setting in 0..4usize) {
        let input = random_program(seed, ops);
        let options = [on("seal-ckks"), on_flat_prices(3), on("seal-bfv"), on("openfhe-bgv")][setting].clone();
        let plain = parse(&input).optimize(&options).unwrap().report().clone();
        let (text, report) = regrouped(&input, &options);
        prop_assert_eq!(trace(&text, &[], seed).results, trace(&input, &[], seed).results, "{}\n{}", input, text);
        prop_assert!(report.cost <= plain.cost && (plain.bootstraps > 0 || report.depth <= plain.depth));
        prop_assert_eq!(&regrouped(&text, &options).0, &text, "{}", input);
    }
}

#[test]
fn a_result_keeps_its_room_when_a_planned_program_is_regrouped() {
    let input = "func.func @main(%x: !fhe.ct) -> (!fhe.ct<2>, !fhe.ct<2>) {\n%two = fhe.constant 2\n\
                 %p = fhe.square %x\n%q = fhe.mul %p, %two\nreturn %q, %p\n}\n";
    let planned = parse(input).optimize(&on("seal-ckks").regroup(false)).unwrap().to_string();
    for text in [input, &planned] {
        assert_eq!(regrouped(text, &on("seal-ckks")).1.depth, Some(2), "{text}");
    }
}
