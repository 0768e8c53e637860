//! `--precision`: the cheapest plan and parameters that meet the goal.
//!
//! Each [`Setting`] of the open flags gives a placement, which may show that further settings are worth trying. For a
//! placement, the shapes of parameters are tried from the cheapest up, and the first whose forecast meets the goal is
//! its offer. Long rescales are cheaper, but may need a dearer shape. Then the most harmful of them are made short again,
//! and the placement is offered once more.

use foldhash::HashSet;
use log::debug;

use super::relins;
use super::sampled::{Fitted, PlaceAll, with_more_room};
use crate::base::words::count;
use crate::contract::{MaxDepth, Options};
use crate::dialect::{Boundary, Dialect, Program, Role};
use crate::ir::{Fault, Site};
use crate::passes::job::{Job, Sampling};
use crate::passes::numbers::bootstrap::Range;
use crate::passes::numbers::{Draws, Simulation, Traces, Workload, findings, stated};
use crate::passes::outcome::{Levels, Management, Placed};
use crate::passes::rewrite::Rewrite;
use crate::passes::{normalize, verify};
use crate::target::Parameters;
use crate::target::choose::{self, Given, Needs};

/// A scale of 2^20 lets a ring hold twice the levels that the usual one does.
const DEPTH_FACTOR: u32 = 2;
/// A result is also tried a level higher if it would hold the scale below this.
const HIGH_SCALE_BITS: u32 = 52;
/// How often a plan's worst long rescales are made short, and which share of their harm goes each time.
const SHORTENINGS: usize = 3;
const SHORTENED_SHARE: f64 = 0.95;
/// A forecast from a few draws may be this many bits too low.
const DOUBT_BITS: f64 = 1.5;
/// The room that is tried on top. With weights twice as large, three layers and two squares give 2^7 times the result.
const SPARE_ROOM_BITS: [f64; 3] = [8.0, 4.0, 2.0];
/// Other weights also have another precision.
const SPARE_PRECISION_BITS: f64 = 1.0;

struct Search<'s> {
    workload: &'s Workload,
    place_all: PlaceAll,
    goal: f64,
    options: &'s Options,
    /// The cheapest that meets the goal, with its time.
    best: Option<(Fitted, u128)>,
    /// The most bits that any parameters have assured, with the op that loses most.
    nearest: Option<(f64, Fault)>,
    /// Why the first plan that could not be made failed.
    failure: Option<Fault>,
}

/// One way to place the program.
#[derive(Clone)]
struct Setting {
    max_depth: u32,
    /// Whether bootstraps keep to their precise range, and not just to a bearable one.
    is_precise: bool,
    regroup: bool,
    /// That of the input with a level more under some results. `None` for the input's own.
    roomier: Option<Boundary>,
    /// For long rescales: the cost with short ones, which they have to beat.
    short_cost: Option<u128>,
}

/// If the program misses the goal as it is written, it is tried with its values near 1.
pub fn fit(
    input: &Program,
    workload: &Workload,
    goal: u32,
    place_all: PlaceAll,
    job: &Job,
) -> Result<Fitted, Fault> {
    let refusal = match search(input, workload, goal, place_all, job) {
        Err(fault) if !verify::is_refusal(&fault) => fault,
        done => return done,
    };
    let magnitudes = workload.all_magnitudes(input, &workload.traces(input)?)?;
    let Some(edits) = normalize::edits(input, workload.entry.function, &magnitudes) else {
        return Err(refusal);
    };
    debug!("precision: the program is tried with its values near 1");
    let normal = Rewrite::of(input).then(edits)?;
    verify::same_results(input, &normal.program, &normal.edits, verify::Slots::Apart)?;
    match search(&normal.program, workload, goal, place_all, job) {
        Ok(mut fitted) => {
            fitted.placed.rewrite.edits.splice(..0, normal.edits);
            Ok(fitted)
        }
        Err(fault) if verify::is_refusal(&fault) => Err(fault),
        Err(_) => Err(refusal),
    }
}

