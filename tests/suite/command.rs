//! The command's dealings with files, pipes and other tools.

use std::fs;
use std::process::{Command, Stdio};

use crate::common::{command, finish, relin_opt, root};
use serde_json::Value;

const PROGRAM: &str =
    "func.func @f(%a: !fhe.ct) -> !fhe.ct<2> {\n  %p = fhe.square %a\n  return %p\n}\n";

#[test]
fn a_wrong_call_exits_with_2_and_bad_input_with_1() {
    for args in [
        &["--no-such-flag"][..],
        &["--max-length", "2"],
        &["--time-limit", "-1"],
        &["--around", "%p"],
        &["gen"],
    ] {
        assert_eq!(relin_opt(args, PROGRAM).code, 2, "{args:?}");
    }
    for args in [
        &["no-such-file.mlir"][..],
        &["--target", "no-such-file.toml"],
        &["-o", "no/such/folder"],
        &["src"],
    ] {
        let output = relin_opt(args, PROGRAM);
        assert_eq!((output.code, output.stdout.len()), (1, 0), "{args:?}");
        assert!(output.stderr.starts_with("error: cannot "), "{}", output.stderr);
    }
}

#[test]
fn a_failed_run_leaves_the_output_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let run = |args: &[&str]| finish(command().current_dir(&folder).args(args), b"");
    let (file, broken) = (folder.path().join("p.mlir"), PROGRAM.replace("%p\n", "%q\n"));
    for (content, extra) in [(&broken[..], "--quiet"), (PROGRAM, "--report=no/such/folder.json")] {
        fs::write(&file, content).unwrap();
        assert_eq!(run(&["p.mlir", "-o", "p.mlir", extra]).code, 1);
        assert_eq!(fs::read_to_string(&file).unwrap(), content);
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
    assert_eq!(run(&["p.mlir", "-o", "p.mlir"]).text(), "");
    assert_eq!(fs::read_to_string(&file).unwrap(), relin_opt(&[], PROGRAM).text());
}

#[test]
fn an_interrupted_run_leaves_the_output_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("p.mlir");
    fs::write(&file, PROGRAM).unwrap();
    let mut child = command().arg("-o").arg(&file).stdin(Stdio::piped()).spawn().unwrap();
    // More than a pipe holds, so the command is running by the time this returns.
    std::io::Write::write_all(
        child.stdin.as_mut().unwrap(),
        "// padding\n".repeat(100_000).as_bytes(),
    )
    .unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(fs::read_to_string(&file).unwrap(), PROGRAM);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn replacing_a_file_keeps_its_mode_and_the_link_to_it() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = tempfile::tempdir().unwrap();
    let (file, link) = (folder.path().join("p.mlir"), folder.path().join("link.mlir"));
    fs::write(&file, "").unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&file, &link).unwrap();
    relin_opt(&["-o", link.to_str().unwrap()], PROGRAM).text();
    assert!(link.is_symlink() && fs::read_to_string(&file).unwrap().contains("fhe.relin"));
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn a_closed_pipe_is_a_quiet_exit() {
    for args in [&["snapshots/heir/matmul.mlir"][..], &["gen", "matmul"], &["targets"]] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = command().args(args).stdout(writer).output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]), "{args:?}");
    }
}

#[test]
fn patch_and_git_accept_the_diff() {
    let matmul = fs::read_to_string(root().join("snapshots/heir/matmul.mlir")).unwrap();
    let (windows, unended) = (PROGRAM.replace('\n', "\r\n"), PROGRAM.replace("\n}\n", " }"));
    let latin = [b"// caf\xE9\n", PROGRAM.as_bytes()].concat();
    let contents = [
        matmul.into_bytes(),
        windows.into(),
        unended.into(),
        format!("\u{FEFF}{PROGRAM}").into(),
        latin,
    ];
    for (content, name) in
        contents.iter().zip(["p.mlir", "with space.mlir", "é.mlir"].iter().cycle())
    {
        for tool in
            [&["patch", "-p1", "--binary"][..], &["git", "-c", "core.autocrlf=false", "apply"]]
        {
            let folder = tempfile::tempdir().unwrap();
            fs::write(folder.path().join(name), content).unwrap();
            let diff =
                finish(command().current_dir(&folder).args([name, "--emit", "diff"]), b"").stdout;
            // Someone with only Rust installed has neither tool. CI has both.
            if Command::new(tool[0]).arg("--version").output().is_err()
                && std::env::var_os("CI").is_none()
            {
                continue;
            }
            let applied =
                finish(Command::new(tool[0]).current_dir(&folder).args(&tool[1..]), &diff);
            assert_eq!(applied.code, 0, "{tool:?} {name}: {}", applied.stderr);
            assert_eq!(fs::read(folder.path().join(name)).unwrap(), relin_opt(&[], content).stdout);
        }
    }
}

