//! The cheapest plan for given heights, by minimum cut.
//!
//! Each node has two bits, `double` and `long`. A rescale needs length 2, so `long ⇒ double`, and a node is in one of
//! three ordered states. A use that is lower than its operand pays for a relin or a rescale, and a double use of a
//! single operand pays for an upscale.
//!
//! Each of those is paid once per value, at the highest level that needs it. So a value has a chain of helper bits
//! for each, one for each height of its uses: "no use from the top down to here needs it". Each bit of the chain
//! earns what the price falls from its height to the next.
//!
//! In `(a*b + c*d) * e` the sum stays double and long, and has the one relin and the one rescale.

use std::cmp::Reverse;

use index_vec::IndexVec;

use super::flow::{Flow, Heights, Lengths, NodeId, Plan, Take};
use super::prices::Prices;
use crate::base::Groups;
use crate::passes::solve::{Bit, Closure};

const NO: Bit = 0;
const YES: Bit = 1;

pub struct Cut {
    pub plan: Plan,
    /// Of the plan, with its relins.
    pub cost: u128,
}

/// A node that has the same height in an `earlier` plan keeps its state. `None` if the pins leave no plan.
pub fn solve(
    flow: &Flow,
    heights: Heights,
    earlier: Option<&Plan>,
    prices: &Prices,
) -> Option<Cut> {
    let mut model = Model::new(flow, &heights, earlier, prices);
    flow.nodes.indices().for_each(|node| model.price_op(node));
    flow.takes.iter().for_each(|take| model.constrain(take));
    let uses = flow.takes.iter().filter(|take| take.operand.is_some());
    let uses = Groups::new(flow.nodes.len(), uses.map(|take| (take.from.index(), take)));
    let mut of_node = Vec::new();
    for node in flow.nodes.indices() {
        of_node.clear();
        of_node.extend(uses.of(node.index()));
        of_node.sort_by_key(|take: &&Take| Reverse(take.height(&heights)));
        model.price_uses(node, &of_node);
    }

    let Model { closure, double, long, fixed, .. } = model;
    let bits = closure.solve()?;
    let cost = (fixed + i128::from(closure.weight_of(&bits))) as u128;
    let read = |table: IndexVec<NodeId, Bit>| table.iter().map(|&bit| bits[bit as usize]).collect();
    Some(Cut {
        plan: Plan { double: read(double), long: read(long), heights, drops_first: true },
        cost,
    })
}

struct Model<'f> {
    flow: &'f Flow,
    heights: &'f Heights,
    prices: &'f Prices<'f>,
    closure: Closure,
    double: IndexVec<NodeId, Bit>,
    long: IndexVec<NodeId, Bit>,
    /// What all plans pay.
    fixed: i128,
}

impl<'f> Model<'f> {
    fn new(
        flow: &'f Flow,
        heights: &'f Heights,
        earlier: Option<&Plan>,
        prices: &'f Prices,
    ) -> Self {
        let mut closure = Closure::new(2);
        closure.force(NO, false);
        closure.force(YES, true);
        let mut can_be_long: IndexVec<NodeId, _> =
            flow.nodes.iter().map(|node| node.long == Some(true)).collect();
        for take in flow.takes.iter().filter(|take| take.lengths != Lengths::Short) {
            let passes =
                flow.nodes[take.to].long.is_none() && (take.spends == 0 || prices.rescales_long);
            can_be_long[take.to] |= passes && can_be_long[take.from];
        }
        let mut bit = |fixed: Option<bool>| fixed.map_or_else(|| closure.add_bit(), Bit::from);
        let mut double = IndexVec::with_capacity(flow.nodes.len());
        let mut long = IndexVec::with_capacity(flow.nodes.len());
        for (id, node) in flow.nodes.iter_enumerated() {
            let settled = earlier.filter(|plan| plan.heights[id] == heights[id]);
            double.push(bit(settled.map(|plan| plan.double[id]).or(node.double)));
            long.push(bit(if can_be_long[id] {
                settled.map(|plan| plan.long[id]).or(node.long)
            } else {
                Some(false)
            }));
        }
        Model { flow, heights, prices, closure, double, long, fixed: 0 }
    }