fn search(
    input: &Program,
    workload: &Workload,
    goal: u32,
    place_all: PlaceAll,
    job: &Job,
) -> Result<Fitted, Fault> {
    let options = job.options;
    let mut search = Search {
        workload,
        place_all,
        goal: goal.into(),
        options,
        best: None,
        nearest: None,
        failure: None,
    };
    let target = &job.target;
    let depths = match (options.max_depth, &options.parameters) {
        (Some(MaxDepth::Levels(depth)), _) => vec![depth],
        (_, Some(fixed)) if fixed.bootstraps => vec![fixed.depth],
        _ => {
            let long_chain =
                target.secure_depth(false).ok_or_else(|| target.no_secure_depth("--precision"))?;
            let beside_bootstraps =
                target.secure_depth(true).filter(|_| target.bootstraps_securely());
            [DEPTH_FACTOR * long_chain].into_iter().chain(beside_bootstraps).collect()
        }
    };
    for max_depth in depths {
        if search.best.as_ref().is_some_and(|(best, _)| best.placed.depth() <= Some(max_depth)) {
            continue;
        }
        // The last is tried first.
        let mut settings = vec![Setting {
            max_depth,
            is_precise: false,
            regroup: true,
            roomier: None,
            short_cost: None,
        }];
        while let Some(setting) = settings.pop() {
            settings.extend(search.try_setting(input, &setting)?.into_iter().rev());
        }
    }
    search.add_spare_room()?;
    match (search.best, search.nearest, search.failure) {
        (Some((fitted, _)), ..) => Ok(fitted),
        (None, Some((bits, culprit)), _) => {
            let message = format!(
                "no parameters give a precision of {}: the most is about {}{}",
                count(goal, "bit"),
                bits as u32,
                culprit.message
            );
            let hint = "ask for fewer bits, leave out a flag that fixes the parameters, or bring the values here nearer to 1";
            Err(Fault::new(culprit.site, message).hint(hint))
        }
        (None, None, failure) => Err(failure.unwrap_or_else(|| verify::refusal("no plan applies"))),
    }
}

