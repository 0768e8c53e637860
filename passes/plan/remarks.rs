//! Why a result of a plan is wrong, or could be, and what to do about it.

use serde::Serialize;

use super::request::Request;
use super::schedule::Schedule;
use crate::base::words::{grouped, magnitude};
use crate::contract::interface::KeyParameters;
use crate::contract::plan::{Body, Op};
use crate::dialect::Program;
use crate::evaluate::{Entry, Kind, Step, largest};
use crate::ir::{Fault, Site};
use crate::passes::numbers::{LARGEST_NUMBER, levels_of, stated};
use crate::target::Parameters;
use crate::target::choose::Room;

/// A bootstrap is accurate on [-1, 1], and loses bits fast above this.
const BOOTSTRAP_RANGE: f64 = 2.0;
/// A constant that keeps fewer bits at the scale is suspect. A sum of terms that cancel needs more than its result.
const CONSTANT_BITS: i32 = 16;
/// One that is this far below the largest is what rounding left of a 0, as in the series of an odd function.
const ROUNDING: f64 = 1.0 / (1u64 << 50) as f64;
/// A sum whose operands' scales differ by more has few good bits.
const HARMFUL_MISMATCH: f64 = 1.0 / (1 << 12) as f64;
const LEARN_OF_DATA: &str =
    "give the pass `--samples`, or `run` the program on typical data first, with the same keywords";

#[derive(Serialize)]
pub struct Suspicion {
    pub cause: String,
    /// Whether a result that should be nearly 0 can be put down to the usual noise.
    pub excuses_small_results: bool,
}

pub fn suspicion(
    program: &Program,
    entry: &Entry,
    request: &Request,
    schedule: &Schedule,
    keys: &KeyParameters,
    rooms: &[Room],
) -> Suspicion {
    let Some(chain) = keys.chain().filter(|chain| chain.modulus.is_none()) else {
        let cause = "the noise has outgrown the modulus; raise `--ring-dimension`, or multiply in a balanced tree";
        return Suspicion { cause: cause.into(), excuses_small_results: false };
    };
    let missing = |room: &Room| room.bits - chain.room_bits(room.levels) as f64;
    let missing_bits = rooms.iter().map(missing).fold(0.0, f64::max);
    let lost = lost_constant(schedule, &chain);
    let excuses_small_results = lost.is_none();
    let bootstrap = request.seen.as_ref().and_then(|seen| seen.worst_bootstrap);
    let cause = if missing_bits > 0.0 && !stated::ranges(program, entry.function).is_empty() {
        "a result is too large for the last level; optimize again, with samples like these arguments".into()
    } else if missing_bits > 0.0 {
        let depth = chain.depth + (missing_bits / f64::from(chain.scale_bits)).ceil() as u32;
        format!(
            "a result is too large for the last level; use a `--depth` of {depth}, or leave it out"
        )
    } else if let Some((line, size)) = bootstrap.filter(|own| own.1 > BOOTSTRAP_RANGE) {
        format!(
            "the bootstrap at line {line} of the optimized program gets a value of {}, but needs values near \
             [-1, 1]; scale the program's values down",
            magnitude(size)
        )
    } else {
        lost.unwrap_or("the noise is too large beside the result; raise `--scale-bits`".into())
    };
    Suspicion { cause, excuses_small_results }
}

/// Names the smallest factor, if the scale cannot hold it.
fn lost_constant(schedule: &Schedule, parameters: &Parameters) -> Option<String> {
    let size = |step: &Step| match &step.kind {
        Kind::MulPlain(_, factor) => Some(largest(factor.period().iter().copied())),
        Kind::Upscale(_) => Some(1.0),
        _ => None,
    };
    let factors: Vec<_> = schedule.trace.steps.iter().filter_map(size).collect();
    let least = ROUNDING * largest(factors.iter().copied());
    let factor = factors.into_iter().filter(|&factor| factor > least).reduce(f64::min)?;
    let scale_bits = parameters.scale_bits as i32;
    let bits =
        Some(factor.log2().floor() as i32 + scale_bits).filter(|&bits| bits < CONSTANT_BITS)?;
    let factor: f64 = format!("{factor:.2e}").parse().ok()?;
    let wanted = scale_bits + CONSTANT_BITS - bits;
    let larger = if wanted < 60 {
        format!("use a `--scale-bits` of {wanted} or more, or ")
    } else {
        String::new()
    };
    Some(format!(
        "a scale of 2^{scale_bits} cannot hold the constant {factor:e}, which keeps {} bits; {larger}bring the \
         arguments near 1 first, as `np.polynomial.Polynomial.fit` does for a polynomial",
        bits.max(0)
    ))
}

/// For CKKS parameters that no data has been tried on.
pub fn limits(schedule: &Schedule, parameters: &Parameters) -> Vec<Fault> {
    let mut warnings = Vec::new();
    let least_room =
        schedule.results().map(|(_, step)| parameters.room_bits(levels_of(step))).min();
    if let Some(bits) = least_room.filter(|&bits| (bits as f64) < LARGEST_NUMBER.log2() - 1.0) {
        let most = grouped(1 << bits.max(0));
        warnings.push(
            unknown_data(&format!(
                "with these keys a result above 2^{bits} = {most} wraps round with no error"
            ))
            .hint(format!("{LEARN_OF_DATA}, or give `--headroom`")),
        );
    }
    if parameters.bootstraps {
        warnings.push(unknown_data("a bootstrap spoils a value far outside [-1, 1]"));
    }
    if let Some(constant) = lost_constant(schedule, parameters) {
        warnings.push(Fault::new(
            Site::Nowhere,
            format!("the results may be wrong with no error: {constant}"),
        ));
    }
    warnings
}

pub fn unknown_range(modulus: u64) -> Fault {
    unknown_data(&format!(
        "a result outside 0 to {} wraps round with no error",
        grouped(modulus - 1)
    ))
    .hint(format!("{LEARN_OF_DATA}, or state the `--modulus`"))
}

fn unknown_data(limit: &str) -> Fault {
    Fault::new(Site::Nowhere, format!("nothing is known of the data, and {limit}"))
        .hint(LEARN_OF_DATA)
}

pub fn unassured() -> Fault {
    let message = "the noise model assures no parameters for this program, so a result may be wrong with no error";
    Fault::new(Site::Nowhere, message)
        .hint("leave `--ring-dimension` out, or lower the noise with `--levels` and `--regroup`")
}

/// Only a product above double scale can leave a sum so.
pub fn unequal_scales(body: &Body) -> Option<Fault> {
    let sums = body.steps.iter().filter(|step| matches!(step.op, Op::Add | Op::Sub));
    let mismatch = largest(sums.map(|sum| body.steps[sum.operands[1]].drift / sum.drift - 1.0));
    (mismatch > HARMFUL_MISMATCH).then(|| {
        let message = format!(
            "the terms of a sum have scales that differ by {:.2}%, which is as much error",
            100.0 * mismatch
        );
        Fault::new(Site::Nowhere, message).hint("place the rescales with `--levels`")
    })
}
