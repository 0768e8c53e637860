//! `--levels` for BFV and BGV, as far as no library but the `fhe` crate is needed. `tests/python/test_noise.py` has the rest.

use crate::common::encrypted;
use crate::common::programs::{Program, Shape};
use crate::common::{relin_opt, seeded};
use proptest::prelude::*;
use relin_opt::{Module, Options, Target};
use serde_json::Value;

fn options(target: &str) -> Options {
    Options::new().target(Target::built_in(target).unwrap()).levels(true)
}

fn trace(program: &str) -> Value {
    serde_json::from_str(
        &relin_opt(&["run", "-", "--trace", "--slots=4", "--seed=1"], program).text(),
    )
    .unwrap()
}

fn squarings(count: u32) -> Module {
    let ops: String = (0..count).map(|n| format!("%x{} = fhe.square %x{n}\n", n + 1)).collect();
    Module::parse(
        "in.mlir",
        format!("func.func @f(%x0: !fhe.ct) -> !fhe.ct {{\n{ops}return %x{count}\n}}"),
    )
    .unwrap()
}

#[test]
fn the_fhe_crate_decrypts_under_the_chosen_primes_and_not_under_half_of_them() {
    let mut modules: Vec<_> = (0..12)
        .map(|seed| {
            Program::random(seed, Shape { ops: 12, control: false, levels: false }).without_relins()
        })
        .map(|text| Module::parse("in.mlir", text).unwrap())
        .collect();
    modules.push(squarings(8));
    for (place, module) in modules.iter().enumerate() {
        let planned =
            module.optimize(&options("fhe-rs").ring_dimension(512).insecure(true)).unwrap();
        let primes = &planned.report().parameters.as_ref().unwrap().prime_bits;
        let primes: Vec<_> = primes.iter().map(|&bits| bits as usize).collect();
        let trace = trace(&planned.to_string());
        let wanted: Vec<Vec<u64>> = serde_json::from_value(trace["results"].clone()).unwrap();
        assert_eq!(encrypted::Keys::new(512, &primes).execute(&trace), wanted, "{planned}");
        if place == modules.len() - 1 {
            assert_ne!(
                encrypted::Keys::new(512, &primes[..primes.len() / 2]).execute(&trace),
                wanted
            );
        }
    }
}

#[test]
fn check_warns_where_more_products_spend_the_budget() {
    let text = squarings(4).optimize(&options("seal-bfv")).unwrap().to_string();
    let check = |text: &str| relin_opt(&["check", "--target=seal-bfv"], text).stderr;
    assert!(check(&text).contains("of noise budget left") && !check(&text).contains("warning"));
    let (body, result) = text.rsplit_once("return ").unwrap();
    let result = result.split_whitespace().next().unwrap();
    let more = format!(
        "{body}%large = fhe.constant [30000, 7]\n%much = fhe.mul {result}, %large\n%more = fhe.mul %much, %large\nreturn %more\n}}"
    );
    let remarks = check(&more);
    assert!(
        remarks.contains("the noise budget runs out here") && remarks.contains("= fhe.mul"),
        "{remarks}"
    );
}

#[test]
fn fixed_parameters_are_kept_or_refused() {
    let module = squarings(5);
    let parameters =
        module.optimize(&options("seal-bgv")).unwrap().report().parameters.clone().unwrap();
    let fixed = options("seal-bgv").parameters(parameters.clone());
    assert_eq!(squarings(2).optimize(&fixed).unwrap().report().parameters, Some(parameters));
    assert!(
        squarings(9)
            .optimize(&fixed)
            .unwrap_err()
            .message()
            .contains("does not fit its parameters")
    );
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn plans_are_legal_secure_and_compute_the_same(
        seed in 0..10_000u64,
        target in prop::sample::select(vec!["seal-bfv", "seal-bgv", "openfhe-bfv", "openfhe-bgv", "lattigo-bfv", "lattigo-bgv"]),
        regroup: bool,
    ) {
        let input = Program::random(seed, Shape { ops: 10, control: false, levels: false }).without_relins();
        let options = options(target).regroup(regroup);
        let module = Module::parse("in.mlir", input.as_str()).unwrap();
        let planned = module.optimize(&options).unwrap();
        let (text, report) = (planned.to_string(), planned.report());
        prop_assert!(report.parameters.as_ref().unwrap().is_secure());
        prop_assert!(report.precision > Some(0));
        prop_assert_eq!(&trace(&text)["results"], &trace(&input)["results"]);
        let output = Module::parse("out.mlir", text.as_str()).unwrap();
        let checked = output.check(&options).unwrap();
        prop_assert_eq!((checked.cost, checked.precision), (report.cost, report.precision));
        let second = output.optimize(&options).unwrap();
        prop_assert!(second.report().cost <= report.cost);
        // Regrouping may find more to gain once the switches are there.
        prop_assert!(regroup || second.to_string() == text);
    }
}
