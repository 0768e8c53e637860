//! An integer program: minimize `constant + Σ cost·x` over `0 ≤ x ≤ upper`, with rows `Σ a·x ≤ bound`.
//! All its numbers are integers, so points and bounds can be checked exactly.

use std::ops::{Add, Mul, Sub};

use crate::base::Groups;

pub type Var = u32;

#[derive(Clone, Copy)]
pub struct Variable {
    pub cost: i128,
    pub upper: i64,
    /// The others take whole values by themselves, once these do.
    pub integer: bool,
}

#[derive(Default)]
pub struct Model {
    pub constant: i128,
    pub variables: Vec<Variable>,
    pub bounds: Vec<i64>,
    /// Each row's terms end here, and are sorted by variable.
    ends: Vec<u32>,
    terms: Vec<(Var, i32)>,
}

#[derive(Clone, Default)]
pub struct Linear {
    pub terms: Vec<(Var, i32)>,
    pub constant: i64,
}

impl Model {
    pub fn variable(&mut self, upper: i64, integer: bool) -> Linear {
        self.variables.push(Variable { cost: 0, upper, integer });
        Linear { terms: vec![(self.variables.len() as Var - 1, 1)], constant: 0 }
    }

    pub fn charge(&mut self, amount: &Linear, price: i128) {
        self.constant += price * i128::from(amount.constant);
        for &(var, factor) in &amount.terms {
            self.variables[var as usize].cost += price * i128::from(factor);
        }
    }

    /// Requires `small ≤ large`. A row that the variables' own bounds imply is left out.
    pub fn at_most(&mut self, small: &Linear, large: &Linear) {
        let row = (small.clone() - large).tidied();
        if self.highest(&row) > 0 {
            self.terms.extend(row.terms);
            self.ends.push(self.terms.len() as u32);
            self.bounds.push(-row.constant);
        }
    }

    pub fn highest(&self, linear: &Linear) -> i64 {
        let reach = |&(var, factor): &(Var, i32)| {
            i64::from(factor.max(0)) * self.variables[var as usize].upper
        };
        linear.constant + linear.terms.iter().map(reach).sum::<i64>()
    }

    pub fn row(&self, row: usize) -> &[(Var, i32)] {
        let start = row.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.terms[start as usize..self.ends[row] as usize]
    }

    pub fn rows(&self) -> impl Iterator<Item = (&[(Var, i32)], i64)> + Clone {
        self.bounds.iter().enumerate().map(|(row, &bound)| (self.row(row), bound))
    }

    /// For each variable, its rows and its factor in each.
    pub fn columns(&self) -> Groups<(u32, i32)> {
        let terms = self.rows().zip(0..).flat_map(|((terms, _), row)| {
            terms.iter().map(move |&(var, factor)| (var as usize, (row, factor)))
        });
        Groups::new(self.variables.len(), terms)
    }

    pub fn slack(&self, row: usize, point: &[i64]) -> i64 {
        self.bounds[row]
            - self
                .row(row)
                .iter()
                .map(|&(var, factor)| i64::from(factor) * point[var as usize])
                .sum::<i64>()
    }
}

impl Linear {
    pub fn number(constant: i64) -> Self {
        Linear { terms: Vec::new(), constant }
    }

    /// With one term per variable, in order.
    pub fn tidied(mut self) -> Self {
        self.terms.sort_unstable();
        self.terms.dedup_by(|later, earlier| {
            earlier.1 += if later.0 == earlier.0 { later.1 } else { 0 };
            later.0 == earlier.0
        });
        self.terms.retain(|term| term.1 != 0);
        self
    }

    pub fn at(&self, point: &[f64]) -> f64 {
        self.terms.iter().fold(self.constant as f64, |sum, &(var, factor)| {
            sum + f64::from(factor) * point[var as usize]
        })
    }
}

impl Add<&Linear> for Linear {
    type Output = Linear;

    fn add(mut self, other: &Linear) -> Linear {
        self.terms.extend(&other.terms);
        self.constant += other.constant;
        self
    }
}

impl Sub<&Linear> for Linear {
    type Output = Linear;

    fn sub(mut self, other: &Linear) -> Linear {
        self.terms.extend(other.terms.iter().map(|&(var, factor)| (var, -factor)));
        self.constant -= other.constant;
        self
    }
}

/// Factors are lengths, which fit.
impl Mul<i64> for &Linear {
    type Output = Linear;

    fn mul(self, by: i64) -> Linear {
        let terms = self.terms.iter().map(|&(var, factor)| (var, factor * by as i32)).collect();
        Linear { terms, constant: self.constant * by }
    }
}
