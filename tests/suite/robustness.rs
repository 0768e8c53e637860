//! Files as people save them, and files past the limits.

use crate::common::relin_opt;
use relin_opt::{Module, Options, Target};

const PROGRAM: &str = "// café\nfunc.func @f(%a: !fhe.ct) -> !fhe.ct<2> {\n  %p = fhe.square %a\n  %q = fhe.relin %p to 2\n  \
                       %r = fhe.square %a\n  %s = fhe.add %q, %r\n  return %s\n}\n";
const CIRCUIT: &str = "3 6\n2 2 1\n1 1\n\n2 1 0 1 3 AND\n2 1 1 2 4 AND\n2 1 3 4 5 XOR\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// Ways to save a text.
const SAVED: [fn(&str) -> Vec<u8>; 10] = [
    |text| format!("\u{FEFF}{text}").into(),
    |text| utf16(&format!("\u{FEFF}{text}"), u16::to_le_bytes),
    |text| utf16(&format!("\u{FEFF}{}", text.replace('\n', "\r\n")), u16::to_be_bytes),
    |text| utf16(text, u16::to_le_bytes),
    |text| text.replace('\n', "\r\n").into(),
    |text| text.replace('\n', "\r").into(),
    |text| text.replace("  ", "\t").into(),
    |text| text.trim_end().into(),
    |text| text.chars().map(|c| c as u8).collect(),
    |text| format!("\n\n{text}\n \n").into(),
];

#[test]
fn ir_comes_out_as_it_was_saved() {
    let expected = relin_opt(&[], PROGRAM).text();
    for (index, save) in SAVED.iter().enumerate() {
        assert_eq!(relin_opt(&[], save(PROGRAM)).stdout, save(&expected), "way {index}");
    }
}

#[test]
fn circuits_and_targets_mean_the_same_however_saved() {
    let optimize = |circuit: Vec<u8>, target: Vec<u8>| {
        let options = Options::new().target(Target::from_toml("t.toml", target).unwrap());
        let module = Module::parse("c.txt", circuit).unwrap();
        let optimized = module.optimize(&options).unwrap();
        (optimized.to_string(), optimized.report().clone())
    };
    let target = "# café\n".to_owned() + &relin_opt(&["targets", "seal-ckks"], "").text();
    let expected = optimize(CIRCUIT.into(), target.clone().into());
    let spacious: fn(&str) -> Vec<u8> = |text| text.replace('\n', " \t\n\n").into();
    for save in SAVED.into_iter().chain([spacious]) {
        assert_eq!(optimize(save(CIRCUIT), save(&target)), expected);
    }
}

fn inside_function(body: &str) -> String {
    format!("func.func @f(%a: !fhe.ct) -> !fhe.ct<2> {{\n{body}\nreturn %a\n}}")
}

fn nested(open: &str, middle: &str, close: &str, depth: usize) -> String {
    [open.repeat(depth), middle.into(), close.repeat(depth)].concat()
}

#[test]
fn input_past_a_limit_is_refused_with_its_line() {
    let cases = [
        (
            inside_function(&nested("my.op {\n", "", "}\n", 100_000)),
            201,
            "regions nest deeper than the limit of 200",
        ),
        (
            inside_function(&format!("my.op : !t{}", nested("<", "", ">", 100_000))),
            2,
            "brackets nest too deeply",
        ),
        (
            inside_function(&format!("my.op {}", nested("(", "", ")", 100_000))),
            2,
            "brackets nest too deeply",
        ),
        (
            inside_function(&format!("my.op {}", nested("{a = ", "1", "}", 100_000))),
            2,
            "brackets nest too deeply",
        ),
        (inside_function("%r:19000000 = my.op"), 2, "passes the limit"),
        (
            inside_function(&format!("%p = fhe.square %a : !fhe.ct<{}>", 10u128.pow(30))),
            2,
            "is not a ciphertext type",
        ),
        (
            inside_function(&format!("%p = fhe.relin %a to {}", 10u128.pow(30))),
            2,
            "a length from 2 to 1000000",
        ),
        (
            "1000000000000 1000000000002\n2 1 1\n1 1\n".into(),
            1,
            "past the limit of 20,000,000 wires",
        ),
        ("0 20000000\n1 20000000\n1 1\n".into(), 2, "past the limit of 1,000,000 input wires"),
    ];
    for (input, line, message) in cases {
        let error = Module::parse("big", input).unwrap_err();
        assert!(error.message().contains(message) && error.line() == Some(line), "{error}");
    }
}

#[test]
fn input_at_the_limits_works() {
    let loops =
        (0..199).map(|depth| format!("affine.for %i{depth} = 0 to 1 {{\n")).collect::<String>();
    let body = format!(
        "{loops}%p = fhe.square %a\nmy.op %p {}\n{}",
        nested("(", "", ")", 200),
        "}\n".repeat(199)
    );
    let module = Module::parse("deep", inside_function(&body)).unwrap();
    let optimized = module.optimize(&Options::new()).unwrap();
    assert_eq!(optimized.relins().unwrap().len(), 1);
    assert!(optimized.to_generic().unwrap().contains("\"fhe.relin\""));
}

#[test]
fn two_hundred_squarings_need_no_length_limit() {
    let squarings: String = (1..=200).map(|n| format!("%{n} = fhe.square %{}\n", n - 1)).collect();
    let program = format!("func.func @f(%0: !fhe.ct) -> !fhe.ct<2> {{\n{squarings}return %200\n}}");
    assert!(relin_opt(&[], &program).stderr.contains(
        "as cheap as eager, 200 relins (eager 200): proved optimal\n  cost 2,800 (eager 2,800), target paper"
    ));
    assert_eq!(relin_opt(&["check"], relin_opt(&["--strategy", "lazy"], &program).text()).code, 0);
    assert!(relin_opt(&["check"], &program).stderr.contains("but the limit is 1000000"));
}

#[test]
fn a_megabyte_constant_passes_through_and_is_clipped_in_a_diagnostic() {
    let constant =
        format!("%c = arith.constant dense<\"0x{}\"> : tensor<8xf32>", "AB".repeat(1 << 20));
    let program = inside_function(&constant);
    assert_eq!(relin_opt(&[], &program).text(), program);
    let refused = relin_opt(&[], inside_function(&format!("{constant} \u{1b}[31m")));
    assert!(
        refused.code == 1 && refused.stderr.len() < 1000 && !refused.stderr.contains('\u{1b}'),
        "{}",
        refused.stderr
    );
}

#[test]
fn a_small_picture_of_long_edges_is_refused_before_its_layout() {
    let sums: String = (1..240).map(|n| format!("%{n} = fhe.add %{}, %a\n", n - 1)).collect();
    let refused =
        relin_opt(&["--emit", "svg"], inside_function(&format!("%0 = fhe.neg %a\n{sums}")));
    assert!(
        refused.code == 1
            && refused.stderr.contains("too many long edges")
            && refused.stderr.contains("--around")
    );
    assert!(
        relin_opt(&["snapshots/heir/matmul.mlir", "--emit", "svg"], "").text().starts_with("<svg")
    );
}
