//! How large each ciphertext is on the samples.

use foldhash::HashMap;

use crate::ir::ValueId;

/// Among the coefficients of random slots, the largest is about this many deviations out.
const WORST_DEVIATIONS: f64 = 4.0;

#[derive(Clone, Copy)]
pub struct Magnitude {
    pub least: f64,
    pub most: f64,
    /// About the largest coefficient of its polynomial, which is what a bootstrap has to bear.
    pub coefficient: f64,
}

/// A value that no sample reaches has none.
#[derive(Default)]
pub struct Magnitudes(HashMap<ValueId, Magnitude>);

impl Magnitudes {
    pub fn widen(&mut self, value: ValueId, magnitude: Magnitude) {
        self.0.entry(value).or_insert(magnitude).widen(magnitude);
    }

    pub fn extend(&mut self, other: Magnitudes) {
        other.0.into_iter().for_each(|(value, magnitude)| self.widen(value, magnitude));
    }

    pub fn of(&self, value: ValueId) -> Option<Magnitude> {
        self.0.get(&value).copied()
    }
}

impl Magnitude {
    const NONE: Magnitude =
        Magnitude { least: f64::INFINITY, most: f64::NEG_INFINITY, coefficient: 0.0 };

    /// The constant coefficient is the mean of the slots. The others share their variance, so none is above their
    /// deviation.
    pub fn of(slots: &[f64]) -> Self {
        let mut magnitude = Magnitude::NONE;
        let (mut sum, mut squares) = (0.0, 0.0);
        for &number in slots {
            magnitude.least = magnitude.least.min(number);
            magnitude.most = magnitude.most.max(number);
            sum += number;
            squares += number * number;
        }
        let count = slots.len() as f64;
        let mean = sum / count;
        let deviation = (squares / count - mean * mean).max(0.0).sqrt();
        let share = (WORST_DEVIATIONS / (2.0 * count).sqrt()).min(1.0);
        Magnitude { coefficient: mean.abs().max(share * deviation), ..magnitude }
    }

    fn widen(&mut self, other: Magnitude) {
        self.least = self.least.min(other.least);
        self.most = self.most.max(other.most);
        self.coefficient = self.coefficient.max(other.coefficient);
    }

    pub fn largest(self) -> f64 {
        self.most.max(-self.least)
    }
}
