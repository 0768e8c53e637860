//! The backward search for a set of bootstraps.
//!
//! It walks from the last vertex to the first. A *state* holds, for each live value, the highest level that its uses so
//! far need. At a value there are two choices: take that height, or be bootstrapped and take height 0. Either way the
//! op is paid for, and the need goes on to its operands. In `x → x² → x⁴ → x⁸` at depth 2, the need is 1 at `x⁴` and 2 at
//! `x²`, where the state that has not bootstrapped yet has to.
//!
//! A state goes if another needs no more of any value, costs no more, and has no more bootstraps. If too many are left,
//! the best for each number of bootstraps stay: one ranking by cost would put every bootstrap off. If none had to be cut
//! so, the search was exact.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Instant;

use super::graph::{Graph, Table, VertexId};
use super::problem::{Problem, Set};
use crate::dialect::Work;

/// The numbers of bootstraps, from the least up, for which states are kept.
const COUNTS: usize = 8;
/// All states together hold at most about this many needs.
const MOST_NEEDS: usize = 20_000;
const NO_CHOICE: u32 = u32::MAX;

pub struct Found {
    pub set: Set,
    /// No set has fewer bootstraps. `None` if a state was cut.
    pub least: Option<u64>,
    pub timed_out: bool,
}

#[derive(Clone)]
struct State {
    /// By the slot of each live value.
    needs: Vec<u16>,
    summed_need: u64,
    cost: f64,
    count: u64,
    /// Its last bootstrap, in the trail.
    choice: u32,
    /// Whether it has just bootstrapped, which the trail does not say yet.
    is_new: bool,
}

/// Each live value has a slot, which is used again when the walk has passed its definition.
#[derive(Default)]
struct Slots {
    free: BinaryHeap<Reverse<usize>>,
    count: usize,
}

struct Search<'p> {
    problem: &'p Problem<'p>,
    states: Vec<State>,
    /// Each bootstrap that a state has taken, with the one before it.
    trail: Vec<(VertexId, u32)>,
    most_states: usize,
    is_exact: bool,
}

/// `order` has each vertex after its operands.
pub fn search(
    problem: &Problem,
    order: &[VertexId],
    most_states: usize,
    deadline: Option<Instant>,
) -> Found {
    let graph = problem.graph;
    let first = State {
        needs: Vec::new(),
        summed_need: 0,
        cost: 0.0,
        count: 0,
        choice: NO_CHOICE,
        is_new: false,
    };
    let mut search =
        Search { problem, states: vec![first], trail: Vec::new(), most_states, is_exact: true };
    let is_free = free_of_charge(problem);
    let is_covered = covered_by_its_user(problem);
    let mut slots = Slots::default();
    let mut slot_of: Table<Option<usize>> = graph.table(None);
    let mut operands = Vec::new();
    let mut timed_out = false;
    for (step, &id) in order.iter().rev().enumerate().filter(|&(_, &id)| !is_free[id]) {
        operands.clear();
        for &(operand, spends) in graph.operands(id).iter().filter(|operand| !is_free[operand.0]) {
            operands.push((*slot_of[operand].get_or_insert_with(|| slots.take()), spends as u16));
        }
        timed_out |= step % 64 == 0 && deadline.is_some_and(|deadline| Instant::now() > deadline);
        search.most_states = if timed_out {
            1
        } else {
            most_states.min((MOST_NEEDS.max(most_states * 64) / slots.count.max(1)).max(1))
        };
        search.step(id, slot_of[id], &operands, slots.count, !is_covered[id]);
        slots.free.extend(slot_of[id].map(Reverse));
    }
    search.finish(timed_out)
}

impl Slots {
    fn take(&mut self) -> usize {
        self.free.pop().map_or_else(
            || {
                self.count += 1;
                self.count - 1
            },
            |slot| slot.0,
        )
    }
}

