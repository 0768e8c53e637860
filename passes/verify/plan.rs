//! Checks a plan as its file has it: that a library can run each step, that each true scale follows from those of the
//! operands and from the primes, and that it computes what the program does.

use crate::base::Length;
use crate::contract::Plan;
use crate::contract::interface::ArgumentKind;
use crate::contract::plan::{Encoding, Op, Outlet, Plain, Step};

/// A drop may count a drift as the proper one if it is this near.
const TOLERANCE: f64 = 1.0 / (1u64 << 35) as f64;

/// What a step's result is.
#[derive(Clone, Copy)]
struct State {
    spent: u32,
    power: u32,
    drift: f64,
    length: Length,
    /// Whether it comes of a product above double scale, whose drift no other value has.
    is_adrift: bool,
}

/// The first thing that is wrong with it.
pub fn violation(plan: &Plan) -> Option<String> {
    let body = &plan.body;
    let arguments = &plan.header.interface.arguments;
    for (place, plain) in body.plaintexts.iter().enumerate() {
        let is_sound = match *plain {
            Plain::Weights { start, count } => {
                let weights = plan.weights.get(start..start.saturating_add(count));
                weights.is_some_and(|own| count > 0 && own.iter().all(|weight| !weight.is_nan()))
            }
            Plain::Argument { index } => {
                arguments.get(index).is_some_and(|own| own.kind == ArgumentKind::Plaintext)
            }
            Plain::Add { a, b } | Plain::Sub { a, b } | Plain::Mul { a, b } => a.max(b) < place,
            Plain::Neg { a } | Plain::Rotate { a, .. } => a < place,
        };
        if !is_sound {
            return Some(format!("plaintext {place} is made of something that is not there"));
        }
    }
    let mut states: Vec<Option<State>> = Vec::with_capacity(body.steps.len());
    for (place, step) in body.steps.iter().enumerate() {
        let operands: Option<Vec<_>> = step.operands.iter().map(|&own| *states.get(own)?).collect();
        let state = operands
            .ok_or("takes a value that is freed, or not yet made")
            .and_then(|own| state(plan, step, &own));
        match state {
            Ok(state) => states.push(Some(state)),
            Err(problem) => return Some(format!("step {place} {problem}")),
        }
        if !step.frees.iter().all(|&own| states.get_mut(own).and_then(Option::take).is_some()) {
            return Some(format!("step {place} frees a value that is not there"));
        }
    }
    let is_there = |result: &Outlet| match *result {
        Outlet::Step(place) => states.get(place).is_some_and(Option::is_some),
        Outlet::Plaintext(place) => place < body.plaintexts.len(),
    };
    (!body.results.iter().all(is_there)).then(|| "a result is freed, or never made".into())
}

fn state(plan: &Plan, step: &Step, operands: &[State]) -> Result<State, &'static str> {
    let interface = &plan.header.interface;
    let keys = &interface.parameters;
    let is_real = keys.modulus().is_none();
    let require = |holds: bool, problem| if holds { Ok(()) } else { Err(problem) };
    let fresh = State {
        spent: 0,
        power: 1,
        drift: interface.drift.unwrap_or(1.0),
        length: 2,
        is_adrift: false,
    };
    let powers = |a: u32, b: u32| if is_real { a.saturating_add(b) } else { 1 };
    let is_at =
        |plain: Encoding, own: State| plain.power == own.power && is_near(plain.drift, own.drift);
    if let Op::Encrypt { plain } | Op::AddPlain { plain } | Op::MulPlain { plain } = step.op {
        require(plain.place < plan.body.plaintexts.len(), "takes a plaintext that is not there")?;
    }
    if let [a, b] = operands {
        require(a.spent == b.spent, "takes operands at two levels")?;
    }
    let state = match (step.op, operands) {
        (Op::Argument { index }, []) => {
            let is_secret = interface
                .arguments
                .get(index)
                .is_some_and(|own| own.kind == ArgumentKind::Ciphertext);
            require(is_secret, "takes an argument that is no ciphertext").map(|()| fresh)?
        }
        (Op::Encrypt { plain }, []) => {
            require(is_at(plain, fresh), "encrypts at another scale").map(|()| fresh)?
        }
        (Op::Add | Op::Sub, &[a, b]) => {
            let is_adrift = a.is_adrift || b.is_adrift;
            require(
                a.power == b.power && (is_adrift || is_near(a.drift, b.drift)),
                "adds two scales",
            )?;
            State { length: a.length.max(b.length), is_adrift, ..a }
        }
        (Op::Mul, &[a, b]) | (Op::Square, &[a @ b]) => {
            let power = powers(a.power, b.power);
            let is_adrift = a.is_adrift || b.is_adrift || power > 2;
            State {
                power,
                drift: a.drift * b.drift,
                length: a.length.saturating_add(b.length - 1),
                is_adrift,
                ..a
            }
        }
        (Op::Neg, &[a]) => a,
        (Op::AddPlain { plain }, &[a]) => {
            require(is_at(plain, a), "adds two scales").map(|()| a)?
        }
        (Op::MulPlain { plain }, &[a]) => State {
            power: powers(a.power, plain.power),
            drift: a.drift * plain.drift,
            is_adrift: false,
            ..a
        },
        (Op::Rotate { by }, &[a]) => {
            let slots = i64::from(keys.ring_dimension / 2);
            require(
                interface.rotations.iter().any(|own| own.rem_euclid(slots) == i64::from(by)),
                "has no key",
            )?;
            require(a.length == 2, "rotates a long ciphertext").map(|()| a)?
        }
        (Op::Relin, &[a]) => State { length: 2, ..a },
        (Op::Rescale, &[a]) if is_real => {
            let left = keys.chain().map_or(1, |chain| chain.primes_after(a.spent).len());
            let prime = plan.header.primes.get(left - 1).ok_or("has no prime to divide by")?;
            let drift = a.drift * f64::from(keys.scale_bits).exp2() / *prime as f64;
            require(a.power > 1, "rescales a single scale")?;
            State { spent: a.spent + 1, power: a.power - 1, drift, ..a }
        }
        (Op::Rescale, &[a]) => State { spent: a.spent + 1, ..a },
        (Op::Drop { by }, &[a]) => State { spent: a.spent.saturating_add(by), ..a },
        (Op::Bootstrap, &[a]) => {
            require(keys.bootstraps, "has no key")?;
            require(
                (a.spent, a.power, a.length) == (keys.depth, 1, 2),
                "takes what no bootstrap does",
            )?;
            State { spent: 0, ..a }
        }
        _ => return Err("has the wrong number of operands"),
    };
    require(state.spent.saturating_add(state.power - 1) <= keys.depth, "has no level left")?;
    let is_as_stated =
        (step.spent, step.power, step.length) == (state.spent, state.power, state.length);
    require(
        is_as_stated && is_near(step.drift, state.drift),
        "states another level, scale or length than it has",
    )?;
    Ok(State { drift: step.drift, ..state })
}

