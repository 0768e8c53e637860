//! A trace as the library's own ops. It needs no parameters.
//!
//! It adds only what a library cannot do without: drops and upscales where two operands differ, and for BGV, if nobody
//! has placed any, a modulus switch before a product is multiplied again.

use std::mem::{Discriminant, discriminant};

use foldhash::HashMap;
use index_vec::IndexVec;

use super::request::Request;
use crate::base::Length;
use crate::dialect::Program;
use crate::evaluate::ring::{Reals, Residues, Ring};
use crate::evaluate::{
    ClearId, ClearValues, Entry, Kind, Plaintext, Step, StepId, Trace, clear_values, period_in,
};
use crate::ir::{Fault, Site, ValueId};
use crate::passes::numbers::stated;
use crate::target::{Library, Scheme};

/// No chain holds a higher power of the scale, so a program that has one is refused for its depth.
const MOST_POWER: u32 = 200;

pub struct Schedule {
    pub trace: Trace,
    /// Each plaintext that depends on no argument. For BFV and BGV these are residues.
    pub constants: ClearValues<Reals>,
    /// The levels for each rescale, and for the scale that is left. For BFV with no placed switches, how many products
    /// there are in a row.
    pub depth: u32,
    /// How many there are, if the size of each argument is known.
    pub slots: Option<usize>,
}

struct Scheduler<'s> {
    scheme: Scheme,
    /// Whether `--levels` has placed the modulus switches of BFV or BGV, for this library.
    is_planned: bool,
    switches: bool,
    has_levels: bool,
    slots: Option<usize>,
    constants: &'s ClearValues<Reals>,
    steps: IndexVec<StepId, Step>,
    /// What the program calls the value that is being scheduled.
    value: ValueId,
    /// Management that several uses may ask for: by its kind, its operand and its level.
    shared: HashMap<(Discriminant<Kind>, StepId, u32), StepId>,
    residues: HashMap<(ClearId, bool), Plaintext>,
}

impl Schedule {
    pub fn new(
        program: &Program,
        entry: &Entry,
        trace: &Trace,
        request: &Request,
        (library, scheme): (Library, Scheme),
    ) -> Result<Self, Fault> {
        let own = stated::parameters(program, entry.function)?;
        let is_planned = scheme != Scheme::Ckks
            && own.is_some_and(|own| (own.library, own.scheme) == (library, scheme));
        let has_switches =
            is_planned || trace.steps.iter().any(|step| matches!(step.kind, Kind::Rescale(_)));
        let is_sized = entry.arguments.iter().all(|own| own.size.is_some());
        let slots =
            request.seen.as_ref().map(|seen| seen.slots).or(is_sized.then_some(trace.slots));
        let constants = match request.modulus {
            Some(modulus) => constants(Residues(modulus), program, entry, trace)?,
            None => constants(Reals, program, entry, trace)?,
        };
        let mut scheduler = Scheduler {
            scheme,
            is_planned,
            switches: scheme == Scheme::Bgv && !has_switches,
            has_levels: scheme != Scheme::Bfv || is_planned,
            slots,
            constants: &constants,
            steps: IndexVec::new(),
            value: ValueId::new(0),
            shared: HashMap::default(),
            residues: HashMap::default(),
        };
        let mut scheduled: IndexVec<StepId, StepId> = IndexVec::with_capacity(trace.steps.len());
        for step in &trace.steps {
            let levels = step
                .kind
                .operands()
                .next()
                .map_or(0, |a| step.spent.saturating_sub(trace.steps[a].spent));
            scheduler.value = step.value;
            let own = scheduler.step(step.kind.clone().on(|a| scheduled[a]), step.length, levels);
            let site = program.ir.values[step.value].op.map_or(Site::Nowhere, Site::Op);
            scheduled.push(own.map_err(|fault| Fault { site, ..fault })?);
        }
        let depth = scheduler.depth();
        let outputs = trace.outputs.iter().map(|&output| scheduled[output]).collect();
        let (steps, clear) = (scheduler.steps, trace.clear.clone());
        let trace = Trace { steps, clear, aliases: Vec::new(), outputs, slots: trace.slots };
        Ok(Schedule { trace, constants, depth, slots })
    }

