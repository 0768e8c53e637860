//! The linear relaxation of a large program, by a first-order method: the primal–dual hybrid gradient,
//! with Halpern's averaging, reflection and restarts.
//!
//! An iteration is two passes over the matrix, where a simplex method would factor it again and again.
//! Nothing relies on its accuracy: its point is only rounded to candidates, and its multipliers only
//! become a bound through [`super::dual`], in integers.

use super::model::Model;
use crate::base::Groups;

/// Iterations between two looks at whether to restart.
pub const STRIDE: usize = 32;

pub struct Relaxation {
    columns: Groups<(u32, f32)>,
    rows: Groups<(u32, f32)>,
    primal: Side,
    dual: Side,
    /// Costs are divided by this, so that multipliers and lengths are of one size.
    unit: f64,
    /// How much further the multipliers step than the point.
    balance: f64,
    since_restart: usize,
    pub iterations: usize,
    first_residual: f64,
    last_residual: f64,
}

/// The variables or the multipliers. Each moves against `constant + matrix · other side`.
struct Side {
    constant: Vec<f64>,
    upper: Vec<f64>,
    step: Vec<f64>,
    anchor: Vec<f64>,
    current: Vec<f64>,
    /// The result of the last plain step, which lies within its bounds.
    stepped: Vec<f64>,
}

impl Side {
    fn new(
        constant: Vec<f64>,
        upper: Vec<f64>,
        matrix: &Groups<(u32, f32)>,
        start: Vec<f64>,
    ) -> Self {
        let weight =
            |index| matrix.of(index).iter().map(|term| f64::from(term.1.abs())).sum::<f64>();
        let step = (0..start.len()).map(|index| 1.0 / weight(index).max(1.0)).collect();
        Side {
            constant,
            upper,
            step,
            anchor: start.clone(),
            current: start.clone(),
            stepped: start,
        }
    }

    /// The squared distance from `stepped` to another point, in the norm of the steps.
    fn distance(&self, to: &[f64]) -> f64 {
        self.stepped
            .iter()
            .zip(to)
            .zip(&self.step)
            .map(|((a, b), step)| (a - b) * (a - b) / step)
            .sum()
    }

    fn restart(&mut self) {
        self.anchor.copy_from_slice(&self.stepped);
        self.current.copy_from_slice(&self.stepped);
    }
}

impl Relaxation {
    pub fn new(model: &Model, start: &[i64]) -> Self {
        let terms = model.rows().enumerate().flat_map(|(row, (terms, _))| {
            terms.iter().map(move |&(var, factor)| (row, var, factor as f32))
        });
        let columns = Groups::new(
            model.variables.len(),
            terms.clone().map(|(row, var, factor)| (var as usize, (row as u32, factor))),
        );
        let rows =
            Groups::new(model.bounds.len(), terms.map(|(row, var, factor)| (row, (var, -factor))));
        let total: f64 = model.variables.iter().map(|variable| variable.cost.abs() as f64).sum();
        let unit = (total / model.variables.len() as f64).max(1.0);
        let (costs, uppers) =
            model.variables.iter().map(|v| (v.cost as f64 / unit, v.upper as f64)).unzip();
        let bounds: Vec<_> = model.bounds.iter().map(|&bound| bound as f64).collect();
        let unbounded = vec![f64::INFINITY; bounds.len()];
        let zeros = vec![0.0; bounds.len()];
        Relaxation {
            primal: Side::new(costs, uppers, &columns, start.iter().map(|&x| x as f64).collect()),
            dual: Side::new(bounds, unbounded, &rows, zeros),
            columns,
            rows,
            unit,
            balance: 1.0,
            since_restart: 0,
            iterations: 0,
            first_residual: f64::INFINITY,
            last_residual: f64::INFINITY,
        }
    }

    pub fn point(&self) -> &[f64] {
        &self.primal.stepped
    }

    pub fn multipliers(&self) -> impl Iterator<Item = f64> + '_ {
        self.dual.stepped.iter().map(|multiplier| multiplier * self.unit)
    }

    /// Runs [`STRIDE`] iterations.
    pub fn advance(&mut self) {
        let mut reflected = vec![0.0; self.primal.current.len()];
        let mut residual = 0.0;
        for _ in 0..STRIDE {
            self.since_restart += 1;
            let pull = 1.0 / (self.since_restart + 1) as f64;
            let moved = step(
                &mut self.primal,
                &self.columns,
                &self.dual.current,
                1.0 / self.balance,
                pull,
                |i, x| reflected[i] = x,
            );
            residual = (moved
                + step(&mut self.dual, &self.rows, &reflected, self.balance, pull, |_, _| {}))
            .sqrt();
            if self.since_restart == 1 {
                self.first_residual = residual;
            }
        }
        self.iterations += STRIDE;
        let stalls = residual < 0.8 * self.first_residual && residual > self.last_residual;
        self.last_residual = residual;
        if residual < 0.2 * self.first_residual
            || stalls
            || self.since_restart * 100 > self.iterations * 36
        {
            let primal = self.primal.distance(&self.primal.anchor);
            let dual = self.dual.distance(&self.dual.anchor);
            if primal > 1e-18 && dual > 1e-18 {
                self.balance = (self.balance * (dual / primal).sqrt()).sqrt().clamp(1e-3, 1e3);
            }
            self.primal.restart();
            self.dual.restart();
            self.since_restart = 0;
            self.last_residual = f64::INFINITY;
        }
    }
}

/// One step of one side, reflected and then pulled towards the anchor. Returns how far it moved, squared.
fn step(
    side: &mut Side,
    matrix: &Groups<(u32, f32)>,
    other: &[f64],
    scale: f64,
    pull: f64,
    mut reflect: impl FnMut(usize, f64),
) -> f64 {
    let mut moved = 0.0;
    let Side { constant, upper, step, anchor, current, stepped } = side;
    for index in 0..current.len() {
        let slope = matrix.of(index).iter().fold(constant[index], |sum, &(at, factor)| {
            sum + f64::from(factor) * other[at as usize]
        });
        let next = (current[index] - scale * step[index] * slope).max(0.0).min(upper[index]);
        let reflected = 2.0 * next - current[index];
        moved += (next - current[index]) * (next - current[index]) / (scale * step[index]);
        stepped[index] = next;
        current[index] = reflected + pull * (anchor[index] - reflected);
        reflect(index, reflected);
    }
    moved
}
