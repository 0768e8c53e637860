//! Picks the samples to evaluate, where there are too many. The extreme ones come first, since they set the room.

use indexmap::IndexSet;

use crate::base::limits;
use crate::contract::Rows;

/// The extremes of single columns may take this many places. The rest stay typical.
const MOST_EXTREMES: usize = limits::SAMPLES * 3 / 4;

/// Of so many samples.
pub fn kept(arguments: &[Rows], samples: usize) -> Vec<usize> {
    if samples <= limits::SAMPLES {
        return (0..samples).collect();
    }
    let varying = || arguments.iter().filter(|rows| rows.count() > 1);
    let ends = |measure: &dyn Fn(usize) -> f64| {
        let order = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0);
        let measured = || (0..samples).map(|sample| (measure(sample), sample));
        [measured().min_by(order), measured().max_by(order)].into_iter().flatten()
    };
    let mut kept = IndexSet::new();
    let of_rows: [fn(&[f64]) -> f64; 4] = [
        |row| row.iter().copied().fold(f64::INFINITY, f64::min),
        |row| row.iter().copied().fold(f64::NEG_INFINITY, f64::max),
        |row| row.iter().sum(),
        |row| row.iter().map(|number| number * number).sum(),
    ];
    for rows in varying() {
        for measure in of_rows {
            kept.extend(ends(&|sample| measure(rows.row(sample))).map(|(_, sample)| sample));
        }
    }
    let mut of_columns = Vec::new();
    for rows in varying() {
        for column in 0..rows.row(0).len() {
            of_columns.extend(ends(&|sample| rows.row(sample)[column]));
        }
    }
    of_columns.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
    for (_, sample) in of_columns {
        if kept.len() < MOST_EXTREMES {
            kept.insert(sample);
        }
    }
    let typical = limits::SAMPLES.saturating_sub(kept.len());
    kept.extend((0..typical).map(|step| step * samples / typical));
    kept.into_iter().collect()
}
