//! What the tests of `--max-depth` share.

use relin_opt::{Module, Options, Report, Target};
use serde_json::Value;

pub fn parse(text: &str) -> Module {
    Module::parse("input.mlir", text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// A bootstrap costs more than all else together, at any depth.
pub fn on_flat_prices(depth: u32) -> Options {
    let toml = "format = 1\nname = \"t\"\n[rules]\nmax_length = 3\nrelin_to = 2\nunequal_sums = true\n\
                plaintext_on_long = true\n[costs]\nrelin = [10, 11]\nbootstrap.base = 1000000\n";
    Options::new().target(Target::from_toml("t.toml", toml).unwrap()).max_depth(depth)
}

/// The result, which has to be legal in both forms, and its own result.
pub fn settled(input: &str, options: &Options) -> (String, Report) {
    let module = parse(input);
    let first = module.optimize(options).unwrap_or_else(|error| panic!("{error}\n{input}"));
    let (text, report) = (first.to_string(), first.report().clone());
    assert!(
        report.lower_bound <= report.cost
            && report.least_bootstraps <= Some(report.executed_bootstraps),
        "{input}"
    );
    for form in [&text, &first.to_generic().unwrap()] {
        let checked =
            parse(form).check(options).unwrap_or_else(|error| panic!("{error}\n{input}\n{form}"));
        assert_eq!(checked.executed_bootstraps, report.executed_bootstraps, "{form}");
    }
    let again = parse(&text);
    let again = again.optimize(options).unwrap_or_else(|error| panic!("{error}\n{text}"));
    assert!(again.to_string() == text, "a second run changes it:\n{input}\n{}", again.to_diff());
    (text, report)
}

/// What a run in the clear shows.
pub struct Trace {
    pub results: Value,
    pub bootstraps: usize,
}

pub fn trace(text: &str, arguments: &[&str], seed: u64) -> Trace {
    let seed = format!("--seed={seed}");
    let flags = ["run", "-", "--function=main", "--slots=4", "--trace", &seed];
    let trace: Value =
        serde_json::from_str(&super::relin_opt(&[&flags, arguments].concat(), text).text())
            .unwrap();
    let bootstraps =
        trace["steps"].as_array().unwrap().iter().filter(|step| step["op"] == "bootstrap").count();
    Trace { results: trace["results"].clone(), bootstraps }
}
