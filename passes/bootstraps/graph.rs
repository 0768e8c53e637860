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
    /// It needs the height of this port, or has it.
    Into(usize),
    OutOf(usize),
}

/// A [`Gate`](crate::passes::levels::lower::Gate), with its ports numbered through the whole program.
pub struct Gate {
    pub op: OpId,
    pub ports: Range<usize>,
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

impl Gate {
    pub fn is_loop(&self) -> bool {
        self.body.is_some()
    }
}

impl Graph {
    /// A function that is called, and holds no bootstrap, is only what its calls spend.
    pub fn of(program: &Program, units: &[(Unit, Order)]) -> (Graph, Vec<Gate>) {
        let mut graph = Graph::default();
        let mut gates: Vec<Gate> = Vec::new();
        for (number, (unit, order)) in (0..).zip(units).filter(|(_, (unit, _))| !unit.is_callee) {
            let end = |node: &Node| match node.pin {
                Pin::Free => End::None,
                Pin::At(height) => End::Needs(height),
                Pin::Top => End::Fresh(node.is_double().into()),
            };
            let mut ends: IndexVec<NodeId, _> = unit.flow.nodes.iter().map(end).collect();
            for gate in &unit.gates {
                let first = gates.last().map_or(0, |gate| gate.ports.end);
                for (index, port) in (first..).zip(&gate.ports) {
                    port.sinks.iter().for_each(|&sink| ends[sink] = End::Into(index));
                    port.sources.iter().for_each(|&source| ends[source] = End::OutOf(index));
                }
                let body = gate.body.clone().map(|nodes| (number, nodes));
                gates.push(Gate { op: gate.op, ports: first..first + gate.ports.len(), body });
            }
            graph.add_unit(program, number, unit, order, &ends);
        }
        (graph, gates)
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
            let start = self.push(link(first), operands);
            let end = rest.iter().fold(start, |last, &node| self.push(link(node), [(last, 0)]));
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
    pub fn body(&self, gate: &Gate) -> Graph {
        let mut body = Graph::default();
        let mut inner = HashMap::default();
        let is_inside = |vertex: &Vertex| {
            gate.body.as_ref().is_some_and(|(unit, nodes)| {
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
    pub fn repeated(&self, ports: &Range<usize>, trips: usize, may_be_skipped: bool) -> Graph {
        let mut graph = Graph::default();
        let mut carried = vec![None; ports.len()];
        let argument = self.vertices.iter().find(|vertex| vertex.end == End::OutOf(ports.start));
        let runs = argument.map_or(1, |argument| argument.repeats);
        for trip in 0..trips {
            let first = trip * self.vertices.len();
            let given = carried.clone();
            for (id, &vertex) in self.vertices.iter_enumerated() {
                let mut operands: Vec<_> = self
                    .operands(id)
                    .iter()
                    .map(|&(operand, spends)| (operand + first, spends))
                    .collect();
                let end = match vertex.end {
                    End::OutOf(port) if ports.contains(&port) => {
                        operands.extend(given[port - ports.start].map(|yielded| (yielded, 0)));
                        End::None
                    }
                    End::Into(port) if ports.contains(&port) => {
                        operands.extend(
                            given[port - ports.start]
                                .filter(|_| may_be_skipped)
                                .map(|yielded| (yielded, 0)),
                        );
                        carried[port - ports.start] = Some(id + first);
                        End::None
                    }
                    end => end,
                };
                // A skipped trip ends in a branch's result, which can be bootstrapped like any value.
                let is_merge = may_be_skipped && end != vertex.end && vertex.value.is_none();
                let repeats = if is_merge { runs } else { vertex.repeats };
                graph.push(
                    Vertex {
                        end,
                        can_bootstrap: vertex.can_bootstrap || is_merge,
                        repeats,
                        ..vertex
                    },
                    operands,
                );
            }
        }
        graph
    }
}
