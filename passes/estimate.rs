//! What a finished program takes under its parameters: time, and memory. And the same for HEIR alone.

use foldhash::HashSet;

use super::numbers::stated;
use super::verify;
use crate::contract::Estimate;
use crate::dialect::{Level, Program, Role};
use crate::ir::Ir;
use crate::target::choose::{self, Given, HeirSizes, Needs};
use crate::target::{Library, Parameters, Target};

/// Each coefficient takes a word for each prime.
const WORD_BYTES: u64 = 8;
/// No ring holds more levels, whatever an annotation says.
const MOST_DEPTH: u32 = 1000;

/// `None` unless the target's prices are times, and can follow the parameters. `depth` is known with `--levels`.
pub fn time_at(
    program: &Program,
    depth: Option<u32>,
    target: &Target,
    parameters: &Parameters,
) -> Option<u64> {
    let depth = depth.unwrap_or(parameters.depth).min(parameters.depth);
    let target = target.at(parameters, depth).filter(Target::costs_are_microseconds)?;
    verify::audit(program, &target).total().cost.try_into().ok()
}

/// Of the keys for relins and for rotations by constants, and of the encoded diagonals. Those of a bootstrap come on top.
pub fn bytes(program: &Program, parameters: &Parameters) -> u64 {
    let ir = &program.ir;
    let special_primes = parameters.special_prime_bits.len() as u64;
    let polynomial =
        |primes: u64| (primes + special_primes) * u64::from(parameters.ring_dimension) * WORD_BYTES;
    let mut rotations = HashSet::default();
    let mut diagonals = 0;
    for op in ir.walk(Ir::ROOT).filter(|&op| program.takes_any_ciphertext(op)) {
        if program.role(op) == Role::Rotate {
            rotations.extend(program.rotation(op));
        }
        if let Some(transform) = program.transform(op) {
            rotations.extend(transform.steps().into_iter().flatten().map(|by| by as i64));
            // Its operand is a level above its result.
            let primes = u64::from(level(program.work_level(op), parameters)) + 2;
            diagonals += transform.amounts.len() as u64 * polynomial(primes);
        }
    }
    let key = 2 * u64::from(parameters.digits) * polynomial(parameters.prime_bits.len() as u64);
    (rotations.len() as u64 + 1) * key + diagonals
}

fn level(level: Level, parameters: &Parameters) -> u32 {
    match level {
        Level::Left(left) => left.min(parameters.depth),
        Level::Spent(spent) => parameters.depth.saturating_sub(spent),
    }
}

/// A program for Lattigo under the parameters that it states, or else those that HEIR gives it.
pub fn by_heir(program: &Program, target: &Target, sizes: HeirSizes) -> Option<Estimate> {
    let needs = needs(program);
    let parameters = stated::by_heir(program, Library::Lattigo)
        .unwrap_or_else(|| choose::as_heir(&needs, sizes));
    under(program, target, parameters)
}

/// The same under the fastest that have HEIR's sizes. Unless `may_state`, those are what `relin-opt parameters` gives.
pub fn by_us(
    program: &Program,
    target: &Target,
    sizes: HeirSizes,
    may_state: bool,
) -> Option<Estimate> {
    if let Some(stated) = stated::by_heir(program, Library::Lattigo) {
        return under(program, target, stated);
    }
    let needs = needs(program);
    let given = Given {
        scale_bits: Some(sizes.scale_bits),
        first_prime_bits: Some(sizes.first_bits),
        ..Given::default()
    };
    let usual = choose::usual(Library::Lattigo, &needs, &given).ok()?;
    let all = if may_state { choose::alike(usual, &needs, &given) } else { vec![usual] };
    all.into_iter()
        .filter_map(|parameters| under(program, target, parameters))
        .min_by_key(|own| own.microseconds)
}

fn under(program: &Program, target: &Target, parameters: Parameters) -> Option<Estimate> {
    let microseconds = time_at(program, Some(needs(program).depth), target, &parameters)?;
    Some(Estimate { bytes: bytes(program, &parameters), microseconds, parameters })
}

/// By HEIR's annotations and types.
pub fn needs(program: &Program) -> Needs {
    let ir = &program.ir;
    let values = ir.walk(Ir::ROOT).flat_map(|op| ir.values_of(op));
    let ciphertexts: Vec<_> = values.filter(|&value| program.is_ciphertext[value]).collect();
    Needs {
        depth: ciphertexts
            .iter()
            .filter_map(|&value| program.annotated_level(value))
            .max()
            .unwrap_or(0)
            .min(MOST_DEPTH),
        slots: ciphertexts.iter().filter_map(|&value| program.slots_of(value)).max().unwrap_or(1),
        bootstraps: program.bootstraps().next().is_some(),
        switches_at_single_scale: true,
        rooms: Vec::new(),
    }
}
