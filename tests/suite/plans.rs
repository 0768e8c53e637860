//! A plan's file, its price, and the verifier's view of it. `tests/python/test_plans.py` decrypts plans.

use relin_opt::{Module, Options, Plan, Samples, Target};
use sha2::{Digest, Sha256};

use crate::common::programs::{Program, Shape};
use crate::common::{relin_opt, root};

/// The terms of its sum come by different ways, so a drop has to match their scales.
const MIXED: &str =
    "func.func @f(%x: !fhe.ct {fhe.slots = 4}, %w: !fhe.pt {fhe.slots = 4}) -> !fhe.ct<2> {
  %half = fhe.constant 0.5
  %v = fhe.mul %w, %half
  %a = fhe.square %x
  %b = fhe.square %a
  %turned = fhe.rotate %x by 1
  %c = fhe.mul %b, %turned
  %d = fhe.square %b
  %e = fhe.add %c, %d
  %f = fhe.sub %e, %v
  return %f
}";

fn with_goal(target: &str) -> Options {
    let rows = || Samples::new((0..20).map(|row| [0.9, -0.5, f64::from(row) / 20.0, 0.1])).unwrap();
    Options::new().target(Target::built_in(target).unwrap()).samples([rows(), rows()]).precision(12)
}

fn plan_of(text: &str, options: &Options) -> Plan {
    Module::parse("in.mlir", text).unwrap().optimize(options).unwrap().plan().unwrap()
}

/// With a true digest and true sizes, as another writer would make it.
fn edited(plan: &Plan, edit: impl Fn(&mut serde_json::Value, &mut serde_json::Value)) -> Vec<u8> {
    let bytes = plan.to_bytes();
    let [_, header, rest] = bytes.splitn(3, |&byte| byte == b'\n').collect::<Vec<_>>()[..] else {
        panic!()
    };
    let mut header: serde_json::Value = serde_json::from_slice(header).unwrap();
    let (body, weights) =
        rest[..rest.len() - 32].split_at(header["sizes"][0].as_u64().unwrap() as usize);
    let mut body = serde_json::from_slice(body).unwrap();
    edit(&mut header, &mut body);
    header["sizes"][0] = body.to_string().len().into();
    let content = [format!("relin-opt 1\n{header}\n{body}").as_bytes(), weights].concat();
    [&content[..], &Sha256::digest(&content)].concat()
}

#[test]
fn the_summarys_estimate_is_the_price_of_the_plan() {
    let module = Module::parse("in.mlir", MIXED).unwrap();
    for target in ["seal-ckks", "openfhe-ckks", "lattigo-ckks"] {
        let optimized = module.optimize(&with_goal(target)).unwrap();
        let plan = optimized.plan().unwrap();
        assert_eq!(plan.microseconds(), optimized.report().microseconds, "{target}");
        assert_eq!(plan.parameters(), optimized.report().parameters, "{target}");
        let rescales = plan.to_string().matches("= rescale").count() as u64;
        assert!(rescales > optimized.report().rescales, "a drop is matched by a rescale:\n{plan}");
        let checked = Module::parse("out.mlir", optimized.to_string())
            .unwrap()
            .check(&with_goal(target))
            .unwrap();
        assert_eq!(checked.microseconds, plan.microseconds(), "{target}");
    }
}

#[test]
fn the_command_and_the_library_write_the_same_bytes_on_every_run() {
    let folder = tempfile::tempdir().unwrap();
    let [emitted, made] =
        ["emitted", "made"].map(|name| folder.path().join(name).display().to_string());
    let text = MIXED.replace("0.5", "3");
    let flags = ["--target=seal-bgv", "--levels"];
    relin_opt(&[&flags[..], &["--emit=plan", "-o", &emitted]].concat(), &*text).text();
    let placed = relin_opt(&flags, &*text).text();
    relin_opt(&["plan", "-", "-o", &made], placed).text();
    let plan =
        plan_of(&text, &Options::new().target(Target::built_in("seal-bgv").unwrap()).levels(true));
    assert_eq!(std::fs::read(&emitted).unwrap(), plan.to_bytes());
    assert_eq!(std::fs::read(&made).unwrap(), plan.to_bytes());
    assert_eq!(relin_opt(&["plan", &emitted], "").text(), plan.to_string());
}

#[test]
fn a_saved_plan_opens_and_is_written_back_as_it_was() {
    let bytes = std::fs::read(root().join("tests/saved/goal.plan")).unwrap();
    assert_eq!(Plan::from_bytes("goal.plan", &bytes).unwrap().to_bytes(), bytes);
}

#[test]
fn a_cut_changed_or_newer_file_is_an_error() {
    let plan = plan_of(MIXED, &with_goal("seal-ckks"));
    let bytes = plan.to_bytes();
    let message =
        |bytes: &[u8]| Plan::from_bytes("x.plan", bytes).unwrap_err().message().to_owned();
    for size in 0..bytes.len() {
        assert_eq!(message(&bytes[..size]), "x.plan is cut short or damaged");
    }
    for place in (12..bytes.len()).step_by(7) {
        let mut changed = bytes.clone();
        changed[place] ^= 1;
        assert_eq!(message(&changed), "x.plan is cut short or damaged");
    }
    assert!(
        message(&edited(&plan, |header, _| header["version"] = 2.into()))
            .contains("format version 2")
    );
    assert!(
        message(&edited(&plan, |header, _| header["kind"] = "Keys".into()))
            .contains("the kind `Keys`")
    );
    assert_eq!(Plan::from_bytes("x.plan", &edited(&plan, |_, _| ())).unwrap(), plan);
}

