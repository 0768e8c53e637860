//! A lower bound from any multipliers, in exact integer arithmetic.
//!
//! For multipliers `y ≥ 0` and every point `x` of the program,
//!
//! ```text
//! cost(x) = bound + Σ y·slack(x) + Σ |reduced cost| · (distance of x from its better end)
//! ```
//!
//! and no term is negative. So `bound` is true however rough `y` is, and the terms show where in the
//! circuit a placement's gap to it lies.

use super::model::Model;
use crate::base::Groups;

/// Multipliers are whole multiples of `1 / SCALE`.
pub const SCALE: i128 = 1 << 24;

/// With this much, no sum here can overflow.
const LARGEST_MULTIPLIER: f64 = 1e21;

#[derive(Clone)]
pub struct Dual {
    pub multipliers: Vec<i128>,
    pub reduced_costs: Vec<i128>,
    pub bound: i128,
}

impl Dual {
    /// `near` is a point close to the relaxation's best.
    pub fn new(
        model: &Model,
        columns: &Groups<(u32, i32)>,
        multipliers: impl Iterator<Item = f64>,
        near: &[f64],
    ) -> Self {
        let multipliers = multipliers
            .map(|y| (y * SCALE as f64).clamp(0.0, LARGEST_MULTIPLIER).round() as i128)
            .collect();
        let mut dual =
            Dual { multipliers, reduced_costs: vec![0; model.variables.len()], bound: 0 };
        for var in (0..model.variables.len()).rev() {
            dual.settle(model, columns, var, near[var]);
        }
        let rows: i128 = dual
            .multipliers
            .iter()
            .zip(&model.bounds)
            .map(|(y, &bound)| y * i128::from(bound))
            .sum();
        let ends = dual
            .reduced_costs
            .iter()
            .zip(&model.variables)
            .map(|(&cost, v)| cost.min(0) * i128::from(v.upper));
        dual.bound = model.constant * SCALE - rows + ends.sum::<i128>();
        dual
    }

    /// A reduced cost a hair below zero would be multiplied by the variable's upper bound, which can be a
    /// million. The rows in which it is the last variable can make up for it, at the expense of earlier
    /// variables only.
    fn settle(&mut self, model: &Model, columns: &Groups<(u32, i32)>, var: usize, near: f64) {
        let variable = model.variables[var];
        let column = columns.of(var);
        let pulls =
            column.iter().map(|&(row, factor)| self.multipliers[row as usize] * i128::from(factor));
        let mut cost = variable.cost * SCALE + pulls.sum::<i128>();
        if cost < 0 && variable.upper as f64 > near + 2.5 {
            let own = column.iter().filter(|term| {
                model.row(term.0 as usize).last().is_some_and(|last| last.0 as usize == var)
            });
            for &(row, factor) in
                own.clone().filter(|term| term.1 < 0).chain(own.filter(|term| term.1 > 0))
            {
                let multiplier = &mut self.multipliers[row as usize];
                let factor = i128::from(factor);
                let needed = (-cost).max(0).unsigned_abs().div_ceil(factor.unsigned_abs()) as i128;
                let change = if factor < 0 {
                    -needed.min(*multiplier)
                } else {
                    needed.min(LARGEST_MULTIPLIER as i128)
                };
                *multiplier += change;
                cost += change * factor;
            }
        }
        self.reduced_costs[var] = cost;
    }

    /// The variable's own term of the gap, at `value`.
    pub fn penalty(&self, model: &Model, var: usize, value: i64) -> i128 {
        let cost = self.reduced_costs[var];
        cost * i128::from(if cost < 0 { value - model.variables[var].upper } else { value })
    }
}
