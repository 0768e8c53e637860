//! The parameters of a plan: those that the program states if they still apply, and else the cheapest that hold it. Where
//! keys have settled them, whether they hold it.

use super::published;
use super::remarks;
use super::request::Request;
use super::schedule::Schedule;
use crate::base::words::count;
use crate::contract::interface::{Argument, Basis, Interface, KeyParameters};
use crate::dialect::Program;
use crate::evaluate::{Entry, Kind, Output, Step, largest};
use crate::ir::{Fault, Site};
use crate::passes::budget::Budget;
use crate::passes::numbers::{LARGEST_NUMBER, MARGIN_BITS, levels_of, stated};
use crate::passes::switches::Subject;
use crate::target::chains::{self, Misfit, Modulus};
use crate::target::choose::{self, Given, Needs, Room};
use crate::target::{Library, Parameters, Scheme};

/// The room that a result has at the last level of the usual primes. Where nothing is known, each gets that much.
const USUAL_ROOM_BITS: f64 = 19.0;
/// What the keys of BFV and BGV have in that field. Only a measurement reads it.
const MODULAR_SCALE_BITS: u32 = 40;

pub struct Fitter<'f> {
    program: &'f Program,
    entry: &'f Entry,
    request: &'f Request,
    schedule: &'f Schedule,
    subject: Subject,
    library: Library,
    scheme: Scheme,
    pub warnings: Vec<Fault>,
}

impl<'f> Fitter<'f> {
    pub fn new(
        program: &'f Program,
        entry: &'f Entry,
        request: &'f Request,
        schedule: &'f Schedule,
        results: Vec<Output>,
        (library, scheme): (Library, Scheme),
    ) -> Self {
        let subject = Subject { function: entry.function, trace: schedule.trace.clone(), results };
        Fitter { program, entry, request, schedule, subject, library, scheme, warnings: Vec::new() }
    }

    pub fn choose(&mut self) -> Result<(KeyParameters, Basis), Fault> {
        let Request { given, floor, .. } = *self.request;
        let needed =
            self.least_depth().max(if self.scheme == Scheme::Ckks { floor.depth } else { 0 });
        if let Some(depth) =
            given.depth.filter(|&depth| depth < needed && self.request.seen.is_none())
        {
            let message = format!(
                "the program and its headroom need a `--depth` of {needed}, but got {depth}"
            );
            return Err(Fault::new(Site::Nowhere, message).hint("leave it out"));
        }
        let (mut keys, basis) =
            if self.scheme == Scheme::Ckks { self.for_ckks()? } else { self.for_modular()? };
        keys.insecure = given.insecure;
        keys.period = self
            .schedule
            .slots
            .filter(|slots| self.bootstraps() && slots.is_power_of_two())
            .unwrap_or(0);
        Ok((keys, basis))
    }

    /// Keys for one call need no more than that call does.
    fn bootstraps(&self) -> bool {
        match self.request.seen {
            Some(_) => {
                self.schedule.trace.steps.iter().any(|step| matches!(step.kind, Kind::Bootstrap(_)))
            }
            None => self.program.bootstraps().next().is_some(),
        }
    }

    fn slots(&self) -> usize {
        self.schedule.slots.unwrap_or(self.schedule.trace.slots)
    }

    /// At which each result has its headroom.
    fn least_depth(&self) -> u32 {
        let headroom = self.request.headroom;
        if self.scheme != Scheme::Ckks {
            return self.schedule.depth.saturating_add(headroom);
        }
        let of_results =
            self.schedule.results().map(|(_, step)| (levels_of(step) - 1).saturating_add(headroom));
        of_results.fold(self.schedule.depth, u32::max)
    }

    /// Those of the constants, and of the arguments and the results that were seen.
    pub fn rooms(&self) -> Result<Vec<Room>, Fault> {
        let room = |step: &Step, most: f64, subject: &str| {
            if most > LARGEST_NUMBER {
                let message =
                    format!("{subject} has a number above 2^60, which is too large for CKKS");
                return Err(
                    Fault::new(Site::Nowhere, message).hint("divide it by a constant first")
                );
            }
            Ok(Room { levels: levels_of(step), bits: most.max(1.0).log2() + MARGIN_BITS })
        };
        let mut rooms = Vec::new();
        if self.scheme != Scheme::Ckks {
            return Ok(rooms);
        }
        let seen = self.request.seen.as_ref();
        for (result, step) in self.schedule.results() {
            rooms.extend(
                seen.map(|seen| room(step, seen.results[result], "the result in the clear"))
                    .transpose()?,
            );
        }
        let inputs = seen.map(|seen| {
            self.entry.inputs(&seen.arguments.iter().map(Vec::as_slice).collect::<Vec<_>>())
        });
        for step in &self.schedule.trace.steps {
            let numbers = match (&step.kind, &inputs) {
                (Kind::Input(place), Some(inputs)) => &inputs[*place],
                (Kind::AddPlain(_, own) | Kind::MulPlain(_, own), _) => own.period(),
                (Kind::Upscale(_), _) => &[1.0],
                _ => continue,
            };
            rooms.push(room(step, largest(numbers.iter().copied()), "an argument or a constant")?);
        }
        Ok(rooms)
    }

