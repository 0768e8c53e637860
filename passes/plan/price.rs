//! The time of a plan's steps, at the target's prices under the plan's parameters.

use crate::contract::interface::KeyParameters;
use crate::contract::plan::{Body, Op, Step};
use crate::dialect::{Level, Work};
use crate::target::Target;

/// In microseconds. `None` unless the prices are times, and can follow the parameters.
pub fn of(body: &Body, target: &Target, keys: &KeyParameters) -> Option<u64> {
    let chain = keys.chain()?;
    let mut target = target.clone();
    target.allow_long_rescales();
    let target = target.at(&chain, chain.depth).filter(Target::costs_are_microseconds)?;
    let level = |step: &Step| Level::Left(chain.depth.saturating_sub(step.spent));
    let price = |step: &Step| {
        let operand = step.operands.first().map_or(step, |&a| &body.steps[a]);
        let (work, at, least_length) = match step.op {
            Op::Argument { .. } | Op::Encrypt { .. } => return 0,
            Op::Relin => {
                return target.relin_price(level(step))
                    * u64::from(operand.length.saturating_sub(2));
            }
            Op::Add => (Work::Add, step, 2),
            Op::Sub => (Work::Sub, step, 2),
            Op::Mul => (Work::Mul, step, 3),
            Op::Square => (Work::Square, step, 3),
            Op::Neg => (Work::Neg, step, 2),
            Op::AddPlain { .. } => (Work::AddPlain, step, 2),
            Op::MulPlain { .. } => (Work::MulPlain, step, 2),
            Op::Rotate { .. } => (Work::Rotate, step, 2),
            Op::Rescale => (Work::Rescale, operand, 2),
            Op::Drop { .. } => (Work::Drop, operand, 2),
            Op::Bootstrap => (Work::Bootstrap, step, 2),
        };
        let (base, per_unit) = target.price(work, level(at));
        base + per_unit * u64::from(step.length - least_length)
    };
    body.steps.iter().map(price).try_fold(0, u64::checked_add)
}