#[test]
fn colour_is_for_terminals_unless_asked_for() {
    let has_colour = |args: &[&str]| {
        let output = finish(
            command().env("NO_COLOR", "1").args(["--emit", "diff"]).args(args),
            PROGRAM.as_bytes(),
        );
        output.stdout.contains(&0x1b)
    };
    assert_eq!(
        [&[][..], &["--color", "never"], &["--color", "always"]].map(has_colour),
        [false, false, true]
    );
}

#[test]
fn a_search_cut_by_the_clock_says_so_and_keeps_a_true_bound() {
    let circuit = relin_opt(&["gen", "polynomial", "--variables", "3", "--degree", "6"], "").text();
    let run = |seconds| {
        let output = relin_opt(
            &["--time-limit", seconds, "-o", "-", "--report", "-", "--emit", "diff"],
            &circuit,
        );
        let mut values = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>();
        (values.next().unwrap().unwrap(), output.stderr)
    };
    let ((hurried, summary), (patient, _)) = (run("0"), run("600"));
    assert_eq!(
        (&hurried["timed_out"], &hurried["optimal"], &patient["optimal"]),
        (&true.into(), &false.into(), &true.into())
    );
    assert!(
        hurried["lower_bound"].as_u64() <= patient["cost"].as_u64()
            && patient["cost"].as_u64() <= hurried["cost"].as_u64()
    );
    assert!(
        summary.contains("(gap ") && summary.contains("the time limit cut the search"),
        "{summary}"
    );
}

#[cfg(not(feature = "mlir"))]
#[test]
fn bytecode_names_the_feature_that_it_needs() {
    for output in [relin_opt(&[], b"ML\xEFR\x0d"), relin_opt(&["--emit", "bytecode"], PROGRAM)] {
        assert_eq!(output.code, 1);
        assert!(output.stderr.contains("the cargo feature `mlir`"), "{}", output.stderr);
    }
}

