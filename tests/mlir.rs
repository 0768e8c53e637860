//! The in-memory pass against the text path, with MLIR's parser and verifier behind both.

mod common;

use std::cell::RefCell;
use std::process::Command;
use std::rc::Rc;

use common::programs::{Program, Shape};
use common::{finish, random_target, relin_opt, root, snapshot_inputs};
use melior::Context;
use melior::ir::Module;
use melior::ir::operation::{OperationLike, OperationPrintingFlags};
use melior::pass::PassManager;
use relin_opt::{Options, Samples, Strategy, Target, mlir};

/// A context, and the diagnostics that it has had.
fn context() -> (Context, Rc<RefCell<Vec<String>>>) {
    let (context, messages) = (mlir::context(), Rc::new(RefCell::new(Vec::new())));
    let sink = Rc::clone(&messages);
    context.attach_diagnostic_handler(move |diagnostic| {
        sink.borrow_mut().push(format!("{}: {diagnostic}", diagnostic.location()));
        true
    });
    (context, messages)
}

/// MLIR numbers the values itself, so equal text means the same ops, operands, types and locations.
fn canonical(module: &Module) -> String {
    let flags =
        OperationPrintingFlags::new().print_generic_operation_form().enable_debug_info(true, false);
    module.as_operation().to_string_with_flags(flags).unwrap()
}

/// Leaves out two differences of spelling. The text path writes no location on the arguments of a
/// block that it makes. And a new kernel, being unregistered, holds its properties as attributes.
fn comparable(module: &Module) -> Vec<String> {
    let flags = OperationPrintingFlags::new().print_generic_operation_form().use_local_scope();
    let text =
        module.as_operation().to_string_with_flags(flags.enable_debug_info(true, false)).unwrap();
    let without_locations = |line: &str| -> String {
        line.split(" loc(")
            .map(|part| part.split_once(')').map_or(part, |(_, rest)| rest))
            .collect()
    };
    let respelled = |line: &str| {
        if line.trim_start().starts_with('^') {
            without_locations(line)
        } else if line.contains("= \"kernel.") {
            line.replace(" <{", " {").replace("}> {", ", ")
        } else {
            line.into()
        }
    };
    text.lines().map(respelled).collect()
}

fn generic(text: &str, options: &Options) -> String {
    relin_opt::Module::parse("input", text)
        .unwrap()
        .optimize(options)
        .unwrap()
        .to_generic()
        .unwrap()
}

/// `false` if MLIR cannot read the input.
fn both_paths_agree(context: &Context, input: &str, options: &Options) -> bool {
    let Some(mut live) = Module::parse(context, input) else { return false };
    let text = canonical(&live);
    let module = relin_opt::Module::parse("input", text.as_str()).unwrap();
    let by_text = module.optimize(options).unwrap();
    let reread = Module::parse(context, &by_text.to_string())
        .unwrap_or_else(|| panic!("MLIR refuses:\n{by_text}"));

    let manager = PassManager::new(context);
    manager.add_pass(mlir::pass(options.clone()));
    manager.run(&mut live).unwrap_or_else(|_| panic!("the pass fails on:\n{text}"));
    assert!(live.as_operation().verify() && reread.as_operation().verify());
    assert_eq!(comparable(&live), comparable(&reread));
    assert_eq!(
        &mlir::optimize(&mut Module::parse(context, &text).unwrap(), options).unwrap(),
        by_text.report()
    );
    true
}

#[test]
fn the_snapshot_inputs_get_the_same_placement() {
    let (context, _) = context();
    let mut unreadable = Vec::new();
    for path in
        snapshot_inputs().into_iter().filter(|path| !path.parent().unwrap().ends_with("errors"))
    {
        for piece in std::fs::read_to_string(&path).unwrap().split("// -----\n") {
            let options = Options::new();
            both_paths_agree(&context, piece, &options);
            for strategy in [Strategy::Eager, Strategy::Lazy, Strategy::Optimal] {
                if !both_paths_agree(
                    &context,
                    &generic(piece, &options.clone().strategy(strategy)),
                    &options,
                ) {
                    unreadable.push(path.file_name().unwrap().to_str().unwrap().to_owned());
                }
            }
        }
    }
    unreadable.dedup();
    // The first two have custom forms that only their own dialects can parse. The third has a call
    // inside `secret.generic`, and MLIR looks up no symbol from inside an unregistered op. The last
    // has HEIR's custom form of kernels; the next test takes it in generic form.
    assert_eq!(
        unreadable,
        ["unknown_ops.mlir", "awkward_syntax.mlir", "secrets_travel.mlir", "kernels.mlir"]
    );
}

