//! Picks the samples that the forecast adds noise to. The extreme ones come first, since their errors are the largest.
//!
//! It looks only at arguments and results, so all versions of a program get the same samples.

use indexmap::IndexSet;

use super::calls::Calls;
use super::survey::Extent;
use crate::base::limits;

/// The extremes may take this many places. The rest stay typical.
const MOST_EXTREMES: usize = limits::SAMPLES * 3 / 4;

/// The first call is the first that is kept. `extents` are by call and result.
pub fn kept(calls: &Calls, extents: &[Vec<Extent>]) -> Vec<usize> {
    let mut kept = IndexSet::from([0]);
    for result in 0..extents[0].len() {
        // Rewrites round differently, which must not settle a tie.
        let rough = |number: f64| f64::from(number as f32);
        kept.extend(ends(extents.iter().map(|call| rough(call[result].least))));
        kept.extend(ends(extents.iter().map(|call| rough(call[result].most))));
    }
    let of_rows: [fn(&[f64]) -> f64; 4] = [
        |row| row.iter().copied().fold(f64::INFINITY, f64::min),
        |row| row.iter().copied().fold(f64::NEG_INFINITY, f64::max),
        |row| row.iter().sum(),
        |row| row.iter().map(|number| number * number).sum(),
    ];
    for argument in 0..calls.arguments() {
        for measure in of_rows {
            kept.extend(ends(calls.rows(argument).map(measure)));
        }
    }
    kept.truncate(MOST_EXTREMES);
    kept.extend(0..calls.len().min(limits::SAMPLES));
    kept.into_iter().take(limits::SAMPLES).collect()
}

/// The places of the least and of the largest.
fn ends(measures: impl Iterator<Item = f64> + Clone) -> impl Iterator<Item = usize> {
    let order = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
    let places = measures.enumerate();
    [places.clone().min_by(order), places.max_by(order)].into_iter().flatten().map(|end| end.0)
}
