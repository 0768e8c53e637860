//! The rewrites of HEIR's kernels, on random programs. The answer to compare with is worked out here, on plain vectors.

use crate::common::relin_opt;
use fastrand::Rng;

const SLOTS: usize = 16;
const ROW: &str = "tensor<1x16xf32>";
const TOP: u32 = 28;

/// A program as HEIR's front half leaves it, and what it gives on one input.
struct Layers {
    random: Rng,
    body: String,
    names: usize,
    level: u32,
}

#[derive(Clone)]
struct Value {
    name: String,
    slots: Vec<f64>,
}

fn at(level: u32) -> String {
    format!("{{mgmt.mgmt = #mgmt.mgmt<level = {level}>}}")
}

fn turned(slots: &[f64], by: usize) -> Vec<f64> {
    (0..SLOTS).map(|slot| slots[(slot + by) % SLOTS]).collect()
}

impl Layers {
    fn op(&mut self, text: String, slots: Vec<f64>) -> Value {
        self.names += 1;
        self.body += &format!("%v{} = {text}\n", self.names);
        Value { name: format!("%v{}", self.names), slots }
    }

    /// Its numbers repeat with this period.
    fn plaintext(&mut self, period: usize) -> Value {
        let choices = [0.0, 0.25, -0.5, 0.75, 1.0];
        let numbers: Vec<_> =
            (0..period).map(|_| choices[self.random.usize(usize::from(period == 1)..5)]).collect();
        let slots = numbers.repeat(SLOTS / period);
        let constant = self.op(format!("arith.constant dense<[{slots:?}]> : {ROW}"), slots);
        self.op(format!("mgmt.init {} {} : {ROW}", constant.name, at(self.level)), constant.slots)
    }

    fn sum(&mut self, a: &Value, b: &Value) -> Value {
        let (verb, sign) = if self.random.bool() { ("addf", 1.0) } else { ("subf", -1.0) };
        let slots = a.slots.iter().zip(&b.slots).map(|(a, b)| a + sign * b).collect();
        self.op(format!("arith.{verb} {}, {} {} : {ROW}", a.name, b.name, at(self.level)), slots)
    }

    fn rotation(&mut self, a: &Value, by: usize) -> Value {
        let amount = self.op(format!("arith.constant {by} : index"), Vec::new());
        self.op(
            format!(
                "tensor_ext.rotate {}, {} {} : {ROW}, index",
                a.name,
                amount.name,
                at(self.level)
            ),
            turned(&a.slots, by),
        )
    }

    /// Its result is a level down.
    fn masked(&mut self, a: &Value, period: usize) -> Value {
        let mask = self.plaintext(period);
        let slots = a.slots.iter().zip(&mask.slots).map(|(a, b)| a * b).collect();
        let product = self
            .op(format!("arith.mulf {}, {} {} : {ROW}", a.name, mask.name, at(self.level)), slots);
        self.op(
            format!("mgmt.modreduce {} {} : {ROW}", product.name, at(self.level - 1)),
            product.slots,
        )
    }

    fn transform(&mut self, a: &Value) -> Value {
        let amounts: Vec<usize> = (0..SLOTS).filter(|&by| by == 1 || self.random.bool()).collect();
        let diagonal =
            |_| (0..SLOTS).map(|_| f64::from(self.random.i32(-8..8)) / 32.0).collect::<Vec<_>>();
        let diagonals: Vec<_> = amounts.iter().map(diagonal).collect();
        let slot = |slot: usize| {
            amounts
                .iter()
                .zip(&diagonals)
                .map(|(by, own)| own[slot] * a.slots[(slot + by) % SLOTS])
                .sum()
        };
        let ty = format!("tensor<{}x{SLOTS}xf32>", amounts.len());
        let matrix = self.op(format!("arith.constant dense<{diagonals:?}> : {ty}"), Vec::new());
        self.level -= 1;
        let text = format!(
            "kernel.linear_transform {}, {} <diagonal_indices = {amounts:?}> {} : {ROW}, {ty} -> {ROW}",
            a.name,
            matrix.name,
            at(self.level)
        );
        self.op(text, (0..SLOTS).map(slot).collect())
    }

    fn layer(&mut self, a: &Value) -> Value {
        let (period, by) = (1 << self.random.u32(..5), 1 << self.random.u32(..4));
        match self.random.u32(..8) {
            0 => self.transform(a),
            1 => {
                self.level -= 2;
                let slots =
                    a.slots.iter().map(|x| 0.25 + 0.5 * x - 0.125 * (2.0 * x * x - 1.0)).collect();
                self.op(format!("kernel.eval_chebyshev {} <coefficients = [0.25, 0.5, -0.125]> {} : {ROW} -> {ROW}", a.name, at(self.level)), slots)
            }
            2 => {
                let other = self.rotation(a, by);
                self.sum(a, &other)
            }
            3 => {
                let bias = self.plaintext(period);
                self.sum(a, &bias)
            }
            4 | 5 => {
                let product = self.masked(a, period);
                self.level -= 1;
                product
            }
            _ => {
                let (stays, moves) = (self.masked(a, SLOTS), self.masked(a, SLOTS));
                self.level -= 1;
                let moved = self.rotation(&moves, by);
                self.sum(&stays, &moved)
            }
        }
    }
}

/// The text, the input and the result.
fn program(seed: u64) -> (String, String, Vec<f64>) {
    let mut layers =
        Layers { random: Rng::with_seed(seed), body: String::new(), names: 0, level: TOP };
    let input: Vec<_> = (0..SLOTS).map(|_| layers.random.f64() - 0.5).collect();
    let mut value = layers.transform(&Value { name: "%x".into(), slots: input.clone() });
    for _ in 0..10 {
        value = layers.layer(&value);
    }
    let [first, last] =
        [TOP, layers.level].map(|level| format!("!secret.secret<{ROW}> {}", at(level)));
    let text = format!(
        "module attributes {{backend.lattigo, scheme.ckks}} {{\nfunc.func @f(%a: {first}) -> ({last}) {{\n\
         %r = secret.generic(%a: {first}) {{\n^body(%x: {ROW}):\n{}secret.yield {} : {ROW}\n}} -> ({last})\n\
         return %r : !secret.secret<{ROW}>\n}}\n}}\n",
        layers.body, value.name
    );
    (text, format!("{input:?}"), value.slots)
}

#[test]
fn rewritten_kernels_compute_the_same_for_less() {
    let mut kinds =
        [("folded the constant", 0), ("into a linear transform", 0), ("baby steps for each", 0)];
    for seed in 0..60 {
        let (text, input, wanted) = program(seed);
        let output = relin_opt(&["--max-depth=auto", "--regroup", "--explain"], &text);
        assert!(!output.stderr.contains("was left out"), "seed {seed}: {}", output.stderr);
        kinds
            .iter_mut()
            .for_each(|(words, count)| *count += usize::from(output.stderr.contains(*words)));
        let planned = output.text();
        relin_opt(&["check", "--max-depth=auto"], &planned).text();
        let result = relin_opt(&["run", "-", &input], &planned).text();
        for (got, wanted) in result.trim().split(',').zip(&wanted) {
            assert!(
                (got.parse::<f64>().unwrap() - wanted).abs() < 1e-5 * wanted.abs().max(1.0),
                "seed {seed}: {result}"
            );
        }
    }
    assert!(kinds.iter().all(|&(_, count)| count >= 10), "{kinds:?}");
}