#[test]
fn kernels_and_chosen_parameters_are_the_same_in_memory() {
    let (context, messages) = context();
    let read = |file| std::fs::read_to_string(root().join(file)).unwrap();
    let for_target = |name| Options::new().target(Target::built_in(name).unwrap());
    let rows = Samples::parse("rows.csv", read("examples/rows.csv")).unwrap();
    for (input, options) in [
        (read("tests/generic/kernels.mlir"), Options::new().max_depth(10).regroup(true)),
        (
            generic(&read("examples/score.mlir"), &Options::new()),
            for_target("seal-ckks").samples([rows]).precision(12),
        ),
        (
            generic(&read("snapshots/numbers/switches.mlir"), &Options::new()),
            for_target("seal-bgv").levels(true),
        ),
    ] {
        assert!(both_paths_agree(&context, &input, &options), "{:?}\n{input}", messages.take());
    }
}

#[test]
fn random_programs_get_the_same_placement() {
    let (context, messages) = context();
    for seed in 0..150 {
        let program =
            Program::random(seed, Shape { ops: 25, control: true, levels: true }).without_relins();
        let options =
            Options::new().target(random_target(seed, 3 + seed as u32 % 3, seed % 2 == 0));
        let strategy = if seed % 4 < 2 { Strategy::Eager } else { Strategy::Lazy };
        let input = generic(&program, &options.clone().strategy(strategy));
        assert!(both_paths_agree(&context, &input, &options), "{:?}\n{input}", messages.take());
    }
}

#[test]
fn bootstraps_and_unrolled_loops_are_the_same_in_memory() {
    let (context, messages) = context();
    let lattigo = Options::new().target(Target::built_in("lattigo-ckks").unwrap());
    let deep = ["inverse", "training", "power_loop", "newton_loop"]
        .map(|name| format!("tests/deep/{name}"));
    let others =
        ["snapshots/bootstraps/control", "snapshots/regroup/fewer_levels"].map(String::from);
    for file in deep.into_iter().chain(others) {
        let text = std::fs::read_to_string(root().join(format!("{file}.mlir"))).unwrap();
        for piece in text.split("// -----\n").filter(|piece| !piece.contains("my.kernel")) {
            let input = generic(piece, &lattigo.clone().strategy(Strategy::Eager));
            for options in
                [lattigo.clone().max_depth(7), lattigo.clone().max_depth(4).regroup(true)]
            {
                assert!(
                    both_paths_agree(&context, &input, &options),
                    "{file}: {:?}",
                    messages.take()
                );
            }
        }
    }
}

#[test]
fn levels_and_regrouping_are_the_same_in_memory() {
    let (context, messages) = context();
    let ckks = Options::new().target(Target::built_in("seal-ckks").unwrap());
    let mut changed = 0;
    for seed in 0..120 {
        let program =
            Program::random(seed, Shape { ops: 20, control: true, levels: seed % 4 == 0 })
                .without_relins();
        let input = generic(&program, &ckks.clone().strategy(Strategy::Eager));
        let options = ckks.clone().levels(seed % 3 > 0).regroup(seed % 3 < 2);
        if let Ok(by_text) =
            relin_opt::Module::parse("input", input.as_str()).unwrap().optimize(&options)
        {
            assert!(both_paths_agree(&context, &input, &options), "{:?}\n{input}", messages.take());
            changed += by_text.report().regroupings;
        }
    }
    assert!(changed > 10);
    for (file, options) in [
        ("levels/heir", Options::new().levels(true)),
        ("levels/plain_arithmetic", ckks.clone().levels(true).rescale_long(true)),
        ("regroup/heir", Options::new().regroup(true)),
        ("regroup/fresh_accumulator", ckks.clone().regroup(true).levels(true)),
        ("regroup/common_factor", ckks.regroup(true)),
    ] {
        let text = std::fs::read_to_string(root().join(format!("snapshots/{file}.mlir"))).unwrap();
        let input = generic(&text, &Options::new());
        assert!(both_paths_agree(&context, &input, &options), "{file}: {:?}", messages.take());
        assert!(both_paths_agree(&context, &generic(&input, &options), &options), "{file}");
    }
}

