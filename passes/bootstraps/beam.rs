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

use log::trace;

use super::graph::{Graph, Table, VertexId};
use super::problem::{Problem, Set};
use crate::dialect::Work;

/// The numbers of bootstraps, from the least up, for which more than one state is worth keeping.
const FAVOURED_COUNTS: usize = 8;
/// All states together hold about this many needs at most, so a wide program gets fewer states.
const MOST_NEEDS: usize = 20_000;
/// Up to this many live values, a program gets all the states that were asked for.
const NARROW: usize = 64;
/// The clock is read once in this many steps.
const STEPS_PER_CLOCK: usize = 64;
/// How many needs are compared with no early exit, so that it compiles to vector instructions.
const NEEDS_PER_VECTOR: usize = 32;

pub struct Found {
    pub set: Set,
    /// No set has fewer bootstraps. `None` if a state was cut.
    pub least: Option<u64>,
    pub timed_out: bool,
}

#[derive(Clone, Default)]
struct State {
    /// By the register of each live value. A free register holds 0, since a need is taken out at its value.
    needs: Vec<u16>,
    /// Always the sum of `needs`.
    summed_need: u64,
    cost: f64,
    /// How many bootstraps run.
    count: u64,
    /// An index into the trail.
    last_bootstrap: Option<u32>,
    /// Whether it has just bootstrapped. Only a state that outlives the step gets that written to the trail.
    has_just_bootstrapped: bool,
}

/// Each live value has a register: its place in a state's needs. That is free again when the walk has passed the
/// value's definition. The lowest is taken first, which keeps the states short.
#[derive(Default)]
struct Registers {
    free: BinaryHeap<Reverse<usize>>,
    count: usize,
}

/// An operand's register, and the levels between it and its user.
type Operand = (usize, u16);

/// When states have to be cut, those of the lowest rank stay.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    tier: Tier,
    /// How many lower numbers of bootstraps other states have.
    fewer_counts: usize,
}

/// A state's *peers* have its number of bootstraps. Its place among them is by its summed need.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Tier {
    /// The first of the fewest bootstraps, and each that needs least of all: a wide program may need many at once.
    Essential,
    FirstOfPeers,
    CheapestOfPeers,
    Peer {
        place: usize,
    },
    /// Its number of bootstraps is not among the favoured.
    Unfavoured {
        place: usize,
    },
}

struct Search<'p> {
    problem: &'p Problem<'p>,
    /// Never empty: each state has a successor, and a cut leaves at least one.
    states: Vec<State>,
    /// Each bootstrap that a state has taken, with the one that it took before.
    trail: Vec<(VertexId, Option<u32>)>,
    most_states: usize,
    /// Whether every state that went was beaten by one that stayed.
    is_exact: bool,
}

/// `order` has each vertex after its operands. Past the deadline, it goes on with one state.
pub fn search(
    problem: &Problem,
    order: &[VertexId],
    most_states: usize,
    deadline: Option<Instant>,
) -> Found {
    let graph = problem.graph;
    let mut search = Search {
        problem,
        states: vec![State::default()],
        trail: Vec::new(),
        most_states,
        is_exact: true,
    };
    let is_free = free_of_charge(problem);
    let is_covered = covered_by_its_user(problem);
    let most_needs = MOST_NEEDS.max(most_states * NARROW);
    let mut registers = Registers::default();
    let mut register_of: Table<Option<usize>> = graph.table(None);
    let mut operands: Vec<Operand> = Vec::new();
    let mut timed_out = false;
    for (step, &id) in order.iter().rev().enumerate() {
        if is_free[id] {
            continue;
        }
        operands.clear();
        for &(operand, spends) in graph.operands(id) {
            if !is_free[operand] {
                let register = *register_of[operand].get_or_insert_with(|| registers.take());
                operands.push((register, spends as u16));
            }
        }
        if step % STEPS_PER_CLOCK == 0 && deadline.is_some_and(|deadline| Instant::now() > deadline)
        {
            timed_out = true;
        }
        let affordable = most_needs / registers.count.max(1);
        search.most_states = if timed_out { 1 } else { affordable.clamp(1, most_states) };
        search.step(id, register_of[id], &operands, registers.count, !is_covered[id]);
        if let Some(register) = register_of[id] {
            registers.free.push(Reverse(register));
        }
    }
    trace!(
        "beam: {} vertices, {} live at most, {} states at the end, {}",
        order.len(),
        registers.count,
        search.states.len(),
        if search.is_exact { "exact" } else { "with states cut" }
    );
    search.finish(timed_out)
}

