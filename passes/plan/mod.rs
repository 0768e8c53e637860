//! Makes the plan of a program whose relins are placed. All that a runner could decide is decided here.
//!
//! | file | job |
//! | --- | --- |
//! | `request` | what the caller has settled, and what is known of the data |
//! | `schedule` | the trace with the drops, upscales and switches that a library cannot do without |
//! | `fit` | the parameters, unless keys have settled them |
//! | `published` | the interface, and whether keys that were made for another serve this program |
//! | `scales` | the true scales of CKKS, under the library's own primes |
//! | `steps` | the steps and the plaintexts, as the file has them |
//! | `price` | their time |
//! | `remarks` | why a result is wrong, or could be |

mod fit;
mod price;
pub mod published;
mod remarks;
mod request;
mod scales;
mod schedule;
mod steps;

pub use remarks::Suspicion;
pub use request::{Floor, Keys, Request, Seen};

use super::numbers::stated;
use super::switches::USUAL_MODULUS;
use super::verify;
use crate::base::limits;
use crate::base::words::count;
use crate::contract::interface::{Interface, KeyParameters};
use crate::contract::plan::{Header, VERSION};
use crate::contract::{Options, Plan};
use crate::dialect::{Dialect, Program};
use crate::evaluate::{Entry, entry_function};
use crate::ir::{Fault, OpId, Site};
use crate::target::choose::Given;
use crate::target::{self, Overrides, Parameters, Scheme, primes};
use fit::Fitter;
use scales::Scales;
use schedule::Schedule;

pub struct Planned {
    pub plan: Plan,
    pub warnings: Vec<Fault>,
    /// The likeliest cause, should a result come out wrong.
    pub suspicion: Suspicion,
}

/// The plan is verified.
pub fn make(program: &Program, entry: &Entry, request: &Request) -> Result<Planned, Fault> {
    let (library, scheme) = request.library_and_scheme()?;
    if program.dialect == Dialect::Heir {
        return Err(Fault::new(Site::Nowhere, "a plan is made of `fhe` IR, and this is HEIR's")
            .hint("`relin-opt-heir` has HEIR write the code for it"));
    }
    let longest = if request.is_checked { longest_if_legal(program, request)? } else { 3 };
    let call = request.call(entry, program)?;
    let call: Vec<_> = call.iter().map(Vec::as_slice).collect();
    let (trace, results) = entry.trace(program, &call)?;
    let slots = request.seen.as_ref().map_or(trace.slots, |seen| seen.slots);
    if (trace.steps.len() + trace.clear.len()).saturating_mul(slots) > limits::RUN_NUMBERS {
        let message =
            format!("the plan passes the limit of {}", count(limits::RUN_NUMBERS, "number"));
        return Err(
            Fault::new(Site::Op(entry.function), message).hint("use fewer slots, or fewer trips")
        );
    }
    let schedule = Schedule::new(program, entry, &trace, request, (library, scheme))?;
    let mut fitter = Fitter::new(program, entry, request, &schedule, results, (library, scheme));
    let longest = longest.max(schedule.longest());
    let mut interface = match &request.keys {
        Keys::Open => {
            let (parameters, basis) = fitter.choose()?;
            published::interface(
                program,
                entry,
                request,
                &schedule,
                parameters,
                Some(basis),
                longest,
            )
        }
        Keys::Of(parameters) => published::interface(
            program,
            entry,
            request,
            &schedule,
            parameters.clone(),
            None,
            longest,
        ),
        Keys::Published(theirs) => {
            let parameters = theirs.parameters.clone();
            let own =
                published::interface(program, entry, request, &schedule, parameters, None, longest);
            fitter.check_serves(&own, theirs)?;
            theirs.clone()
        }
    };
    let keys = &interface.parameters;
    fitter.check_holds(keys)?;
    let (primes, scales) = primes_and_scales(keys)?;
    let (body, weights) = steps::write(entry, &schedule, &scales, keys);
    let mut warnings = std::mem::take(&mut fitter.warnings);
    warnings.extend(remarks::unequal_scales(&body));
    let suspicion = remarks::suspicion(program, entry, request, &schedule, keys, &fitter.rooms()?);
    let microseconds = price::of(&body, &request.target, keys);
    interface.drift = Some(scales.proper(0, 1));
    let header = Header {
        version: VERSION,
        interface,
        primes,
        slots: schedule.trace.slots,
        integers: request.integers.clone().unwrap_or_default(),
        result_bands: stated::results(program, entry.function),
        microseconds,
    };
    let plan = Plan { header, body, weights };
    verify::plan(program, entry, &trace, &plan, schedule.slots)?;
    Ok(Planned { plan, warnings, suspicion })
}

