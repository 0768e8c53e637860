//! What the lowering is asked for, and what it gives.

use std::ops::Range;

use crate::dialect::{Copies, Scales};
use crate::ir::{OpId, UseId};
use crate::passes::levels::flow::{Flow, NodeId};

/// What the input's levels count for.
#[derive(Clone, Copy)]
pub enum Reading<'s> {
    /// They are kept where they cannot be planned.
    Managed(&'s Scales),
    /// For nothing: it is plain arithmetic.
    Plain,
    /// The same, and a loop that spends levels gets a [`Join`].
    Loops,
    /// The same, and its bootstraps are looked through. A call that spends more than this depth gets joins too.
    Bootstraps(u32),
}

impl Reading<'_> {
    /// Those that are looked through.
    pub fn copies(self) -> Copies {
        match self {
            Reading::Bootstraps(_) => Copies::Bootstraps,
            _ => Copies::Levels,
        }
    }

    /// Whether the heights of the phis are still to be chosen.
    pub fn has_open_phis(self) -> bool {
        matches!(self, Reading::Loops | Reading::Bootstraps(_))
    }
}

/// What is planned in one piece: a function, or the ops outside all functions, or all functions whose calls hold
/// bootstraps.
#[derive(Default)]
pub struct Unit {
    pub flow: Flow,
    /// The least level that its fresh ciphertexts need.
    pub depth: u32,
    /// Whether its heights count from its own results, because it is called.
    pub is_callee: bool,
    /// The input's copies and twins, with the node that each is a version of.
    pub copies: Vec<(NodeId, OpId)>,
    pub kept: Vec<OpId>,
    /// The nodes that arrive from outside, with the level that the input gives them.
    pub arrivals: Vec<(NodeId, u32)>,
    /// The uses after which a value's levels are of no more use, each with the node that takes it: the results, and
    /// the operands of bootstraps.
    pub outlets: Vec<(UseId, NodeId)>,
    /// Inner loops before those around them.
    pub joins: Vec<Join>,
}

/// A join point of the control flow, after which levels are spent: the start of a loop's body, or either end of a
/// function that bootstraps.
pub struct Join {
    /// The loop, or the function.
    pub op: OpId,
    pub phis: Vec<Phi>,
    /// For a loop: its arguments, the nodes of its body, and those that take what it yields.
    pub body: Option<Range<NodeId>>,
}

/// One value of a join, as in SSA form. The code after it is written once, so all that passes it has one height.
#[derive(Clone, Default)]
pub struct Phi {
    /// The nodes that take a ciphertext in.
    pub sinks: Vec<NodeId>,
    /// Those that give it out again.
    pub sources: Vec<NodeId>,
}
