//! The pass, for any front end: program → circuit → placement → checked edits.

pub mod lower;
mod parallel;
pub mod place;
mod rewrite;
pub mod verify;

pub use rewrite::Rewrite;

use std::time::Instant;

use crate::dialect::{Dialect, OP_NAMES, Program, Role};
use crate::error::{Fault, Site, suggestion};
use crate::ir::Ir;
use crate::report::{Baseline, Report, narrow};
use crate::{Options, Target};
use lower::Lowered;
use place::circuit::Gate;
use verify::Audit;

/// How many warnings of one kind are worth reading.
const MOST_WARNINGS: usize = 10;

/// From this many ops on, a second thread is worth starting.
const LARGE: usize = 10_000;

pub struct Outcome {
    pub target: Target,
    /// The input as it was written.
    pub given: Audit,
    pub rewrite: Rewrite,
    pub audit: Audit,
    pub report: Report,
    pub warnings: Vec<Fault>,
}

pub fn run(program: &Program, options: &Options) -> Result<Outcome, Fault> {
    let start = options.started.unwrap_or_else(Instant::now);
    let target = crate::target::select(program, options)?;
    let is_large = program.ir.ops.len() > LARGE;
    let (lowered, (given, copy)) = parallel::both(
        is_large,
        || lower::lower(program, &target),
        || (verify::audit(program, &target), program.clone()),
    );
    let (mut warnings, lowered) = (warn(program, &given)?, lowered?);
    let circuit = &lowered.circuit;
    let progress = |cost: u128, bound: u128| {
        if let (Some(progress), Ok(cost)) =
            (&options.progress, narrow(cost.saturating_add(lowered.fixed)))
        {
            progress.0(cost, (bound + lowered.fixed) as u64);
        }
    };
    let budget = place::Budget::new(start, options.time_limit, &progress);
    let is_placed = given.violations.is_empty() || !lowered.relins.is_empty();
    let written = is_placed.then(|| lowered.given(program, &given.lengths));
    let solution = place::solve(circuit, options.strategy, written.as_ref(), &budget)
        .ok_or_else(|| unreachable_length(&lowered))?;
    drop(written);
    let (placement, bound) = (&solution.placement, solution.bound + lowered.fixed);
    let (rewrite, (promised, eager)) = parallel::both(
        is_large,
        || rewrite::apply(program, copy, &lowered, placement),
        || {
            let promised = placement
                .cost(circuit)
                .map(|cost| cost + lowered.fixed)
                .filter(|&cost| cost >= bound);
            (promised, baseline(program, &lowered, &place::eager(circuit, placement)))
        },
    );
    drop(lowered);

    let (audit, is_intact) = parallel::both(
        is_large,
        || verify::audit(&rewrite.program, &target),
        || verify::same_computation(program, &rewrite.program),
    );
    if let Some(violation) = audit.violations.first() {
        return Err(internal(&violation.message));
    } else if promised != Some(audit.total().cost) {
        return Err(internal("its cost is not the one that the solver found"));
    } else if !is_intact {
        return Err(internal("it changes more than relins"));
    }

    if !options.safe_buffers {
        warnings.extend(exposed_buffer(&rewrite.program, &audit, &target));
    }
    let report =
        Report::new(&target, options.strategy, audit.total(), bound, eager, solution.timed_out)?;
    Ok(Outcome { target, given, rewrite, audit, report, warnings })
}

/// Refuses the relins that cannot have been meant, and notes what else looks like a slip.
fn warn(program: &Program, given: &Audit) -> Result<Vec<Fault>, Fault> {
    let mut warnings = Vec::new();
    for &(op, from) in &given.idle_relins {
        match program.relin_length(op).unwrap_or(2) {
            2 if warnings.len() >= MOST_WARNINGS => {}
            2 => {
                warnings.push(verify::idle_relin(op, from, 2).hint("it is left out of the result"))
            }
            to => return Err(verify::idle_relin(op, from, to)),
        }
    }
    let ir = &program.ir;
    if ir.ops.is_empty() {
        warnings.push(
            Fault::new(Site::Nowhere, "the input has no ops")
                .hint("in a pipeline, the step before may have failed"),
        );
    }
    let strange = ir
        .ops
        .indices()
        .filter(|&op| program.role(op) == Role::Unknown && ir.name(op).starts_with("fhe."));
    warnings.extend(strange.take(MOST_WARNINGS).map(|op| {
        let message =
            format!("there is no op `{}`; it is taken to need and give length 2", ir.name(op));
        let known = OP_NAMES.iter().filter_map(|known| known.0.strip_prefix("fhe."));
        Fault::new(Site::Op(op), message)
            .hint(suggestion(&ir.name(op)[4..], known).unwrap_or_default())
    }));
    Ok(warnings)
}

/// HEIR's lowering to Lattigo writes results into dead ciphertexts, whatever their length. Where each long
/// value is only relinearized, which it does in place, no long one is ever dead.
fn exposed_buffer(program: &Program, audit: &Audit, target: &Target) -> Option<Fault> {
    let is_lattigo =
        program.module_attr("backend.lattigo").is_some() || target.name().starts_with("lattigo");
    if program.dialect != Dialect::Heir || !is_lattigo {
        return None;
    }
    let ir = &program.ir;
    let mut users = ir.walk(Ir::ROOT).filter(|&op| program.role(op) != Role::Relin);
    let user = users.find(|&op| ir.operands(op).any(|value| audit.lengths[value] > 2))?;
    let message = "this takes a long ciphertext, so `heir-opt --scheme-to-lattigo` can emit code that decrypts to garbage";
    Some(Fault::new(Site::Op(user), message).hint(
        "run that step with `relin-opt-heir` in place of `heir-opt`; `--safe-buffers` then turns this warning off",
    ))
}

fn baseline(program: &Program, lowered: &Lowered, placement: &place::Placement) -> Baseline {
    let lengths = placement.lengths(&lowered.circuit);
    let mut baseline = Baseline { cost: lowered.fixed, relins: 0, executed_relins: 0 };
    for (id, origin) in lowered.origins.iter_enumerated() {
        baseline.cost += lowered.circuit.nodes[id].cost(lengths.raw[id], lengths.shortest[id]);
        if let Some(value) = origin.value.filter(|_| lengths.shortest[id] < lengths.raw[id]) {
            baseline.relins += 1;
            baseline.executed_relins += u128::from(program.repeats(value).unwrap_or(u64::MAX));
        }
    }
    baseline
}

/// Only a demand for a length above 2 can leave a circuit with no placement.
fn unreachable_length(lowered: &Lowered) -> Fault {
    let longest = place::facts::Facts::plain(&lowered.circuit).longest;
    let demands =
        lowered.circuit.nodes.iter().zip(&lowered.origins).filter_map(|(node, origin)| match node
            .gate
        {
            Gate::Exactly(length @ 3..) => {
                Some((longest[node.inputs[0]] >= length, origin.uses[0]?, length))
            }
            _ => None,
        });
    match demands.min() {
        Some((_, operand, length)) => Fault::new(
            Site::Use(operand),
            format!(
                "found no placement that gives this length {length}, as the function's type asks"
            ),
        )
        .hint("nothing can lengthen a ciphertext: give the function a shorter type"),
        None => internal("no placement was found"),
    }
}

fn internal(problem: &str) -> Fault {
    Fault::new(Site::Nowhere, format!("the verifier refused the result: {problem}"))
        .hint("this is a bug in relin-opt; please report it with the input")
}
