//! Optimized programs under real encryption, and each rule of the target `fhe-rs` against the crate.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::common::encrypted;
use crate::common::programs::{Program, Shape};
use crate::common::relin_opt;
use encrypted::Keys;
use serde_json::Value;

/// Far too small a ring to be secure, which makes it quick, with room for a depth of about 30.
fn keys() -> Keys {
    Keys::new(16, &[62; 16])
}

fn trace(program: &str, seed: u64) -> Value {
    let run =
        relin_opt(&["run", "-", "--trace", "--slots", "4", "--seed", &seed.to_string()], program);
    serde_json::from_str(&run.text()).unwrap()
}

fn assert_decrypts(keys: &mut Keys, program: &str, seed: u64) {
    let expected: Vec<Vec<u64>> =
        serde_json::from_value(trace(program, seed)["results"].clone()).unwrap();
    for strategy in ["optimal", "lazy", "eager"] {
        let optimized = relin_opt(&["--target", "fhe-rs", "--strategy", strategy], program).text();
        assert_eq!(keys.execute(&trace(&optimized, seed)), expected, "{strategy}:\n{optimized}");
    }
}

#[test]
fn random_programs_decrypt_to_their_clear_results() {
    let mut keys = keys();
    for seed in 0..40 {
        let program = Program::random(seed, Shape { ops: 14, control: true, levels: false });
        assert_decrypts(&mut keys, &program.without_relins(), seed);
    }
}

#[test]
fn the_applications_decrypt_to_their_clear_results() {
    let mut keys = keys();
    for kind in ["logistic", "network", "sbox", "matmul", "polynomial"] {
        assert_decrypts(&mut keys, &relin_opt(&["gen", kind], "").text(), 1);
    }
}

#[test]
fn what_the_target_allows_on_a_long_value_works() {
    let mut keys = keys();
    let (long, plain) = (&keys.encrypt(&[2]) * &keys.encrypt(&[3]), keys.encode(&[10]));
    let results = [
        &long + &long,
        &(&long + &long) - &long,
        &long + &plain,
        &plain - &long,
        &long * &plain,
        -&(-&long),
    ];
    assert_eq!(results.map(|result| keys.decrypt(&result, 1)[0]), [12, 6, 16, 4, 60, 6]);
}

#[test]
fn what_the_target_forbids_the_crate_refuses() {
    let mut keys = keys();
    let short = keys.encrypt(&[2]);
    let long = &short * &short;
    assert!(catch_unwind(AssertUnwindSafe(|| &long + &short)).is_err());
    assert!(catch_unwind(AssertUnwindSafe(|| &short - &long)).is_err());
    assert!(catch_unwind(AssertUnwindSafe(|| keys.rotate(&long))).is_err());
    assert!(keys.relin(&short).is_err());
    assert!(keys.relin(&(&long * &short)).is_err());
}
