//! Branch and bound on small regions of a large program, around the places where its gap lies.
//!
//! Each region is solved twice. With the variables outside it held still, it may give a cheaper point.
//! With the rows that leave it dropped, it gives the least that its own terms of the gap (see
//! [`super::dual`]) can add up to. Regions share no term, so these add to the bound. A hundred
//! separate gaps thus cost a hundred small searches, and not their product.

use super::branch::{self, Query};
use super::dual::{Dual, SCALE};
use super::model::{Model, Var};
use crate::base::Groups;
use crate::passes::relin::budget::Budget;

/// A term below this is rounding, and not worth a search.
const NOISE: i128 = SCALE / 50;

pub struct Regions<'r> {
    pub model: &'r Model,
    pub columns: &'r Groups<(u32, i32)>,
    pub dual: &'r Dual,
    pub size: usize,
    pub budget: &'r Budget<'r>,
}

impl Regions<'_> {
    /// Improves `point` in place, and returns what can be added to the dual's bound, times [`SCALE`].
    pub fn search(&self, point: &mut [i64]) -> i128 {
        let model = self.model;
        let dual = self.dual;
        let mut gaps: Vec<_> =
            (0..point.len()).map(|var| dual.penalty(model, var, point[var])).collect();
        for (row, (terms, _)) in model.rows().enumerate() {
            if let Some(&(var, _)) = terms.last() {
                gaps[var as usize] += dual.multipliers[row] * i128::from(model.slack(row, point));
            }
        }
        let mut seeds: Vec<_> = (0..point.len()).filter(|&var| gaps[var] > NOISE).collect();
        seeds.sort_by_key(|&var| -gaps[var]);
        let mut owner = vec![usize::MAX; point.len()];
        let mut lift = 0;
        for seed in seeds {
            if owner[seed] != usize::MAX {
                continue;
            } else if self.budget.is_spent() {
                break;
            }
            let variables = self.grow(seed, &mut owner);
            let mut rows: Vec<_> = variables
                .iter()
                .flat_map(|&var| self.columns.of(var as usize))
                .map(|term| term.0)
                .collect();
            rows.sort_unstable();
            rows.dedup();
            let mut inside = rows.clone();
            inside.retain(|&row| {
                model.row(row as usize).iter().all(|term| owner[term.0 as usize] == seed)
            });
            let (least, present) = self.least_gap(&variables, &inside, point);
            lift += least;
            if present - least > NOISE {
                self.improve(&variables, &rows, point);
            }
        }
        lift
    }

    /// Spreads along the rows with the largest multipliers first: those tie variables together most.
    fn grow(&self, seed: usize, owner: &mut [usize]) -> Vec<Var> {
        let mut variables = Vec::new();
        let mut frontier = std::collections::BinaryHeap::from([(0, seed as Var)]);
        while let Some((nearness, var)) = frontier.pop().filter(|_| variables.len() < self.size) {
            if owner[var as usize] != usize::MAX {
                continue;
            }
            owner[var as usize] = seed;
            variables.push(var);
            for &(row, _) in self.columns.of(var as usize).iter().take(self.size) {
                let distance = if self.dual.multipliers[row as usize] > NOISE { 1 } else { 3 };
                frontier.extend(
                    self.model.row(row as usize).iter().map(|term| (nearness - distance, term.0)),
                );
            }
        }
        variables.sort_unstable();
        variables
    }

    /// The least that the region's terms can add up to, and what they add up to at `point`.
    fn least_gap(&self, variables: &[Var], rows: &[u32], point: &[i64]) -> (i128, i128) {
        let model = self.model;
        let dual = self.dual;
        let mut costs: Vec<_> =
            variables.iter().map(|&var| dual.reduced_costs[var as usize]).collect();
        let mut constant: i128 =
            variables.iter().map(|&var| dual.penalty(model, var as usize, 0)).sum();
        for row in rows.iter().map(|&row| row as usize) {
            constant += dual.multipliers[row] * i128::from(model.bounds[row]);
            for (var, factor) in model.row(row) {
                costs[variables.partition_point(|other| other < var)] -=
                    dual.multipliers[row] * i128::from(*factor);
            }
        }
        let present = constant
            + costs
                .iter()
                .zip(variables)
                .map(|(cost, &var)| cost * i128::from(point[var as usize]))
                .sum::<i128>();
        let costs = costs.iter().map(|&cost| cost as f64 / SCALE as f64).collect();
        let answer = branch::solve(model, &self.query(variables, costs, rows, point), self.budget);
        let least =
            answer.bound.map_or(0, |bound| constant + (bound * SCALE as f64).floor() as i128);
        (least.clamp(0, present.max(0)), present)
    }

    fn improve(&self, variables: &[Var], rows: &[u32], point: &mut [i64]) {
        let model = self.model;
        let price = |var: &Var| model.variables[*var as usize].cost;
        let costs = variables.iter().map(|var| price(var) as f64).collect();
        let Some(values) =
            branch::solve(model, &self.query(variables, costs, rows, point), self.budget).values
        else {
            return;
        };
        let mut values: Vec<_> = values.iter().map(|value| value.round() as i64).collect();
        let mut swap = |point: &mut [i64]| {
            variables
                .iter()
                .zip(&mut values)
                .for_each(|(&var, value)| std::mem::swap(&mut point[var as usize], value));
        };
        let cost = |point: &[i64]| {
            variables.iter().map(|var| price(var) * i128::from(point[*var as usize])).sum::<i128>()
        };
        let before = cost(point);
        swap(point);
        if cost(point) >= before || rows.iter().any(|&row| model.slack(row as usize, point) < 0) {
            swap(point);
        }
    }

    fn query<'q>(
        &self,
        variables: &'q [Var],
        costs: Vec<f64>,
        rows: &'q [u32],
        point: &'q [i64],
    ) -> Query<'q> {
        Query { variables, costs, rows, start: Some(point), nodes: self.size as u64 }
    }
}