    pub fn longest(&self) -> Length {
        self.trace.steps.iter().map(|step| step.length).fold(3, Length::max)
    }

    /// The last step of each result that is a ciphertext, with the result's place.
    pub fn results(&self) -> impl Iterator<Item = (usize, &Step)> {
        let all = self.trace.outputs.iter().map(|&output| &self.trace.steps[output]).enumerate();
        all.filter(|(_, step)| !matches!(step.kind, Kind::Known(_)))
    }
}

fn constants<R: Ring>(
    ring: R,
    program: &Program,
    entry: &Entry,
    trace: &Trace,
) -> Result<ClearValues<Reals>, Fault> {
    let zeros = vec![vec![R::Number::default()]; entry.arguments.len()];
    let as_reals = |period: Vec<R::Number>| period.into_iter().map(|own| ring.real(own)).collect();
    Ok(clear_values(ring, program, trace, &zeros)?.into_iter().map(as_reals).collect())
}

impl Scheduler<'_> {
    fn depth(&self) -> u32 {
        let mut levels: IndexVec<StepId, u32> = IndexVec::with_capacity(self.steps.len());
        for Step { kind, spent, power, .. } in &self.steps {
            let before = kind.operands().map(|operand| levels[operand]).max().unwrap_or(0);
            levels.push(match self.has_levels {
                true => spent.saturating_add(power - 1),
                false => before + u32::from(matches!(kind, Kind::Mul(..) | Kind::MulPlain(..))),
            });
        }
        levels.into_iter().fold(u32::from(!self.is_planned), u32::max)
    }

    /// `length` is that of its result, and a drop goes down by `levels`.
    #[deny(clippy::wildcard_enum_match_arm)]
    fn step(&mut self, kind: Kind, length: Length, levels: u32) -> Result<StepId, Fault> {
        Ok(match kind {
            Kind::Input(_) => {
                let fresh = self.push(kind, 0, 1, 2);
                // Only a product makes a ciphertext longer.
                (2..length).fold(fresh, |shorter, _| {
                    let one = self.push(Kind::Known(Plaintext::new(&[1.0])), 0, 1, 2);
                    self.product(shorter, one)
                })
            }
            Kind::Known(plaintext) => {
                let plaintext = self.settled(plaintext);
                self.push(Kind::Known(plaintext), 0, 1, 2)
            }
            Kind::Add(a, b) | Kind::Sub(a, b) => {
                let [spent, power] = [|own: &Step| own.spent, |own: &Step| own.power]
                    .map(|of: fn(&Step) -> u32| of(&self.steps[a]).max(of(&self.steps[b])));
                let kind = kind.on(|operand| {
                    let lowered = self.lowered(operand, spent);
                    self.raised(lowered, power)
                });
                self.push(kind, spent, power, length)
            }
            Kind::Mul(a, b) => self.product(a, b),
            Kind::MulPlain(a, plaintext) => {
                let (a, plaintext) = (self.switched(a), self.settled(plaintext));
                let Step { spent, power, .. } = self.steps[a];
                self.push(Kind::MulPlain(a, plaintext), spent, self.grown(power, 1), length)
            }
            Kind::AddPlain(a, plaintext) => {
                let plaintext = self.settled(plaintext);
                self.like(a, Kind::AddPlain(a, plaintext), length)
            }
            Kind::Rotate(a, by) if self.slots.is_some_and(|slots| by % slots as i64 == 0) => a,
            Kind::Relin(_) if length != 2 => {
                return Err(Fault::new(
                    Site::Nowhere,
                    format!("no library can relinearize to length {length}"),
                )
                .hint("optimize for the library's own target"));
            }
            Kind::Neg(a) | Kind::Rotate(a, _) | Kind::Relin(a) => self.like(a, kind, length),
            Kind::Rescale(a) => self.rescaled(a),
            Kind::Drop(a) => self.lowered(a, self.steps[a].spent.saturating_add(levels)),
            Kind::Upscale(a) => self.raised(a, self.steps[a].power + 1),
            Kind::Bootstrap(a) if self.scheme == Scheme::Ckks => {
                let single = self.single(a);
                self.push(Kind::Bootstrap(single), 0, 1, 2)
            }
            Kind::Bootstrap(_) => {
                let message = format!(
                    "only CKKS can bootstrap, and this is {}",
                    self.scheme.key().to_uppercase()
                );
                return Err(Fault::new(Site::Nowhere, message).hint("use a CKKS target"));
            }
            Kind::Transform(..) | Kind::Series(..) => unreachable!("only HEIR's IR has kernels"),
        })
    }

    /// For BFV and BGV, with the numbers that its noise depends on.
    fn settled(&mut self, plaintext: Plaintext) -> Plaintext {
        match plaintext.origin.filter(|_| self.scheme != Scheme::Ckks) {
            Some(origin) if origin.varies && self.slots.is_none() => {
                Plaintext::from(origin, &[f64::NAN])
            }
            Some(origin) if !origin.varies => {
                let residues =
                    || Plaintext::from(origin, &period_in(Reals, &plaintext, self.constants));
                self.residues
                    .entry((origin.clear, origin.is_negated))
                    .or_insert_with(residues)
                    .clone()
            }
            _ => plaintext,
        }
    }

    fn push(&mut self, kind: Kind, spent: u32, power: u32, length: Length) -> StepId {
        self.steps.push(Step { kind, value: self.value, spent, power, length })
    }

    fn like(&mut self, a: StepId, kind: Kind, length: Length) -> StepId {
        self.push(kind, self.steps[a].spent, self.steps[a].power, length)
    }

    fn once(&mut self, a: StepId, kind: Kind, spent: u32, power: u32) -> StepId {
        let key = (discriminant(&kind), a, spent);
        if let Some(&made) = self.shared.get(&key) {
            return made;
        }
        let made = self.push(kind, spent, power, self.steps[a].length);
        self.shared.insert(key, made);
        made
    }

    /// The power of a product. In BGV with no placed switches, it counts the switches that are due.
    fn grown(&self, a: u32, b: u32) -> u32 {
        if self.has_levels && !self.is_planned { a.saturating_add(b) } else { 1 }
    }

    fn product(&mut self, a: StepId, b: StepId) -> StepId {
        let (a, b) = (self.switched(a), self.switched(b));
        let spent = self.steps[a].spent.max(self.steps[b].spent);
        let power = self.grown(self.steps[a].power, self.steps[b].power);
        let length = self.steps[a].length.saturating_add(self.steps[b].length - 1);
        let kind = Kind::Mul(self.lowered(a, spent), self.lowered(b, spent));
        self.push(kind, spent, power, length)
    }

    fn lowered(&mut self, a: StepId, spent: u32) -> StepId {
        let is_there = self.steps[a].spent == spent || !self.has_levels;
        if is_there { a } else { self.once(a, Kind::Drop(a), spent, self.steps[a].power) }
    }

    fn raised(&mut self, mut a: StepId, power: u32) -> StepId {
        while self.scheme == Scheme::Ckks && self.steps[a].power < power.min(MOST_POWER) {
            a = self.once(a, Kind::Upscale(a), self.steps[a].spent, self.steps[a].power + 1);
        }
        a
    }

    fn rescaled(&mut self, a: StepId) -> StepId {
        let a = self.raised(a, 2);
        let Step { spent, power, .. } = self.steps[a];
        if self.has_levels {
            self.once(a, Kind::Rescale(a), spent.saturating_add(1), (power - 1).max(1))
        } else {
            a
        }
    }

    fn single(&mut self, mut a: StepId) -> StepId {
        for _ in 1..self.steps[a].power.min(MOST_POWER) {
            a = self.rescaled(a);
        }
        a
    }

    fn switched(&mut self, a: StepId) -> StepId {
        if self.switches { self.single(a) } else { a }
    }
}
