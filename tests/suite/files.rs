//! Ordinary files get the right figures, and no claim covers what was not understood.

use crate::common::{command, finish, relin_opt, root};
use relin_opt::{Module, Options, Report, Target};

fn module(path: &str) -> Module {
    Module::parse(path, module_text(path)).unwrap()
}

fn report(text: &str) -> Report {
    Module::parse("input", text).unwrap().optimize(&Options::new()).unwrap().report().clone()
}

#[test]
fn each_file_gets_its_relins() {
    for (name, relins, executed) in [
        ("boolean_in_loop", 0, 0),
        ("escaped_symbol", 1, 2),
        ("function_value", 1, 1),
        ("generic_with_attrs", 1, 1),
        ("hex_bound", 1, 32),
        ("rare_syntax", 2, 6),
        ("short_reduce", 1, 1),
    ] {
        let report = report(&module_text(&format!("files/{name}.mlir")));
        assert_eq!((report.relins, report.executed_relins), (relins, executed), "{name}");
    }
    let placed = module("files/function_value.mlir").optimize(&Options::new()).unwrap().to_string();
    assert!(placed.contains("%r_r = fhe.relin %r to 2"));
}

#[test]
fn loop_bounds_mean_what_they_do_in_mlir() {
    let trips = |constants: &str, header: &str, counter: &str| {
        let dialect = &header[..header.find('.').unwrap()];
        let text = format!(
            "func.func @f(%a: !fhe.ct) -> !fhe.ct<2> {{ {constants}
               %r = {header} iter_args(%x = %a) -> (!fhe.ct) {counter} {{ %p = fhe.square %x {dialect}.yield %p }}
               return %r }}"
        );
        report(&text).executed_relins
    };
    let bytes =
        "%0 = arith.constant 0 : i8 %1 = arith.constant 1 : i8 %200 = arith.constant 200 : i8";
    assert_eq!(trips(bytes, "scf.for %i = %0 to %200 step %1", ": i8"), 0);
    assert_eq!(trips(bytes, "scf.for %i = %200 to %0 step %1", ": i8"), 56);
    assert_eq!(trips(bytes, "scf.for unsigned %i = %0 to %200 step %1", ": i8"), 200);
    assert_eq!(trips("", "affine.for %i = -0x2 to 7 step 0x3", ""), 3);
    let bound =
        "affine.for %i = 0 to min affine_map<()[n] -> (-n floordiv 2 * -3 + n mod 4, 99)>()[%7]";
    assert_eq!(trips("%7 = arith.constant 7 : index", bound, ""), 15);
}

#[test]
fn a_file_from_another_stage_passes_through_with_no_claim() {
    let foreign = module_text("errors/not_understood.mlir");
    let others =
        [module_text("errors/too_early.mlir"), module_text("errors/too_late.mlir"), String::new()];
    for text in foreign.split("// -----\n").take(2).chain(others.iter().map(String::as_str)) {
        let module = Module::parse("input", text).unwrap();
        let optimized = module.optimize(&Options::new()).unwrap();
        assert_eq!(optimized.to_string(), text);
        assert_eq!(
            (optimized.report().optimal, optimized.warnings().count()),
            (false, 1),
            "{text}"
        );
        assert!(module.check(&Options::new()).is_err());
    }
    assert!(report(foreign.split("// -----\n").nth(2).unwrap()).optimal);
}

fn module_text(path: &str) -> String {
    std::fs::read_to_string(root().join("snapshots").join(path)).unwrap()
}

#[test]
fn an_op_that_may_hide_products_limits_the_claim() {
    let report = report(&module_text("files/hidden_product.mlir"));
    assert_eq!((report.optimal, report.opaque_ops), (false, 1));
    assert!(!report.to_string().contains("optimal"));
    let error = module("errors/misspelt.mlir").check(&Options::new()).unwrap_err();
    assert_eq!(error.hint(), Some("did you mean `fhe.mul`?"));
}