/// That of what the passes have made of a program under these options.
pub fn of_result(
    program: &Program,
    options: &Options,
    depth: Option<u32>,
) -> Result<Planned, Fault> {
    let target = target::select(program, &options.overrides)?;
    let function = entry_function(program, options.function.as_deref())?;
    let modulus = stated::modulus_to_use(
        program,
        function,
        !target.is_modular(),
        options.modulus,
        USUAL_MODULUS,
    )?;
    // Parameters that were given whole need no flag to be insecure.
    let insecure =
        options.given.insecure || options.parameters.as_ref().is_some_and(|own| !own.is_secure());
    let request = Request {
        is_modulus_chosen: options.modulus.is_some()
            || !has_default_modulus(program, function, modulus),
        function: options.function.clone(),
        given: Given { insecure, ..options.given },
        floor: Floor { depth: depth.unwrap_or(0), ..Floor::default() },
        ..Request::new(target, modulus)
    };
    make(program, &Entry::new(program, function)?, &request)
}

/// The price of that plan, where the program has just one and it is for these parameters.
pub fn microseconds(
    program: &Program,
    options: &Options,
    depth: Option<u32>,
    parameters: Option<&Parameters>,
) -> Result<Option<u64>, Fault> {
    let Some(parameters) = parameters.filter(|_| program.dialect == Dialect::Fhe) else {
        return Ok(None);
    };
    match of_result(program, options, depth) {
        Ok(Planned { plan, .. }) => {
            Ok(plan.microseconds().filter(|_| plan.parameters().as_ref() == Some(parameters)))
        }
        Err(fault) if verify::is_refusal(&fault) => Err(fault),
        Err(_) => Ok(None),
    }
}

/// Whether neither the program nor its samples have chosen the modulus that it computes with.
pub fn has_default_modulus(program: &Program, function: OpId, modulus: Option<u64>) -> bool {
    modulus == Some(USUAL_MODULUS)
        && program.modulus(function).is_none()
        && stated::ranges(program, function).is_empty()
}

/// The true scale of a new encryption under the keys of this interface, over its power of two.
pub fn fresh_drift(interface: &Interface) -> Result<f64, Fault> {
    Ok(primes_and_scales(&interface.parameters)?.1.proper(0, 1))
}

fn primes_and_scales(keys: &KeyParameters) -> Result<(Vec<u64>, Scales), Fault> {
    let Some(chain) = keys.chain() else { return Ok((Vec::new(), Scales::default())) };
    match (primes::by_library(&chain), chain.scheme) {
        (Some(primes), Scheme::Ckks) => {
            let scales = Scales::new(&chain, &primes);
            Ok((primes, scales))
        }
        (None, Scheme::Ckks) => {
            Err(Fault::new(Site::Nowhere, format!("there are too few primes for {keys}"))
                .hint("raise `--scale-bits`, or lower the depth"))
        }
        (primes, _) => Ok((primes.unwrap_or_default(), Scales::default())),
    }
}

/// Each library can rescale a long ciphertext, whatever the target that the program was planned for.
fn longest_if_legal(program: &Program, request: &Request) -> Result<u32, Fault> {
    let longest = verify::audit(program, &request.target).total().longest.max(3);
    let target = Some(request.target.clone());
    let overrides = Overrides {
        target,
        max_length: request.target.admit(longest).ok().map(|()| longest),
        rescale_long: true,
        ..Overrides::default()
    };
    let violations = verify::audit(program, &target::select(program, &overrides)?).violations;
    violations.into_iter().next().map_or(Ok(longest), Err)
}