impl Search<'_> {
    /// Offers its placement, and gives the settings that are worth trying after it, in order.
    fn try_setting(&mut self, input: &Program, setting: &Setting) -> Result<Vec<Setting>, Fault> {
        let mut next = Vec::new();
        let Some((placed, options)) = self.placed(input, setting)? else { return Ok(next) };
        if let Some(short_cost) = setting.short_cost {
            self.offer_long(placed, &options, short_cost)?;
            return Ok(next);
        }
        // Long rescales only lose precision, so they have no chance where short ones miss the goal.
        if self.offer(&placed, &options)? != Verdict::Imprecise
            && !self.options.overrides.rescale_long
        {
            next.push(Setting { short_cost: Some(placed.cost()), ..setting.clone() });
        }
        if setting.roomier.is_some() {
            return Ok(next);
        }
        if let Some(roomier) = self.roomier(input, &placed)? {
            next.push(Setting { roomier: Some(roomier), ..setting.clone() });
        }
        let is_regrouped = placed.regrouped.as_ref().is_some_and(|own| !own.regroupings.is_empty());
        if is_regrouped && !self.options.regroup {
            next.push(Setting { regroup: false, ..setting.clone() });
        }
        if setting.regroup
            && !setting.is_precise
            && placed.rewrite.program.bootstraps().next().is_some()
        {
            next.push(Setting { is_precise: true, ..setting.clone() });
        }
        Ok(next)
    }

    /// A large result leaves a first prime little for the scale, so it may be worth a level more.
    fn roomier(&self, input: &Program, placed: &Placed) -> Result<Option<Boundary>, Fault> {
        let program = &*placed.rewrite.program;
        let traces = self.workload.traces(program)?;
        let needs = self.workload.needs(program, &traces);
        let scale_bits = if needs.bootstraps { None } else { Some(HIGH_SCALE_BITS) };
        let given =
            Given { scale_bits, depth: Some(needs.depth), insecure: true, ..Given::default() };
        let high = choose::usual(self.workload.library, &needs, &given).ok();
        Ok(high.and_then(|high| with_more_room(input, self.workload, &traces, &high)))
    }

    fn offer_long(
        &mut self,
        mut placed: Placed,
        options: &Options,
        short_cost: u128,
    ) -> Result<(), Fault> {
        for _ in 0..=SHORTENINGS {
            if placed.cost() >= short_cost {
                break;
            }
            // The shape that short rescales have won with is the one to keep.
            let Some(parameters) = self.best.as_ref().map(|(best, _)| best.parameters.clone())
            else {
                break;
            };
            self.offer(&placed, options)?;
            let keeps_shape = |(best, _): &(Fitted, u128)| {
                best.options.overrides.rescale_long
                    && best.parameters.ring_dimension <= parameters.ring_dimension
            };
            if self.best.as_ref().is_some_and(keeps_shape) {
                break;
            }
            let Some(next) = self.shortened(&placed, &parameters, options)? else { break };
            placed = next;
        }
        Ok(())
    }

    /// `None` if it cannot be made.
    fn placed(
        &mut self,
        input: &Program,
        setting: &Setting,
    ) -> Result<Option<(Placed, Options)>, Fault> {
        let mut options =
            self.options.clone().max_depth(setting.max_depth).regroup(setting.regroup);
        options.overrides.rescale_long |= setting.short_cost.is_some();
        let roomier = setting.roomier.clone().map(|boundary| input.with_boundary(boundary));
        let input = roomier.as_ref().unwrap_or(input);
        let range = if setting.is_precise { Range::precise } else { Range::bearable };
        let sampling = Sampling { workload: self.workload, range: range(self.workload.library) };
        let job = Job { sampling: Some(sampling), ..Job::new(input, &options)? };
        match (self.place_all)(input, &job) {
            Ok(placed) => Ok(Some((placed, options))),
            Err(fault) if verify::is_refusal(&fault) => Err(fault),
            Err(fault) => {
                debug!("precision: a plan fails, since {}", fault.message);
                self.failure.get_or_insert(fault);
                Ok(None)
            }
        }
    }

    /// The same levels, with a relin before each of the long rescales that do most harm. `None` if there are none.
    fn shortened(
        &self,
        placed: &Placed,
        parameters: &Parameters,
        options: &Options,
    ) -> Result<Option<Placed>, Fault> {
        let program = &*placed.rewrite.program;
        let traces = self.workload.traces(program)?;
        let needs = self.workload.needs(program, &traces);
        if needs.depth > parameters.depth {
            return Ok(None);
        }
        let mut culprits = Simulation::new(self.workload, &traces, program, parameters).culprits();
        let is_rescale = |value| {
            [Role::Rescale, Role::Drop].iter().any(|&role| program.made_by(value, role).is_some())
        };
        culprits
            .retain(|culprit| is_rescale(culprit.value) && placed.audit.lengths[culprit.value] > 2);
        let mut left = SHORTENED_SHARE * culprits.iter().map(|culprit| culprit.harm).sum::<f64>();
        let mut worst = HashSet::default();
        for culprit in culprits {
            if left > 0.0 {
                worst.insert(program.ir.owner(culprit.value));
            }
            left -= culprit.harm;
        }
        let (Some(levels), false) = (placed.levels(), worst.is_empty()) else { return Ok(None) };
        debug!(
            "precision: {} of long ciphertexts get a relin first",
            count(worst.len(), "rescale")
        );
        let mut rewrite = placed.rewrite.clone();
        rewrite.takes_short.extend(worst);
        let levels = Management::Levels(Levels { bound: None, ..levels.clone() });
        let next = relins::place(&rewrite, &Job::new(program, options)?)?;
        let mut next = next.with_management(levels).in_place_of(placed);
        next.regrouped = placed.regrouped.clone();
        Ok(Some(next))
    }

    /// Keeps the plan if it has parameters that meet the goal in less time than the best so far.
    fn offer(&mut self, placed: &Placed, options: &Options) -> Result<Verdict, Fault> {
        let program = &*placed.rewrite.program;
        let job = Job::new(program, options)?;
        let traces = self.workload.traces(program)?;
        let needs = self.workload.needs(program, &traces);
        let mut shapes = Vec::new();
        for list in self.shapes(program, &needs)? {
            let time = placed
                .time(&job.target, &list[0])
                .map_or(list[0].ring_dimension.into(), u128::from);
            shapes.push((time, list));
        }
        shapes.sort_by_key(|&(time, _)| time);
        let mut tried: Vec<(Parameters, f64)> = Vec::new();
        for (time, list) in shapes {
            if self.best.as_ref().is_some_and(|&(_, best)| best <= time) {
                return Ok(Verdict::Dearer);
            }
            if let Some(parameters) =
                self.most_precise(placed, &traces, list, self.goal, &mut tried)
            {
                debug!("precision: {parameters} meets the goal in {}", job.amount(time));
                let fitted =
                    Fitted { placed: placed.clone(), traces, parameters, options: options.clone() };
                self.best = Some((fitted, time));
                return Ok(Verdict::Best);
            }
        }
        if self.best.is_none() {
            self.note_nearest(placed, &traces, tried);
        }
        Ok(Verdict::Imprecise)
    }

    /// Spends precision that is left over on room, in the same shape. A retrained model can then keep its keys.
    fn add_spare_room(&mut self) -> Result<(), Fault> {
        let Some((best, _)) = &self.best else { return Ok(()) };
        let program = &*best.placed.rewrite.program;
        if program.dialect == Dialect::Heir || self.options.parameters.is_some() {
            return Ok(());
        }
        let shape =
            |own: &Parameters| (own.ring_dimension, own.digits, own.special_prime_bits.len());
        for bits in SPARE_ROOM_BITS {
            let mut needs = self.workload.needs(program, &best.traces);
            needs.rooms.iter_mut().for_each(|room| room.bits += bits);
            if choose::fixed(&best.parameters, &needs).is_ok() {
                return Ok(());
            }
            let shapes = choose::shapes(self.workload.library, &needs, &self.options.given)?;
            let same = shapes.into_iter().find(|list| shape(&list[0]) == shape(&best.parameters));
            let goal = self.goal + SPARE_PRECISION_BITS;
            let roomier = same.and_then(|list| {
                self.most_precise(&best.placed, &best.traces, list, goal, &mut Vec::new())
            });
            if let Some(parameters) = roomier {
                debug!("precision: {parameters} meets the goal too, with {bits} more bits of room");
                self.best.as_mut().expect("there is one").0.parameters = parameters;
                return Ok(());
            }
        }
        Ok(())
    }

    /// With no shape at all, it notes why.
    fn shapes(&mut self, program: &Program, needs: &Needs) -> Result<Vec<Vec<Parameters>>, Fault> {
        let library = self.workload.library;
        if let Some(fixed) = &self.options.parameters {
            return Ok(match choose::fixed(fixed, needs) {
                Ok(parameters) => vec![vec![parameters]],
                Err(error) => {
                    self.failure.get_or_insert(error.into());
                    Vec::new()
                }
            });
        }
        if let Some(stated) = stated::by_heir(program, library) {
            return Ok(vec![vec![stated]]);
        }
        let shapes = choose::shapes(library, needs, &self.options.given)?;
        if shapes.is_empty() && self.failure.is_none() {
            self.failure = Some(choose::why_no_shape(library, needs, &self.options.given).into());
        }
        Ok(shapes)
    }

    /// Of one shape, if those meet the goal. A higher scale gains a bit for each bit, until the special primes lose
    /// more. `tried` has the parameters that were forecast for this plan, with their typical bits.
    fn most_precise(
        &self,
        placed: &Placed,
        traces: &Traces,
        list: Vec<Parameters>,
        goal: f64,
        tried: &mut Vec<(Parameters, f64)>,
    ) -> Option<Parameters> {
        let program = &*placed.rewrite.program;
        let forecast = |parameters: &Parameters, draws| {
            Simulation::new(self.workload, traces, program, parameters).forecast(draws)
        };
        let highest = list.last()?.clone();
        // A larger ring has more noise, so without a higher scale it gains nothing.
        let rules_out = |(other, bits): &(Parameters, f64)| {
            let is_no_worse = choose::has_ample_special_primes(other)
                && other.ring_dimension <= highest.ring_dimension
                && other.scale_bits >= highest.scale_bits;
            is_no_worse && bits + DOUBT_BITS < goal
        };
        if tried.iter().any(rules_out) {
            return None;
        }
        let mut climbed: Vec<(Parameters, f64)> = Vec::new();
        for parameters in list {
            let bits = forecast(&parameters, Draws::Few).least();
            debug!("precision: {parameters} gives about {bits:.1} bits");
            let to_come = f64::from(highest.scale_bits - parameters.scale_bits);
            let is_hopeless = bits > 0.0 && bits + to_come + DOUBT_BITS < goal;
            let is_past_peak = climbed.last().is_some_and(|&(_, last)| bits < last);
            climbed.push((parameters, bits));
            if is_hopeless || is_past_peak {
                break;
            }
        }
        tried.extend(climbed.iter().cloned());
        let (parameters, bits) = climbed.into_iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        if bits + DOUBT_BITS < goal {
            return None;
        }
        let assured = forecast(&parameters, Draws::Many).assured;
        debug!("precision: {parameters} assures {assured:.1} bits");
        (assured >= goal).then_some(parameters)
    }

    fn note_nearest(&mut self, placed: &Placed, traces: &Traces, tried: Vec<(Parameters, f64)>) {
        let Some((parameters, _)) = tried.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)) else {
            return;
        };
        let program = &*placed.rewrite.program;
        let simulation = Simulation::new(self.workload, traces, program, &parameters);
        let bits = simulation.forecast(Draws::Many).assured;
        if self.nearest.as_ref().is_some_and(|&(nearest, _)| nearest >= bits) {
            return;
        }
        let culprit = match simulation.culprits().first() {
            Some(worst) => {
                let message = format!(", and the largest error is from {} here", worst.cause);
                placed.rewrite.in_input(Fault::new(findings::site_of(program, worst), message))
            }
            None => Fault::new(Site::Nowhere, ""),
        };
        self.nearest = Some((bits, culprit));
    }
}

#[derive(PartialEq)]
enum Verdict {
    Best,
    Dearer,
    /// With any parameters.
    Imprecise,
}
