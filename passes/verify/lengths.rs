//! Follows lengths through a program as it is written, relins and all.
//!
//! It knows nothing of circuits or placements, so a fault in a solver, in lowering or in the edits
//! shows up here, before anything is printed. The rules:
//!
//! - No ciphertext is longer than the target's limit.
//! - A relin shortens, and goes to 2 unless the target allows any length.
//! - A sum's operands have one length, unless the target allows unequal ones, or a longer first one.
//! - Rotations, bootstraps, unknown ops, and whatever else the target says, take length 2.
//! - A loop yields the length that it started with, and both branches of an `if` yield one length.
//! - Calls and returns match the function's types.

use index_vec::{IndexVec, index_vec};

use crate::base::Length;
use crate::dialect::{Effect, Program, Returns, Work};
use crate::ir::{BlockId, Fault, OpId, Site, UseId, ValueId};
use crate::target::{Target, Unequal};

/// A long program can break a rule on every line.
pub const MOST_VIOLATIONS: usize = 20;

#[derive(Clone)]
pub struct Audit {
    /// 2 for what is not a ciphertext.
    pub lengths: IndexVec<ValueId, Length>,
    /// The first few.
    pub violations: Vec<Fault>,
    /// Relins that do not shorten, with the length that they are given.
    pub idle_relins: Vec<(OpId, Length)>,
    pub tallies: Tallies,
}

/// What is left of the audit of an input, once a pass has read its lengths.
#[derive(Clone)]
pub struct Given {
    pub idle_relins: Vec<(OpId, Length)>,
    pub tallies: Tallies,
}

impl From<Audit> for Given {
    fn from(audit: Audit) -> Self {
        Given { idle_relins: audit.idle_relins, tallies: audit.tallies }
    }
}

/// Each function's share. `None` stands for the ops outside all functions.
pub type Tallies = Vec<(Option<OpId>, Tally)>;

#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub cost: u128,
    pub relins: u64,
    pub executed_relins: u128,
    pub rescales: u64,
    pub executed_rescales: u128,
    pub bootstraps: u64,
    pub executed_bootstraps: u128,
    pub longest: Length,
    /// The longest ciphertext that a relin is given.
    pub longest_relin: Length,
    pub violations: u64,
    /// Whether some of the cost rests on a guessed trip count.
    pub guessed: bool,
}

impl Audit {
    pub fn total(&self) -> Tally {
        Tally::total(&self.tallies)
    }
}

impl Tally {
    pub fn total(tallies: &Tallies) -> Tally {
        tallies.iter().fold(Tally::default(), |sum, (_, tally)| Tally {
            cost: sum.cost.saturating_add(tally.cost),
            relins: sum.relins + tally.relins,
            executed_relins: sum.executed_relins + tally.executed_relins,
            rescales: sum.rescales + tally.rescales,
            executed_rescales: sum.executed_rescales + tally.executed_rescales,
            bootstraps: sum.bootstraps + tally.bootstraps,
            executed_bootstraps: sum.executed_bootstraps + tally.executed_bootstraps,
            longest: sum.longest.max(tally.longest),
            longest_relin: sum.longest_relin.max(tally.longest_relin),
            violations: sum.violations + tally.violations,
            guessed: sum.guessed || tally.guessed,
        })
    }
}

pub fn audit(program: &Program, target: &Target) -> Audit {
    let lengths = index_vec![2; program.ir.values.len()];
    let audit =
        Audit { lengths, violations: Vec::new(), idle_relins: Vec::new(), tallies: Vec::new() };
    let mut verifier = Verifier { program, target, audit, tally: Tally::default() };
    for unit in program.units() {
        if let Some((function, body)) = unit.and_then(|f| Some((f, program.ir.body(f)?))) {
            for (index, &arg) in program.ir.blocks[body].args.iter().enumerate() {
                verifier.set(arg, program.arrival(function, index));
            }
        }
        program.blocks_of(unit).iter().for_each(|&block| verifier.block(block));
        verifier.audit.tallies.push((unit, std::mem::take(&mut verifier.tally)));
    }
    verifier.audit.tallies.sort_by_key(|(unit, _)| *unit);
    verifier.audit
}

