//! What the samples show to be wrong with a program, or close to it.

use foldhash::HashSet;

use super::bootstrap::Range;
use super::forecast::{Culprit, Forecast};
use super::magnitudes::Magnitudes;
use super::traces::{Traces, levels_of};
use super::workload::{MARGIN_BITS, Workload};
use crate::base::words::{count, magnitude};
use crate::dialect::{Program, Role};
use crate::evaluate::{Kind, largest};
use crate::ir::{Fault, Site};
use crate::target::Parameters;

/// Below this many bits a result gets a warning. Where the forecast is two bits off, it still has eight.
const FEW_BITS: f64 = 10.0;
/// Below this many it is mostly noise.
const NOISE_BITS: f64 = 3.0;
/// A constant is lost if it keeps fewer bits than `FEW_BITS`, and its rounding alone adds this variance to the results.
const NOTICEABLE_HARM: f64 = 1.0 / (1u64 << 32) as f64;

/// The results that wrap round, and those with less room than new data may need.
pub fn of_room(
    program: &Program,
    workload: &Workload,
    traces: &Traces,
    parameters: &Parameters,
) -> (Vec<Fault>, Vec<Fault>) {
    let (mut wrapping, mut tight) = (Vec::new(), Vec::new());
    for (result, size) in workload.extents.iter().map(|own| own.largest_slot).enumerate() {
        let room = (parameters.room_bits(levels_of(traces.lowest_of(result))) as f64).exp2();
        let Some(operand) = program.return_of(workload.entry.function, result) else {
            continue;
        };
        if !program.takes_ciphertext(operand) || size * MARGIN_BITS.exp2() <= room {
            continue;
        }
        let (list, verdict) = match size >= room {
            true => (&mut wrapping, "wraps round"),
            false => (&mut tight, "has little room"),
        };
        let message = format!(
            "this result {verdict}: on the samples it reaches {}, and its level holds {}",
            magnitude(size),
            magnitude(room)
        );
        let hint = "`relin-opt --levels --samples` keeps it a level higher, if the parameters have one to spare";
        list.push(Fault::new(Site::Use(operand), message).hint(hint));
    }
    (wrapping, tight)
}

/// The bootstraps that spoil their value, and those that no sample reaches.
pub fn of_bootstraps(
    program: &Program,
    magnitudes: &Magnitudes,
    range: Range,
) -> (Vec<Fault>, Vec<Fault>) {
    let (mut spoiling, mut unseen) = (Vec::new(), Vec::new());
    for op in program.bootstraps() {
        match magnitudes.of(program.ir.result(op)) {
            Some(own) if own.coefficient > range.most => {
                let message = format!(
                    "this bootstrap is out of range: on the samples it gets a value of {}",
                    magnitude(own.largest())
                );
                let hint = "`relin-opt --samples` with `--levels` or `--max-depth` scales the value down for it";
                spoiling.push(Fault::new(Site::Op(op), message).hint(hint));
            }
            Some(_) => {}
            None if program.function_of(op).is_some() && unseen.is_empty() => {
                let message =
                    "no sample reaches a bootstrap here, so its value may be out of range";
                unseen.push(
                    Fault::new(Site::Op(op), message).hint("add a sample that runs this part"),
                );
            }
            None => {}
        }
    }
    (spoiling, unseen)
}

/// For a program whose bootstraps give garbage in this share of its runs, on an earlier OpenFHE.
pub fn of_failing_bootstraps(program: &Program, chance: f64) -> Fault {
    let message = format!(
        "on OpenFHE 1.5.1 a bootstrap of this size can fail, so about one run in {} decrypts to garbage",
        magnitude((1.0 / chance).max(1.0).round())
    );
    Fault::new(program.bootstraps().next().map_or(Site::Nowhere, Site::Op), message)
        .hint("use OpenFHE 1.6.1 or later, whose bootstrap has a wider range")
}

/// Whether [`of_noise`] has a use for the culprits.
pub fn wants_culprits(traces: &Traces, parameters: &Parameters, forecast: &Forecast) -> bool {
    forecast.least() < FEW_BITS || traces.steps().any(|step| lost(&step.kind, parameters).is_some())
}

/// A factor that keeps few bits at the scale, with how many.
fn lost(kind: &Kind, parameters: &Parameters) -> Option<(f64, f64)> {
    let Kind::MulPlain(_, factor) = kind else { return None };
    let size = largest(factor.period().iter().copied());
    let bits = size.log2() + f64::from(parameters.scale_bits);
    (size > 0.0 && bits < FEW_BITS).then_some((size, bits.max(0.0)))
}

/// The constants that the scale cannot hold, and the results with few bits. Nothing is said where a goal is met.
pub fn of_noise(
    program: &Program,
    workload: &Workload,
    traces: &Traces,
    parameters: &Parameters,
    (forecast, culprits): (&Forecast, &[Culprit]),
) -> Vec<Fault> {
    let remedy =
        "give `--precision` the bits that you need, or bring the program's values nearer to 1";
    let mut faults = Vec::new();
    let harmful: HashSet<_> = culprits
        .iter()
        .filter(|culprit| culprit.harm > NOTICEABLE_HARM)
        .map(|culprit| culprit.value)
        .collect();
    let mut suspects =
        traces.steps().filter(|step| culprits.is_empty() || harmful.contains(&step.value));
    if let Some((value, (size, bits))) =
        suspects.find_map(|step| Some((step.value, lost(&step.kind, parameters)?)))
    {
        let message = format!(
            "a scale of 2^{} cannot hold the constant {} of this product, which keeps {}",
            parameters.scale_bits,
            magnitude(size),
            count(bits as u32, "bit")
        );
        faults.push(Fault::new(Site::Value(value), message).hint(remedy));
    }
    for (result, &bits) in forecast
        .typical
        .iter()
        .enumerate()
        .filter(|&(_, &bits)| bits < FEW_BITS || forecast.is_refused)
    {
        let state = if forecast.is_refused {
            "may not be decrypted at all: OpenFHE refuses a noise of about 1 or more, however large the numbers are".into()
        } else if bits < NOISE_BITS {
            format!(
                "is mostly noise: on the samples it is at most {}",
                magnitude(workload.largest[result])
            )
        } else {
            format!("has only about {}", count(bits as u32, "good bit"))
        };
        let mut message = format!("result {} {state}", result + 1);
        let mut site =
            program.return_of(workload.entry.function, result).map_or(Site::Nowhere, Site::Use);
        if let Some(worst) = culprits.first() {
            message += &format!("; the largest error is from {} here", worst.cause);
            site = site_of(program, worst);
        }
        faults.push(Fault::new(site, message).hint(remedy));
    }
    faults
}

/// An argument is pointed at by its name, and any other value by its op.
pub fn site_of(program: &Program, culprit: &Culprit) -> Site {
    match program.ir.values[culprit.value].op {
        Some(op) if program.role(op) != Role::Generic => Site::Op(op),
        _ => Site::Value(culprit.value),
    }
}
