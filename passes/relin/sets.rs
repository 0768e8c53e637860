//! Disjoint sets of nodes. A set is named by its earliest node.

use index_vec::IndexVec;

use super::circuit::NodeId;

pub struct Sets(IndexVec<NodeId, NodeId>);

impl Sets {
    pub fn new(count: usize) -> Self {
        Sets((0..count).map(NodeId::new).collect())
    }

    pub fn find(&mut self, mut node: NodeId) -> NodeId {
        while self.0[node] != node {
            self.0[node] = self.0[self.0[node]];
            node = self.0[node];
        }
        node
    }

    pub fn join(&mut self, a: NodeId, b: NodeId) {
        let a = self.find(a);
        let b = self.find(b);
        self.0[a.max(b)] = a.min(b);
    }
}