#[test]
fn the_verifier_finds_each_planted_fault() {
    let plan = plan_of(MIXED, &with_goal("lattigo-ckks"));
    let faults: [(&str, &str, serde_json::Value, &str); 9] = [
        ("rescale", "drift", 1.5.into(), "states another level, scale or length"),
        ("rescale", "op", "neg".into(), "states another level, scale or length"),
        ("relin", "op", "neg".into(), "states another level, scale or length"),
        ("rotate", "by", 2.into(), "has no key"),
        ("square", "op", "bootstrap".into(), "has no key"),
        ("square", "operands", vec![99].into(), "freed, or not yet made"),
        ("square", "op", "mul".into(), "wrong number of operands"),
        ("argument", "frees", vec![0].into(), "freed, or not yet made"),
        ("argument", "index", 1.into(), "no ciphertext"),
    ];
    for (op, key, value, cause) in faults {
        let bytes = edited(&plan, |_, body| {
            let steps = body["steps"].as_array_mut().unwrap();
            steps.iter_mut().find(|step| step["op"] == op).unwrap()[key] = value.clone();
        });
        let error = Plan::from_bytes("x.plan", &bytes).unwrap_err();
        assert!(error.message().contains(cause), "{op}, {key}: {error}");
    }
    let other_prime = edited(&plan, |header, _| header["primes"][1] = 1_000_003.into());
    assert!(Plan::from_bytes("x.plan", &other_prime).is_err());
}

/// The verifier compares each with its program, on random numbers.
#[test]
fn random_programs_have_plans_for_each_library() {
    let mut planned = 0;
    for seed in 0..90 {
        let shape = Shape { ops: 12, control: seed % 2 == 0, levels: false };
        let library = ["seal", "openfhe", "lattigo"][seed as usize % 3];
        let scheme = ["ckks", "bfv", "bgv"][seed as usize / 3 % 3];
        let target = format!("--target={library}-{scheme}");
        let levels = if scheme == "ckks" && seed % 4 != 1 { "--levels" } else { "--quiet" };
        let placed = relin_opt(&[&target, levels], Program::random(seed, shape).without_relins());
        let output =
            relin_opt(&["plan", "-", &target, "--insecure", "--integers=1,2"], placed.stdout);
        assert!(
            !output.stderr.contains("verifier") && output.code <= 1,
            "seed {seed}: {}",
            output.stderr
        );
        planned += usize::from(output.code == 0);
    }
    assert!(planned >= 60, "{planned}");
}

#[test]
fn a_loop_bound_needs_its_value() {
    let text = "func.func @f(%x: !fhe.ct, %n: index) -> !fhe.ct {
      %zero = arith.constant 0 : index
      %one = arith.constant 1 : index
      %r = scf.for %i = %zero to %n step %one iter_args(%sum = %x) -> (!fhe.ct) {
        %next = fhe.add %sum, %x
        scf.yield %next
      }
      return %r
    }";
    assert!(
        relin_opt(&["--target=seal-bfv", "--emit=listing"], text)
            .stderr
            .contains("depends on this loop bound")
    );
    let listing = relin_opt(&["plan", "-", "--target=seal-bfv", "--integers=3"], text).text();
    assert_eq!(listing.matches("= add").count(), 3);
}

#[test]
fn each_spelling_of_a_constant_has_the_same_numbers() {
    let blob: String = [1.0f64, -2.0]
        .iter()
        .flat_map(|own| own.to_le_bytes())
        .map(|byte| format!("{byte:02X}"))
        .collect();
    let resources =
        format!("{{-# dialect_resources: {{ builtin: {{ w: \"0x08000000{blob}\" }} }} #-}}");
    for value in [
        "[1, -2]".into(),
        "{value = [1 : i64, -2 : i64]}".into(),
        "{value = dense<[1, -2]> : tensor<2xi64>}".into(),
        format!("{{value = dense<\"0x{blob}\"> : tensor<2xf64>}}"),
        "{value = dense_resource<w> : tensor<2xf64>}".into(),
    ] {
        let text = format!(
            "func.func @f(%x: !fhe.ct) -> !fhe.ct {{\n%c = fhe.constant {value}\n%y = fhe.mul %x, %c\nreturn %y\n}}\n{resources}"
        );
        assert_eq!(relin_opt(&["run", "-", "--real", "1.5"], &*text).text(), "1.5,-3\n", "{value}");
        assert_eq!(relin_opt(&["run", "-", "--modulus=7", "2"], &*text).text(), "2,3\n", "{value}");
    }
    let large = "func.func @f() -> !fhe.pt { %c = fhe.constant 1152921504606846977  %d = fhe.square %c  return %d }";
    assert_eq!(
        relin_opt(&["run", "-", "--modulus=2305843009213693951"], large).text(),
        "576460752303423490\n"
    );
}

#[test]
fn plaintext_arguments_that_might_cancel_still_have_noise() {
    let budget = |factor: &str| {
        let text = format!(
            "func.func @f(%x: !fhe.ct {{fhe.slots = 8}}, %v: !fhe.pt {{fhe.slots = 8}}, %w: !fhe.pt {{fhe.slots = 8}}) -> !fhe.ct {{
              %factor = {factor} %v, %w
              %y = fhe.mul %x, %factor
              return %y
            }}"
        );
        let options = Options::new().target(Target::built_in("seal-bfv").unwrap()).levels(true);
        let report =
            Module::parse("in.mlir", text).unwrap().optimize(&options).unwrap().report().clone();
        (report.parameters, report.precision)
    };
    assert_eq!(budget("fhe.sub"), budget("fhe.add"));
}