struct Verifier<'p> {
    program: &'p Program,
    target: &'p Target,
    audit: Audit,
    tally: Tally,
}

impl Verifier<'_> {
    fn block(&mut self, block: BlockId) {
        self.program.ir.blocks[block].ops.iter().for_each(|&op| self.op(op));
    }

    fn op(&mut self, id: OpId) {
        let program = self.program;
        let ir = &self.program.ir;
        let op = &self.program.ir.ops[id];
        match program.effect(id) {
            Effect::Product([a, b]) => self.product(id, Work::Mul, a, b),
            Effect::Square(a) => self.product(id, Work::Square, a, a),
            Effect::Sum([a, b], work) => {
                let target = self.target.name();
                let name = ir.name(id);
                let rule = |rule| format!("under target `{target}`, `{name}` {rule}");
                match self.target.unequal(work) {
                    Unequal::Refused => {
                        self.equal(a, b, || rule("takes ciphertexts of one length"))
                    }
                    Unequal::LongerFirst if self.length(a) < self.length(b) => {
                        self.equal(a, b, || rule("cannot take the longer ciphertext second"))
                    }
                    _ => {}
                }
                self.compute(id, work, 2, self.length(a).max(self.length(b)));
            }
            Effect::Keep(a, work) => {
                if !self.target.takes_long(work) {
                    self.exactly(a, 2);
                }
                self.compute(id, work, 2, self.length(a));
                if work == Work::Rescale {
                    self.tally.rescales += 1;
                    self.tally.executed_rescales +=
                        u128::from(program.repeats(ir.result(id)).unwrap_or(u64::MAX));
                }
            }
            Effect::Relin(a, to) => self.relin(id, self.length(a), to),
            Effect::Loop(body) => {
                op.operands
                    .iter()
                    .rev()
                    .skip(op.results.len())
                    .for_each(|bound| self.exactly(bound, 2));
                for carried in program.carried(id) {
                    self.set(carried.argument, self.length(carried.initial));
                    self.set(carried.result, self.length(carried.initial));
                }
                self.block(body);
                for carried in program.carried(id) {
                    self.equal(carried.initial, carried.yielded, || {
                        "a loop carries one length on every trip".into()
                    });
                }
            }
            Effect::Branch => {
                op.operands.iter().for_each(|condition| self.exactly(condition, 2));
                op.blocks.iter().for_each(|&branch| self.block(branch));
                for (result, [a, b]) in program.merged(id) {
                    self.equal(a, b, || "both branches yield one length".into());
                    self.set(result, self.length(a));
                }
            }
            Effect::Call(callee) => {
                for (index, operand) in op.operands.iter().enumerate() {
                    self.exactly(operand, program.arrival(callee, index));
                }
                for (index, result) in op.results.iter().enumerate() {
                    let length =
                        match (program.returns(callee, index), program.returned(callee, index)) {
                            (Returns::Exactly(length), _) | (Returns::AtMost(length), None) => {
                                length
                            }
                            (_, returned) => returned.map_or(2, |value| self.audit.lengths[value]),
                        };
                    self.set(result, length);
                }
            }
            Effect::Return(function) => {
                for (index, operand) in op.operands.iter().enumerate() {
                    match program.returns(function, index) {
                        Returns::Exactly(length) => self.exactly(operand, length),
                        Returns::AtMost(most) if self.length(operand) > most => {
                            self.wrong_length(operand, &format!("at most {most}"));
                        }
                        _ => {}
                    }
                }
            }
            Effect::Enter(body) => {
                op.operands
                    .iter()
                    .zip(&ir.blocks[body].args)
                    .for_each(|(a, &arg)| self.set(arg, self.length(a)));
                self.block(body);
            }
            Effect::Nothing => {}
            Effect::Short(work) => {
                op.operands
                    .iter()
                    .for_each(|operand| self.exactly(operand, program.taken_length(operand)));
                op.blocks.iter().for_each(|&block| self.block(block));
                for result in op.results.iter().filter(|&result| program.is_ciphertext[result]) {
                    self.set(result, program.given_length(id, result));
                    self.pay(result, self.target.price(work, program.work_level(id)).0.into());
                    if work == Work::Bootstrap {
                        self.tally.bootstraps += 1;
                        self.tally.executed_bootstraps +=
                            u128::from(program.repeats(result).unwrap_or(u64::MAX));
                    }
                }
            }
        }
    }

    fn product(&mut self, op: OpId, work: Work, a: UseId, b: UseId) {
        self.compute(op, work, 3, self.length(a).saturating_add(self.length(b) - 1));
    }

    fn compute(&mut self, op: OpId, work: Work, least: Length, length: Length) {
        let result = self.program.ir.ops[op].results.at(0);
        let (base, step) = self.target.price(work, self.program.work_level(op));
        self.set(result, length);
        self.pay(result, u128::from(base) + u128::from(step) * u128::from(length - least));
    }

    fn relin(&mut self, op: OpId, from: Length, to: Length) {
        let result = self.program.ir.ops[op].results.at(0);
        if to >= from {
            self.audit.idle_relins.push((op, from));
            self.violation(|| idle_relin(op, from, to));
        } else if to != 2 && !self.target.relins_to_any_length() {
            let name = self.target.name();
            self.violation(|| {
                Fault::new(Site::Op(op), format!("this relin goes to length {to}"))
                    .hint(format!("target `{name}` can only relinearize to length 2"))
            });
        }
        self.set(result, to.min(from));
        let price = self.target.relin_price(self.program.level[result]);
        self.pay(result, u128::from(price) * u128::from(from.saturating_sub(to)));
        self.tally.relins += 1;
        self.tally.longest_relin = self.tally.longest_relin.max(from);
        self.tally.executed_relins += u128::from(self.program.repeats(result).unwrap_or(u64::MAX));
    }

    fn pay(&mut self, result: ValueId, price: u128) {
        let repeats = self.program.repeats(result).map_or(u128::MAX, u128::from);
        self.tally.cost = self.tally.cost.saturating_add(price.saturating_mul(repeats));
        self.tally.guessed |=
            price > 0 && self.program.guessed[self.program.ir.values[result].block];
    }

    fn length(&self, operand: UseId) -> Length {
        self.audit.lengths[self.program.ir.uses[operand].value]
    }

    fn set(&mut self, value: ValueId, length: Length) {
        if !self.program.is_ciphertext[value] {
            return;
        }
        self.audit.lengths[value] = length;
        self.tally.longest = self.tally.longest.max(length);
        let name = self.target.name();
        let limit = self.target.longest();
        if length > limit {
            self.violation(|| {
                Fault::new(
                    Site::Value(value),
                    format!("this has length {length}, but the limit is {limit}"),
                )
                .hint(format!("under target `{name}`, something before it needs a relin"))
            });
        }
    }

    fn exactly(&mut self, operand: UseId, length: Length) {
        if self.program.takes_ciphertext(operand) && self.length(operand) != length {
            self.wrong_length(operand, &length.to_string());
        }
    }

    fn wrong_length(&mut self, operand: UseId, needed: &str) {
        let ir = &self.program.ir;
        let length = self.length(operand);
        let target = self.target.name();
        self.violation(|| {
            let op = ir.name(ir.uses[operand].op);
            Fault::new(
                Site::Use(operand),
                format!("this has length {length}, but `{op}` needs {needed} here"),
            )
            .hint(format!(
                "`relin-opt` on this file places the relins that target `{target}` needs"
            ))
        });
    }

    fn equal(&mut self, a: UseId, b: UseId, rule: impl FnOnce() -> String) {
        let first = self.length(a);
        let second = self.length(b);
        if first != second {
            let message =
                || format!("this has length {second}, but has to match a length of {first}");
            self.violation(|| Fault::new(Site::Use(b), message()).hint(rule()));
        }
    }

    fn violation(&mut self, fault: impl FnOnce() -> Fault) {
        self.tally.violations += 1;
        if self.audit.violations.len() < MOST_VIOLATIONS {
            self.audit.violations.push(fault());
        }
    }
}

pub fn idle_relin(op: OpId, from: Length, to: Length) -> Fault {
    let hint = match from {
        2 => "a ciphertext of length 2 needs no relin, and some libraries refuse one".into(),
        _ => format!("give it a length below {from}, or remove it"),
    };
    Fault::new(
        Site::Op(op),
        format!("this relin does not shorten: it goes from length {from} to {to}"),
    )
    .hint(hint)
}
