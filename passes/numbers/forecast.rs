//! Predicts the precision of each result, by running the samples with noise added where the library adds it.
//!
//! A bound that goes forward op by op would be useless: a Newton step takes away the error that it is given. Each draw
//! has a seed of its own, so the forecast is the same on every run.

use std::ops::Range;

use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;
use rustfft::FftPlanner;

use super::noise::{self, Noise};
use super::traces::Traces;
use super::workload::Workload;
use super::{bootstrap, drift};
use crate::base::parallel;
use crate::dialect::{Dialect, Program};
use crate::evaluate::{Kind, Step, StepId, Trace, element_of, execute, largest, weigh};
use crate::ir::ValueId;
use crate::passes::primes;
use crate::target::{self, Library, Parameters};

/// The share of runs that may miss a goal, if the worst errors fall off exponentially.
const MISSES: f64 = 1e-4;
/// The share of the draws that show how they fall off.
const TAIL: f64 = 0.25;
/// A rotation takes the spike out of slot 0 for good. So this many periods are followed, or it would come round.
const PERIODS: usize = 4;
/// Beside this many slots, one spike that comes round does not matter.
const MANY_SLOTS: usize = 1024;
/// OpenFHE refuses to decrypt if a coefficient's noise is above this, whatever the size of the numbers. A slot has √N
/// times as much. Half of it is too near.
const OPENFHE_MOST_NOISE: f64 = 1.0 / 32.0;
/// The search for culprits keeps each step's slots twice. It is left out where those are more numbers than this.
const MOST_KEPT_NUMBERS: usize = 1 << 23;
/// A few more draws have this many times the noise. Where a program squashes small errors, as Newton's method does,
/// ordinary draws show nothing of the rare one that is too large for that.
const LOUDNESS: f64 = 4.0;
const LOUD_DRAWS: usize = 32;
/// One sample may magnify noise far more than the others. Those with the worst errors get draws for a tail of their own.
const HARD_CALLS: usize = 2;
const HARD_DRAWS: usize = 24;
const CULPRIT_DRAWS: usize = 8;
/// From this many numbers in all draws on, more threads pay.
const LARGE: usize = 1 << 18;

#[derive(Clone, Copy)]
pub enum Draws {
    /// Enough to rank parameters.
    Few,
    /// Enough for the median, on each sample.
    Some,
    /// Enough for the tail too.
    Many,
}

/// A plan under some parameters.
pub struct Simulation<'s> {
    workload: &'s Workload,
    traces: &'s Traces,
    program: &'s Program,
    parameters: &'s Parameters,
    /// Where scales drift: how far each level's prime is above the scale, as a logarithm.
    excesses: Option<Vec<f64>>,
    slots: usize,
    /// Those that a bootstrap takes. OpenFHE takes just one period, if the arguments state it.
    bootstrap_slots: usize,
    spikes: Vec<f64>,
}

pub struct Forecast {
    /// By result: the bits that half of all runs have.
    pub typical: Vec<f64>,
    /// The bits that all results have in nearly all runs.
    pub assured: f64,
    /// Whether OpenFHE may refuse to decrypt.
    pub is_refused: bool,
}

/// A value, and the error that its own op adds to the results.
pub struct Culprit {
    pub value: ValueId,
    pub cause: &'static str,
    /// As a variance, in units of the results' sizes.
    pub harm: f64,
    /// Of all harm.
    pub share: f64,
}

impl Forecast {
    /// Of the worst result. One that may be refused has none.
    pub fn least(&self) -> f64 {
        let least = self.typical.iter().copied().fold(f64::MANTISSA_DIGITS.into(), f64::min);
        if self.is_refused { 0.0 } else { least }
    }
}

impl<'s> Simulation<'s> {
    pub fn new(
        workload: &'s Workload,
        traces: &'s Traces,
        program: &'s Program,
        parameters: &'s Parameters,
    ) -> Self {
        let period = traces.of(0).0.slots;
        let has_spike = parameters.library != Library::Lattigo
            && traces.steps().any(|step| step.kind.rotates());
        let fits = PERIODS * period <= parameters.ring_dimension as usize / 2;
        let slots =
            if has_spike && fits && period <= MANY_SLOTS { PERIODS * period } else { period };
        let drifts = program.dialect == Dialect::Heir && parameters.library == Library::Lattigo;
        let excesses = if drifts { excesses(program, parameters) } else { None };
        let spikes = noise::spikes(parameters, slots);
        let is_stated = workload.entry.arguments.iter().all(|own| own.size.is_some());
        let is_sparse = is_stated && period.is_power_of_two() && program.dialect == Dialect::Fhe;
        let bootstrap_slots =
            if is_sparse { period } else { parameters.ring_dimension as usize / 2 };
        Simulation {
            workload,
            traces,
            program,
            parameters,
            excesses,
            slots,
            bootstrap_slots,
            spikes,
        }
    }

