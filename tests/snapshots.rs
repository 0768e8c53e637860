//! Each file in `snapshots/` is a test. Its `// RUN:` lines say what to run, with `%s` for the file
//! and `|` between commands. The snapshot beside it holds what they print.
//!
//! A Bristol circuit has no comments, so there `< %s` stands for the file without its `//` lines.

mod common;

use std::path::Path;

use common::{command, finish, snapshot_inputs};
use relin_opt::{Module, Options};

#[test]
fn commands_print_their_snapshots() {
    insta::glob!("../snapshots", "*/*.{mlir,txt}", |path| {
        let mut settings = insta::Settings::clone_current();
        settings.set_snapshot_path(path.parent().unwrap());
        settings.set_prepend_module_to_snapshot(false);
        settings.set_omit_expression(true);
        settings.remove_snapshot_suffix();
        let name = path.file_stem().unwrap().to_str().unwrap();
        settings.bind(|| insta::assert_snapshot!(name, transcript(path)));
    });
}

fn transcript(path: &Path) -> String {
    let input = std::fs::read_to_string(path).unwrap();
    let (folder, file) = (path.parent().unwrap(), path.file_name().unwrap().to_str().unwrap());
    let uncommented: String =
        input.split_inclusive('\n').filter(|line| !line.starts_with("//")).collect();
    let mut transcript = String::new();
    for run in input.lines().filter_map(|line| line.strip_prefix("// RUN: ")) {
        transcript += &format!("$ {}\n", run.replace("%s", file));
        let mut piped =
            if run.contains("< %s") { uncommented.clone().into_bytes() } else { Vec::new() };
        let mut remarks = String::new();
        for stage in run.replace("< %s", "").replace("%s", file).split(" | ") {
            let args = stage
                .strip_prefix("relin-opt")
                .expect("each command is relin-opt")
                .split_whitespace();
            let output = finish(command().current_dir(folder).args(args), &piped);
            remarks += &output.stderr;
            if output.code != 0 {
                remarks += &format!("exit status {}\n", output.code);
            }
            piped = output.stdout;
        }
        // Without this, each snapshot would repeat its own RUN lines.
        let stdout = String::from_utf8(piped).unwrap().replace('\u{1b}', "␛");
        transcript
            .extend(stdout.split_inclusive('\n').filter(|line| !line.starts_with("// RUN: ")));
        transcript += &(remarks + "\n");
    }
    assert!(!transcript.is_empty(), "{file} has no RUN line");
    transcript
}

#[test]
fn every_valid_input_makes_the_round_trip() {
    let options = Options::new();
    for path in
        snapshot_inputs().into_iter().filter(|path| !path.parent().unwrap().ends_with("errors"))
    {
        let name = path.display().to_string();
        for piece in std::fs::read_to_string(&path).unwrap().split("// -----\n") {
            let module = Module::parse(&name, piece).unwrap();
            assert_eq!(module.to_string(), piece);
            let first = module.optimize(&options).unwrap();
            for text in [first.to_string(), first.to_generic().unwrap()] {
                let output = Module::parse(&name, text.as_str()).unwrap();
                match output.check(&options) {
                    Ok(checked) => assert_eq!(checked.cost, first.report().cost, "{name}"),
                    Err(error) => {
                        assert!(first.warnings().any(|w| w.message() == error.message()), "{error}")
                    }
                }
                assert_eq!(output.optimize(&options).unwrap().to_string(), text, "{name}");
            }
        }
    }
}
