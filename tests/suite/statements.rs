//! Stated parameters are a contract, and no later run leaves them untrue.

use relin_opt::{Module, Options, Samples, Target};

use crate::common::programs::{Program, Shape};
use crate::common::{relin_opt, root};

fn on(target: &str) -> Options {
    Options::new().target(Target::built_in(target).unwrap())
}

fn rows(seed: u64, count: usize, width: usize) -> Vec<Vec<f64>> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| (0..width).map(|_| 2.0 * random.f64() - 1.0).collect()).collect()
}

/// The text, and its warnings.
fn planned(text: &str, options: &Options) -> (String, String) {
    let module = Module::parse("in.mlir", text).unwrap();
    let planned = module.optimize(options).unwrap_or_else(|error| panic!("{error}\n{text}"));
    (planned.to_string(), planned.warnings().map(|warning| warning.to_string()).collect())
}

fn score() -> (String, Options) {
    let text = std::fs::read_to_string(root().join("examples/score.mlir")).unwrap();
    let options = on("seal-ckks").samples([Samples::new(rows(0, 20, 4)).unwrap()]).precision(12);
    (planned(&text, &options).0, options)
}

#[test]
fn check_fails_on_a_function_that_outgrows_its_parameters() {
    for flags in [&["--levels", "--target=seal-ckks"][..], &[]] {
        let output =
            relin_opt(&[&["check", "tests/wrong/stale_parameters.mlir"], flags].concat(), "");
        assert_eq!(output.code, 1);
        assert!(
            output.stderr.contains("spends 4 levels, but the parameters that it states have 3")
        );
    }
}

#[test]
fn a_later_run_keeps_the_program_or_takes_the_statement_out() {
    let (first, options) = score();
    for same in [
        options.clone(),
        Options::new(),
        on("seal-ckks"),
        on("seal-ckks").levels(true).regroup(true),
    ] {
        assert_eq!(planned(&first, &same), (first.clone(), String::new()));
    }
    let generic = relin_opt(&["--emit=generic"], &first).text();
    for text in [&first, &generic] {
        for other in [on("seal-ckks").levels(true).headroom(1), on("lattigo-ckks"), on("paper")] {
            let (second, warnings) = planned(text, &other);
            assert!(warnings.contains("the stated parameters are taken out"), "{warnings}");
            assert!(
                ["fhe.parameters", "fhe.precision", "fhe.errors"]
                    .iter()
                    .all(|key| !second.contains(key))
            );
            Module::parse("out.mlir", second).unwrap().check(&other).unwrap();
        }
    }
    let (restated, _) = planned(&first, &options.clone().headroom(1));
    assert!(restated.contains("depth = 4"), "{restated}");
    let (no_goal, _) =
        planned(&first, &on("seal-ckks").samples([Samples::new(rows(0, 20, 4)).unwrap()]));
    assert!(no_goal.contains("fhe.parameters") && !no_goal.contains("fhe.precision"), "{no_goal}");
}

#[test]
fn neither_a_second_run_nor_the_order_of_the_samples_changes_anything() {
    let mut planned_at_all = 0;
    for seed in 0..18 {
        let text = Program::random(seed, Shape { ops: 10, control: false, levels: false })
            .without_relins();
        let signature = text.lines().find(|line| line.contains("func.func")).unwrap();
        let arguments = signature.matches('%').count() as u64;
        let target = ["seal-ckks", "openfhe-ckks", "lattigo-ckks"][seed as usize % 3];
        let with_order = |is_reversed: bool| {
            let samples = (0..arguments).map(|argument| {
                let mut rows = rows(seed + argument, if seed % 2 == 0 { 20 } else { 200 }, 4);
                // The last two are a condition and a bound.
                if argument + 2 >= arguments {
                    rows = vec![vec![1.0]];
                }
                if is_reversed {
                    rows.reverse();
                }
                Samples::new(rows).unwrap()
            });
            let options = on(target).samples(samples);
            if seed % 4 == 3 { options.levels(true) } else { options.precision(12) }
        };
        let module = Module::parse("in.mlir", text.as_str()).unwrap();
        let Ok(first) = module.optimize(&with_order(false)).map(|first| first.to_string()) else {
            continue;
        };
        planned_at_all += 1;
        assert_eq!(planned(&text, &with_order(true)).0, first, "seed {seed}");
        assert_eq!(planned(&first, &with_order(false)).0, first, "seed {seed}");
        assert_eq!(planned(&first, &Options::new()).0, first, "seed {seed}");
    }
    assert!(planned_at_all >= 12, "{planned_at_all}");
}

#[test]
fn a_statement_of_bfv_is_kept_with_its_long_switches() {
    let text = relin_opt(&["gen", "sbox"], "").text();
    let (first, _) = planned(&text, &on("seal-bfv").levels(true));
    assert_eq!(planned(&first, &Options::new()).0, first);
    assert!(!planned(&first, &on("seal-bgv")).0.contains("fhe.parameters"));
}

#[test]
fn operands_with_unequal_switches_and_a_switch_that_the_library_lacks_are_illegal() {
    let unequal = "func.func @f(%a: !fhe.ct, %b: !fhe.ct) -> !fhe.ct {
      %low = fhe.rescale %a
      %sum = fhe.add %low, %b
      return %sum
    }";
    let module = Module::parse("in.mlir", unequal).unwrap();
    for (target, cause) in [
        ("seal-bgv", "these operands have had 1 and 0 modulus switches"),
        ("lattigo-bfv", "in BFV, Lattigo cannot switch the modulus"),
    ] {
        assert_eq!(module.check(&on(target).levels(true)).unwrap_err().message(), cause);
    }
}

#[test]
fn the_primes_of_lattigos_bootstrap_hold_a_small_scale_too() {
    let with = |scale_bits: u32| {
        let json = format!(
            r#"{{"library": "lattigo", "ring_dimension": 65536, "depth": 22, "scale_bits": {scale_bits},
                "prime_bits": {:?}, "special_prime_bits": [60], "digits": 23, "bootstraps": true}}"#,
            [vec![40], vec![scale_bits; 22]].concat()
        );
        relin_opt::Parameters::from_json("own.json", json.as_bytes()).unwrap()
    };
    // 40 + 22×22 + 821 + 6×61 is 1,711. With 21 it is 22 less, and 3×21 more: 1,752, where 1,747 are allowed.
    assert!(with(22).is_secure() && !with(21).is_secure());
}

#[test]
fn a_full_bootstrap_in_the_largest_ring_is_warned_of_for_an_earlier_openfhe() {
    let warnings = |attribute: &str| {
        let text = format!(
            "func.func @f(%x: !fhe.ct {attribute}) -> !fhe.ct {{
              %a = fhe.square %x
              %b = fhe.square %a
              %c = fhe.square %b
              return %c
            }}"
        );
        let samples = Samples::new(rows(0, 8, 4)).unwrap();
        planned(&text, &on("openfhe-ckks").samples([samples]).max_depth(2).ring_dimension(1 << 17))
            .1
    };
    assert!(warnings("").contains("about one run in 3770 decrypts to garbage"), "{}", warnings(""));
    assert!(!warnings("{fhe.slots = 4}").contains("garbage"));
}