impl Registers {
    fn take(&mut self) -> usize {
        if let Some(Reverse(register)) = self.free.pop() {
            return register;
        }
        self.count += 1;
        self.count - 1
    }
}

impl Search<'_> {
    /// `register` is `None` for a vertex that nothing uses. A bootstrap is tried only if it `is_worth_trying`.
    fn step(
        &mut self,
        id: VertexId,
        register: Option<usize>,
        operands: &[Operand],
        registers: usize,
        is_worth_trying: bool,
    ) {
        let problem = self.problem;
        let may_bootstrap = is_worth_trying && problem.can_bootstrap(id);
        let states_before = self.states.len();
        for index in 0..states_before {
            let state = &mut self.states[index];
            state.needs.resize(registers, 0);
            let need = problem.floors[id].max(state.take_need(register).into());
            // A user never needs more than its cap allows, so a vertex that is asked for more can be bootstrapped.
            if need > problem.caps[id] {
                state.bootstrap(problem, id, operands);
                continue;
            }
            // A bootstrap is of no use where the value has enough levels without any.
            let is_choice = may_bootstrap
                && need > problem.bootstrap_height(id)
                && i64::from(need) > problem.levels[id];
            let mut other = None;
            if is_choice && self.most_states > 1 {
                other = Some(state.clone());
            } else if is_choice {
                self.is_exact = false;
            }
            state.pay(problem.price(id, need), need as u16, operands);
            if let Some(mut other) = other {
                other.bootstrap(problem, id, operands);
                self.states.push(other);
            }
        }
        if self.states.len() > states_before.min(self.most_states) {
            let made = self.states.len();
            self.drop_dominated();
            let unbeaten = self.states.len();
            self.cut();
            trace!(
                "beam: at vertex {id:?}, {made} states, {unbeaten} not beaten, {} kept",
                self.states.len()
            );
        }
        for state in &mut self.states {
            if std::mem::take(&mut state.has_just_bootstrapped) {
                self.trail.push((id, state.last_bootstrap));
                state.last_bootstrap = Some(self.trail.len() as u32 - 1);
            }
        }
    }

    /// In this order, a state can be beaten only by one before it.
    fn drop_dominated(&mut self) {
        self.states.sort_by(|a, b| {
            a.cost
                .total_cmp(&b.cost)
                .then(a.count.cmp(&b.count))
                .then(a.summed_need.cmp(&b.summed_need))
        });
        let mut kept = 0;
        for index in 0..self.states.len() {
            let state = &self.states[index];
            // The number of bootstraps matters only for the proof of the fewest.
            let beats = |cheaper: &State| {
                (cheaper.count <= state.count || !self.is_exact) && cheaper.needs_no_more(state)
            };
            if !self.states[..kept].iter().any(beats) {
                self.states.swap(kept, index);
                kept += 1;
            }
        }
        self.states.truncate(kept);
    }

    /// Keeps the states of the lowest [`Rank`].
    fn cut(&mut self) {
        if self.states.len() <= self.most_states {
            return;
        }
        self.is_exact = false;
        self.states.sort_by_key(|state| (state.count, state.summed_need));
        let least_need = self.states.iter().map(|state| state.summed_need).min();
        let mut ranks = Vec::with_capacity(self.states.len());
        for (fewer_counts, peers) in self.states.chunk_by(|a, b| a.count == b.count).enumerate() {
            let least_cost = peers.iter().map(|state| state.cost).fold(f64::INFINITY, f64::min);
            for (place, state) in peers.iter().enumerate() {
                let tier =
                    if place == 0 && (fewer_counts == 0 || Some(state.summed_need) == least_need) {
                        Tier::Essential
                    } else if fewer_counts >= FAVOURED_COUNTS {
                        Tier::Unfavoured { place }
                    } else if place == 0 {
                        Tier::FirstOfPeers
                    } else if state.cost == least_cost {
                        Tier::CheapestOfPeers
                    } else {
                        Tier::Peer { place }
                    };
                ranks.push(Rank { tier, fewer_counts });
            }
        }
        let mut ranked: Vec<_> = ranks.into_iter().zip(self.states.drain(..)).collect();
        ranked.sort_by(|(a, _), (b, _)| a.cmp(b));
        self.states.extend(ranked.into_iter().take(self.most_states).map(|(_, state)| state));
    }

    fn finish(self, timed_out: bool) -> Found {
        let cheapest = self.states.iter().min_by(|a, b| a.cost.total_cmp(&b.cost));
        let mut next = cheapest.expect("a state always stays").last_bootstrap;
        let mut set = self.problem.graph.table(false);
        while let Some(index) = next {
            let (vertex, earlier) = self.trail[index as usize];
            set[vertex] = true;
            next = earlier;
        }
        let least =
            if self.is_exact { self.states.iter().map(|state| state.count).min() } else { None };
        Found { set, least, timed_out }
    }
}

