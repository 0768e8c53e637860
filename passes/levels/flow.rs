//! All that the planners see of a function: its ciphertexts with no management between them, and a plan for those.
//!
//! A node is held at the level of its *height* if its scale is single, and one above if it is double. A product's
//! operands are one height above it.

use index_vec::{IndexVec, define_index_type};

use crate::dialect::Work;
use crate::ir::{UseId, ValueId};

define_index_type! { pub struct NodeId = u32; }

pub type Heights = IndexVec<NodeId, u32>;

#[derive(Default)]
pub struct Flow {
    pub nodes: IndexVec<NodeId, Node>,
    /// Those into a node follow those into the nodes before it, except for a loop's yields and for ties.
    pub takes: Vec<Take>,
}

#[derive(Clone, Copy)]
pub struct Node {
    /// `None` for a node that only takes.
    pub value: Option<ValueId>,
    pub pin: Pin,
    /// `None` where the plan chooses.
    pub double: Option<bool>,
    pub long: Option<bool>,
    pub work: Work,
    /// How many ciphertexts it stands for, over the whole run.
    pub repeats: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Pin {
    Free,
    /// At the level of a fresh ciphertext.
    Top,
    At(u32),
}

#[derive(Clone, Copy)]
pub struct Take {
    pub from: NodeId,
    pub to: NodeId,
    /// `None` where no op can stand: it only holds `from` up. Two such takes are a *tie*, between two nodes that are
    /// one ciphertext.
    pub operand: Option<UseId>,
    /// How many heights above its node it is. If any, it takes a single scale; else that of its node.
    pub spends: u32,
    pub lengths: Lengths,
    /// Whether any higher level will do as well.
    pub is_loose: bool,
}

/// What a take makes of a long ciphertext.
#[derive(Clone, Copy, PartialEq)]
pub enum Lengths {
    Short,
    /// It makes its node long.
    Passes,
    /// The same, and its node is long only if it is.
    Equal,
}

#[derive(Clone)]
pub struct Plan {
    pub heights: Heights,
    pub double: IndexVec<NodeId, bool>,
    /// Only a forecast, which shapes the drops: the relin pass has the last word.
    pub long: IndexVec<NodeId, bool>,
    /// Whether a value goes down to where it is needed before it is rescaled.
    pub drops_first: bool,
}

impl Flow {
    pub fn table<T: Clone>(&self, value: T) -> IndexVec<NodeId, T> {
        IndexVec::from_vec(vec![value; self.nodes.len()])
    }
}

impl Node {
    /// The height that its pin holds it at, if a fresh ciphertext is at level `top`.
    pub fn pinned(&self, top: u32) -> Option<u32> {
        match self.pin {
            Pin::Free => None,
            Pin::Top => Some(top.saturating_sub(self.is_double().into())),
            Pin::At(height) => Some(height),
        }
    }

    pub fn is_double(&self) -> bool {
        self.double == Some(true)
    }
}

impl Take {
    pub fn height(&self, heights: &Heights) -> u32 {
        heights[self.to] + self.spends
    }
}

impl Plan {
    pub fn level(&self, node: NodeId) -> u32 {
        self.heights[node] + u32::from(self.double[node])
    }

    pub fn takes_double(&self, take: &Take) -> bool {
        take.spends == 0 && self.double[take.to]
    }

    pub fn takes_long(&self, take: &Take) -> bool {
        take.lengths != Lengths::Short && self.long[take.from] && self.long[take.to]
    }
}