#[test]
fn a_failure_is_a_diagnostic_and_changes_nothing() {
    let (context, messages) = context();
    let input = r#"
        func.func @fine(%x: !fhe.ct<2>) -> !fhe.ct<2> {
          %p = "fhe.square"(%x) : (!fhe.ct<2>) -> !fhe.ct<2>
          return %p : !fhe.ct<2>
        }
        func.func @too_long(%x: !fhe.ct<4> loc("model.py":7:3)) { return }"#;
    let mut module = Module::parse(&context, input).unwrap();
    let before = canonical(&module);
    let manager = PassManager::new(&context);
    manager.add_pass(mlir::pass(Options::new().target(Target::built_in("seal-bfv").unwrap())));
    assert!(manager.run(&mut module).is_err());
    assert_eq!(canonical(&module), before);
    let messages = messages.take();
    assert!(
        messages[0].starts_with(r#"loc("model.py":7:3): this arrives with length 4"#),
        "{messages:?}"
    );
}

fn mlir_opt(flags: &[&str], input: impl AsRef<[u8]>) -> common::Output {
    finish(
        Command::new("mlir-opt-22")
            .current_dir(root())
            .arg("--irdl-file=grammar/fhe.irdl.mlir")
            .args(flags),
        input.as_ref(),
    )
}

#[test]
fn stock_mlir_opt_verifies_the_generic_form_and_what_it_prints_reads_back() {
    for file in [
        "fhe/every_op",
        "fhe/corner_cases",
        "control/nested_loops",
        "control/branches",
        "control/calls",
    ] {
        let ours = relin_opt(&[&format!("snapshots/{file}.mlir"), "--emit", "generic"], "").text();
        for flags in [&[][..], &["--mlir-print-op-generic", "--mlir-print-debuginfo"]] {
            let theirs = mlir_opt(flags, &ours).text();
            assert_eq!(relin_opt(&[], &theirs).text(), theirs);
            assert_eq!(relin_opt(&["check"], &theirs).stderr, relin_opt(&["check"], &ours).stderr);
        }
    }
    let wrong = r#"func.func @f(%w: !fhe.pt) { %r = "fhe.relin"(%w) {to = 2} : (!fhe.pt) -> !fhe.pt  return }"#;
    assert!(mlir_opt(&[], wrong).stderr.contains("expected base type 'fhe.ct'"));
}

#[test]
fn bytecode_goes_in_and_out() {
    let eager = relin_opt(
        &["snapshots/control/nested_loops.mlir", "--strategy", "eager", "--emit", "generic"],
        "",
    )
    .text();
    let bytecode = mlir_opt(&["--emit-bytecode"], &eager).stdout;
    let optimized = relin_opt(&["--emit", "bytecode"], &bytecode);
    assert!(optimized.stdout.starts_with(b"ML\xEFR"), "{}", optimized.stderr);
    let expected = relin_opt(&["check"], relin_opt(&[], &eager).text()).stderr;
    assert_eq!(relin_opt(&["check"], mlir_opt(&[], &optimized.stdout).text()).stderr, expected);
    assert_eq!(relin_opt(&["check"], &optimized.stdout).stderr, expected);

    let cut_short = relin_opt(&[], &bytecode[..bytecode.len() / 2]);
    assert_eq!(cut_short.code, 1);
    assert!(cut_short.stderr.contains("MLIR cannot read <stdin>"), "{}", cut_short.stderr);
}
