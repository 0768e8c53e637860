//! A Chebyshev series as Lattigo evaluates HEIR's kernel, so that each product inside it can get its noise.
//!
//! The terms below about √degree are the baby steps. The series is divided by a term whose degree is a power of two,
//! again and again, until the parts are sums of baby steps. For degree 7 that is `p = q·T4 + r`, with cubic `q` and `r`.

use foldhash::HashMap;

struct Evaluation<Noise> {
    terms: HashMap<usize, Vec<f64>>,
    babies: usize,
    add_noise: Noise,
}

/// `add_noise` is given the slots of each product.
pub fn evaluate(coefficients: &[f64], x: &[f64], add_noise: impl FnMut(&mut [f64])) -> Vec<f64> {
    let log_degree = coefficients.len().next_power_of_two().ilog2();
    let mut evaluation = Evaluation {
        terms: HashMap::from_iter([(0, vec![1.0; x.len()]), (1, x.to_vec())]),
        babies: 1 << log_degree.div_ceil(2).max(1),
        add_noise,
    };
    let written: Vec<_> = coefficients.iter().map(|&c| as_heir_writes(c)).collect();
    let mut sum = evaluation.of(&written);
    (evaluation.add_noise)(&mut sum);
    sum
}

/// HEIR's code has seven digits of each coefficient.
fn as_heir_writes(coefficient: f64) -> f64 {
    format!("{coefficient:.6e}").parse().unwrap_or(coefficient)
}

impl<Noise: FnMut(&mut [f64])> Evaluation<Noise> {
    /// By `T(a + b) = 2·T(a)·T(b) - T(a - b)`.
    fn term(&mut self, degree: usize) -> Vec<f64> {
        if let Some(known) = self.terms.get(&degree) {
            return known.clone();
        }
        let half = degree.next_power_of_two() / 2;
        let a = if degree.is_power_of_two() { half } else { half - 1 };
        let b = degree - a;
        let [of_a, of_b, of_difference] = [a, b, a.abs_diff(b)].map(|own| self.term(own));
        let of_slot = |slot: usize| 2.0 * of_a[slot] * of_b[slot] - of_difference[slot];
        let mut term: Vec<_> = (0..of_a.len()).map(of_slot).collect();
        (self.add_noise)(&mut term);
        self.terms.insert(degree, term.clone());
        term
    }

    fn of(&mut self, coefficients: &[f64]) -> Vec<f64> {
        if coefficients.len() <= self.babies {
            let mut sum = vec![0.0; self.terms[&0].len()];
            for (degree, coefficient) in coefficients.iter().enumerate() {
                sum.iter_mut().zip(self.term(degree)).for_each(|(sum, x)| *sum += coefficient * x);
            }
            return sum;
        }
        let split = coefficients.len().next_power_of_two() / 2;
        let mut remainder = coefficients[..split].to_vec();
        let mut quotient = coefficients[split..].to_vec();
        for degree in 1..quotient.len() {
            remainder[split - degree] -= quotient[degree];
            quotient[degree] *= 2.0;
        }
        let mut high = self.of(&quotient);
        (self.add_noise)(&mut high);
        let low = self.of(&remainder);
        let giant = self.term(split);
        (0..high.len()).map(|slot| high[slot] * giant[slot] + low[slot]).collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::evaluate::chebyshev;

    #[test]
    fn with_no_noise_it_is_the_series() {
        let xs = [-1.0, -0.3, 0.0, 0.8, 1.0];
        for length in 1..70 {
            let coefficients: Vec<_> = (0..length).map(|k| f64::from(k * 7 % 11 - 5)).collect();
            for (got, x) in super::evaluate(&coefficients, &xs, |_| {}).into_iter().zip(xs) {
                assert!((got - chebyshev(&coefficients, x)).abs() < 1e-9, "{length} terms at {x}");
            }
        }
    }
}