#[test]
fn keys_follow_the_relins() {
    let options = Options::new().target(Target::built_in("openfhe-bgv").unwrap()).max_length(4);
    let degree = |text: &str| {
        Module::parse("input", text).unwrap().optimize(&options).unwrap().report().key_degree
    };
    assert_eq!(degree(&module_text("files/needless_keys.mlir")), 0);
    assert_eq!(degree(&relin_opt(&["gen", "triples"], "").text()), 3);
}

#[test]
fn a_program_that_outgrows_the_modulus_gets_a_warning_at_the_first_such_op() {
    let warned_lines = |target: &str, text: &str| {
        let module = Module::parse("input", text).unwrap();
        let optimized =
            module.optimize(&Options::new().target(Target::built_in(target).unwrap())).unwrap();
        optimized.warnings().map(|warning| warning.line().unwrap()).collect::<Vec<_>>()
    };
    let unscaled = module_text("files/never_rescaled.mlir");
    assert_eq!(warned_lines("seal-ckks", &unscaled), [6], "x^8 has a scale of 2^320 in 300 bits");
    assert_eq!(warned_lines("seal-bgv", &unscaled), [0; 0]);

    let squarings = |trips: u32| {
        format!(
            "func.func private @step(%x: !fhe.ct) -> !fhe.ct {{ %p = fhe.square %x
               %q = fhe.rescale %p return %q }}
             func.func @f(%a: !fhe.ct) -> !fhe.ct {{
               %r = affine.for %i = 0 to {trips} iter_args(%x = %a) -> !fhe.ct {{
                 %y = func.call @step(%x) : (!fhe.ct) -> !fhe.ct affine.yield %y }}
               return %r }}"
        )
    };
    assert_eq!(warned_lines("seal-bgv", &squarings(6)), [0; 0]);
    assert_eq!(warned_lines("seal-ckks", &squarings(6)), [0; 0]);
    assert_eq!(warned_lines("seal-bgv", &squarings(7)), [2]);
    assert_eq!(warned_lines("seal-ckks", &squarings(7)), [1]);
    assert_eq!(warned_lines("seal-bfv", &squarings(7)), [0; 0]);
}

#[test]
fn or_gates_and_comments_keep_their_truth_tables() {
    let or: fn(u8, u8) -> u8 = |a, b| a | b;
    for (file, gate) in [("or_gate", or), ("comments", |a, b| a ^ b)] {
        let text = module_text(&format!("bristol/{file}.txt"));
        let circuit = text.split_once('\n').unwrap().1;
        let output = relin_opt(
            &["run", "-", "0,1,0,1,0,1,0,1", "0,0,1,1,0,0,1,1", "0,0,0,0,1,1,1,1"],
            circuit,
        )
        .text();
        let expected: Vec<_> =
            (0..8).map(|n| (gate(n & 1, n >> 1 & 1) & n >> 2).to_string()).collect();
        assert_eq!(output.trim(), expected.join(","));
    }
}

#[test]
fn a_diff_names_its_file_from_the_working_folder_or_says_why_it_will_not_apply() {
    let folder = tempfile::tempdir().unwrap();
    let (inside, text) = (
        folder.path().join("in"),
        std::fs::read_to_string(root().join("examples/dot.mlir")).unwrap(),
    );
    std::fs::create_dir_all(inside.join("sub")).unwrap();
    for file in ["in/sub/dot.mlir", "dot.mlir"] {
        std::fs::write(folder.path().join(file), &text).unwrap();
    }
    std::fs::write(
        inside.join("wide.mlir"),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    )
    .unwrap();
    let diff = |path: &str| finish(command().current_dir(&inside).args([path, "--emit=diff"]), b"");

    for path in [
        inside.join("sub/dot.mlir").to_str().unwrap(),
        "../in/sub/dot.mlir",
        "sub/../sub//dot.mlir",
    ] {
        let output = diff(path);
        assert!(!output.stderr.contains("warning"));
        assert_eq!(output.text(), diff("sub/dot.mlir").text());
    }
    assert!(diff("../dot.mlir").stderr.contains("is outside this folder"));
    assert!(diff("wide.mlir").stderr.contains("cannot read UTF-16"));
}