    pub fn forecast(&self, draws: Draws) -> Forecast {
        let calls = self.workload.inputs.len();
        let (ordinary, loud, hard) = match draws {
            Draws::Few => (8, 0, 0),
            // The median of few slots varies most, and there more draws cost next to nothing.
            Draws::Some => ((LARGE / self.numbers()).clamp(15, 255).max(calls), 0, 0),
            Draws::Many => (calls.max(64), LOUD_DRAWS, HARD_CALLS),
        };
        let in_turn = |seeds: Range<usize>| seeds.map(|seed| (seed % calls, seed));
        let first_hard_seed = ordinary + loud;
        let loud = self.outcomes(in_turn(0..loud).map(|own| (own.0, ordinary + own.1)), LOUDNESS);
        let ordinary = self.outcomes(in_turn(0..ordinary), 1.0);
        let hard: Vec<_> = hardest_calls(ordinary.iter().chain(&loud))
            .take(hard)
            .map(|call| (first_hard_seed..).take(HARD_DRAWS).map(move |seed| (call, seed)))
            .map(|draws| self.outcomes(draws, 1.0))
            .collect();
        let mut forecast = Forecast {
            typical: Vec::new(),
            assured: f64::MANTISSA_DIGITS.into(),
            is_refused: ordinary.iter().any(|outcome| outcome.is_refused),
        };
        for result in 0..self.workload.largest.len() {
            let errors = sorted_errors(&ordinary, result);
            let of_hard = hard.iter().map(|own| nearly_worst(&sorted_errors(own, result)));
            let of_loud = loud.iter().map(|outcome| outcome.errors[result]);
            let rare = largest(of_hard.chain(of_loud).chain([nearly_worst(&errors)]));
            let most = self.bits_of_type(result);
            let bits = |error: f64| (-error.log2()).max(0.0).min(most);
            forecast.typical.push(bits(errors[errors.len() / 2]));
            forecast.assured = forecast.assured.min(bits(rare));
        }
        if forecast.is_refused || self.failure_chance(bootstrap::MOST_MULTIPLE).is_some() {
            forecast.assured = 0.0;
        }
        forecast
    }

    /// How many a draw computes.
    fn numbers(&self) -> usize {
        (self.slots * self.traces.of(0).0.steps.len()).max(1)
    }

    /// A draw is a call and a seed.
    fn outcomes(&self, draws: impl Iterator<Item = (usize, usize)>, loudness: f64) -> Vec<Outcome> {
        let mut jobs: Vec<_> = draws.map(|draw| (draw, Outcome::default())).collect();
        let is_large = jobs.len() * self.numbers() > LARGE;
        parallel::for_each(is_large, jobs.iter_mut().collect(), |((call, seed), outcome)| {
            *outcome = self.outcome(*call, *seed, loudness);
        });
        jobs.into_iter().map(|(_, outcome)| outcome).collect()
    }

    /// The chance that some bootstrap of a run gives garbage, if that is too large to be left out.
    pub fn failure_chance(&self, most_multiple: f64) -> Option<f64> {
        let is_bootstrap = |step: &&Step| matches!(step.kind, Kind::Bootstrap(_));
        let counts = self.traces.all().map(|own| own.steps.iter().filter(is_bootstrap).count());
        let of_one =
            bootstrap::failure_chance(self.parameters, self.bootstrap_slots, most_multiple);
        Some(counts.max()? as f64 * of_one).filter(|&chance| chance > MISSES / 2.0)
    }

    /// HEIR decodes a result to its own type.
    fn bits_of_type(&self, result: usize) -> f64 {
        let returned = self.program.returned(self.workload.entry.function, result);
        match returned.and_then(|value| element_of(self.program, value)) {
            Some("f32") => f32::MANTISSA_DIGITS.into(),
            _ => (f64::MANTISSA_DIGITS - 1).into(),
        }
    }

