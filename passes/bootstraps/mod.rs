//! The bootstrap pass: program → flow → graph → a set of values → edits. It chooses only which values are bootstrapped.
//! The levels pass then finds the heights, the rescales and the drops for that set.
//!
//! | file | job |
//! | --- | --- |
//! | `graph` | all that the search sees of a program |
//! | `problem` | a graph at one depth, and the cost of a set |
//! | `beam`, `eager` | the search, and the baseline |
//! | `solver` | the cheapest of what those find |
//! | `scaling` | with samples, what keeps a large value in range |
//! | `phis`, `steady_state` | the heights at which loops carry their values |

mod beam;
mod eager;
mod edit;
pub mod graph;
pub mod phis;
mod problem;
pub mod scaling;
pub mod solver;
pub mod steady_state;

use std::time::Instant;

use foldhash::HashSet;
use log::debug;

use super::job::Job;
use super::levels::heights::Order;
use super::levels::lower::{self, Reading, Unit};
use super::levels::room;
use crate::base::words::count;
use crate::dialect::{Level, Program, Role, Scaling, Work};
use crate::ir::{Edits, Fault, Ir, Site, UseId};
use graph::{End, Graph, Join, VertexId};
use problem::{Problem, Solution};
use scaling::Sizes;
use solver::{Effort, Solver};

/// Needs are held in 16 bits.
pub const DEEPEST: u32 = 30_000;
/// A lower depth is tried until this many in a row were no cheaper and had more bootstraps.
const MOST_WORSE_DEPTHS: usize = 2;
/// The most depths that are tried.
const MOST_DEPTHS: usize = 24;

/// A program whose bootstraps can be placed anew, for at most this depth.
pub struct Placer<'p> {
    program: &'p Program,
    job: &'p Job<'p>,
    depth: u32,
    units: Vec<(Unit, Order)>,
    graph: Graph,
    joins: Vec<Join>,
}

pub struct Placement {
    pub edits: Edits,
    /// No placement runs fewer bootstraps.
    pub least: u64,
    pub timed_out: bool,
}

impl<'p> Placer<'p> {
    /// `with_room` are the results that keep a level of room.
    pub fn new(
        program: &'p Program,
        depth: u32,
        with_room: &HashSet<UseId>,
        sizes: Option<&Sizes>,
        job: &'p Job,
    ) -> Result<Self, Fault> {
        let mut units = lower::lower(program, Reading::Bootstraps(depth), job)?;
        units.iter_mut().for_each(|(unit, _)| room::reserve(unit, with_room));
        let (mut graph, joins) = Graph::of(program, &units);
        for vertex in &mut graph.vertices {
            let is_large =
                vertex.value.zip(sizes).is_some_and(|(value, sizes)| sizes.is_large(value));
            vertex.bootstrap_height = is_large.into();
        }
        Ok(Placer { program, job, depth, units, graph, joins })
    }

    /// The depth that the program has with no bootstrap. `None` if it has no end, because of a loop.
    pub fn whole_depth(&self) -> Option<u32> {
        if !self.joins.is_empty() {
            return None;
        }
        self.units.iter().map(|(unit, order)| order.depth(&unit.flow)).max()
    }

    /// Where the first bootstrap is needed, if one is. A join always needs one.
    pub fn first_shortage(&self) -> Option<Site> {
        let problem =
            match Solver::new(self.job).problem(&self.graph, self.depth, &self.lowest_phis()) {
                Ok(problem) => problem,
                Err(vertex) => return Some(self.site(vertex)),
            };
        if let Some(join) = self.joins.first() {
            return Some(Site::Op(join.op));
        }
        let mut vertices = self.graph.vertices.indices();
        let short = vertices.find(|&id| problem.levels[id] < problem.floors[id].into())?;
        Some(self.site(short))
    }

    /// For a program that fits.
    pub fn none(&self) -> Placement {
        Placement { edits: self.edits(&self.graph.table(false)), least: 0, timed_out: false }
    }

