//! Writes a schedule as a plan's steps, each with its true scale, and its plaintexts.

use foldhash::HashMap;
use index_vec::IndexVec;
use indexmap::IndexSet;

use super::scales::{Scales, must_be_proper};
use super::schedule::Schedule;
use crate::base::Length;
use crate::contract::interface::KeyParameters;
use crate::contract::plan::{Body, Encoding, Op, Outlet, Plain, Step};
use crate::evaluate::{self, Clear, ClearId, Entry, Kind, Plaintext, StepId};

struct Writer<'w> {
    schedule: &'w Schedule,
    scales: &'w Scales,
    keys: &'w KeyParameters,
    /// The index of each argument that is a ciphertext.
    secrets: Vec<usize>,
    steps: Vec<Step>,
    plaintexts: IndexSet<Plain>,
    weights: Vec<f64>,
    /// Where each list of numbers is among the plaintexts, by their bits.
    lists: HashMap<Vec<u64>, usize>,
    /// The same for each of the trace's plaintexts that depends on an argument.
    varying: HashMap<ClearId, usize>,
}

/// With the weights.
pub fn write(
    entry: &Entry,
    schedule: &Schedule,
    scales: &Scales,
    keys: &KeyParameters,
) -> (Body, Vec<f64>) {
    let trace = &schedule.trace;
    let secrets = entry.arguments.iter().enumerate().filter(|(_, own)| own.is_secret);
    let mut writer = Writer {
        schedule,
        scales,
        keys,
        secrets: secrets.map(|(index, _)| index).collect(),
        steps: Vec::new(),
        plaintexts: IndexSet::new(),
        weights: Vec::new(),
        lists: HashMap::default(),
        varying: HashMap::default(),
    };
    writer.add_varying();
    let must_be_proper = must_be_proper(trace, scales);
    let mut outlets: IndexVec<StepId, Outlet> = IndexVec::with_capacity(trace.steps.len());
    for (id, step) in trace.steps.iter_enumerated() {
        let place = |operand| match outlets[operand] {
            Outlet::Step(place) => place,
            Outlet::Plaintext(_) => unreachable!("only a result is a plaintext"),
        };
        let operands: Vec<_> = step.kind.operands().map(place).collect();
        outlets.push(match &step.kind {
            Kind::Known(own) if own.origin.is_some() => Outlet::Plaintext(writer.plaintext(own)),
            _ => Outlet::Step(writer.step(step, &operands, must_be_proper[id])),
        });
    }
    let results: Vec<_> = trace.outputs.iter().map(|&output| outlets[output]).collect();
    let Writer { mut steps, plaintexts, weights, .. } = writer;
    add_frees(&mut steps, &results);
    (Body { plaintexts: plaintexts.into_iter().collect(), steps, results }, weights)
}

fn add_frees(steps: &mut [Step], results: &[Outlet]) {
    let mut last_users: Vec<_> = (0..steps.len()).map(Some).collect();
    for (place, step) in steps.iter().enumerate() {
        step.operands.iter().for_each(|&operand| last_users[operand] = Some(place));
    }
    for &result in results {
        if let Outlet::Step(place) = result {
            last_users[place] = None;
        }
    }
    for (place, user) in last_users.into_iter().enumerate() {
        user.into_iter().for_each(|user| steps[user].frees.push(place));
    }
}

