//! The pass, for any front end: program → circuit → placement → checked edits.

pub mod lower;
mod parallel;
pub mod place;
mod rewrite;
pub mod verify;
pub mod warnings;

pub use rewrite::Rewrite;

use std::time::Instant;

use crate::dialect::Program;
use crate::error::{Fault, Site};
use crate::report::{Baseline, Report, narrow};
use crate::{Options, Target};
use lower::Lowered;
use place::circuit::Gate;
use verify::Audit;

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
    let mut warnings = warnings::idle_relins(program, &given)?;
    let lowered = lowered?;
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

    warnings.extend(warnings::misunderstood(program));
    warnings.extend(warnings::hazards(&rewrite.program, &audit, &target, options));
    let report = Report::new(
        program,
        &target,
        options.strategy,
        audit.total(),
        bound,
        eager,
        solution.timed_out,
    )?;
    Ok(Outcome { target, given, rewrite, audit, report, warnings })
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
