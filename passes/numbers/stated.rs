//! The attributes of a function that say what the pass chose, and for which data. They hold no sample.

use super::workload::Workload;
use crate::dialect::{Dialect, Program, text};
use crate::ir::{Editor, Edits, Fault, OpId, Site};
use crate::target::{Library, Parameters, primes};

/// The least and the largest number of each argument.
const RANGES_KEY: &str = "fhe.ranges";
/// For HEIR, which hands Lattigo the primes themselves.
const PRIMES_KEY: &str = "fhe.primes";
/// The goal in bits, and the error that it allows each result.
const PRECISION_KEY: &str = "fhe.precision";
const ERRORS_KEY: &str = "fhe.errors";

pub fn edits(
    program: &Program,
    function: OpId,
    workload: Option<&Workload>,
    parameters: &Parameters,
    goal: Option<u32>,
) -> Edits {
    let mut editor = Editor::new(&program.ir);
    editor.state(function, Parameters::KEY, &parameters.attribute());
    if program.dialect == Dialect::Heir
        && program.stated_parameters().is_none()
        && parameters.library == Library::Lattigo
        && let Some((chain, special)) = primes::of(parameters)
    {
        editor.state(
            function,
            PRIMES_KEY,
            &format!("{{chain = {chain:?}, special = {special:?}}}"),
        );
    }
    let Some(workload) = workload else { return editor.finish() };
    let range =
        |&[least, most]: &[f64; 2]| format!("[{}, {}]", real(-above(-least)), real(above(most)));
    editor.state(function, RANGES_KEY, &listed(workload.ranges.iter().map(range)));
    if let Some(bits) = goal {
        let error = |result| real(above(workload.size_of(result) / f64::from(bits).exp2()));
        editor.state(function, PRECISION_KEY, &bits.to_string());
        editor.state(function, ERRORS_KEY, &listed((0..workload.largest.len()).map(error)));
    }
    editor.finish()
}

/// Those of `fhe.parameters`.
pub fn parameters(program: &Program, function: OpId) -> Result<Option<Parameters>, Fault> {
    let Some(attribute) = program.ir.attr(function, Parameters::KEY) else { return Ok(None) };
    Parameters::from_attribute(attribute).map(Some).ok_or_else(|| {
        let message =
            format!("this function's `{}` cannot be read, or do not agree", Parameters::KEY);
        Fault::new(Site::Op(function), message)
            .hint("delete them, and let `--samples` state them anew")
    })
}

/// Those of HEIR's `ckks.schemeParam`.
pub fn by_heir(program: &Program, library: Library) -> Option<Parameters> {
    let stated = program.stated_parameters()?;
    let bits =
        |primes: &[u64]| primes.iter().map(|&prime| (prime as f64).log2().round() as u32).collect();
    let special_prime_bits: Vec<_> = bits(&stated.special_primes);
    let digit_primes = Some(special_prime_bits.len()).filter(|&count| count > 0)?;
    Some(Parameters {
        ring_dimension: 1u32
            .checked_shl(stated.log_ring_dimension)
            .filter(|&ring| ring <= 1 << 20)?,
        depth: stated.depth(),
        scale_bits: stated.scale_bits,
        prime_bits: bits(&stated.primes),
        special_prime_bits,
        digits: stated.primes.len().div_ceil(digit_primes) as u32,
        bootstraps: library == Library::Lattigo && program.bootstraps().next().is_some(),
        ..Parameters::blank(library)
    })
}

pub fn ranges(program: &Program, function: OpId) -> Vec<[f64; 2]> {
    reals(program, function, RANGES_KEY).as_chunks().0.to_vec()
}

pub fn errors(program: &Program, function: OpId) -> Vec<f64> {
    reals(program, function, ERRORS_KEY)
}

/// Whether the pass has planned a function for a goal or for its noise, and so may have let rescales take long ciphertexts.
pub fn allows_long_rescales(program: &Program) -> bool {
    let goal = |&function| program.ir.attr(function, PRECISION_KEY).and_then(text::integer);
    program.ir.signatures.keys().any(|function| goal(function).is_some())
        || has_exact_parameters(program)
}

/// Whether some function states those of BFV or BGV.
pub fn has_exact_parameters(program: &Program) -> bool {
    program.ir.signatures.keys().any(|&function| modulus(program, function).is_some())
}

/// That of the function's parameters.
pub fn modulus(program: &Program, function: OpId) -> Option<u64> {
    parameters(program, function).ok()??.modulus
}

fn reals(program: &Program, function: OpId, key: &str) -> Vec<f64> {
    let numbers = program.ir.attr(function, key).and_then(text::list::<f64>);
    numbers.filter(|numbers| numbers.iter().all(|number| number.is_finite())).unwrap_or_default()
}

/// The next number of two digits.
fn above(number: f64) -> f64 {
    if !number.is_normal() {
        return 0.0;
    }
    let step = 10f64.powi(number.abs().log10().floor() as i32 - 1);
    (number / step).ceil() * step
}

/// MLIR wants a point in a float.
fn real(number: f64) -> String {
    let rounded: f64 = format!("{:.1e}", number + 0.0).parse().unwrap_or(number);
    let is_moderate = rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs());
    if is_moderate { format!("{rounded:?}") } else { format!("{rounded:.1e}") }
}

fn listed(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(", "))
}