impl Search<'_> {
    fn step(
        &mut self,
        id: VertexId,
        slot: Option<usize>,
        operands: &[(usize, u16)],
        slots: usize,
        is_offered: bool,
    ) {
        let problem = self.problem;
        let can_bootstrap = problem.graph.vertices[id].can_bootstrap;
        let bootstrapped = |state: &mut State| {
            state.cost += problem.bootstrap_price(id);
            state.count = state.count.saturating_add(problem.runs(id));
            state.is_new = true;
            state.pay(problem.price(id, 0), 0, operands);
        };
        let before = self.states.len();
        for index in 0..before {
            let state = &mut self.states[index];
            state.needs.resize(slots, 0);
            let need = slot.map_or(0, |slot| std::mem::take(&mut state.needs[slot]));
            state.summed_need -= u64::from(need);
            let need = problem.floors[id].max(need.into());
            if need > problem.caps[id] {
                bootstrapped(state);
                continue;
            }
            // A bootstrap is of no use where the value has enough levels without any.
            let is_choice =
                can_bootstrap && is_offered && need > 0 && i64::from(need) > problem.levels[id];
            self.is_exact &= !is_choice || self.most_states > 1;
            let mut other = (is_choice && self.most_states > 1).then(|| state.clone());
            state.pay(problem.price(id, need), need as u16, operands);
            other.iter_mut().for_each(bootstrapped);
            self.states.extend(other);
        }
        if self.states.len() > before.min(self.most_states) {
            self.drop_dominated();
            self.cut();
        }
        for state in self.states.iter_mut().filter(|state| state.is_new) {
            self.trail.push((id, state.choice));
            state.choice = self.trail.len() as u32 - 1;
            state.is_new = false;
        }
    }

    fn drop_dominated(&mut self) {
        self.states.sort_by(|a, b| {
            a.cost.total_cmp(&b.cost).then((a.count, a.summed_need).cmp(&(b.count, b.summed_need)))
        });
        let mut kept = 0;
        for index in 0..self.states.len() {
            let state = &self.states[index];
            // The number of bootstraps matters only for the proof of the fewest.
            let covers = |cheaper: &State| {
                (cheaper.count <= state.count || !self.is_exact) && cheaper.needs_no_more(state)
            };
            if !self.states[..kept].iter().any(covers) {
                self.states.swap(kept, index);
                kept += 1;
            }
        }
        self.states.truncate(kept);
    }

    /// Each number of bootstraps keeps the state that needs least, then its cheapest, and then the others by their need.
    /// Beyond the lowest numbers only one state stays, since a wide program may need many bootstraps at once.
    fn cut(&mut self) {
        if self.states.len() <= self.most_states {
            return;
        }
        self.is_exact = false;
        self.states.sort_by_key(|state| (state.count, state.summed_need));
        let least_need = self.states.iter().map(|state| state.summed_need).min();
        let mut ranks = Vec::with_capacity(self.states.len());
        for (place, equals) in self.states.chunk_by(|a, b| a.count == b.count).enumerate() {
            let least_cost = equals.iter().map(|state| state.cost).fold(f64::INFINITY, f64::min);
            ranks.extend(equals.iter().enumerate().map(|(index, state)| match index {
                0 if place == 0 || Some(state.summed_need) == least_need => (0, place),
                _ if place >= COUNTS => (self.states.len() * (index + 1), place),
                0 => (1, place),
                _ if state.cost == least_cost => (2, place),
                _ => (2 + index, place),
            }));
        }
        let mut ranked: Vec<_> = ranks.into_iter().zip(self.states.drain(..)).collect();
        ranked.sort_by_key(|(rank, _)| *rank);
        self.states.extend(ranked.into_iter().take(self.most_states).map(|(_, state)| state));
    }

    fn finish(self, timed_out: bool) -> Found {
        let cheapest = self.states.iter().min_by(|a, b| a.cost.total_cmp(&b.cost));
        let mut choice = cheapest.expect("a state always stays").choice;
        let mut set = self.problem.graph.table(false);
        while let Some(&(vertex, earlier)) = self.trail.get(choice as usize) {
            set[vertex] = true;
            choice = earlier;
        }
        let least = self.states.iter().map(|state| state.count).min().filter(|_| self.is_exact);
        Found { set, least, timed_out }
    }
}

impl State {
    fn pay(&mut self, price: f64, height: u16, operands: &[(usize, u16)]) {
        self.cost += price;
        for &(slot, spends) in operands {
            let more = (height + spends).saturating_sub(self.needs[slot]);
            self.needs[slot] += more;
            self.summed_need += u64::from(more);
        }
    }

    fn needs_no_more(&self, other: &State) -> bool {
        // With no early exit inside a chunk, this compiles to vector instructions.
        let covers = |(ours, theirs): (&[u16], &[u16])| {
            ours.iter().zip(theirs).fold(true, |all, (a, b)| all & (a <= b))
        };
        self.summed_need <= other.summed_need
            && self.needs.chunks(32).zip(other.needs.chunks(32)).all(covers)
    }
}

/// Arguments have all levels, and cost nothing at any, so they are never live.
fn free_of_charge(problem: &Problem) -> Table<bool> {
    let graph = problem.graph;
    let mut is_free = graph.table(false);
    for (id, vertex) in graph.vertices.iter_enumerated() {
        let is_full = problem.levels[id] == i64::from(problem.depth) && vertex.work == Work::Move;
        is_free[id] = is_full && graph.operands(id).iter().all(|&(operand, _)| is_free[operand]);
    }
    is_free
}

/// Where a value's only user spends nothing, a bootstrap of that user is at least as good.
fn covered_by_its_user(problem: &Problem) -> Table<bool> {
    let graph = problem.graph;
    let mut users: Table<Option<(VertexId, bool)>> = graph.table(None);
    for (id, vertex) in graph.vertices.iter_enumerated() {
        for &(operand, spends) in graph.operands(id) {
            let is_only = users[operand].is_none_or(|(user, covers)| user == id && covers);
            let covers = is_only
                && spends == 0
                && vertex.can_bootstrap
                && problem.runs(id) <= problem.runs(operand);
            users[operand] = Some((id, covers));
        }
    }
    users.iter().map(|user| user.is_some_and(|user| user.1)).collect()
}

/// From each result back, with the deeper operand first. It keeps fewer values live than the source's order may.
pub fn depth_first(graph: &Graph, levels: &Table<i64>) -> Vec<VertexId> {
    let mut is_used = graph.table(false);
    graph
        .vertices
        .indices()
        .flat_map(|id| graph.operands(id))
        .for_each(|operand| is_used[operand.0] = true);
    let mut is_seen = graph.table(false);
    let mut order = Vec::with_capacity(graph.vertices.len());
    let roots = graph.vertices.indices().rev().filter(|&id| !is_used[id]);
    let mut stack: Vec<_> = roots.map(|id| (id, false)).collect();
    while let Some((id, is_ready)) = stack.pop() {
        if is_ready {
            order.push(id);
        } else if !std::mem::replace(&mut is_seen[id], true) {
            stack.push((id, true));
            let first = stack.len();
            stack.extend(graph.operands(id).iter().map(|operand| (operand.0, false)));
            stack[first..].sort_by_key(|&(operand, _)| Reverse((levels[operand], operand)));
        }
    }
    order
}