    fn stated(&self, needs: &Needs, given: &Given) -> Result<Option<Parameters>, Fault> {
        let target = (self.library, self.scheme);
        let own = stated::if_they_apply(self.program, self.entry.function, target, needs, given)?;
        match own.filter(|own| own.modulus == self.request.modulus) {
            Some(own) if !own.is_secure() && !given.insecure => {
                let message =
                    format!("the parameters that the program states are not secure ({own})");
                Err(Fault::new(Site::Nowhere, message).hint("for a test, give `--insecure`"))
            }
            own => Ok(own),
        }
    }

    fn for_ckks(&mut self) -> Result<(KeyParameters, Basis), Fault> {
        let Request { given, floor, .. } = *self.request;
        let (program, function) = (self.program, self.entry.function);
        let mut needs = Needs {
            depth: self.least_depth(),
            slots: self.slots(),
            bootstraps: self.bootstraps(),
            switches_at_single_scale: self.switches_at_single_scale(),
            rooms: self.rooms()?,
        };
        if let Some(own) = self.stated(&needs, &given)? {
            return Ok((KeyParameters::of(&own), Basis::Stated));
        }
        if !stated::errors(program, function).is_empty() {
            let message = "these are not the parameters that `--precision` chose, so that precision may be missed";
            let hint = "give the library and the parameters to the pass instead";
            self.warnings.push(Fault::new(Site::Nowhere, message).hint(hint));
        }
        let other = stated::parameters(program, function)?;
        needs.depth = needs.depth.max(floor.depth).max(other.as_ref().map_or(0, |own| own.depth));
        if given.ring_dimension.is_none() {
            needs.slots = needs.slots.max(floor.ring_dimension as usize / 2);
        }
        let mut parameters = choose::usual(self.library, &needs, &given)?;
        if !self.request.knows_data() && other.is_none() {
            let usual = |(_, step)| Room { levels: levels_of(step), bits: USUAL_ROOM_BITS };
            needs.rooms.extend(self.schedule.results().map(usual));
            // Where the usual room does not fit, the warning says what does.
            parameters = choose::usual(self.library, &needs, &given).unwrap_or(parameters);
            self.warnings.extend(remarks::limits(self.schedule, &parameters));
        }
        Ok((KeyParameters::of(&parameters), Basis::Fitted))
    }

    /// A branch that this trace does not take may have any relin.
    fn switches_at_single_scale(&self) -> bool {
        let is_early = |step: &Step| matches!(step.kind, Kind::Relin(_)) && step.power == 1;
        self.entry.arguments.iter().any(|own| own.is_integer)
            || self.bootstraps()
            || !published::rotations(self.program).is_empty()
            || self.schedule.trace.steps.iter().any(is_early)
    }

    fn for_modular(&mut self) -> Result<(KeyParameters, Basis), Fault> {
        let Request { floor, modulus, .. } = *self.request;
        let depth = self.least_depth().max(self.request.given.depth.unwrap_or(0));
        let headroom = depth - self.schedule.depth;
        let given = Given { depth: None, scale_bits: None, ..self.request.given };
        let slots = self.slots().max(floor.slots);
        let own = if headroom == 0 {
            self.stated(&Needs { slots, ..Needs::default() }, &given)?
        } else {
            None
        };
        let signed =
            stated::parameters(self.program, self.entry.function)?.is_some_and(|own| own.signed);
        let modulus = modulus.expect("BFV and BGV have one");
        let (library, scheme) = (self.library, self.scheme);
        let request = chains::Request {
            library,
            scheme,
            modulus: Modulus::Exactly(modulus),
            signed,
            slots,
            given,
            fixed: None,
        };
        let (parameters, basis) = match own {
            Some(own) if self.is_assured(&own) => (own, Basis::Stated),
            _ => match Budget::as_written(self.program, &self.subject, &request, headroom) {
                Ok(budget) => (budget.parameters, Basis::Fitted),
                Err(Misfit { nearest: Some(own), .. }) if self.is_assured(&own) => {
                    (own, Basis::Fitted)
                }
                Err(Misfit { nearest: Some(own), .. }) => (own, Basis::Tried),
                Err(misfit) => return Err(misfit.error.into()),
            },
        };
        if basis == Basis::Tried {
            self.warnings.push(remarks::unassured());
        }
        if !self.request.knows_data() && !self.request.is_modulus_chosen {
            self.warnings.push(remarks::unknown_range(modulus));
        }
        let scale_bits = self.request.given.scale_bits.unwrap_or(MODULAR_SCALE_BITS);
        Ok((KeyParameters { depth, scale_bits, ..KeyParameters::of(&parameters) }, basis))
    }

