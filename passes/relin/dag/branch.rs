//! Branch and bound on `microlp`'s simplex solver, over all of a program or a region of it.

use foldhash::HashMap;
use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOptions};

use super::model::{Model, Var};
use crate::passes::relin::budget::Budget;

/// Past this, a float no longer tells two whole costs apart with room to spare, and the solver's word
/// is not taken as a bound.
const TRUSTED: f64 = 1e11;

pub struct Query<'q> {
    pub variables: &'q [Var],
    /// One for each of `variables`.
    pub costs: Vec<f64>,
    pub rows: &'q [u32],
    /// A feasible point of the whole program, if one is known. Variables left out keep its values.
    pub start: Option<&'q [i64]>,
    pub nodes: u64,
}

#[derive(Default)]
pub struct Answer {
    /// One for each variable. They are floats, to be checked in integers.
    pub values: Option<Vec<f64>>,
    pub bound: Option<f64>,
    /// Whether more nodes could not change the answer.
    pub finished: bool,
}

pub fn solve(model: &Model, query: &Query, budget: &Budget) -> Answer {
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let mut handles = HashMap::default();
    for (&var, &cost) in query.variables.iter().zip(&query.costs) {
        let variable = model.variables[var as usize];
        handles.insert(
            var,
            match variable.integer {
                true => problem.add_integer_var(cost, (0, variable.upper as i32)),
                false => problem.add_var(cost, (0.0, variable.upper as f64)),
            },
        );
    }
    let start = |var: Var| query.start.map_or(0, |point| point[var as usize]);
    for &row in query.rows {
        let mut terms = Vec::new();
        let mut bound = model.bounds[row as usize];
        for &(var, factor) in model.row(row as usize) {
            match handles.get(&var) {
                Some(&handle) => terms.push((handle, f64::from(factor))),
                None => bound -= i64::from(factor) * start(var),
            }
        }
        problem.add_constraint(terms, ComparisonOp::Le, bound as f64);
    }
    let mut options = SolveOptions::default();
    options.time_limit = Some(budget.left());
    options.node_limit = Some(query.nodes);
    options.warm_start = query
        .start
        .map(|_| query.variables.iter().map(|var| (handles[var], start(*var) as f64)).collect());
    // An infeasible program or a numerical failure: either way, there is nothing to learn by going on.
    let Ok(outcome) = problem.solve_with(options) else {
        return Answer { finished: true, ..Answer::default() };
    };
    if outcome.termination_reason() == microlp::TerminationReason::TimeLimit {
        budget.give_up();
    }
    let solution = outcome.solution();
    let values: Option<Vec<_>> =
        solution.map(|s| query.variables.iter().map(|var| s.var_value(handles[var])).collect());
    let size = query
        .costs
        .iter()
        .zip(values.iter().flatten())
        .map(|(cost, value)| cost.abs() * value.max(1.0))
        .sum::<f64>();
    let bound = solution
        .filter(|_| outcome.is_optimal())
        .map(|s| s.objective())
        .or(outcome.stats().best_bound);
    let bound = bound
        .filter(|bound| bound.abs().max(size) < TRUSTED)
        .map(|bound| bound - 1e-6 - size * 1e-12);
    Answer { values, bound, finished: outcome.is_optimal() }
}
