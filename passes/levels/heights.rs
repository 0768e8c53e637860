//! The height of each node. The nodes on one cycle, such as a loop's running sum, share one.

use index_vec::IndexVec;

use super::flow::{Flow, Heights, Node, NodeId, Pin, Plan, Take};
use crate::base::{Groups, components, dependency_order};

/// A flow's cycles as single units, numbered so that each comes after those that it takes from.
/// Its methods take the flow that it was made of, whose pins may have changed since.
pub struct Order {
    units: IndexVec<NodeId, u32>,
    count: usize,
    /// The takes into each unit.
    takes: Groups<Take>,
}

impl Order {
    pub fn of(flow: &Flow) -> Self {
        let arcs = flow.takes.iter().map(|take| (take.from.raw(), take.to.raw()));
        let units = IndexVec::from_vec(components(flow.nodes.len(), arcs));
        let count = units.iter().max().map_or(0, |&last| last as usize + 1);
        let takes =
            Groups::new(count, flow.takes.iter().map(|&take| (units[take.to] as usize, take)));
        Order { units, count, takes }
    }

    /// Whether each node is on a cycle with a product, and so would sink with every trip.
    pub fn sinking(&self, flow: &Flow) -> IndexVec<NodeId, bool> {
        let mut sinks = vec![false; self.count];
        for take in flow.takes.iter().filter(|take| self.units[take.from] == self.units[take.to]) {
            sinks[self.unit(take.to)] |= take.spends > 0;
        }
        self.spread(&sinks)
    }

    /// The least level that fresh ciphertexts need.
    pub fn depth(&self, flow: &Flow) -> u32 {
        let heights = self.lowest_by_unit(flow, 0);
        let level = |(id, node): (NodeId, &Node)| {
            heights[self.unit(id)].saturating_add((node.pin == Pin::Top && node.is_double()).into())
        };
        flow.nodes.iter_enumerated().map(level).max().unwrap_or(0)
    }

    /// Each node as low as its uses allow: the most products on any path from it to a result. `None` if a pin
    /// cannot be met.
    pub fn lowest(&self, flow: &Flow, top: u32) -> Option<Heights> {
        let heights = self.spread(&self.lowest_by_unit(flow, top));
        let mut nodes = flow.nodes.iter().zip(&heights);
        nodes
            .all(|(node, &height)| node.pinned(top).is_none_or(|pin| pin == height))
            .then_some(heights)
    }

    /// Each node as high as its operands allow. The pins have to be ones that can be met.
    pub fn highest(&self, flow: &Flow, top: u32) -> Heights {
        let mut heights = vec![top; self.count];
        for (id, node) in flow.nodes.iter_enumerated() {
            heights[self.unit(id)] = heights[self.unit(id)].min(node.pinned(top).unwrap_or(top));
        }
        for (unit, take) in self.takes_in_order() {
            heights[unit] =
                heights[unit].min(heights[self.unit(take.from)].saturating_sub(take.spends));
        }
        self.spread(&heights)
    }

    /// A node that is double only because it had no room for an upscale is as well off single and one height up,
    /// if its operands allow that. Several of them may then share one upscale, after their sum. `None` if there is none.
    pub fn raised(&self, flow: &Flow, plan: &Plan) -> Option<Heights> {
        let mut rises = vec![true; self.count];
        for (id, node) in flow.nodes.iter_enumerated() {
            rises[self.unit(id)] &=
                node.pin == Pin::Free && node.double.is_none() && plan.double[id];
        }
        for (unit, take) in self.takes_in_order() {
            rises[unit] &=
                plan.heights[take.from] > plan.heights[take.to] || rises[self.unit(take.from)];
        }
        let height = |(id, &height): (NodeId, &u32)| height + u32::from(rises[self.unit(id)]);
        rises.contains(&true).then(|| plan.heights.iter_enumerated().map(height).collect())
    }

    /// The numbers of the cycles: each after those that it takes from, and otherwise as the program has them.
    pub fn in_source_order(&self, flow: &Flow) -> Vec<usize> {
        let mut places = vec![u32::MAX; self.count];
        let mut units = Vec::with_capacity(self.count);
        for unit in flow.nodes.indices().map(|node| self.unit(node)) {
            if places[unit] == u32::MAX {
                places[unit] = units.len() as u32;
                units.push(unit);
            }
        }
        let arcs = flow
            .takes
            .iter()
            .map(|take| (places[self.unit(take.to)] as usize, places[self.unit(take.from)]));
        let needs = Groups::new(self.count, arcs.filter(|&(to, from)| to != from as usize));
        dependency_order(self.count, &needs)
            .0
            .into_iter()
            .map(|place| units[place as usize])
            .collect()
    }

    fn lowest_by_unit(&self, flow: &Flow, top: u32) -> Vec<u32> {
        let mut heights = vec![0; self.count];
        for (id, node) in flow.nodes.iter_enumerated() {
            heights[self.unit(id)] = heights[self.unit(id)].max(node.pinned(top).unwrap_or(0));
        }
        for (unit, take) in self.takes_in_order().rev() {
            let from = self.unit(take.from);
            heights[from] = heights[from].max(heights[unit].saturating_add(take.spends));
        }
        heights
    }

    fn takes_in_order(&self) -> impl DoubleEndedIterator<Item = (usize, &Take)> {
        (0..self.count).flat_map(|unit| self.takes.of(unit).iter().map(move |take| (unit, take)))
    }

    /// Nodes on one cycle have one number.
    pub fn unit(&self, node: NodeId) -> usize {
        self.units[node] as usize
    }

    fn spread<T: Copy>(&self, by_unit: &[T]) -> IndexVec<NodeId, T> {
        self.units.iter().map(|&unit| by_unit[unit as usize]).collect()
    }
}
