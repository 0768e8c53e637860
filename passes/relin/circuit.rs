//! All that a solver sees: a DAG of gates with prices, and no text or op names.
//!
//! Each node has a *raw* length, which its gate computes from the lengths that it *takes* from its
//! inputs. Taking less than an input's raw length means using a relinearized copy of it. Copies of one
//! node form a chain, so only the shortest one decides the price.

use index_vec::{IndexVec, define_index_type};

use crate::base::Length;

define_index_type! { pub struct NodeId = u32; }

/// Wide enough that no sum of prices times lengths can overflow.
pub type Cost = u128;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gate {
    Input(Length),
    /// Takes `a` and `b`, gives `a + b - 1`.
    Product,
    /// Takes `a`, gives `2a - 1`.
    Square,
    /// Takes two lengths, gives the longer.
    Sum,
    /// Takes one length from both inputs, and gives it.
    Equal,
    /// Takes two lengths, the second no longer than the first, and gives the first.
    Ordered,
    /// Takes a length up to this one, and gives it.
    AtMost(Length),
    Exactly(Length),
    /// The end of a loop's body: takes from its first input the raw length of its second.
    Carry,
    /// Has its input's raw length, and cannot use a copy: the result of a loop or a call.
    Same,
}

impl Gate {
    /// How many inputs it takes a length from.
    pub fn choices(self) -> usize {
        match self {
            Gate::Input(_) | Gate::Same => 0,
            Gate::Product | Gate::Sum | Gate::Equal | Gate::Ordered => 2,
            _ => 1,
        }
    }

    /// Its raw length when all that it takes is 2, from which `step` is charged.
    pub fn least(self) -> Length {
        if matches!(self, Gate::Product | Gate::Square) { 3 } else { 2 }
    }

    /// The raw length of a gate with choices.
    pub fn gives(self, [a, b]: [Length; 2]) -> Length {
        match self {
            Gate::Product => a.saturating_add(b) - 1,
            Gate::Square => a.saturating_add(a) - 1,
            Gate::Sum | Gate::Equal => a.max(b),
            _ => a,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub gate: Gate,
    /// Earlier nodes; [`Circuit::SHORT`] where unused.
    pub inputs: [NodeId; 2],
    /// The price of each unit of raw length above the gate's least.
    pub step: u64,
    /// The price of shortening it by one.
    pub relin: u64,
}

impl Node {
    pub fn free(gate: Gate, inputs: [NodeId; 2]) -> Self {
        Node { gate, inputs, step: 0, relin: 0 }
    }

    /// The inputs that it takes a length from.
    pub fn chosen(&self) -> &[NodeId] {
        &self.inputs[..self.gate.choices()]
    }

    /// The node whose raw length it is tied to.
    pub fn tied_to(&self) -> Option<NodeId> {
        match self.gate {
            Gate::Same => Some(self.inputs[0]),
            Gate::Carry => Some(self.inputs[1]),
            _ => None,
        }
    }

    /// Its raw length, given what it takes and the raw lengths of the nodes before it.
    pub fn raw(&self, taken: [Length; 2], earlier: &IndexVec<NodeId, Length>) -> Length {
        match self.gate {
            Gate::Input(length) => length,
            Gate::Same => earlier[self.inputs[0]],
            gate => gate.gives(taken),
        }
    }

    pub fn cost(&self, raw: Length, shortest: Length) -> Cost {
        Cost::from(self.step) * Cost::from(raw - self.gate.least())
            + Cost::from(self.relin) * Cost::from(raw - shortest)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Circuit {
    pub nodes: IndexVec<NodeId, Node>,
    /// No raw length may pass this.
    pub longest: Length,
    /// Whether a copy may have any length, or only 2.
    pub any_length: bool,
}

impl Circuit {
    /// An input of length 2 that stands for every value that cannot be long.
    pub const SHORT: NodeId = NodeId::from_raw_unchecked(0);

    /// The most that all prices may add up to, so that flows fit an `i64`.
    pub const PRICE_LIMIT: u128 = 1 << 61;

    pub fn new(longest: Length, any_length: bool) -> Self {
        let short = Node::free(Gate::Input(2), [Self::SHORT; 2]);
        Circuit { nodes: IndexVec::from_vec(vec![short]), longest, any_length }
    }

    pub fn table<T: Clone>(&self, value: T) -> IndexVec<NodeId, T> {
        IndexVec::from_vec(vec![value; self.nodes.len()])
    }

    /// The longest length up to `most` that can be had from `length`.
    pub fn down_to(&self, length: Length, most: Length) -> Length {
        if length <= most || self.any_length { length.min(most) } else { 2 }
    }

    /// Whether taking 2 everywhere is illegal.
    pub fn demands_length(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node.gate, Gate::Exactly(3..)))
    }
}