impl Writer<'_> {
    /// The place of its last step.
    #[deny(clippy::wildcard_enum_match_arm)]
    fn step(&mut self, step: &evaluate::Step, operands: &[usize], must_be_proper: bool) -> usize {
        let evaluate::Step { spent, power, length, .. } = *step;
        let a = operands.first().copied().unwrap_or_default();
        let drift_of = |writer: &Self, operand: usize| writer.steps[operand].drift;
        let fresh = self.scales.proper(0, 1);
        let (op, operands, drift) = match &step.kind {
            Kind::Input(place) => (Op::Argument { index: self.secrets[*place] }, operands, fresh),
            Kind::Known(own) => {
                (Op::Encrypt { plain: self.encoding(own, 1, fresh) }, operands, fresh)
            }
            Kind::Add(..) => (Op::Add, operands, drift_of(self, a)),
            Kind::Sub(..) => (Op::Sub, operands, drift_of(self, a)),
            Kind::Mul(..) if a == operands[1] => {
                (Op::Square, &operands[..1], drift_of(self, a).powi(2))
            }
            Kind::Mul(..) => (Op::Mul, operands, drift_of(self, a) * drift_of(self, operands[1])),
            Kind::Neg(_) => (Op::Neg, operands, drift_of(self, a)),
            Kind::Relin(_) => (Op::Relin, operands, drift_of(self, a)),
            Kind::AddPlain(_, own) => {
                let drift = drift_of(self, a);
                (Op::AddPlain { plain: self.encoding(own, power, drift) }, operands, drift)
            }
            Kind::MulPlain(_, own) => return self.scaled(a, own, power),
            Kind::Upscale(_) => return self.scaled(a, &Plaintext::new(&[1.0]), power),
            Kind::Rotate(_, by) => {
                match by.rem_euclid((self.keys.ring_dimension / 2).into()) as u32 {
                    by if by > 0 && self.keys.batches() => {
                        (Op::Rotate { by }, operands, drift_of(self, a))
                    }
                    _ => return a,
                }
            }
            Kind::Rescale(_) => return self.rescaled(a, power),
            Kind::Drop(_) => return self.lowered(a, spent, must_be_proper),
            Kind::Bootstrap(_) => {
                let lowest = self.lowered(a, self.keys.depth, must_be_proper);
                return self.push(Op::Bootstrap, &[lowest], (0, 1, 2), drift_of(self, lowest));
            }
            Kind::Transform(..) | Kind::Series(..) => unreachable!("only HEIR's IR has kernels"),
        };
        self.push(op, operands, (spent, power, length), drift)
    }

    fn push(
        &mut self,
        op: Op,
        operands: &[usize],
        (spent, power, length): (u32, u32, Length),
        drift: f64,
    ) -> usize {
        // Only CKKS has scales.
        let power = if self.keys.modulus().is_some() { 1 } else { power };
        let drift = self.scales.rounded(drift, spent, power);
        self.steps.push(Step {
            op,
            operands: operands.to_vec(),
            spent,
            power,
            drift,
            length,
            frees: Vec::new(),
        });
        self.steps.len() - 1
    }

    /// The factor is encoded so that the product has the proper drift.
    fn scaled(&mut self, a: usize, factor: &Plaintext, power: u32) -> usize {
        let Step { spent, length, drift, .. } = self.steps[a];
        let proper = self.scales.proper(spent, power);
        let plain = self.encoding(factor, 1, proper / drift);
        self.push(Op::MulPlain { plain }, &[a], (spent, power, length), proper)
    }

    fn rescaled(&mut self, a: usize, power: u32) -> usize {
        let Step { spent, length, drift, .. } = self.steps[a];
        self.push(Op::Rescale, &[a], (spent + 1, power, length), drift / self.scales.ratio(spent))
    }

    /// To give the proper drift, a drop takes its last level by a product with nearly 1, and a rescale.
    fn lowered(&mut self, a: usize, spent: u32, must_be_proper: bool) -> usize {
        let Step { spent: from, power, length, drift, .. } = self.steps[a];
        if from == spent {
            a
        } else if !must_be_proper {
            self.push(Op::Drop { by: spent - from }, &[a], (spent, power, length), drift)
        } else if self.scales.is_nearly_proper(drift, spent, power) {
            self.push(
                Op::Drop { by: spent - from },
                &[a],
                (spent, power, length),
                self.scales.proper(spent, power),
            )
        } else {
            let above = self.lowered(a, spent - 1, false);
            let product = self.scaled(above, &Plaintext::new(&[1.0]), power + 1);
            self.rescaled(product, power)
        }
    }

    fn encoding(&mut self, plaintext: &Plaintext, power: u32, drift: f64) -> Encoding {
        let power = if self.keys.modulus().is_some() { 1 } else { power };
        Encoding { place: self.plaintext(plaintext), power, drift }
    }

    fn plaintext(&mut self, plaintext: &Plaintext) -> usize {
        match plaintext.origin.filter(|origin| origin.varies) {
            Some(origin) if origin.is_negated => {
                self.plaintexts.insert_full(Plain::Neg { a: self.varying[&origin.clear] }).0
            }
            Some(origin) => self.varying[&origin.clear],
            None => self.list(plaintext.period()),
        }
    }

    fn list(&mut self, numbers: &[f64]) -> usize {
        let bits = numbers.iter().map(|number| number.to_bits()).collect();
        *self.lists.entry(bits).or_insert_with(|| {
            let list = Plain::Weights { start: self.weights.len(), count: numbers.len() };
            self.weights.extend(numbers);
            self.plaintexts.insert_full(list).0
        })
    }

    /// The ops on plaintexts that depend on an argument. All others are done already.
    fn add_varying(&mut self) {
        let schedule = self.schedule;
        for (id, &(clear, _)) in schedule.trace.clear.iter_enumerated() {
            let operands = match clear {
                Clear::Argument(_) | Clear::Constant(_) => Vec::new(),
                Clear::Add(a, b) | Clear::Sub(a, b) | Clear::Mul(a, b) => vec![a, b],
                Clear::Neg(a) | Clear::Rotate(a, _) => vec![a],
            };
            let varies = operands.iter().any(|operand| self.varying.contains_key(operand));
            if !varies && !matches!(clear, Clear::Argument(_)) {
                continue;
            }
            let mut at = |own: ClearId| {
                self.varying
                    .get(&own)
                    .copied()
                    .unwrap_or_else(|| self.list(&schedule.constants[own]))
            };
            let plain = match clear {
                Clear::Argument(index) => Plain::Argument { index },
                Clear::Add(a, b) => Plain::Add { a: at(a), b: at(b) },
                Clear::Sub(a, b) => Plain::Sub { a: at(a), b: at(b) },
                Clear::Mul(a, b) => Plain::Mul { a: at(a), b: at(b) },
                Clear::Neg(a) => Plain::Neg { a: at(a) },
                Clear::Rotate(a, by) => Plain::Rotate { a: at(a), by },
                Clear::Constant(_) => continue,
            };
            self.varying.insert(id, self.plaintexts.insert_full(plain).0);
        }
    }
}
