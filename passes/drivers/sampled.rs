//! `--samples`: the flags keep their meaning. Each result gets the room that it needs, bootstraps stay in range, and
//! the parameters are the usual ones.

use log::debug;

use crate::contract::{MaxDepth, Options};
use crate::dialect::{Boundary, Dialect, Program};
use crate::ir::{Edits, Fault};
use crate::passes::assessment::Assessment;
use crate::passes::job::{Job, Sampling, target_for};
use crate::passes::numbers::bootstrap::Range;
use crate::passes::numbers::stated::Data;
use crate::passes::numbers::{Traces, Workload, layouts, stated};
use crate::passes::outcome::{Outcome, Placed};
use crate::target::choose::{self, Given};
use crate::target::{Parameters, Scheme, Target};

/// HEIR's own sizes of the scale and the first prime.
const HEIR_BITS: (u32, u32) = (45, 55);
/// More room can bring bootstraps, and those a smaller first prime. After that nothing changes.
const MOST_PLANS: usize = 3;

/// Places all that a job's flags ask for.
pub type PlaceAll = fn(&Program, &Job) -> Result<Placed, Fault>;

/// A plan with its parameters.
pub struct Fitted {
    pub placed: Placed,
    pub traces: Traces,
    pub parameters: Parameters,
    /// The flags that it was planned under.
    pub options: Options,
}

/// With the edits that state its parameters.
pub fn settle(
    input: &Program,
    workload: &Workload,
    as_written: &Traces,
    fit: fn(&Program, &Workload, &Job) -> Result<Fitted, Fault>,
    job: &Job,
) -> Result<(Outcome, Option<Edits>), Fault> {
    let options = job.options;
    let (comparison, not_compared) = layouts::compare(input, workload, as_written, options)?;
    let Fitted { placed, traces, parameters, options: settled } = fit(input, workload, job)?;
    let program = &*placed.rewrite.program;
    let assessment = Assessment::new(program, workload, &traces, &parameters, options)?;
    let job = Job { target: target_for(input, &settled)?, ..job.clone() };
    let data = Data { workload, results: &assessment.bands, goal: options.precision };
    let statement = stated::edits(program, workload.entry.function, &parameters, Some(data));
    let mut outcome = Outcome::new(input, placed, job)?;
    outcome.report.source = comparison;
    outcome.warnings.extend(workload.warnings.iter().cloned().chain(not_compared));
    outcome.add_numbers(parameters, assessment, settled);
    Ok((outcome, Some(statement)))
}

/// What the samples say of a program as it is written, under the parameters that it states or else the usual ones.
pub fn assess(
    program: &Program,
    options: &Options,
    target: &Target,
) -> Result<(Parameters, Assessment), Fault> {
    let (workload, traces) = Workload::new(program, options, target)?;
    let parameters = parameters(program, &workload, &traces, options, Depth::AsPlanned)?;
    let mut assessment = Assessment::new(program, &workload, &traces, &parameters, options)?;
    match layouts::compare(program, &workload, &traces, options) {
        Ok((_, not_compared)) => assessment.warnings.extend(not_compared),
        Err(wrong) => assessment.failures.push(wrong),
    }
    assessment.warnings.extend(workload.warnings);
    Ok((parameters, assessment))
}

pub fn fit(
    input: &Program,
    workload: &Workload,
    place_all: PlaceAll,
    job: &Job,
) -> Result<Fitted, Fault> {
    let sampling = Sampling { workload, range: Range::precise(workload.library) };
    let job = Job { sampling: Some(sampling), ..job.clone() };
    let mut program = input.clone();
    let mut plans = 0;
    loop {
        let placed = place_all(&program, &job)?;
        plans += 1;
        let planned = &*placed.rewrite.program;
        let traces = workload.traces(planned)?;
        if job.options.levels && plans < MOST_PLANS && program.stated_parameters().is_none() {
            let as_planned = parameters(planned, workload, &traces, job.options, Depth::AsPlanned)?;
            if let Some(roomier) = with_more_room(&program, workload, &traces, &as_planned) {
                program.boundary = roomier;
                debug!("a result needs more room, so the program is planned again");
                continue;
            }
        }
        let parameters = parameters(planned, workload, &traces, job.options, Depth::WithRoom)?;
        return Ok(Fitted { placed, traces, parameters, options: job.options.clone() });
    }
}

#[derive(PartialEq)]
pub enum Depth {
    AsPlanned,
    /// Deeper where a value needs it, if the program's levels are not written in it.
    WithRoom,
}

/// Those that the program states, if they still fit it and no flag says otherwise. Else the usual ones.
pub fn parameters(
    program: &Program,
    workload: &Workload,
    traces: &Traces,
    options: &Options,
    depth: Depth,
) -> Result<Parameters, Fault> {
    let library = workload.library;
    let needs = workload.needs(program, traces);
    let mut given = options.given;
    let has_slots = |stated: &Parameters| stated.ring_dimension as usize / 2 >= needs.slots;
    if let Some(fixed) = &options.parameters {
        return Ok(choose::fixed(fixed, &needs)?);
    }
    if let Some(stated) = stated::by_heir(program, library).filter(has_slots) {
        return Ok(stated);
    }
    let function = workload.entry.function;
    if let Some(stated) =
        stated::if_they_apply(program, function, (library, Scheme::Ckks), &needs, &given)?
    {
        return Ok(stated);
    }
    if program.dialect == Dialect::Heir {
        given.scale_bits.get_or_insert(HEIR_BITS.0);
        given.first_prime_bits.get_or_insert(HEIR_BITS.1);
    }
    let as_planned =
        || choose::usual(library, &needs, &Given { depth: Some(needs.depth), ..given });
    if depth == Depth::AsPlanned || program.dialect == Dialect::Heir {
        return Ok(as_planned()?);
    }
    let deeper = choose::usual(library, &needs, &given)?;
    match options.max_depth {
        Some(MaxDepth::Levels(most)) if deeper.depth > most => Ok(as_planned()?),
        _ => Ok(deeper),
    }
}

/// With as many more levels under each result as it lacks with these parameters. `None` if none lacks any.
pub fn with_more_room(
    program: &Program,
    workload: &Workload,
    traces: &Traces,
    parameters: &Parameters,
) -> Option<Boundary> {
    let mut roomier = None;
    for result in 0..workload.largest.len() {
        let Some(operand) = program.return_of(workload.entry.function, result) else {
            continue;
        };
        let (room, spent) = workload.room_of(result, traces);
        let missing_bits = room.bits - parameters.room_bits(room.levels) as f64;
        if missing_bits <= 0.0 || !program.takes_ciphertext(operand) {
            continue;
        }
        let missing = (missing_bits / f64::from(parameters.scale_bits)).ceil() as u32;
        let level = parameters.depth.saturating_sub(spent) + missing;
        let boundary = roomier.get_or_insert_with(|| program.boundary.clone());
        match program.dialect {
            // HEIR's functions that decrypt have to agree, and they know of no single result.
            Dialect::Heir => boundary.headroom = boundary.headroom.max(level),
            Dialect::Fhe => drop(boundary.needed_room.insert(operand, level)),
        }
    }
    roomier
}
