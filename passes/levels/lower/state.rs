//! The state of the lowering, and its smallest steps: a value becomes a node, and an operand a take.

use std::ops::Range;

use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;

use super::unit::{Reading, Unit};
use crate::dialect::{Dialect, Program, Recipe, Role, Scales, Type, Work};
use crate::ir::{Fault, OpId, Site, UseId, ValueId};
use crate::passes::job::Job;
use crate::passes::levels::flow::{Lengths, Node, NodeId, Pin, Take};
use crate::target::Target;

/// A node that costs nothing, is short, and has a single scale.
pub const SINGLE: Node = Node {
    value: None,
    pin: Pin::Free,
    double: Some(false),
    long: Some(false),
    work: Work::Move,
    repeats: 0,
};
/// The same, with its scale and its length left to the plan.
pub const OPEN: Node = Node { double: None, long: None, ..SINGLE };

pub struct Lowering<'p> {
    pub program: &'p Program,
    pub reading: Reading<'p>,
    pub target: &'p Target,
    /// Each ciphertext gets its node before any of its uses is lowered.
    pub nodes: IndexVec<ValueId, Option<NodeId>>,
    /// The first node for each way to compute a value. `None` if twins are to stay.
    pub recipes: Option<HashMap<Recipe, NodeId>>,
    /// What each function spends.
    pub depths: HashMap<OpId, u32>,
    /// What each function sends out, by itself or by its calls.
    pub sent: HashMap<OpId, IndexSet<UseId>>,
    /// The loops that are known to spend levels.
    pub spending_loops: HashSet<OpId>,
    /// The unit's other loops.
    pub loops: Vec<LoopSpan>,
    /// The callees that hold bootstraps, or will.
    pub bootstrapping: HashSet<OpId>,
    /// The join for the arguments of each of those. The next one is for its results.
    pub callee_joins: HashMap<OpId, usize>,
    pub unit: Unit,
}

/// The part of a flow that one loop is. Its first nodes are its arguments.
pub struct LoopSpan {
    pub op: OpId,
    pub arguments: usize,
    pub nodes: Range<usize>,
    pub takes: Range<usize>,
}

impl<'p> Lowering<'p> {
    pub fn new(program: &'p Program, reading: Reading<'p>, job: &'p Job) -> Self {
        let bootstrapping = match reading {
            Reading::Plain | Reading::Loops => program.bootstrapping_callees(),
            // The first keeps its callees whole, and the second looks through their bootstraps.
            Reading::Managed(_) | Reading::Bootstraps(_) => HashSet::default(),
        };
        Lowering {
            program,
            reading,
            target: &job.target,
            nodes: index_vec![None; program.ir.values.len()],
            recipes: job.options.merges_twins.then(HashMap::default),
            depths: HashMap::default(),
            sent: HashMap::default(),
            spending_loops: HashSet::default(),
            loops: Vec::new(),
            bootstrapping,
            callee_joins: HashMap::default(),
            unit: Unit::default(),
        }
    }

    pub fn given(&self) -> Option<&'p Scales> {
        match self.reading {
            Reading::Managed(given) => Some(given),
            _ => None,
        }
    }

    pub fn has_ciphertexts(&self, op: OpId) -> bool {
        self.program.ir.inside(op).any(|op| self.program.touches_ciphertext(op))
    }

    pub fn holds_function(&self, op: OpId) -> bool {
        self.program.ir.inside(op).skip(1).any(|inner| self.program.role(inner) == Role::Func)
    }

    /// Whether a rescale, a drop or an upscale can take the value.
    pub fn can_manage(&self, value: ValueId) -> bool {
        match self.program.type_of(value) {
            Some(Type::Secret | Type::Container(_) | Type::Memory) => false,
            None => self.program.dialect == Dialect::Fhe,
            Some(_) => true,
        }
    }

    /// A value that nothing can rescale has to be single.
    pub fn define(&mut self, value: ValueId, mut node: Node) -> Result<NodeId, Fault> {
        if !self.can_manage(value) {
            if node.is_double() || self.program.type_of(value) == Some(Type::Memory) {
                return Err(cannot_manage(Site::Value(value)));
            }
            node.double = Some(false);
        }
        let repeats = self.program.repeats(value).unwrap_or(u64::MAX);
        let id = self.unit.flow.nodes.push(Node { value: Some(value), repeats, ..node });
        self.nodes[value] = Some(id);
        Ok(id)
    }

    /// A plaintext is no take. A value that nothing can drop has to be taken at its own level.
    pub fn take(
        &mut self,
        operand: UseId,
        to: NodeId,
        spends: u32,
        lengths: Lengths,
    ) -> Result<(), Fault> {
        if !self.program.takes_ciphertext(operand) {
            return Ok(());
        }
        let from = self.node(operand)?;
        if self.unit.flow.nodes[from].value.is_some_and(|value| self.can_manage(value)) {
            let take = Take { from, to, operand: Some(operand), spends, lengths, is_loose: false };
            self.unit.flow.takes.push(take);
        } else if spends == 0 {
            self.tie(from, to);
        } else {
            return Err(cannot_manage(Site::Use(operand)));
        }
        Ok(())
    }

    /// Makes two nodes one ciphertext: a cycle of two takes, so they have one height.
    pub fn tie(&mut self, a: NodeId, b: NodeId) {
        let half = |from, to| Take {
            from,
            to,
            operand: None,
            spends: 0,
            lengths: Lengths::Equal,
            is_loose: false,
        };
        self.unit.flow.takes.extend([half(a, b), half(b, a)]);
    }

    pub fn node(&self, operand: UseId) -> Result<NodeId, Fault> {
        let node = self.nodes[self.program.ir.uses[operand].value];
        node.ok_or_else(|| {
            Fault::new(Site::Use(operand), "it is not clear where this ciphertext comes from")
        })
    }

    /// For an op that makes a ciphertext of a plaintext. The plan takes that to be single.
    pub fn admit_encryption(&self, op: OpId) -> Result<(), Fault> {
        if !self.program.boundary.double_arguments {
            return Ok(());
        }
        let message =
            "this makes a ciphertext of a plaintext, which HEIR may do at double scale here";
        Err(Fault::new(Site::Op(op), message)
            .hint("give HEIR `greedy-modulus-switch-before-first-mul=false`"))
    }
}

fn cannot_manage(site: Site) -> Fault {
    Fault::new(site, "no rescale or drop can take a value of this type")
        .hint("keep ciphertexts out of memory and of containers")
}