    fn outcome(&self, call: usize, draw: usize, loudness: f64) -> Outcome {
        let errors_with = |errors| {
            let (mut errors, noise) = self.run(call, draw, errors, loudness, None);
            for (slots, clear) in errors.iter_mut().zip(&self.workload.outputs[call]) {
                slots.iter_mut().zip(clear.iter().cycle()).for_each(|(slot, clean)| *slot -= clean);
            }
            (errors, noise)
        };
        let (mut errors, mut noise) = errors_with(Errors::All);
        let mut is_refused = false;
        // OpenFHE measures the noise in the imaginary parts, and hides it under as much again.
        if self.parameters.library == Library::OpenFhe {
            for (slots, imaginary) in errors.iter_mut().zip(errors_with(Errors::Complex).0) {
                let deviation = self.deviation_over_ring(&imaginary);
                let most = OPENFHE_MOST_NOISE * f64::from(self.parameters.ring_dimension).sqrt();
                is_refused |= deviation > most / 2.0;
                if deviation > most * loudness {
                    slots.fill(f64::INFINITY);
                }
                noise.add_evenly(deviation, slots);
            }
        }
        let results = self.traces.of(call).1.iter().enumerate();
        let relative = results
            .map(|(index, result)| largest(result.read(&errors)) / self.workload.size_of(index));
        Outcome { call, errors: relative.map(|error| error / loudness).collect(), is_refused }
    }

    /// The first period has the spike, and the others stand for all the rest of the ring's slots.
    fn deviation_over_ring(&self, errors: &[f64]) -> f64 {
        let mean_square =
            |errors: &[f64]| errors.iter().map(|x| x * x).sum::<f64>() / errors.len() as f64;
        let (first, rest) = errors.split_at(self.traces.of(0).0.slots);
        if rest.is_empty() {
            return mean_square(first).sqrt();
        }
        let share = 2.0 * first.len() as f64 / f64::from(self.parameters.ring_dimension);
        (share * mean_square(first) + (1.0 - share) * mean_square(rest)).sqrt()
    }

    /// The slots of each output. A `record` gets each step's slots, and the error that the step has added to them.
    fn run(
        &self,
        call: usize,
        draw: usize,
        errors: Errors,
        loudness: f64,
        mut record: Option<&mut Record>,
    ) -> (Vec<Vec<f64>>, Noise<'_>) {
        let (trace, _) = self.traces.of(call);
        let is_ours = self.program.dialect == Dialect::Fhe;
        let mut noise =
            Noise::new(self.parameters, &self.spikes, self.bootstrap_slots, is_ours, draw as u64);
        let drifts = self.excesses.as_ref().map(|excesses| drift::of(trace, excesses));
        let mut planner = FftPlanner::new();
        let outputs =
            execute(trace, &self.workload.inputs[call], self.slots, |id, operands, result| {
                let step = &trace.steps[id];
                let clean = (record.is_some() || loudness != 1.0).then(|| result.to_vec());
                if errors == Errors::All && matches!(step.kind, Kind::Bootstrap(_)) {
                    bootstrap::bend(self.parameters.library, result, &mut planner);
                }
                if errors == Errors::All || step.kind.plaintext().is_none() {
                    let a_spent = step.kind.operands().next().map_or(0, |a| trace.steps[a].spent);
                    noise.add(step, operands[0], a_spent, result);
                }
                if let Some(drifts) = &drifts {
                    drift::add_error(&step.kind, drifts, id, operands, result);
                }
                for (slot, clean) in result.iter_mut().zip(clean.iter().flatten()) {
                    *slot += (loudness - 1.0) * (*slot - clean);
                }
                if let Some((record, clean)) = record.as_mut().zip(clean) {
                    record.errors[id] =
                        result.iter().zip(clean).map(|(noisy, clean)| noisy - clean).collect();
                    record.values[id] = result.to_vec();
                }
            });
        (outputs, noise)
    }

    /// The worst first. There are none if the program is too large to find them.
    pub fn culprits(&self) -> Vec<Culprit> {
        if self.traces.all().any(|trace| trace.steps.len() * self.slots > MOST_KEPT_NUMBERS) {
            return Vec::new();
        }
        let mut harms: HashMap<ValueId, (&str, f64)> = HashMap::default();
        let calls = self.workload.inputs.len();
        for draw in 0..CULPRIT_DRAWS {
            let call = draw * calls / CULPRIT_DRAWS;
            let (trace, _) = self.traces.of(call);
            let empty = index_vec![Vec::new(); trace.steps.len()];
            let mut record = Record { values: empty.clone(), errors: empty };
            self.run(call, draw, Errors::All, 1.0, Some(&mut record));
            weigh(trace, &record.values, self.weights(call, draw), |id, weights| {
                let effect: f64 = weights.iter().zip(&record.errors[id]).map(|(w, e)| w * e).sum();
                if effect != 0.0 && effect.is_finite() {
                    let own = harms.entry(trace.steps[id].value).or_insert((cause(trace, id), 0.0));
                    own.1 += effect * effect / CULPRIT_DRAWS as f64;
                }
            });
        }
        let culprit = |(value, (cause, harm))| Culprit { value, cause, harm, share: 0.0 };
        let mut culprits: Vec<_> = harms.into_iter().map(culprit).collect();
        culprits.sort_by(|a, b| b.harm.total_cmp(&a.harm).then(a.value.cmp(&b.value)));
        let total: f64 = culprits.iter().map(|culprit| culprit.harm).sum();
        culprits.iter_mut().for_each(|culprit| culprit.share = culprit.harm / total);
        culprits
    }

