//! A program's interface, and what it needs that another interface lacks.

use std::collections::BTreeSet;

use super::request::Request;
use super::schedule::Schedule;
use crate::base::Length;
use crate::contract::Band;
use crate::contract::interface::{Argument, ArgumentKind, Basis, Interface, KeyParameters};
use crate::dialect::{Program, Role};
use crate::evaluate::{self, Entry};
use crate::ir::Ir;
use crate::passes::numbers::stated;

pub fn interface(
    program: &Program,
    entry: &Entry,
    request: &Request,
    schedule: &Schedule,
    parameters: KeyParameters,
    basis: Option<Basis>,
    longest: Length,
) -> Interface {
    Interface {
        parameters,
        function: request.function.clone(),
        arguments: arguments(program, entry),
        rotations: rotations(program),
        result_sizes: entry.result_sizes(),
        longest,
        levels: schedule.depth,
        basis,
        result_bands: stated::results(program, entry.function),
        drift: None,
    }
}

pub fn arguments(program: &Program, entry: &Entry) -> Vec<Argument> {
    let ranges = stated::ranges(program, entry.function);
    let columns = stated::columns(program, entry.function);
    let argument = |(index, own): (usize, &evaluate::Argument)| Argument {
        kind: match (own.is_secret, own.is_integer) {
            (true, _) => ArgumentKind::Ciphertext,
            (_, true) => ArgumentKind::Integer,
            _ => ArgumentKind::Plaintext,
        },
        slots: own.size.filter(|_| !own.is_integer),
        span: ranges.get(index).map_or(Vec::new(), |range| range.to_vec()),
        bands: columns.get(index).cloned().unwrap_or_default(),
    };
    entry.arguments.iter().enumerate().map(argument).collect()
}

/// Those of the whole program, whether one call runs them or not.
pub fn rotations(program: &Program) -> Vec<i64> {
    let rotates = |&op: &_| program.role(op) == Role::Rotate && program.takes_any_ciphertext(op);
    let amounts = program.ir.walk(Ir::ROOT).filter(rotates).filter_map(|op| program.rotation(op));
    amounts.collect::<BTreeSet<_>>().into_iter().collect()
}

/// What a program with the interface `own` needs, and `theirs` lacks, apart from levels and noise.
pub fn misfit(
    own: &Interface,
    theirs: &Interface,
    bootstraps: bool,
    slots: usize,
) -> Option<String> {
    let keys = &theirs.parameters;
    let shape = |argument: &Argument| (argument.kind, argument.slots);
    let pairs = || own.arguments.iter().zip(&theirs.arguments);
    // The first keys that could be saved say nothing of results and lengths.
    let is_whole = theirs.basis.is_some();
    let is_unsigned = keys.modulus().is_some() && !keys.signed;
    Some(if !own.arguments.iter().map(shape).eq(theirs.arguments.iter().map(shape)) {
        "takes other arguments".into()
    } else if is_whole && own.result_sizes != theirs.result_sizes {
        "gives other results".into()
    } else if let Some(by) = own.rotations.iter().find(|by| !theirs.rotations.contains(by)) {
        format!("needs a key for a rotation by {by}")
    } else if is_whole && own.longest > theirs.longest {
        format!("needs keys for ciphertexts of length {}", own.longest)
    } else if bootstraps && !(keys.bootstraps && [0, slots].contains(&keys.period)) {
        "needs keys for bootstraps".into()
    } else if let Some(index) = pairs().position(|(own, theirs)| !covers(own, &theirs.bands)) {
        format!("was planned for a narrower range of argument {}", index + 1)
    } else if is_unsigned && own.result_bands.iter().any(|band| band.least < 0.0) {
        "gives negative numbers".into()
    } else {
        return None;
    })
}

/// Whether each range that was published is ordinary for this argument.
fn covers(own: &Argument, published: &[Band]) -> bool {
    // One range for all columns says nothing of any single one.
    if let ([only], false) = (published, own.bands.is_empty()) {
        return own.bands.iter().any(|band| band.low <= only.least)
            && own.bands.iter().any(|band| only.most <= band.high);
    }
    let size = own.slots.unwrap_or(own.bands.iter().map(|band| band.count).sum());
    let mut pairs = by_number(&own.bands).zip(by_number(published)).take(size);
    pairs.all(|(ours, theirs)| ours.low <= theirs.least && theirs.most <= ours.high)
}

/// The last one is for all numbers that are left.
fn by_number(bands: &[Band]) -> impl Iterator<Item = &Band> {
    let stated = bands.iter().flat_map(|band| std::iter::repeat_n(band, band.count));
    stated.chain(bands.last().into_iter().cycle())
}
