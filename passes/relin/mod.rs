//! The relin pass: program → circuit → placement → edits. A placement is the length that each use takes, and
//! each solver for it has a file.

mod baseline;
mod best;
mod budget;
pub mod circuit;
mod cut;
pub mod dag;
mod edit;
pub mod lower;
mod optimal;
mod parts;
mod placement;
pub mod presolve;
mod strategy;
#[cfg(test)]
mod tests;
mod tree;

use super::job::Job;
use super::rewrite::Rewrite;
use super::verify::{self, Given};
use crate::base::parallel;
use crate::dialect::Program;
use crate::ir::{Edits, Fault, Site};
use budget::Budget;
use circuit::{Cost, Gate};
use lower::Lowered;
use placement::Placement;
use presolve::Presolve;

/// What the pass says of its edits, and of its input.
#[derive(Clone)]
pub struct Claims {
    /// For the verifier to check. `None` if the pass cannot price its own placement.
    pub cost: Option<Cost>,
    /// No legal placement is cheaper.
    pub bound: Cost,
    pub timed_out: bool,
    pub eager: Baseline,
    /// Of its input, as written.
    pub given: Given,
}

#[derive(Clone, Copy)]
pub struct Baseline {
    pub cost: Cost,
    pub relins: u64,
    pub executed_relins: u128,
    pub executed_bootstraps: u128,
}

pub fn run(before: &Rewrite, job: &Job) -> Result<(Edits, Claims), Fault> {
    let program = &*before.program;
    let size = program.ir.ops.len();
    let (lowered, given) = parallel::both(
        size,
        || lower::lower(program, &job.target, &before.takes_short),
        || verify::audit(program, &job.target),
    );
    let lowered = lowered?;

    let is_placed = given.violations.is_empty() || !lowered.relins.is_empty();
    let written = is_placed.then(|| lowered.given(program, &given.lengths));
    let solution = solve(&lowered, written, job)?;

    let placement = &solution.placement;
    let lengths = placement.lengths(&lowered.circuit);
    let (edits, eager) = parallel::both(
        size,
        || edit::edits(program, &lowered, placement, &lengths),
        || baseline(program, &lowered, &baseline::eager(&lowered.circuit, placement)),
    );
    let bound = solution.bound + lowered.fixed;
    let cost = lengths
        .total(&lowered.circuit)
        .map(|cost| cost + lowered.fixed)
        .filter(|&cost| cost >= bound);
    let timed_out = solution.timed_out;
    Ok((edits, Claims { cost, bound, timed_out, eager, given: given.into() }))
}

fn solve(
    lowered: &Lowered,
    written: Option<Placement>,
    job: &Job,
) -> Result<strategy::Solution, Fault> {
    let progress = |cost: Cost, bound: Cost| {
        let cost = u64::try_from(cost.saturating_add(lowered.fixed));
        if let (Some(progress), Ok(cost)) = (&job.options.progress, cost) {
            progress.0(cost, (bound + lowered.fixed) as u64);
        }
    };
    let budget = Budget::new(job.started, job.options.time_limit, &progress);
    let solution = strategy::solve(&lowered.circuit, job.strategy, written.as_ref(), &budget);
    solution.ok_or_else(|| unreachable_length(lowered))
}

fn baseline(program: &Program, lowered: &Lowered, placement: &Placement) -> Baseline {
    let lengths = placement.lengths(&lowered.circuit);
    let runs =
        program.bootstraps().map(|op| program.repeats(program.ir.result(op)).unwrap_or(u64::MAX));
    let executed_bootstraps = runs.map(u128::from).sum();
    let mut baseline =
        Baseline { cost: lowered.fixed, relins: 0, executed_relins: 0, executed_bootstraps };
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
    let longest = Presolve::plain(&lowered.circuit).longest;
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
        None => verify::refusal("no placement was found"),
    }
}