    fn price_op(&mut self, id: NodeId) {
        let node = &self.flow.nodes[id];
        let repeats = node.repeats as i64;
        let height = self.heights[id];
        let single =
            if node.double == Some(true) { 0 } else { self.prices.op(node.work, height).0 };
        let (double, step) = self.prices.op(node.work, height + 1);
        self.fixed += i128::from(single * repeats);
        self.closure.charge(self.double[id], (double - single) * repeats);
        if node.long.is_none() {
            self.closure.charge(self.long[id], step * repeats);
        }
        if !self.prices.rescales_long {
            self.closure.imply(self.long[id], self.double[id]);
        }
    }

    fn takes_double(&self, take: &Take) -> Bit {
        if take.spends == 0 { self.double[take.to] } else { NO }
    }

    fn takes_long(&self, take: &Take) -> Bit {
        if take.lengths == Lengths::Short { NO } else { self.long[take.to] }
    }

    fn constrain(&mut self, take: &Take) {
        if take.lengths == Lengths::Equal {
            self.closure.imply(self.long[take.to], self.long[take.from]);
        }
        // An upscale needs a level to spare.
        if take.height(self.heights) == self.heights[take.from] {
            self.closure.imply(self.takes_double(take), self.double[take.from]);
        }
    }

    /// The highest use comes first.
    fn price_uses(&mut self, node: NodeId, uses: &[&Take]) {
        let prices = self.prices;
        let repeats = self.flow.nodes[node].repeats as i64;
        self.price_lowering(self.long[node], uses, Model::takes_long, |level| {
            prices.relin(level) * repeats
        });
        self.price_lowering(self.double[node], uses, Model::takes_double, |level| {
            prices.rescale(level) * repeats
        });
        self.price_upscale(node, uses, |level| prices.upscale(level) * repeats);
    }

    /// The price of the highest use that lacks `bit`, if the value has it.
    fn price_lowering(
        &mut self,
        bit: Bit,
        uses: &[&Take],
        taken: fn(&Self, &Take) -> Bit,
        price: impl Fn(u32) -> i64,
    ) {
        let heights = self.heights;
        let price_of = |take: &&Take| price(take.height(heights) + 1);
        let mut kept = bit;
        let mut rest = uses;
        self.closure.charge(bit, uses.first().map_or(0, price_of));
        for level in uses.chunk_by(|a, b| a.height(heights) == b.height(heights)) {
            if kept == NO || level.iter().any(|take| taken(self, take) == NO) {
                return;
            }
            kept = match level {
                [only] if kept == YES => taken(self, only),
                _ => {
                    let next = self.closure.add_bit();
                    self.closure.imply(next, kept);
                    level.iter().for_each(|take| self.closure.imply(next, taken(self, take)));
                    next
                }
            };
            rest = &rest[level.len()..];
            self.closure.charge(kept, rest.first().map_or(0, price_of) - price_of(&level[0]));
        }
    }

    /// The price of the highest double use, if the value is single. Its chain says "the value, or some use from the
    /// top down to here, is double".
    fn price_upscale(&mut self, node: NodeId, uses: &[&Take], price: impl Fn(u32) -> i64) {
        let heights = self.heights;
        let price_of = |take: &&Take| price(take.height(heights) + 1);
        let mut any = self.double[node];
        let has_room =
            |take: &&Take| take.height(heights) < heights[node] && self.takes_double(take) != NO;
        let uses: Vec<_> =
            uses.iter().copied().filter(|take| any != YES && has_room(take)).collect();
        let mut rest = &uses[..];
        self.closure.charge(any, -uses.first().map_or(0, price_of));
        for level in uses.chunk_by(|a, b| a.height(heights) == b.height(heights)) {
            let next = self.closure.add_bit();
            self.closure.imply(any, next);
            level.iter().for_each(|take| self.closure.imply(self.takes_double(take), next));
            any = next;
            rest = &rest[level.len()..];
            self.closure.charge(any, price_of(&level[0]) - rest.first().map_or(0, price_of));
        }
    }
}
