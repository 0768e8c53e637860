//! All that the search sees of a program: an acyclic graph of values, and the levels that each edge spends.
//!
//! A cycle of the flow spends no level, so its nodes have one height. It becomes a chain with no place for a bootstrap,
//! and each of its values hangs from the chain's end, for the uses outside the cycle.

use std::ops::Range;

use foldhash::HashMap;
use index_vec::{IndexVec, define_index_type};

use crate::base::Groups;
use crate::dialect::{Program, Type, Work};
use crate::ir::{OpId, ValueId};
use crate::passes::levels::flow::{Node, NodeId, Pin};
use crate::passes::levels::heights::Order;
use crate::passes::levels::lower::Unit;

define_index_type! { pub struct VertexId = u32; }

pub type Table<T> = IndexVec<VertexId, T>;

#[derive(Clone, Copy)]
pub struct Vertex {
    /// The unit and the node that it stands for.
    pub node: (u32, NodeId),
    /// What a message about it points at.
    pub value: Option<ValueId>,
    pub can_bootstrap: bool,
    /// That at which it is computed if it is bootstrapped: 1 if it has to be scaled down first, and else 0.
    pub bootstrap_height: u32,
    pub work: Work,
    pub repeats: u64,
    pub end: End,
}

#[derive(Clone, Copy, PartialEq)]
pub enum End {
    None,
    /// A result, which needs this height.
    Needs(u32),
    /// An argument, which has this many levels less than the depth.
    Fresh(u32),
    /// It needs the height of this phi, or has it.
    Into(usize),
    OutOf(usize),
}

/// A join point after which levels are spent: the start of a loop's body, or either end of a function that bootstraps.
/// Each of its values is a *phi*, as in SSA form, and has one height. They are numbered through the whole program.
pub struct Join {
    pub op: OpId,
    pub phis: Range<usize>,
    body: Option<(u32, Range<NodeId>)>,
}

/// Each vertex comes after its operands.
#[derive(Default)]
pub struct Graph {
    pub vertices: Table<Vertex>,
    operands: Vec<(VertexId, u32)>,
    /// Where the operands of each vertex end.
    ends: Table<u32>,
}

impl Join {
    pub fn is_loop(&self) -> bool {
        self.body.is_some()
    }
}

pub fn count_phis(joins: &[Join]) -> usize {
    joins.last().map_or(0, |join| join.phis.end)
}

impl Graph {
    /// A function that is called, and holds no bootstrap, is only what its calls spend.
    pub fn of(program: &Program, units: &[(Unit, Order)]) -> (Graph, Vec<Join>) {
        let mut graph = Graph::default();
        let mut joins: Vec<Join> = Vec::new();
        for (number, (unit, order)) in (0..).zip(units) {
            if unit.is_callee {
                continue;
            }
            let end = |node: &Node| match node.pin {
                Pin::Free => End::None,
                Pin::At(height) => End::Needs(height),
                Pin::Top => End::Fresh(node.is_double().into()),
            };
            let mut ends: IndexVec<NodeId, _> = unit.flow.nodes.iter().map(end).collect();
            for join in &unit.joins {
                let first = count_phis(&joins);
                for (index, phi) in (first..).zip(&join.phis) {
                    for &sink in &phi.sinks {
                        ends[sink] = End::Into(index);
                    }
                    for &source in &phi.sources {
                        ends[source] = End::OutOf(index);
                    }
                }
                let body = join.body.clone().map(|nodes| (number, nodes));
                joins.push(Join { op: join.op, phis: first..first + join.phis.len(), body });
            }
            graph.add_unit(program, number, unit, order, &ends);
        }
        (graph, joins)
    }

