//! What has to hold for any bytes at all. Each check panics if it does not, and returns whether the
//! input was accepted.

use std::time::Duration;

use relin_opt::{Module, Options, Report, Strategy, Target};

/// Parse, place, verify and print.
pub fn program(bytes: &[u8]) -> bool {
    let Ok(module) = Module::parse("fuzz", bytes) else { return false };
    let strategy =
        [Strategy::Optimal, Strategy::Optimal, Strategy::Lazy, Strategy::Eager][bytes.len() % 4];
    let options = match bytes.len() % 3 {
        0 => Options::new().target(Target::built_in("heir").unwrap()),
        _ => Options::new(),
    };
    rewrite(&module, strategy, bytes.len() / 4 % 6);
    place(&module, options.strategy(strategy))
}

/// The passes that need a flag, in one of six mixes.
fn rewrite(module: &Module, strategy: Strategy, mix: usize) {
    let target = Target::built_in(if mix < 4 { "seal-ckks" } else { "lattigo-ckks" }).unwrap();
    let options = Options::new().target(target).strategy(strategy);
    let options = options.levels(mix > 0).regroup(mix < 2 || mix == 5).rescale_long(mix == 3);
    let options = if mix < 4 { options } else { options.max_depth(mix as u32 - 3) };
    let optimized = match module.optimize(&options) {
        Ok(optimized) => optimized,
        Err(error) => return assert!(!error.message().contains("the verifier refused"), "{error}"),
    };
    for warning in optimized.warnings() {
        let is_ours = ["the verifier refused", "a regrouping was left out"]
            .map(|text| warning.message().contains(text));
        assert_eq!(is_ours, [false; 2], "{warning}");
    }
    let report = optimized.report();
    assert!(report.lower_bound <= report.cost);
    assert_eq!(optimized.relins().unwrap().len() as u64, report.relins);
    for text in [optimized.to_string(), optimized.to_generic().unwrap()] {
        let output = Module::parse("output", text).unwrap();
        if report.kept_parts == 0 {
            assert_legal(&output, &options, report);
        }
    }
}

pub fn target(bytes: &[u8]) -> bool {
    let Ok(target) = Target::from_toml("fuzz.toml", bytes) else { return false };
    place(
        &Module::parse("loops", include_str!("../snapshots/control/nested_loops.mlir")).unwrap(),
        Options::new().target(target),
    )
}

fn place(module: &Module, options: Options) -> bool {
    let options = options.time_limit(Duration::from_millis(500));
    let _ = module.check(&options);
    let optimized = match module.optimize(&options) {
        Ok(optimized) => optimized,
        Err(error) => {
            assert!(!error.message().contains("the verifier refused"), "{error}");
            return false;
        }
    };
    let (text, report) = (optimized.to_string(), optimized.report());
    assert!(report.lower_bound <= report.cost);
    assert_eq!(optimized.to_diff().is_empty(), text == module.to_string());
    assert_eq!(optimized.relins().unwrap().len() as u64, report.relins);

    let output = Module::parse("output", text.as_str()).unwrap();
    assert_legal(&output, &options, report);
    let again = output.optimize(&options).unwrap();
    assert!(
        again.to_string() == text || report.timed_out,
        "a second run changes it:\n{}",
        again.to_diff()
    );
    let generic = Module::parse("generic", optimized.to_generic().unwrap()).unwrap();
    assert_legal(&generic, &options, report);
    true
}

/// `check` fails on what the pass did not understand, and on nothing else that the pass prints.
pub fn assert_legal(output: &Module, options: &Options, report: &Report) {
    match output.check(options) {
        Ok(checked) => assert_eq!((checked.cost, report.understood), (report.cost, true)),
        Err(error) => {
            assert!(!report.understood || error.message().starts_with("there is no op"), "{error}")
        }
    }
}
