//! The domains that HEIR should approximate the functions of its input on, where its defaults are too narrow.

use super::bands::outwards;
use super::calls::Calls;
use super::workload::slices;
use crate::contract::Options;
use crate::dialect::Program;
use crate::evaluate::{Entry, Source, entry_function, functions};
use crate::ir::{Fault, Ir, OpId};
use crate::target::Target;

type Domain = [f64; 2];

const KEYS: [&str; 2] = ["domain_lower", "domain_upper"];
/// A domain is wider than the samples by this share of their width, on each side.
const MARGIN: f64 = 0.25;
/// HEIR's default domains: for most functions, and for those that take only positive numbers.
const USUAL: [f64; 2] = [-1.0, 1.0];
const POSITIVE: [f64; 2] = [0.1, 2.0];

/// Each function on whole tensors or scalars, in order. It has a domain if it states none, takes a secret, and its
/// samples leave the default one.
pub fn of(
    program: &Program,
    options: &Options,
    target: &Target,
) -> Result<Vec<(OpId, Option<Domain>)>, Fault> {
    let ir = &program.ir;
    let is_in_linalg = |op| ir.ancestors(op).any(|outer| ir.name(outer).starts_with("linalg."));
    let is_function =
        |&op: &OpId| functions::approximated(ir.name(op)).is_some() && !is_in_linalg(op);
    let ops: Vec<_> = ir.walk(Ir::ROOT).filter(is_function).collect();
    let open_operand = |op| {
        program
            .ciphertext_operands(op)
            .next()
            .filter(|_| KEYS.iter().all(|key| ir.attr(op, key).is_none()))
    };
    let operands: Vec<_> = ops.iter().filter_map(|&op| open_operand(op)).collect();
    let function = entry_function(program, options.function.as_deref())?;
    let calls = Calls::new(program, &Entry::new(program, function)?, options, target)?;
    let mut source = Source::new(program, function, &operands);
    for call in (0..calls.len()).filter(|_| !operands.is_empty()) {
        source.run(&slices(&calls.get(call)))?;
    }
    let domain = |op| widened(ir.name(op), source.range(open_operand(op)?)?);
    Ok(ops.into_iter().map(|op| (op, domain(op))).collect())
}

/// `None` if the default will do, or if no domain would.
fn widened(name: &str, [least, most]: [f64; 2]) -> Option<[f64; 2]> {
    let is_positive =
        ["math.log", "math.log2", "math.log10", "math.sqrt", "math.rsqrt"].contains(&name);
    let default = if is_positive { POSITIVE } else { USUAL };
    if default[0] <= least && most <= default[1] || !(most - least).is_finite() {
        return None;
    }
    if is_positive {
        let lower = least / (1.0 + MARGIN);
        return (least >= 0.0)
            .then(|| [outwards([lower; 2])[0], outwards([most * (1.0 + MARGIN); 2])[1]]);
    }
    // The slots that no number fills hold 0.
    let [least, most] = [least.min(0.0), most.max(0.0)];
    let margin = MARGIN * (most - least);
    Some(outwards([least - margin, most + margin]))
}
