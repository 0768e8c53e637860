//! The attributes of a function that say what the pass chose, and for which data. They hold no sample.

use serde::de::DeserializeOwned;

use super::bands::outwards;
use super::workload::Workload;
use crate::contract::Band;
use crate::dialect::{Dialect, MODULUS_KEY, Program, text};
use crate::ir::{Editor, Edits, Fault, OpId, Site};
use crate::target::choose::{Given, Needs};
use crate::target::{Library, Parameters, Scheme, primes};

/// The least and the largest number of each argument.
const RANGES_KEY: &str = "fhe.ranges";
/// The bands of each argument, and the one of each result.
const COLUMNS_KEY: &str = "fhe.columns";
const RESULTS_KEY: &str = "fhe.results";
/// For HEIR, which hands Lattigo the primes themselves.
const PRIMES_KEY: &str = "fhe.primes";
/// The goal in bits, and the error that it allows each result.
const PRECISION_KEY: &str = "fhe.precision";
const ERRORS_KEY: &str = "fhe.errors";

/// What samples add to a statement.
#[derive(Clone, Copy)]
pub struct Data<'d> {
    pub workload: &'d Workload,
    /// There are none if the results are meant to be residues.
    pub results: &'d [Band],
    pub goal: Option<u32>,
}

/// What the function stated before goes, apart from what it says of its data.
pub fn edits(
    program: &Program,
    function: OpId,
    parameters: &Parameters,
    data: Option<Data>,
) -> Edits {
    let mut editor = Editor::new(&program.ir);
    editor.state(function, Parameters::KEY, &parameters.attribute());
    let needs_primes = program.dialect == Dialect::Heir
        && program.stated_parameters().is_none()
        && parameters.library == Library::Lattigo;
    match needs_primes.then(|| primes::of(parameters)).flatten() {
        Some((chain, special)) => {
            let primes = format!("{{chain = {chain:?}, special = {special:?}}}");
            editor.state(function, PRIMES_KEY, &primes);
        }
        None => editor.withdraw(function, PRIMES_KEY),
    }
    if let Some(Data { workload, results, .. }) = data {
        let range = |&range| listed(outwards(range).into_iter().map(real));
        editor.state(function, RANGES_KEY, &listed(workload.ranges.iter().map(range)));
        // Only `fhe` IR gets an interface.
        if program.dialect == Dialect::Fhe {
            let columns = workload.columns.iter().map(|own| bands(own));
            editor.state(function, COLUMNS_KEY, &listed(columns));
            editor.state(function, RESULTS_KEY, &bands(results));
        }
    }
    if let Some(Data { workload, goal: Some(bits), .. }) = data {
        let error = |result| {
            let error = workload.size_of(result) / f64::from(bits).exp2();
            real(outwards([error; 2])[1])
        };
        editor.state(function, PRECISION_KEY, &bits.to_string());
        editor.state(function, ERRORS_KEY, &listed((0..workload.largest.len()).map(error)));
    } else {
        editor.withdraw(function, PRECISION_KEY);
        editor.withdraw(function, ERRORS_KEY);
    }
    editor.finish()
}

/// Takes back the parameters and the goal.
pub fn withdrawal(program: &Program, function: OpId) -> Edits {
    let mut editor = Editor::new(&program.ir);
    for key in [Parameters::KEY, PRIMES_KEY, PRECISION_KEY, ERRORS_KEY] {
        editor.withdraw(function, key);
    }
    editor.finish()
}

/// The first function that states parameters, with those.
pub fn first(program: &Program) -> Result<Option<(OpId, Parameters)>, Fault> {
    for &function in program.ir.signatures.keys() {
        if let Some(own) = parameters(program, function)? {
            return Ok(Some((function, own)));
        }
    }
    Ok(None)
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

/// Those of `fhe.parameters`, if they are for this library, hold the program, and have all that is given.
pub fn if_they_apply(
    program: &Program,
    function: OpId,
    target: (Library, Scheme),
    needs: &Needs,
    given: &Given,
) -> Result<Option<Parameters>, Fault> {
    let apply = |own: &Parameters| {
        let slots = if own.batches() { own.ring_dimension as usize / 2 } else { 1 };
        (own.library, own.scheme) == target
            && needs.depth <= own.depth
            && needs.slots <= slots
            && needs.bootstraps <= own.bootstraps
            && given.allows(own)
    };
    Ok(parameters(program, function)?.filter(apply))
}

/// The plaintext modulus to compute with. A function that declares one may rely on it, so it takes no other ring.
pub fn modulus_to_use(
    program: &Program,
    function: OpId,
    is_real: bool,
    asked: Option<u64>,
    usual: u64,
) -> Result<Option<u64>, Fault> {
    let declared = program.modulus(function);
    if let Some(declared) =
        declared.filter(|&own| is_real || asked.is_some_and(|asked| asked != own))
    {
        let message = format!("this function is right only modulo {declared}");
        let hint = format!("it says so with `{MODULUS_KEY}`: use that modulus");
        return Err(Fault::new(Site::Op(function), message).hint(hint));
    }
    Ok((!is_real).then(|| asked.or(declared).or(modulus(program, function)).unwrap_or(usual)))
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

/// The bands of each argument. An earlier release stated only one range, and took its width as the slack.
pub fn columns(program: &Program, function: OpId) -> Vec<Vec<Band>> {
    let of_range = |[least, most]: [f64; 2]| {
        let slack = (most - least).max(most.max(-least) / 10.0);
        vec![Band { count: 1, least, most, low: least - slack, high: most + slack }]
    };
    as_json(program, function, COLUMNS_KEY)
        .unwrap_or_else(|| ranges(program, function).into_iter().map(of_range).collect())
}

pub fn results(program: &Program, function: OpId) -> Vec<Band> {
    as_json(program, function, RESULTS_KEY).unwrap_or_default()
}

/// Without the types that MLIR adds, lists of numbers are JSON.
fn as_json<T: DeserializeOwned>(program: &Program, function: OpId, key: &str) -> Option<T> {
    let text = program.ir.attr(function, key)?.replace(": i64", "").replace(": f64", "");
    serde_json::from_str(&text).ok()
}

pub fn goal(program: &Program, function: OpId) -> Option<u32> {
    text::integer(program.ir.attr(function, PRECISION_KEY)?)?.try_into().ok()
}

pub fn errors(program: &Program, function: OpId) -> Vec<f64> {
    reals(program, function, ERRORS_KEY)
}

/// Whether the pass has planned a function for a goal or for its noise, and so may have let rescales take long ciphertexts.
pub fn allows_long_rescales(program: &Program) -> bool {
    program.ir.signatures.keys().any(|&function| goal(program, function).is_some())
        || has_modular_parameters(program)
}

/// Whether some function states those of BFV or BGV.
pub fn has_modular_parameters(program: &Program) -> bool {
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

/// MLIR wants a point in a float.
pub fn real(number: f64) -> String {
    if number == 0.0 || (1e-3..1e6).contains(&number.abs()) {
        return format!("{number:?}");
    }
    let short = format!("{number:e}");
    if short.contains('.') { short } else { short.replace('e', ".0e") }
}

fn bands(bands: &[Band]) -> String {
    let band = |&Band { count, least, most, low, high }| {
        listed([count.to_string()].into_iter().chain([least, most, low, high].map(real)))
    };
    listed(bands.iter().map(band))
}

fn listed(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(", "))
}