    /// Random signs, so that the square of the weighted sum has the mean square error of each result as its mean.
    fn weights(&self, call: usize, draw: usize) -> Vec<Vec<f64>> {
        let (trace, results) = self.traces.of(call);
        let mut random = fastrand::Rng::with_seed(!(draw as u64));
        let mut weights = vec![vec![0.0; self.slots]; trace.outputs.len()];
        for (index, result) in results.iter().enumerate() {
            let weight = 1.0 / self.workload.size_of(index) / (result.places.len() as f64).sqrt();
            for &(row, slot) in result.places.iter().flatten() {
                weights[row][slot] += if random.bool() { weight } else { -weight };
            }
        }
        weights
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Errors {
    All,
    /// Those that have an imaginary part as large. The rounding of a real plaintext has none, nor has a bootstrap's sine.
    Complex,
}

/// That of one draw.
#[derive(Default)]
struct Outcome {
    call: usize,
    /// The worst of each result, over its size and over the loudness.
    errors: Vec<f64>,
    /// Whether OpenFHE would refuse a result.
    is_refused: bool,
}

fn sorted_errors(outcomes: &[Outcome], result: usize) -> Vec<f64> {
    let mut errors: Vec<_> = outcomes.iter().map(|outcome| outcome.errors[result]).collect();
    errors.sort_by(f64::total_cmp);
    errors
}

/// The call with the worst error comes first.
fn hardest_calls<'o>(outcomes: impl Iterator<Item = &'o Outcome>) -> impl Iterator<Item = usize> {
    let mut worst: Vec<_> =
        outcomes.map(|own| (largest(own.errors.iter().copied()), own.call)).collect();
    worst.sort_by(|a, b| b.0.total_cmp(&a.0));
    worst.into_iter().map(|(_, call)| call).collect::<IndexSet<_>>().into_iter()
}

struct Record {
    values: IndexVec<StepId, Vec<f64>>,
    errors: IndexVec<StepId, Vec<f64>>,
}

/// The error that all but `MISSES` of the runs stay below. `errors` are sorted.
fn nearly_worst(errors: &[f64]) -> f64 {
    let tail = &errors[((1.0 - TAIL) * errors.len() as f64) as usize - 1..];
    let worst = errors[errors.len() - 1];
    let excess =
        tail[1..].iter().map(|error| error - tail[0]).sum::<f64>() / (tail.len() - 1) as f64;
    worst.max(tail[0] + excess * (TAIL / MISSES).ln())
}

#[deny(clippy::wildcard_enum_match_arm)]
fn cause(trace: &Trace, id: StepId) -> &'static str {
    let step = &trace.steps[id];
    match step.kind {
        Kind::Input(_) | Kind::Known(_) => "the encryption",
        Kind::Rescale(_) | Kind::Drop(_) if step.length > 2 => "the rounding of a long ciphertext",
        Kind::Rescale(_) | Kind::Drop(_) => "the rounding of a rescale",
        Kind::Relin(_) | Kind::Rotate(..) => "a key switch",
        Kind::Bootstrap(_) => "a bootstrap",
        Kind::MulPlain(..) | Kind::AddPlain(..) | Kind::Upscale(_) => "the encoding of a constant",
        Kind::Transform(..) | Kind::Series(..) => "a kernel",
        Kind::Add(..) | Kind::Sub(..) | Kind::Mul(..) | Kind::Neg(_) => "the drift of two scales",
    }
}

/// With the primes that the module states, or else those that `relin-opt-heir` will give it.
fn excesses(program: &Program, parameters: &Parameters) -> Option<Vec<f64>> {
    let scale_bits = parameters.scale_bits;
    let chain = match program.stated_parameters() {
        Some(stated) => stated.primes,
        None => primes::ordered(program, &target::primes::of(parameters)?.0, scale_bits),
    };
    Some(chain.into_iter().map(|prime| primes::excess(prime, scale_bits)).collect())
}
