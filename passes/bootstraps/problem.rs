//! A graph at one depth: what each vertex can have and has to have, and what a set of bootstraps costs.
//!
//! Given the set, the lowest heights follow. A vertex is as high as its uses *need*, or at its
//! bootstrap height if it is bootstrapped.

use foldhash::HashMap;

use super::graph::{End, Graph, Table, VertexId};
use crate::dialect::{Level, Work};
use crate::target::Target;

/// Which vertices are bootstrapped.
pub type Set = Table<bool>;

pub struct Problem<'g> {
    pub graph: &'g Graph,
    pub depth: u32,
    /// The least height of each vertex, whatever uses it.
    pub floors: Table<u32>,
    /// The most, if all its operands are bootstrapped. It is never below the floor, or there is no problem.
    pub caps: Table<u32>,
    /// The most with no bootstrap at all. It can be negative.
    pub levels: Table<i64>,
    /// Which row of `prices` is each vertex's.
    rows: Table<u32>,
    prices: Vec<Vec<f64>>,
    bootstrap: f64,
}

#[derive(Clone)]
pub struct Solution {
    pub set: Set,
    pub cost: f64,
    /// How many bootstraps run.
    pub count: u64,
}

impl<'g> Problem<'g> {
    /// `phis` has the height of each phi. `Err` is a vertex that no bootstraps can give enough levels.
    pub fn new(
        graph: &'g Graph,
        depth: u32,
        phis: &[u32],
        target: &Target,
    ) -> Result<Self, VertexId> {
        let mut floors = graph.table(0);
        let mut caps = graph.table(depth);
        let mut levels = graph.table(0);
        let mut prices = Vec::new();
        let mut row_of = HashMap::default();
        let mut rows = Table::with_capacity(graph.vertices.len());
        for (id, vertex) in graph.vertices.iter_enumerated() {
            let mut cap = i64::from(depth);
            match vertex.end {
                End::None => {}
                End::Needs(height) => floors[id] = height,
                End::Into(phi) => floors[id] = phis[phi],
                End::Fresh(less) => cap -= i64::from(less),
                End::OutOf(phi) => cap = phis[phi].into(),
            }
            levels[id] = cap;
            for &(operand, spends) in graph.operands(id) {
                let best = if can_bootstrap(graph, &caps, operand) { depth } else { caps[operand] };
                cap = cap.min(i64::from(best) - i64::from(spends));
                levels[id] = levels[id].min(levels[operand] - i64::from(spends));
            }
            if cap < i64::from(floors[id]) {
                return Err(id);
            }
            caps[id] = cap as u32;
            rows.push(*row_of.entry(vertex.work).or_insert_with(|| {
                prices.push(prices_by_height(vertex.work, depth, target));
                prices.len() as u32 - 1
            }));
        }
        let bootstrap = target.price(Work::Bootstrap, Level::Left(depth)).0.max(1) as f64;
        Ok(Problem { graph, depth, floors, caps, levels, rows, prices, bootstrap })
    }

    pub fn can_bootstrap(&self, vertex: VertexId) -> bool {
        can_bootstrap(self.graph, &self.caps, vertex)
    }

    pub fn bootstrap_height(&self, vertex: VertexId) -> u32 {
        self.graph.vertices[vertex].bootstrap_height
    }

    pub fn price(&self, vertex: VertexId, height: u32) -> f64 {
        self.prices[self.rows[vertex] as usize][height as usize] * self.runs(vertex) as f64
    }

    pub fn bootstrap_price(&self, vertex: VertexId) -> f64 {
        self.bootstrap * self.runs(vertex) as f64
    }

    /// Code that never runs counts once, so that it is not filled with bootstraps.
    pub fn runs(&self, vertex: VertexId) -> u64 {
        self.graph.vertices[vertex].repeats.max(1)
    }

    /// What the uses of each vertex need of it.
    pub fn needs(&self, is_bootstrapped: impl Fn(VertexId) -> bool) -> Table<u32> {
        let mut needs = self.floors.clone();
        for id in self.graph.vertices.indices().rev() {
            let height = if is_bootstrapped(id) { self.bootstrap_height(id) } else { needs[id] };
            for &(operand, spends) in self.graph.operands(id) {
                needs[operand] = needs[operand].max(height + spends);
            }
        }
        needs
    }

    /// What each vertex costs, with its bootstrap.
    pub fn costs<'p>(
        &'p self,
        set: &'p Set,
        needs: &'p Table<u32>,
    ) -> impl Iterator<Item = f64> + 'p {
        set.iter_enumerated().map(|(id, &is_bootstrapped)| match is_bootstrapped {
            true => self.price(id, self.bootstrap_height(id)) + self.bootstrap_price(id),
            false => self.price(id, needs[id]),
        })
    }

    pub fn solution(&self, set: Set) -> Solution {
        let cost = self.costs(&set, &self.needs(|id| set[id])).sum();
        let runs = set.indices().filter(|&id| set[id]).map(|id| self.runs(id));
        let count = runs.fold(0, u64::saturating_add);
        Solution { set, cost, count }
    }

    /// The deepest path alone needs this many.
    pub fn least_on_one_path(&self) -> u64 {
        let missing =
            self.levels.iter().zip(&self.floors).map(|(&level, &floor)| i64::from(floor) - level);
        (missing.max().unwrap_or(0).max(0) as u64).div_ceil(self.depth.max(1).into())
    }
}

fn can_bootstrap(graph: &Graph, caps: &Table<u32>, id: VertexId) -> bool {
    let vertex = &graph.vertices[id];
    vertex.can_bootstrap && caps[id] >= vertex.bootstrap_height
}

/// A product brings its relin and its rescale. One with a plaintext is mostly a term of a sum, and shares those. The
/// search relies on no op getting cheaper further up.
fn prices_by_height(work: Work, depth: u32, target: &Target) -> Vec<f64> {
    let of = |work, level| target.price(work, Level::Left(level)).0 as f64;
    let price = |height: u32| match work {
        Work::Mul | Work::Square => {
            of(work, height + 1)
                + of(Work::Rescale, height + 1)
                + target.relin_price(Level::Left(height + 1)) as f64
        }
        Work::MulPlain => of(work, height + 1),
        _ => of(work, height),
    };
    let mut prices: Vec<f64> = (0..=depth).map(price).collect();
    for height in 1..prices.len() {
        prices[height] = prices[height].max(prices[height - 1]);
    }
    prices
}