#[test]
fn a_file_of_numbers_is_read_as_people_save_it() {
    let folder = tempfile::tempdir().unwrap();
    let run = |content: &[u8]| {
        let path = folder.path().join("x.csv");
        std::fs::write(&path, content).unwrap();
        let program = "func.func @f(%x: !fhe.ct) -> !fhe.ct { return %x }";
        relin_opt(&["run", "-", &format!("@{}", path.display())], program)
    };
    let wide: Vec<u8> =
        "\u{FEFF}x\r\n1\r\n2\r\n3".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(run(&wide).text(), "1,2,3\n");
    for content in [
        "1,2,3",
        "[1, 2,\n 3]\n",
        "[1. 2.\n 3.]",
        "1,\n2,\n3\n",
        "1;2;3\n",
        "a\tb\tc\n1\t2\t3\n",
        "\"1\",\"2\",\"3\"",
        "\u{FEFF}weight in kg\r\n1\r\n2\r\n3\r\n\r\n",
        "1\r2\r3\r",
        "1\r\r\n2\r\r\n3\r\r\n",
        "Weights of 2024\n\nkg\n1\n2 # checked\n# a comment\n3\n",
        "sep=;\r\nWeights;;\r\n;;\r\na;b;c\r\n1;2;3\r\n;;\r\n",
        "sep=|\n1|2|3",
        "# x\n1.000000000000000000e+00\n2.000000000000000000e+00\n3.000000000000000000e+00\n",
    ] {
        assert_eq!(run(content.as_bytes()).text(), "1,2,3\n", "{content:?}");
    }
    for decimal_commas in ["1,5;2,5", "\"1,5\",\"2\""] {
        assert!(run(decimal_commas.as_bytes()).stderr.contains("`1.5` is not a whole number"));
    }
    assert_eq!(run(b"x\n1\n1152921504606846977\n").text(), "1,61442\n");
    for (content, line, cause) in [
        ("x\n1,5\n2,5\n", 2, "decimal comma"),
        ("1.5,2\n3,4\n", 1, "one row or one column"),
        ("1\ntwo\n", 2, "`two`, which is no finite number"),
        ("1,,3", 1, "empty cell"),
        ("1,\"\",3", 1, "empty cell"),
        ("x\n1\n\n3\n", 3, "row of the column is empty"),
        ("x\r\n\"\"\r\n2\r\n3\r\n", 2, "row of the column is empty"),
        ("\n2\n3\n", 1, "row of the column is empty"),
        ("1\n#DIV/0!\n3\n", 2, "`#DIV/0!`, which is no finite number"),
        ("#N/A\n2\n3\n", 1, "`#N/A`, which is no finite number"),
        ("x\nNA\n2\n3\n", 2, "`NA`, which is no finite number"),
        ("1,#WERT!,3", 1, "`#WERT!`, which is no finite number"),
        ("1\nnan\n3\n", 2, "`nan`, which is no finite number"),
        ("1 kg\n2\n3\n", 1, "both numbers and words"),
        ("# nothing\n", 1, "no row of numbers"),
    ] {
        let output = run(content.as_bytes());
        let is_named =
            output.stderr.contains(cause) && output.stderr.contains(&format!("x.csv:{line}:"));
        assert!(output.code == 1 && is_named, "{content:?}: {}", output.stderr);
    }
}

#[test]
fn a_file_of_another_format_is_told_which_ones_are_read() {
    let files: [(&[u8], &str); 5] = [
        (b"aag 3 2 0 1 1\n2\n4\n6\n6 2 4\n", "an AIGER circuit"),
        (b"aig 3 2 0 1 1\n6\n\x02\x82\x01", "an AIGER circuit"),
        (
            b"# and\n.model and\n.inputs a b\n.outputs c\n.names a b c\n11 1\n.end\n",
            "a BLIF circuit",
        ),
        (b"module both(input a, b, output c);\n  assign c = a & b;\nendmodule\n", "Verilog"),
        (b"\x08\x09\x12\x07pytorch\x1a\x052.3.0:\xd2\x01", "an ONNX model"),
    ];
    for (content, format) in files {
        let output = relin_opt(&[], content);
        let message = output.stderr.split_whitespace().collect::<Vec<_>>().join(" ");
        let is_told = message.contains(format) && message.contains("Bristol circuits");
        assert!(output.code == 1 && is_told, "{message}");
    }
}

#[test]
fn depth_typed_for_max_depth_says_so() {
    let output = relin_opt(&["examples/dot.mlir", "--depth", "10"], "");
    assert!(output.code == 2 && output.stderr.contains("`--max-depth 10`"), "{}", output.stderr);
}

#[test]
fn the_log_says_what_was_tried_and_changes_no_output() {
    let call = |flags: &[&str]| {
        let common = [
            "tests/deep/power_loop.mlir",
            "--target=lattigo-ckks",
            "--max-depth=auto",
            "--regroup",
        ];
        relin_opt(&[&common, flags].concat(), "")
    };
    let [quiet, verbose, inside] = [&[][..], &["-v"], &["-vv"]].map(call);
    assert!(verbose.stdout == quiet.stdout && inside.stdout == quiet.stdout);
    assert!(verbose.stderr.ends_with(&quiet.stderr));
    for line in [
        "unrolling: at depth 12",
        "with no bootstrap: does not apply",
        "bootstraps: depth 12 takes",
        "relins: minimum cut",
        "regrouping: a round of",
        "regrouping: it wins: it is cheaper than",
    ] {
        assert!(
            verbose.stderr.contains(line) && !quiet.stderr.contains(line),
            "{line}\n{}",
            verbose.stderr
        );
    }
    assert!(inside.stderr.contains("    beam: ") && !verbose.stderr.contains("beam: "));
}