fn is_near(a: f64, b: f64) -> bool {
    (a / b - 1.0).abs() <= TOLERANCE
}

/// The slots of each result. `arguments` has one period of each, and the plan has no violation.
pub fn results(plan: &Plan, arguments: &[Vec<f64>], slots: usize) -> Vec<Vec<f64>> {
    let modulus = plan.header.interface.parameters.modulus().map(i128::from);
    let spread = |period: &[f64]| period.iter().copied().cycle().take(slots).collect::<Vec<_>>();
    let zipped =
        |a: &[f64], b: &[f64], real: fn(f64, f64) -> f64, whole: fn(i128, i128) -> i128| {
            let slot = |(&a, &b): (&f64, &f64)| match modulus {
                Some(modulus) => whole(a as i128, b as i128).rem_euclid(modulus) as f64,
                None => real(a, b),
            };
            a.iter().cycle().zip(b.iter().cycle()).take(slots).map(slot).collect::<Vec<_>>()
        };
    let add = |a: &[f64], b: &[f64]| zipped(a, b, |a, b| a + b, |a, b| a + b);
    let sub = |a: &[f64], b: &[f64]| zipped(a, b, |a, b| a - b, |a, b| a - b);
    let mul = |a: &[f64], b: &[f64]| zipped(a, b, |a, b| a * b, |a, b| a * b);
    let rotated = |a: &[f64], by: i64| {
        let skipped = by.rem_euclid(a.len() as i64) as usize;
        a.iter().copied().cycle().skip(skipped).take(slots).collect::<Vec<_>>()
    };
    let mut plaintexts: Vec<Vec<f64>> = Vec::new();
    for &plain in &plan.body.plaintexts {
        plaintexts.push(match plain {
            Plain::Weights { start, count } => plan.weights[start..start + count].to_vec(),
            Plain::Argument { index } => arguments[index].clone(),
            Plain::Add { a, b } => add(&plaintexts[a], &plaintexts[b]),
            Plain::Sub { a, b } => sub(&plaintexts[a], &plaintexts[b]),
            Plain::Mul { a, b } => mul(&plaintexts[a], &plaintexts[b]),
            Plain::Neg { a } => sub(&[0.0], &plaintexts[a]),
            Plain::Rotate { a, by } => rotated(&plaintexts[a], by),
        });
    }
    let mut values: Vec<Vec<f64>> = Vec::new();
    for step in &plan.body.steps {
        let [a, b] = [step.operands.first(), step.operands.last()]
            .map(|own| own.map_or(&[][..], |&at| &values[at]));
        values.push(match step.op {
            Op::Argument { index } => spread(&arguments[index]),
            Op::Encrypt { plain } => spread(&plaintexts[plain.place]),
            Op::Add => add(a, b),
            Op::Sub => sub(a, b),
            Op::Mul | Op::Square => mul(a, b),
            Op::Neg => sub(&[0.0], a),
            Op::AddPlain { plain } => add(a, &plaintexts[plain.place]),
            Op::MulPlain { plain } => mul(a, &plaintexts[plain.place]),
            Op::Rotate { by } => rotated(a, by.into()),
            Op::Relin | Op::Rescale | Op::Drop { .. } | Op::Bootstrap => a.to_vec(),
        });
        step.frees.iter().for_each(|&dead| values[dead] = Vec::new());
    }
    let result = |&outlet: &Outlet| match outlet {
        Outlet::Step(place) => values[place].clone(),
        Outlet::Plaintext(place) => add(&plaintexts[place], &[0.0]),
    };
    plan.body.results.iter().map(result).collect()
}