    pub fn eager(&self) -> Result<Placement, Fault> {
        let problem = self.problem(self.depth, &self.lowest_phis(), &Solver::new(self.job))?;
        let least = self.proved(problem.least_on_one_path());
        Ok(Placement {
            edits: self.edits(&eager::when_out_of_levels(&problem)),
            least,
            timed_out: false,
        })
    }

    /// A bootstrap is cheaper at a lower depth, so those are tried too.
    pub fn cheapest(&self) -> Result<Placement, Fault> {
        let solver = Solver::new(self.job);
        let (mut best, least) = self.solve(self.depth, Effort::Thorough, &solver)?;
        let price = |depth| self.job.target.price(Work::Bootstrap, Level::Left(depth)).0;
        let mut worse_depths = 0;
        for depth in (1..self.depth).rev().take(MOST_DEPTHS) {
            if price(depth) >= price(self.depth) {
                continue;
            }
            // What does not fit one depth fits none below it.
            let Ok((lower, _)) = self.solve(depth, Effort::Quick, &solver) else { break };
            if lower.cost < best.cost {
                debug!("bootstraps: depth {depth} wins, as the cheapest so far");
                best = lower;
                worse_depths = 0;
                continue;
            }
            debug!("bootstraps: depth {depth} loses, since it is no cheaper");
            if lower.count > best.count {
                worse_depths += 1;
            }
            if worse_depths >= MOST_WORSE_DEPTHS || solver.timed_out() {
                break;
            }
        }
        Ok(Placement {
            edits: self.edits(&best.set),
            least: self.proved(least),
            timed_out: solver.timed_out(),
        })
    }

    /// With a number of bootstraps that no set goes below.
    fn solve(&self, depth: u32, effort: Effort, solver: &Solver) -> Result<(Solution, u64), Fault> {
        let started = Instant::now();
        let heights = phis::heights(&self.graph, &self.joins, depth, solver);
        let (solution, least) = solver.solve(&self.problem(depth, &heights, solver)?, effort);
        debug!(
            "bootstraps: depth {depth} takes {} (at least {least}) and costs about {}, found in {:.1?}",
            solution.count,
            self.job.amount(solution.cost as u128),
            started.elapsed()
        );
        Ok((solution, least))
    }

    fn edits(&self, set: &problem::Set) -> Edits {
        edit::edits(self.program, &self.units, &self.graph, set)
    }

    fn lowest_phis(&self) -> Vec<u32> {
        vec![0; graph::count_phis(&self.joins)]
    }

    /// The search's bound, if it is a proof. Only of straight code does the graph have all placements.
    fn proved(&self, least: u64) -> u64 {
        let program = self.program;
        let is_straight = |op| {
            let is_compound = matches!(program.role(op), Role::For | Role::If | Role::Call)
                || program.scaling(op) == Scaling::Unknown;
            !is_compound || !program.ir.inside(op).any(|inner| program.touches_ciphertext(inner))
        };
        if program.ir.walk(Ir::ROOT).all(is_straight) { least } else { 0 }
    }

    fn problem(&self, depth: u32, phis: &[u32], solver: &Solver) -> Result<Problem<'_>, Fault> {
        solver.problem(&self.graph, depth, phis).map_err(|vertex| {
            let spends = self.graph.operands(vertex).iter().map(|&(_, spends)| spends).max();
            let (need, what) = match self.graph.vertices[vertex].end {
                End::Needs(room) => (room, "the room for this result is"),
                End::Fresh(_) => (1, "an argument at double scale takes"),
                _ => (spends.unwrap_or(0).max(depth + 1), "this value takes"),
            };
            let message = format!(
                "a depth of {depth} is too small: {what} {}, with no place for a bootstrap",
                count(need, "level")
            );
            Fault::new(self.site(vertex), message).hint(format!("use `--max-depth {need}` or more"))
        })
    }

    /// A vertex that only takes points at what it takes.
    fn site(&self, mut vertex: VertexId) -> Site {
        loop {
            if let Some(value) = self.graph.vertices[vertex].value {
                return Site::Value(value);
            }
            let Some(&(operand, _)) = self.graph.operands(vertex).first() else {
                return Site::Nowhere;
            };
            vertex = operand;
        }
    }
}