    fn add_unit(
        &mut self,
        program: &Program,
        number: u32,
        unit: &Unit,
        order: &Order,
        ends: &IndexVec<NodeId, End>,
    ) {
        let flow = &unit.flow;
        let members = Groups::new(
            flow.nodes.len(),
            flow.nodes.indices().map(|node| (order.unit(node), node)),
        );
        let between = flow.takes.iter().filter(|take| order.unit(take.from) != order.unit(take.to));
        let takes = Groups::new(flow.nodes.len(), between.map(|take| (order.unit(take.to), take)));
        let mut vertex_of = flow.table(VertexId::new(0));
        let vertex = |id: NodeId| {
            let node = &flow.nodes[id];
            let is_bare = |value| {
                !matches!(
                    program.type_of(value),
                    Some(Type::Secret | Type::Container(_) | Type::Memory)
                )
            };
            let can_bootstrap = node.value.is_some_and(is_bare);
            Vertex {
                node: (number, id),
                value: node.value,
                can_bootstrap,
                bootstrap_height: 0,
                work: node.work,
                repeats: node.repeats,
                end: ends[id],
            }
        };
        for cycle in order.in_source_order(flow) {
            let operands = takes.of(cycle).iter().map(|take| (vertex_of[take.from], take.spends));
            let (&first, rest) = members.of(cycle).split_first().expect("a cycle has a node");
            if rest.is_empty() {
                vertex_of[first] = self.push(vertex(first), operands);
                continue;
            }
            let link = |node| Vertex { can_bootstrap: false, ..vertex(node) };
            let mut end = self.push(link(first), operands);
            for &node in rest {
                end = self.push(link(node), [(end, 0)]);
            }
            for &node in members.of(cycle) {
                vertex_of[node] = self
                    .push(Vertex { work: Work::Move, end: End::None, ..vertex(node) }, [(end, 0)]);
            }
        }
    }

    pub fn push(
        &mut self,
        vertex: Vertex,
        operands: impl IntoIterator<Item = (VertexId, u32)>,
    ) -> VertexId {
        self.operands.extend(operands);
        self.ends.push(self.operands.len() as u32);
        self.vertices.push(vertex)
    }

    /// Each with the levels that lie between it and the vertex.
    pub fn operands(&self, vertex: VertexId) -> &[(VertexId, u32)] {
        let start = if vertex == 0 { 0 } else { self.ends[vertex - 1] };
        &self.operands[start as usize..self.ends[vertex] as usize]
    }

    pub fn table<T: Clone>(&self, value: T) -> Table<T> {
        Table::from_vec(vec![value; self.vertices.len()])
    }

    /// One trip of a loop. What it takes from outside is left out: that can always be had at the top level.
    pub fn body(&self, join: &Join) -> Graph {
        let mut body = Graph::default();
        let mut inner = HashMap::default();
        let is_inside = |vertex: &Vertex| {
            join.body.as_ref().is_some_and(|(unit, nodes)| {
                vertex.node.0 == *unit && nodes.contains(&vertex.node.1)
            })
        };
        for (id, &vertex) in self.vertices.iter_enumerated().filter(|(_, vertex)| is_inside(vertex))
        {
            let operands = self.operands(id).iter();
            let own =
                operands.filter_map(|&(operand, spends)| Some((*inner.get(&operand)?, spends)));
            let copy = body.push(vertex, own);
            inner.insert(id, copy);
        }
        body
    }

    /// A loop's body over and over, from fresh arguments. A trip that `may_be_skipped` also hands on what it was given.
    pub fn repeated(&self, phis: &Range<usize>, trips: usize, may_be_skipped: bool) -> Graph {
        let mut graph = Graph::default();
        // What the last trip has yielded for each phi.
        let mut yielded: Vec<Option<VertexId>> = vec![None; phis.len()];
        let argument = self.vertices.iter().find(|vertex| vertex.end == End::OutOf(phis.start));
        let runs = argument.map_or(1, |argument| argument.repeats);
        for trip in 0..trips {
            let offset = trip * self.vertices.len();
            let given = yielded.clone();
            for (id, mut vertex) in self.vertices.indices().zip(self.vertices.iter().copied()) {
                let mut operands: Vec<_> = self
                    .operands(id)
                    .iter()
                    .map(|&(operand, spends)| (operand + offset, spends))
                    .collect();
                let (phi, is_yield) = match vertex.end {
                    End::OutOf(phi) if phis.contains(&phi) => (phi - phis.start, false),
                    End::Into(phi) if phis.contains(&phi) => (phi - phis.start, true),
                    _ => {
                        graph.push(vertex, operands);
                        continue;
                    }
                };
                vertex.end = End::None;
                if let Some(earlier) = given[phi]
                    && (may_be_skipped || !is_yield)
                {
                    operands.push((earlier, 0));
                }
                if is_yield {
                    yielded[phi] = Some(id + offset);
                }
                // A skipped trip ends in a branch's result, which can be bootstrapped like any value.
                if is_yield && may_be_skipped {
                    vertex.can_bootstrap = true;
                    vertex.repeats = runs;
                }
                graph.push(vertex, operands);
            }
        }
        graph
    }
}