    /// Whether the model leaves each result some noise budget.
    fn is_assured(&self, parameters: &Parameters) -> bool {
        Budget::under(self.program, &self.subject, parameters.clone()).shortage.is_none()
    }

    /// `own` is this program's interface under their parameters.
    pub fn check_serves(&mut self, own: &Interface, theirs: &Interface) -> Result<(), Fault> {
        let bootstraps = self.program.bootstraps().next().is_some();
        let cause = published::misfit(own, theirs, bootstraps, self.slots());
        let Some(cause) = cause.or(self.lack_of_levels(own, theirs)?) else { return Ok(()) };
        let message =
            format!("these keys are for another program's interface, since this one {cause}");
        Err(Fault::new(Site::Nowhere, message)
            .hint("give the pass the old interface, or have the clients make new keys"))
    }

    fn lack_of_levels(
        &mut self,
        own: &Interface,
        theirs: &Interface,
    ) -> Result<Option<String>, Fault> {
        let chain = theirs.parameters.chain();
        let stated = stated::parameters(self.program, self.entry.function)?;
        let are_stated = stated.is_some() && stated == chain;
        let has_samples = |argument: &Argument| !argument.span.is_empty();
        let is_alike =
            own.arguments.iter().map(has_samples).eq(theirs.arguments.iter().map(has_samples));
        let branches = self.entry.arguments.iter().any(|own| own.is_integer);
        let is_assured =
            chain.is_some_and(|chain| self.scheme == Scheme::Ckks || self.is_assured(&chain));
        let too_deep = |most: u32| {
            (own.levels > most)
                .then(|| format!("spends {}, not {most}", count(own.levels, "level")))
        };
        Ok(match theirs.basis {
            // Keys that were made with keywords have other parameters than their own program states.
            Some(basis) if !are_stated && (basis == Basis::Stated || !is_alike) => {
                Some("was planned for other parameters".into())
            }
            // Its headroom may be for more trips.
            Some(_) if self.scheme == Scheme::Ckks && (are_stated || branches) => None,
            Some(Basis::Fitted) if self.scheme == Scheme::Ckks => too_deep(theirs.levels),
            Some(Basis::Tried) => too_deep(theirs.levels),
            Some(_) if is_assured => None,
            Some(_) if branches => {
                let message = "with these loop bounds and conditions the noise outgrows the keys";
                return Err(Fault::new(Site::Nowhere, message).hint("make keys with `--headroom`"));
            }
            Some(_) => Some("has noise that outgrows their modulus".into()),
            // The first keys that could be saved were fitted by a trial.
            None => {
                let is_doubtful = !is_assured && !theirs.parameters.prime_bits.is_empty();
                self.warnings.extend(is_doubtful.then(remarks::unassured));
                too_deep(theirs.parameters.depth)
            }
        })
    }

    /// What no library would run.
    pub fn check_holds(&self, keys: &KeyParameters) -> Result<(), Fault> {
        let slots = self.slots();
        let has_levels = self.scheme != Scheme::Bfv || keys.prime_bits.is_empty();
        let most_slots = if keys.batches() { keys.ring_dimension as usize / 2 } else { 1 };
        let (message, hint) = if self.schedule.depth > keys.depth && has_levels {
            let spends = count(self.schedule.depth, "level");
            (
                format!("the program spends {spends}, but the keys have {}", keys.depth),
                "raise `--depth`".into(),
            )
        } else if !slots.is_power_of_two() && !published::rotations(self.program).is_empty() {
            let message = format!(
                "a program that rotates needs a power of two as its number of slots, but has {slots}"
            );
            (message, format!("trace it with `slots={slots}`, or pad its arguments"))
        } else if slots > most_slots {
            (
                format!("the program has {slots} slots, but the keys have {most_slots}"),
                "make new keys for it".into(),
            )
        } else {
            return Ok(());
        };
        Err(Fault::new(Site::Nowhere, message).hint(hint))
    }
}
