//! `--regroup`: the reference cases, and random programs against what `relin-opt run` computes.

use crate::common::programs::{Program, Shape};
use crate::common::{random_target, relin_opt, root, seeded};
use fastrand::Rng;
use proptest::prelude::*;
use relin_opt::{Graph, Module, Options, Target};
use serde_json::Value;

fn parse(text: &str) -> Module {
    Module::parse("input.mlir", text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// What a run of the program shows.
struct Run {
    results: Value,
    products: usize,
    /// The most products on a path to a result.
    depth: usize,
}

fn run(text: &str, seed: u64) -> Run {
    let seed = format!("--seed={seed}");
    let trace =
        relin_opt(&["run", "-", "--function=main", "--slots=4", "--trace", &seed], text).text();
    let trace: Value = serde_json::from_str(&trace).unwrap();
    // `None` for a plaintext.
    let mut depths: Vec<Option<usize>> = Vec::new();
    let mut products = 0;
    for step in trace["steps"].as_array().unwrap() {
        let operands =
            ["a", "b"].map(|key| step[key].as_u64().and_then(|index| depths[index as usize]));
        let deepest = operands.into_iter().max().flatten();
        let is_product = deepest.is_some() && (step["op"] == "mul" || step["op"] == "square");
        products += usize::from(is_product);
        depths.push(if step["op"] == "ciphertext" {
            Some(0)
        } else {
            deepest.map(|depth| depth + usize::from(is_product))
        });
    }
    let outputs = trace["outputs"].as_array().unwrap().iter();
    let depth =
        outputs.filter_map(|output| depths[output.as_u64().unwrap() as usize]).max().unwrap_or(0);
    Run { results: trace["results"].clone(), products, depth }
}

#[test]
fn each_case_gets_its_right_result() {
    // The target, and the relins and the products that run.
    for (name, target, relins, products) in [
        ("common_factor", "paper", 1, 1),
        ("dependent_sums", "seal-bfv", 2, 3),
        ("fresh_accumulator", "seal-ckks", 1, 8),
        ("interleaved_sum", "fhe-rs", 1, 3),
        ("invariant_product", "seal-ckks", 1, 1),
    ] {
        let text = std::fs::read_to_string(root().join(format!("snapshots/regroup/{name}.mlir")))
            .unwrap()
            .replace("@f", "@main");
        let module = parse(&text);
        let options = Options::new().target(Target::built_in(target).unwrap());
        let plain = module.optimize(&options).unwrap();
        let regrouped = module.optimize(&options.regroup(true)).unwrap();
        let report = regrouped.report();
        assert_eq!((report.executed_relins, report.regroupings), (relins, 1), "{name}");
        assert_eq!(report.cost_without_regrouping, Some(plain.report().cost));
        let after = run(&regrouped.to_string(), 1);
        assert_eq!((after.results, after.products), (run(&text, 1).results, products), "{name}");
    }
}

#[test]
fn a_graph_is_not_regrouped() {
    let error = Graph::new().optimize(&Options::new().regroup(true)).unwrap_err();
    assert!(error.message().contains("cannot be regrouped"));
}

/// Writes sums of any shape, whose products repeat, cancel and share factors. Some are a loop's running sum.
struct Sums {
    random: Rng,
    lines: Vec<String>,
    products: Vec<String>,
    sums: Vec<String>,
}

impl Sums {
    fn text(seed: u64, count: usize) -> String {
        let mut sums = Sums {
            random: Rng::with_seed(seed),
            lines: Vec::new(),
            products: Vec::new(),
            sums: Vec::new(),
        };
        for _ in 0..count {
            let terms = sums.random.usize(2..7);
            let sum = if sums.random.u8(..6) == 0 {
                sums.running_sum(terms / 2)
            } else {
                sums.sum(terms, "%d")
            };
            sums.sums.push(sum);
        }
        let types = vec!["!fhe.ct<2>"; count].join(", ");
        let modulus = if seed.is_multiple_of(5) { " attributes {fhe.modulus = 2}" } else { "" };
        let parameters = "%a: !fhe.ct, %b: !fhe.ct, %c: !fhe.ct, %d: !fhe.ct, %w: !fhe.pt";
        let constants = "%one = fhe.constant 1\n%minus = fhe.constant -1\n%two = arith.constant 2 : index\n%seven = arith.constant 7 : index";
        let body = sums.lines.join("\n");
        format!(
            "func.func @main({parameters}) -> ({types}){modulus} {{\n{constants}\n{body}\nreturn {}\n}}\n",
            sums.sums.join(", ")
        )
    }

    fn op(&mut self, text: String) -> String {
        let name = format!("%v{}", self.lines.len());
        self.lines.push(format!("{name} = fhe.{text}"));
        name
    }

    fn recent(&mut self, is_product: bool) -> Option<String> {
        let list = if is_product { &self.products } else { &self.sums };
        self.random.choice(&list[list.len().saturating_sub(3)..]).cloned()
    }

    /// `last` stands for the fourth argument.
    fn sum(&mut self, terms: usize, last: &str) -> String {
        let [x, y] = [(); 2].map(|()| ["%a", "%b", "%c", last][self.random.usize(..4)].to_owned());
        let plaintext = ["%w", "%one", "%minus"][self.random.usize(..3)];
        let verb = ["add", "sub"][self.random.usize(..2)];
        let product = match (terms, self.random.u8(..12)) {
            (2.., roll) => {
                let left = self.random.usize(1..terms);
                let [a, b] = [left, terms - left].map(|terms| self.sum(terms, last));
                let sum = self.op(format!("{verb} {a}, {b}"));
                return match roll {
                    0 => self.op(format!("neg {sum}")),
                    1 => self.op(format!("{verb} {plaintext}, {sum}")),
                    _ => sum,
                };
            }
            (_, 0 | 1) => return x,
            (_, 2..6) => return self.recent(true).unwrap_or(x),
            (_, 6) => format!("mul {x}, {plaintext}"),
            (_, 7) => format!("mul {}, {x}", self.recent(false).unwrap_or(y)),
            (_, 8) => format!("square {x}"),
            _ => format!("mul {x}, {y}"),
        };
        let product = self.op(product);
        self.products.push(product.clone());
        product
    }

    fn running_sum(&mut self, terms: usize) -> String {
        let name = format!("%loop{}", self.lines.len());
        let (dialect, bounds) = match self.random.u8(..5) {
            4 => ("scf", "%two to %seven step %two".to_owned()),
            trips => ("affine", format!("1 to {}", 1 + trips)),
        };
        self.lines.push(format!("{name}:2 = {dialect}.for %i = {bounds} iter_args(%sum = %a, %t = %d) -> (!fhe.ct, !fhe.ct) {{"));
        let outer = self.products.len();
        let term = self.sum(terms, "%t");
        let next = self.op(format!("add %sum, {term}"));
        let turned = self.op("rotate %t by 1".into());
        self.products.truncate(outer);
        self.lines.push(format!("{dialect}.yield {next}, {turned}\n}}"));
        format!("{name}#0")
    }
}

/// Returns how many rewrites there were.
fn holds_for(input: &str, options: Options, seed: u64) -> u64 {
    let module = parse(input);
    let plain = match module.optimize(&options) {
        Err(error) if error.message().contains("spends levels each time") => return 0,
        plain => plain.unwrap(),
    };
    let options = options.regroup(true);
    let first = module.optimize(&options).unwrap_or_else(|error| panic!("{error}\n{input}"));
    assert!(first.warnings().all(|warning| !warning.message().contains("regrouping")), "{input}");
    let text = first.to_string();
    let report = first.report();
    assert_eq!(report.regroupings > 0, report.cost < plain.report().cost, "{input}");
    assert!(report.cost <= plain.report().cost && report.depth <= plain.report().depth, "{input}");
    assert!(report.regroupings > 0 || text == plain.to_string(), "{input}");

    let [before, after] = [input, &text].map(|text| run(text, seed));
    assert!(before.results == after.results && after.depth <= before.depth, "{input}\n{text}");
    for form in [&text, &first.to_generic().unwrap()] {
        let again = parse(form);
        assert!(
            report.kept_parts > 0 || again.check(&options).unwrap().cost == report.cost,
            "{form}"
        );
        assert_eq!(&again.optimize(&options).unwrap().to_string(), form, "{input}");
    }
    report.regroupings
}

fn random_options(seed: u64) -> Options {
    match seed % 4 {
        0 => Options::new().target(Target::built_in("seal-ckks").unwrap()).levels(true),
        1 => Options::new().max_length(3),
        _ => Options::new().target(random_target(seed, 3, false)),
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn programs_with_loops_keep_their_results(seed: u64, ops in 1..30usize) {
        let input = Program::random(seed, Shape { ops, control: true, levels: seed % 3 == 0 }).without_relins();
        holds_for(&input, random_options(seed), seed);
    }

    #[test]
    fn sums_keep_their_results(seed: u64, count in 1..8usize) {
        holds_for(&Sums::text(seed, count), random_options(seed), seed);
    }
}

#[test]
fn a_large_program_takes_many_rewrites_at_once() {
    for seed in 0..8 {
        assert!(holds_for(&Sums::text(seed, 100), random_options(seed), seed) > 1, "{seed}");
    }
}
