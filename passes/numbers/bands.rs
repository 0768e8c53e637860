//! Which numbers are ordinary: for each column of an argument, and for each result.
//!
//! A number is odd if it is outside the samples' range by some multiple of that range's width. The multiple is larger
//! with few samples, with many columns, and on the side of a long tail, so that ordinary queries stay quiet. A column
//! that is nearly constant, as the border of an image is, borrows its width from those that are constant less often.

use super::calls::{Calls, Stretch};
use crate::contract::Band;

/// Fewer say little, of a column or of a program.
pub const FEW_SAMPLES: usize = 8;
/// The multiple is the first of these, and the second times the logarithm of the columns over the samples.
const WIDTHS: [f64; 2] = [0.9, 9.0];
const MOST_WIDTHS: f64 = 4.0;
/// A tail counts as long if it is this many times the other one, and for at most so much.
const LONG_TAIL: [f64; 2] = [1.25, 8.0];
/// A result beyond this many times the largest is odd whatever its tail, since it may have wrapped round.
const LARGEST_RESULTS: f64 = 8.0;
/// Samples reach a published end if they come within this share of their width.
const NEAR_ENOUGH: f64 = 0.1;

/// Of some numbers of the samples.
#[derive(Clone, Copy)]
struct Spread {
    least: f64,
    median: f64,
    most: f64,
    /// How many are not the median.
    others: usize,
}

impl Spread {
    fn of(numbers: impl Iterator<Item = f64>) -> Self {
        let mut numbers: Vec<_> = numbers.collect();
        let middle = numbers.len() / 2;
        let median = *numbers.select_nth_unstable_by(middle, f64::total_cmp).1;
        Spread {
            least: numbers.iter().copied().fold(median, f64::min),
            median,
            most: numbers.iter().copied().fold(median, f64::max),
            others: numbers.iter().filter(|&&number| number != median).count(),
        }
    }

    /// Of the numbers of several columns together.
    fn pooled(columns: &[Spread]) -> Self {
        Spread {
            least: Spread::of(columns.iter().map(|own| own.least)).least,
            median: Spread::of(columns.iter().map(|own| own.median)).median,
            most: Spread::of(columns.iter().map(|own| own.most)).most,
            others: columns.iter().map(|own| own.others).max().unwrap_or(0),
        }
    }

    fn width(self) -> f64 {
        self.most - self.least
    }

    /// With `slack` on each side, or more on that of a long tail.
    fn band(self, count: usize, slack: f64) -> Band {
        let tail = |own: f64, other: f64| match own / other / LONG_TAIL[0] {
            ratio if ratio.is_nan() => 1.0,
            ratio => ratio.clamp(1.0, LONG_TAIL[1]),
        };
        let (below, above) = (self.median - self.least, self.most - self.median);
        let low = self.least - slack * tail(below, above);
        let high = self.most + slack * tail(above, below);
        Band { count, least: self.least, most: self.most, low, high }
    }
}

fn widths(samples: usize, columns: usize) -> f64 {
    (WIDTHS[0] + WIDTHS[1] * (2.0 + columns as f64).ln() / samples as f64).min(MOST_WIDTHS)
}

/// The columns of one argument.
pub struct Columns {
    spreads: Vec<Spread>,
    samples: usize,
}

impl Columns {
    pub fn new(calls: &Calls, argument: usize) -> Self {
        let rows: Vec<_> = calls.rows(argument).collect();
        let spread = |column: usize| Spread::of(rows.iter().map(|row| row[column]));
        Columns { spreads: (0..rows[0].len()).map(spread).collect(), samples: calls.distinct }
    }

    pub fn range(&self) -> [f64; 2] {
        let Spread { least, most, .. } = Spread::pooled(&self.spreads);
        [least, most]
    }

