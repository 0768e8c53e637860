//! The price of a kernel: that of the ops which a library runs for it, in baby steps and giant steps.

use super::Target;
use super::file::TransformPrices;
use crate::dialect::{Kernel, KernelKind, Level, Work};

/// `level` is that of its result.
pub fn price(target: &Target, Kernel { kind, levels }: Kernel, level: Level) -> u64 {
    let above = |more: u32| match level {
        Level::Left(left) => Level::Left(left.saturating_add(more)),
        Level::Spent(spent) => Level::Spent(spent.saturating_sub(more)),
    };
    let of =
        |work, more, times: u32| u128::from(target.price(work, above(more)).0) * u128::from(times);
    let terms = |more, count| of(Work::MulPlain, more, count) + of(Work::Add, more, count);
    let total = match kind {
        KernelKind::Transform { diagonals, baby_steps, giant_steps } => {
            let product = match &target.0.costs.transform {
                Some(TransformPrices { base, baby_step, giant_step, diagonal }) => {
                    let parts = [
                        (base, 1),
                        (baby_step, baby_steps),
                        (giant_step, giant_steps),
                        (diagonal, diagonals),
                    ];
                    parts
                        .map(|(price, times)| {
                            u128::from(price.at(above(levels))) * u128::from(times)
                        })
                        .iter()
                        .sum()
                }
                None => {
                    of(Work::Rotate, levels, baby_steps + giant_steps) + terms(levels, diagonals)
                }
            };
            product + of(Work::Rescale, levels, 1)
        }
        // About 2√degree products, spread evenly over its levels.
        KernelKind::Series { degree } => {
            let products = (2.0 * f64::from(degree).sqrt()) as u32;
            let product = |more| {
                u128::from(target.relin_price(above(more)))
                    + of(Work::Mul, more, 1)
                    + of(Work::Rescale, more, 1)
            };
            let at_each_level =
                (1..=levels).map(|more| product(more) * u128::from(products) + terms(more, degree));
            at_each_level.sum::<u128>() / u128::from(levels)
        }
    };
    total.try_into().unwrap_or(u64::MAX)
}
