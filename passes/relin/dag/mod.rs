//! The solver for any DAG. The problem is NP-hard, but real circuits have relaxations that are nearly
//! integral, with their few gaps far apart.
//!
//! A small program goes straight to branch and bound. A large one is worked on in rounds, each with more
//! effort than the last:
//!
//! 1. [`relax`] moves towards the optimum of the linear relaxation.
//! 2. Its point is rounded to placements, and the best pieces of each are kept.
//! 3. [`dual`] turns its multipliers into an exact lower bound.
//! 4. Once that stops rising, [`regions`] runs branch and bound around what is left of the gap.
//!
//! Effort is counted in iterations and nodes, never in time, so only the deadline can change the result.

mod branch;
mod dual;
pub mod formulation;
mod inequalities;
pub mod model;
mod regions;
mod relax;

use log::trace;

use super::best::Best;
use super::budget::Budget;
use super::circuit::{Circuit, Cost};
use super::presolve::Presolve;
use crate::base::Groups;
use branch::Query;
use dual::{Dual, SCALE};
use formulation::Formulation;
use regions::Regions;
use relax::{Relaxation, STRIDE};

/// Up to this many variables, branch and bound on the whole is tried first.
const SMALL: usize = 400;
const FIRST_NODES: u64 = 1000;
/// The largest program that the simplex solver is given, since it looks at the clock only so often.
const LARGEST_REGION: usize = 1 << 14;

pub struct Search<'c> {
    circuit: &'c Circuit,
    presolve: Presolve,
    formulation: Formulation,
    columns: Groups<(u32, i32)>,
    relaxation: Option<Relaxation>,
    dual: Option<Dual>,
    /// The node limit for the whole program, and the size of a region. Both grow with each use.
    nodes: u64,
    region_size: usize,
}

impl<'c> Search<'c> {
    pub fn new(circuit: &'c Circuit, presolve: Presolve) -> Self {
        let mut formulation = Formulation::new(circuit, &presolve);
        inequalities::add(&mut formulation, circuit, &presolve);
        let columns = formulation.model.columns();
        Search {
            circuit,
            presolve,
            formulation,
            columns,
            relaxation: None,
            dual: None,
            nodes: FIRST_NODES,
            region_size: 64,
        }
    }

    /// Skips the attempt on the whole program.
    #[cfg(test)]
    pub fn with_regions_of(self, region_size: usize) -> Self {
        Search { nodes: 2 * FIRST_NODES, region_size, ..self }
    }

    /// One round. `false` if no further round could help.
    pub fn round(&mut self, best: &mut Best, budget: &Budget) -> bool {
        let variables = self.formulation.model.variables.len();
        let is_first = self.nodes == FIRST_NODES;
        if best.placement.is_none()
            || variables <= SMALL && is_first
            || self.region_size >= variables
        {
            return self.whole(best, budget);
        }
        let has_settled = self.relax(best, budget);
        if has_settled && !best.is_proved() {
            self.regions(best, budget);
        }
        true
    }

    fn point(&self, best: &Best) -> Option<Vec<i64>> {
        let normal = self.presolve.normalize(self.circuit, best.placement.as_ref()?);
        Some(self.formulation.point(self.circuit, &normal))
    }

    fn offer(&self, best: &mut Best, point: &[f64], lift: f64) {
        best.offer(
            self.circuit,
            self.formulation.placement(self.circuit, &self.presolve, point, lift),
        );
    }

    fn whole(&mut self, best: &mut Best, budget: &Budget) -> bool {
        let model = &self.formulation.model;
        if model.variables.len() > LARGEST_REGION {
            return false;
        }
        let (variables, rows): (Vec<_>, Vec<_>) =
            ((0..model.variables.len() as u32).collect(), (0..model.bounds.len() as u32).collect());
        // Whole costs differ by a multiple of this, which both sharpens the bound and keeps floats small.
        let unit =
            model.variables.iter().fold(0, |unit, variable| gcd(unit, variable.cost.abs())).max(1);
        let costs = model.variables.iter().map(|variable| (variable.cost / unit) as f64).collect();
        let start = self.point(best);
        let query = Query {
            variables: &variables,
            costs,
            rows: &rows,
            start: start.as_deref(),
            nodes: self.nodes,
        };
        let answer = branch::solve(model, &query, budget);
        trace!(
            "search: branch and bound on all {} variables, for up to {} nodes",
            variables.len(),
            self.nodes
        );
        self.nodes = self.nodes.saturating_mul(4);
        if let Some(values) = &answer.values {
            self.offer(best, values, 0.5);
        }
        if let Some(bound) = answer.bound {
            best.raise((model.constant + bound.ceil() as i128 * unit).max(0) as Cost);
        }
        !answer.finished
    }

    /// Returns whether the bound has all but stopped rising.
    fn relax(&mut self, best: &mut Best, budget: &Budget) -> bool {
        let kept = self.relaxation.take();
        let start =
            || Relaxation::new(&self.formulation.model, &self.point(best).unwrap_or_default());
        let mut relaxation = kept.unwrap_or_else(start);
        let before = self.dual.as_ref().map_or(0, |dual| dual.bound);
        for _ in 0..(relaxation.iterations / 4).max(128) / STRIDE {
            if !budget.is_spent() {
                relaxation.advance();
            }
        }
        let dual = Dual::new(
            &self.formulation.model,
            &self.columns,
            relaxation.multipliers(),
            relaxation.point(),
        );
        self.raise(best, dual.bound);
        for lift in [0.5, 0.25, 0.75] {
            if !best.is_proved() && (lift == 0.5 || !budget.was_cut_short()) {
                self.offer(best, relaxation.point(), lift);
            }
        }
        trace!(
            "search: after {} iterations the relaxation's bound is {}",
            relaxation.iterations, best.bound
        );
        let gap = best.cost as i128 * SCALE - dual.bound;
        let has_settled = (dual.bound - before).abs() * 20 < gap;
        if self.dual.as_ref().is_none_or(|earlier| earlier.bound < dual.bound) {
            self.dual = Some(dual);
        }
        self.relaxation = Some(relaxation);
        has_settled
    }

    fn regions(&mut self, best: &mut Best, budget: &Budget) {
        let (Some(dual), Some(mut point)) = (&self.dual, self.point(best)) else { return };
        let regions = Regions {
            model: &self.formulation.model,
            columns: &self.columns,
            dual,
            size: self.region_size,
            budget,
        };
        let lift = regions.search(&mut point);
        self.offer(best, &point.iter().map(|&value| value as f64).collect::<Vec<_>>(), 0.5);
        self.raise(best, dual.bound + lift);
        trace!(
            "search: branch and bound on regions of {} variables gives the bound {}",
            self.region_size, best.bound
        );
        self.region_size = (2 * self.region_size).min(LARGEST_REGION);
    }

    /// Takes a bound times [`SCALE`], and rounds it up to a cost that a placement can have.
    fn raise(&self, best: &mut Best, bound: i128) {
        let prices = self.circuit.nodes.iter().flat_map(|node| [node.step, node.relin]);
        let unit = prices.fold(0, |unit, price| gcd(unit, price.into())).max(1) as Cost;
        best.raise((bound.max(0) as Cost).div_ceil(unit * SCALE as Cost) * unit);
    }
}

fn gcd(a: i128, b: i128) -> i128 {
    if a == 1 || b == 0 { a } else { gcd(b, a % b) }
}