    /// Neighbours share a band if each would find all their samples ordinary. No band reaches beyond all the `domains`
    /// of its columns.
    pub fn bands(&self, domains: &[[f64; 2]]) -> Vec<Band> {
        let borrowed = self.borrowed_width();
        let band = |spread: Spread, count: usize| {
            let is_rare = spread.others < FEW_SAMPLES && 2 * spread.others < self.samples;
            let width = if is_rare { spread.width().max(borrowed) } else { spread.width() };
            spread.band(count, width * widths(self.samples, self.spreads.len()))
        };
        // Bands of single columns would give a few samples away.
        let is_private =
            self.samples < FEW_SAMPLES || self.spreads.iter().all(|own| own.others == 0);
        let mut shared: Vec<Band> = Vec::new();
        for own in self.spreads.iter().map(|&spread| band(spread, 1)) {
            let joined = shared.last().map(|last| Band {
                count: last.count + 1,
                least: last.least.min(own.least),
                most: last.most.max(own.most),
                low: last.low.max(own.low),
                high: last.high.min(own.high),
            });
            match joined.filter(|all| is_private || all.low <= all.least && all.most <= all.high) {
                Some(joined) => *shared.last_mut().expect("it was joined to one") = joined,
                None => shared.push(own),
            }
        }
        let mut first = 0;
        let finished = |Band { count, .. }| {
            let columns = first..first + count;
            first += count;
            let mut own = band(Spread::pooled(&self.spreads[columns.clone()]), count);
            if let Some(domains) = domains.get(columns) {
                let low = domains.iter().map(|domain| domain[0]).fold(own.least, f64::min);
                let high = domains.iter().map(|domain| domain[1]).fold(own.most, f64::max);
                own = Band { low: own.low.max(low), high: own.high.min(high), ..own };
            }
            rounded(own)
        };
        shared.into_iter().map(finished).collect()
    }

    /// For a column that is nearly constant.
    fn borrowed_width(&self) -> f64 {
        let is_sparse = |own: &&Spread| own.others >= FEW_SAMPLES && 2 * own.others < self.samples;
        let widths = self.spreads.iter().filter(is_sparse).map(|own| own.width());
        if widths.clone().next().is_some() {
            return Spread::of(widths).median;
        }
        let widest = self.spreads.iter().map(|own| own.width()).fold(0.0, f64::max);
        let [least, most] = self.range();
        if widest > 0.0 { widest } else { (most - least).max(most.max(-least) / 10.0) }
    }

    /// What takes each column to the ends of its published band. There are none if the samples reach those already.
    pub fn stretches(&self, published: &[Band]) -> Vec<Stretch> {
        let mut stretches = Vec::new();
        for band in published {
            let first = stretches.len();
            let own = Spread::pooled(&self.spreads[first..first + band.count]);
            let rounding = own.width() * NEAR_ENOUGH;
            let to = [
                if band.least < own.least - rounding { band.least } else { own.least },
                if band.most > own.most + rounding { band.most } else { own.most },
            ];
            stretches.resize(first + band.count, Stretch { from: [own.least, own.most], to });
        }
        if stretches.iter().all(|own| own.from == own.to) { Vec::new() } else { stretches }
    }

    pub fn len(&self) -> usize {
        self.spreads.len()
    }
}

/// `numbers` are those of some samples, the extreme ones among them. Its noise may reach `noise`.
pub fn of_result(numbers: &[Vec<f64>], samples: usize, noise: f64) -> Band {
    let spread = Spread::of(numbers.iter().flatten().copied());
    let largest = spread.most.max(-spread.least);
    let width = if spread.width() > 0.0 { spread.width() } else { largest / 10.0 };
    let own = spread.band(numbers[0].len(), width * widths(samples, numbers[0].len()));
    let reach = LARGEST_RESULTS * largest;
    rounded(Band { low: own.low.max(-reach) - noise, high: own.high.min(reach) + noise, ..own })
}

fn rounded(band: Band) -> Band {
    let [least, most] = outwards([band.least, band.most]);
    let [low, high] = outwards([band.low, band.high]);
    Band { least: least.max(low), most: most.min(high), low, high, ..band }
}

/// To two digits of half its width, or of its only number.
pub fn outwards([least, most]: [f64; 2]) -> [f64; 2] {
    let size = if least < most { (most - least) / 2.0 } else { most.abs() };
    if !size.is_normal() {
        return [least + 0.0, most + 0.0];
    }
    let exponent = size.log10().floor() as i32 - 1;
    let at = |steps: f64| format!("{steps}e{exponent}").parse().unwrap_or(f64::NAN) + 0.0;
    let step = at(1.0);
    let down = |number: f64| {
        let nearest = (number / step).round();
        if at(nearest) <= number { at(nearest) } else { at(nearest - 1.0).min(number) }
    };
    [down(least), -down(-most) + 0.0]
}
