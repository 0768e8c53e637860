//! `--samples`: the flags keep their meaning. Each result gets the room that it needs, bootstraps stay in range, and
//! the parameters are the usual ones.

use log::debug;

use crate::contract::{MaxDepth, Options};
use crate::dialect::{Dialect, Program};
use crate::ir::Fault;
use crate::passes::job::{Job, Sampling};
use crate::passes::numbers::bootstrap::Range;
use crate::passes::numbers::{Traces, Workload, stated};
use crate::passes::outcome::Placed;
use crate::target::Parameters;
use crate::target::choose::{self, Given};

/// HEIR's own sizes of the scale and the first prime.
const HEIR_BITS: (u32, u32) = (45, 55);
/// More room can bring bootstraps, and those a smaller first prime. After that nothing changes.
const MOST_PLANS: usize = 3;

/// Places all that a job's flags ask for.
pub type Plan = fn(&Program, &Job) -> Result<Placed, Fault>;

/// A plan with its parameters.
pub struct Fitted {
    pub placed: Placed,
    pub traces: Traces,
    pub parameters: Parameters,
    /// The flags that it was planned under.
    pub options: Options,
}

pub fn fit(input: &Program, workload: &Workload, plan: Plan, job: &Job) -> Result<Fitted, Fault> {
    let sampling = Sampling { workload, range: Range::precise(workload.library) };
    let job = Job { sampling: Some(sampling), ..job.clone() };
    let mut program = input.clone();
    let mut plans = 0;
    loop {
        let placed = plan(&program, &job)?;
        plans += 1;
        let planned = &*placed.rewrite.program;
        let traces = workload.traces(planned)?;
        if job.options.levels && plans < MOST_PLANS && program.stated_parameters().is_none() {
            let as_planned = parameters(planned, workload, &traces, job.options, Depth::AsPlanned)?;
            if add_room(&mut program, workload, &traces, &as_planned) {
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
    if let Some(stated) = stated::parameters(program, workload.entry.function)?.filter(has_slots)
        && given.allows(&stated)
        && (stated.library, stated.bootstraps, stated.modulus) == (library, needs.bootstraps, None)
        && stated.depth >= needs.depth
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

/// Asks for as many more levels under each result as it lacks with these parameters. `false` if none lacks any.
pub fn add_room(
    program: &mut Program,
    workload: &Workload,
    traces: &Traces,
    parameters: &Parameters,
) -> bool {
    let mut is_added = false;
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
        let boundary = &mut program.boundary;
        match program.dialect {
            // HEIR's functions that decrypt have to agree, and they know of no single result.
            Dialect::Heir => boundary.headroom = boundary.headroom.max(level),
            Dialect::Fhe => drop(boundary.needed_room.insert(operand, level)),
        }
        is_added = true;
    }
    is_added
}
