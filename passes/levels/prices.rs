//! A target's prices as the cut needs them.
//!
//! The cut relies on management getting no cheaper further up. Measured times can dip, so each price here is the
//! least from its level up. That keeps the cut's cost a lower bound.

use super::flow::{Flow, Heights};
use crate::dialect::{Level, Work};
use crate::ir::{Fault, Site};
use crate::target::Target;

/// All weights of the cut together have to fit in an `i64`.
const LIMIT: u128 = 1 << 58;

pub struct Prices<'t> {
    target: &'t Target,
    /// Whether the plan may count on rescaling long values.
    pub rescales_long: bool,
    relin: Vec<i64>,
    rescale: Vec<i64>,
    upscale: Vec<i64>,
}

impl<'t> Prices<'t> {
    /// For heights up to `top`.
    pub fn new(target: &'t Target, top: u32, rescales_long: bool) -> Self {
        let levels = || (0..=top.max(target.depth().unwrap_or(0)) + 1).map(Level::Left);
        let mut relin = least_from_here_up(levels().map(|level| target.relin_price(level)));
        if target.takes_long(Work::Rescale) {
            // The relin can also follow the rescale, one level down.
            let after = |level: u32| {
                let longer_rescale = target.price(Work::Rescale, Level::Left(level)).1;
                target
                    .relin_price(Level::Left(level.saturating_sub(1)))
                    .saturating_add(longer_rescale)
            };
            let either =
                relin.iter().zip(0..).map(|(&before, level)| after(level).min(before as u64));
            relin = least_from_here_up(either.collect::<Vec<_>>().into_iter());
        }
        let base = |work| least_from_here_up(levels().map(|level| target.price(work, level).0));
        Prices {
            target,
            rescales_long,
            relin,
            rescale: base(Work::Rescale),
            upscale: base(Work::MulPlain),
        }
    }

    /// The price on short operands, and what a long one adds.
    pub fn op(&self, work: Work, level: u32) -> (i64, i64) {
        let (base, step) = self.target.price(work, Level::Left(level));
        (narrow(base), narrow(step))
    }

    pub fn relin(&self, level: u32) -> i64 {
        self.relin[level as usize]
    }

    pub fn rescale(&self, level: u32) -> i64 {
        self.rescale[level as usize]
    }

    pub fn upscale(&self, level: u32) -> i64 {
        self.upscale[level as usize]
    }

    /// What the ops alone cost, at the cheapest level from their heights up. No plan at all costs less.
    pub fn floor(&self, flow: &Flow, heights: &Heights) -> u128 {
        let listed = self.target.depth().unwrap_or(0);
        let least = |work, level: u32| {
            (level..=level.max(listed)).map(|level| self.op(work, level).0).min()
        };
        let costs = flow.nodes.iter().zip(heights).map(|(node, height)| {
            let level = height + u32::from(node.double == Some(true));
            least(node.work, level).unwrap_or(0) as u128 * u128::from(node.repeats)
        });
        costs.sum()
    }

    /// Refuses a flow whose costs could overflow.
    pub fn admit(&self, flow: &Flow, heights: &Heights) -> Result<(), Fault> {
        let top = self.relin.len() - 1;
        let management =
            [&self.relin, &self.rescale, &self.upscale].map(|prices| prices[top] as u128);
        let mut total = 0;
        for (node, &height) in flow.nodes.iter().zip(heights) {
            let ops = (height..height + 3).map(|level| self.op(node.work, level));
            let most =
                ops.map(|(base, step)| (base + step) as u128).chain(management).sum::<u128>();
            total += most.max(1) * u128::from(node.repeats);
            if total > LIMIT {
                let site = node.value.map_or(Site::Nowhere, Site::Value);
                return Err(Fault::new(site, "here the program's cost passes the limit of 2^58")
                    .hint("use smaller costs, or check the trip counts around it"));
            }
        }
        Ok(())
    }
}

fn narrow(price: u64) -> i64 {
    price.min(2 * LIMIT as u64) as i64
}

fn least_from_here_up(prices: impl DoubleEndedIterator<Item = u64>) -> Vec<i64> {
    let least_so_far = |least: &mut u64, price: u64| {
        *least = price.min(*least);
        Some(narrow(*least))
    };
    let mut least: Vec<_> = prices.rev().scan(u64::MAX, least_so_far).collect();
    least.reverse();
    least
}
