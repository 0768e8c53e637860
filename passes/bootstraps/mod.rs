//! The bootstrap pass: program → flow → graph → a set of values → edits. It chooses only which values are bootstrapped.
//! The levels pass then finds the heights, the rescales and the drops for that set.

mod beam;
mod eager;
mod edit;
pub mod graph;
pub mod ports;
mod problem;
pub mod rhythm;
pub mod solver;

use foldhash::HashSet;

use super::job::Job;
use super::levels::heights::Order;
use super::levels::lower::{self, Reading, Unit};
use super::levels::room;
use crate::base::words::count;
use crate::dialect::{Level, Program, Role, Scaling, Work};
use crate::ir::{Edits, Fault, Ir, Site, UseId};
use graph::{End, Gate, Graph, VertexId};
use problem::{Problem, Solution};
use solver::{Effort, Solver};

/// Needs are held in 16 bits.
pub const DEEPEST: u32 = 30_000;
/// A lower depth is tried until this many in a row were no cheaper and had more bootstraps.
const PATIENCE: usize = 2;
/// The most depths that are tried.
const MOST_DEPTHS: usize = 24;

/// A program whose bootstraps can be placed anew, for at most this depth.
pub struct Placer<'p> {
    program: &'p Program,
    job: &'p Job<'p>,
    depth: u32,
    units: Vec<(Unit, Order)>,
    graph: Graph,
    gates: Vec<Gate>,
}

pub struct Placement {
    pub edits: Edits,
    /// No placement runs fewer bootstraps.
    pub least: u64,
    pub timed_out: bool,
}

impl<'p> Placer<'p> {
    /// `spared` are the results that keep a level of room.
    pub fn new(
        program: &'p Program,
        depth: u32,
        spared: &HashSet<UseId>,
        job: &'p Job,
    ) -> Result<Self, Fault> {
        let mut units = lower::lower(program, Reading::Bootstraps(depth), job)?;
        units.iter_mut().for_each(|(unit, _)| room::spare(unit, spared));
        let (graph, gates) = Graph::of(program, &units);
        Ok(Placer { program, job, depth, units, graph, gates })
    }

    /// The depth that the program has with no bootstrap. `None` if it has no end, because of a loop.
    pub fn whole_depth(&self) -> Option<u32> {
        let depths = self.units.iter().map(|(unit, order)| order.depth(&unit.flow));
        depths.max().filter(|_| self.gates.is_empty())
    }

    /// Where the first bootstrap is needed, if one is.
    pub fn first_shortage(&self) -> Option<Site> {
        let problem =
            match Solver::new(self.job).problem(&self.graph, self.depth, &self.lowest_ports()) {
                Ok(problem) => problem,
                Err(vertex) => return Some(self.site(vertex)),
            };
        let mut vertices = self.graph.vertices.indices();
        let short = vertices.find(|&id| problem.levels[id] < problem.floors[id].into());
        self.gates.first().map(|gate| Site::Op(gate.op)).or(short.map(|id| self.site(id)))
    }

    /// For a program that fits.
    pub fn none(&self) -> Placement {
        Placement { edits: self.edits(&self.graph.table(false)), least: 0, timed_out: false }
    }

    pub fn eager(&self) -> Result<Placement, Fault> {
        let problem = self.problem(self.depth, &self.lowest_ports(), &Solver::new(self.job))?;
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
        let solve = |depth, effort| {
            let ports = ports::heights(&self.graph, &self.gates, depth, &solver);
            self.problem(depth, &ports, &solver).map(|problem| solver.solve(&problem, effort))
        };
        let (mut best, least): (Solution, _) = solve(self.depth, Effort::Thorough)?;
        let price = |depth| self.job.target.price(Work::Bootstrap, Level::Left(depth)).0;
        let mut misses = 0;
        for depth in (1..self.depth)
            .rev()
            .take(MOST_DEPTHS)
            .filter(|&depth| price(depth) < price(self.depth))
        {
            let Ok((lower, _)) = solve(depth, Effort::Quick) else { break };
            misses += usize::from(lower.count > best.count);
            if lower.cost < best.cost {
                (best, misses) = (lower, 0);
            } else if misses >= PATIENCE || solver.timed_out() {
                break;
            }
        }
        Ok(Placement {
            edits: self.edits(&best.set),
            least: self.proved(least),
            timed_out: solver.timed_out(),
        })
    }

    fn edits(&self, set: &problem::Set) -> Edits {
        edit::edits(self.program, &self.units, &self.graph, set)
    }

    fn lowest_ports(&self) -> Vec<u32> {
        vec![0; self.gates.last().map_or(0, |gate| gate.ports.end)]
    }

    /// The graph has all placements only of straight code.
    fn proved(&self, least: u64) -> u64 {
        let program = self.program;
        let is_straight = |op| {
            let is_compound = matches!(program.role(op), Role::For | Role::If | Role::Call)
                || program.scaling(op) == Scaling::Unknown;
            !is_compound || !program.ir.inside(op).any(|inner| program.touches_ciphertext(inner))
        };
        if program.ir.walk(Ir::ROOT).all(is_straight) { least } else { 0 }
    }

    fn problem(&self, depth: u32, ports: &[u32], solver: &Solver) -> Result<Problem<'_>, Fault> {
        solver.problem(&self.graph, depth, ports).map_err(|vertex| {
            let spends = self.graph.operands(vertex).iter().map(|operand| operand.1).max();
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
    fn site(&self, vertex: VertexId) -> Site {
        let mut back =
            std::iter::successors(Some(vertex), |&id| Some(self.graph.operands(id).first()?.0));
        back.find_map(|id| self.graph.vertices[id].value).map_or(Site::Nowhere, Site::Value)
    }
}