impl State {
    fn take_need(&mut self, register: Option<usize>) -> u16 {
        let Some(register) = register else { return 0 };
        let need = std::mem::take(&mut self.needs[register]);
        self.summed_need -= u64::from(need);
        need
    }

    /// The op runs at this height, and its operands have to reach that.
    fn pay(&mut self, price: f64, height: u16, operands: &[Operand]) {
        self.cost += price;
        for &(register, spends) in operands {
            let more = (height + spends).saturating_sub(self.needs[register]);
            self.needs[register] += more;
            self.summed_need += u64::from(more);
        }
    }

    fn bootstrap(&mut self, problem: &Problem, id: VertexId, operands: &[Operand]) {
        self.cost += problem.bootstrap_price(id);
        self.count = self.count.saturating_add(problem.runs(id));
        self.has_just_bootstrapped = true;
        let height = problem.bootstrap_height(id);
        self.pay(problem.price(id, height), height as u16, operands);
    }

    fn needs_no_more(&self, other: &State) -> bool {
        if self.summed_need > other.summed_need {
            return false;
        }
        let mut vectors =
            self.needs.chunks(NEEDS_PER_VECTOR).zip(other.needs.chunks(NEEDS_PER_VECTOR));
        vectors
            .all(|(ours, theirs)| ours.iter().zip(theirs).fold(true, |all, (a, b)| all & (a <= b)))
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
    let mut last_user: Table<Option<VertexId>> = graph.table(None);
    let mut is_covered = graph.table(false);
    for id in graph.vertices.indices() {
        for &(operand, spends) in graph.operands(id) {
            let is_only_user = match last_user[operand].replace(id) {
                None => true,
                Some(earlier) => earlier == id && is_covered[operand],
            };
            let is_as_cheap = problem.can_bootstrap(id)
                && problem.runs(id) <= problem.runs(operand)
                && problem.bootstrap_height(id) <= problem.bootstrap_height(operand);
            is_covered[operand] = is_only_user && spends == 0 && is_as_cheap;
        }
    }
    is_covered
}

/// From each result back, with the deeper operand first. It keeps fewer values live than the source's order may.
pub fn depth_first(graph: &Graph, levels: &Table<i64>) -> Vec<VertexId> {
    enum Visit {
        Enter(VertexId),
        /// All its operands are in the order.
        Leave(VertexId),
    }
    let mut is_used = graph.table(false);
    for id in graph.vertices.indices() {
        for &(operand, _) in graph.operands(id) {
            is_used[operand] = true;
        }
    }
    let mut is_seen = graph.table(false);
    let mut order = Vec::with_capacity(graph.vertices.len());
    let roots = graph.vertices.indices().rev().filter(|&id| !is_used[id]);
    let mut stack: Vec<_> = roots.map(Visit::Enter).collect();
    let mut operands = Vec::new();
    while let Some(visit) = stack.pop() {
        match visit {
            Visit::Leave(id) => order.push(id),
            Visit::Enter(id) if is_seen[id] => {}
            Visit::Enter(id) => {
                is_seen[id] = true;
                stack.push(Visit::Leave(id));
                // The operand with the fewest levels left goes on top.
                operands.extend(graph.operands(id).iter().map(|&(operand, _)| operand));
                operands.sort_by_key(|&operand| Reverse((levels[operand], operand)));
                stack.extend(operands.drain(..).map(Visit::Enter));
            }
        }
    }
    order
}
