//! How many copies of its body a loop gets, by price.
//!
//! `a = a * x` at depth 10 has a bootstrap in each trip as it is, and one in ten trips with ten copies. A known count is
//! split into rounds of the new loop and trips after it. An unknown one needs a guard before each further copy.

use log::{debug, trace};

use super::write::{self, Unrolling};
use crate::dialect::{Program, UNKNOWN_TRIPS};
use crate::ir::OpId;
use crate::passes::bootstraps::graph::{Graph, Join};
use crate::passes::bootstraps::solver::Solver;
use crate::passes::bootstraps::steady_state::SteadyState;

/// More copies have to be this much cheaper.
const GAIN: f64 = 0.99;
/// The search spreads its bootstraps evenly, so it takes many times the depth to show the longest run of trips.
const TRIPS_PER_LEVEL: usize = 32;
const TRIPS: std::ops::RangeInclusive<usize> = 96..=1024;

/// What it takes to price a loop's bootstraps.
pub struct Search<'s> {
    pub graph: &'s Graph,
    /// The heights of the joins inside it.
    pub phis: &'s [u32],
    pub join: &'s Join,
    pub depth: u32,
    pub solver: &'s Solver<'s>,
}

/// An unrolling, and what the whole loop then costs.
type Offer = (Unrolling, f64);

/// With at most `most` copies. `None` if the loop is best as it is. With no search, it goes whole or not at all.
pub fn unrolling(
    program: &Program,
    of_loop: OpId,
    most: u64,
    search: Option<Search>,
) -> Option<Unrolling> {
    let trips = program.trips(of_loop);
    if let Some(trips) = trips
        && trips <= most
    {
        debug!("unrolling: a loop of {trips} trips goes whole");
        return Some(Unrolling { inside: 0, after: trips, is_guarded: false });
    }
    let search = search?;
    let mut offers = match trips {
        Some(trips) => unguarded(trips, most, &search),
        None => Vec::new(),
    };
    offers.extend(guarded(trips, most, &search));
    let tried = offers.len();
    let mut best: Option<Offer> = None;
    for (unrolling, cost) in offers {
        if unrolling.copies() > most || !write::can_step(program, of_loop, unrolling) {
            trace!("unrolling: {unrolling} cannot be written");
            continue;
        }
        trace!("unrolling: {unrolling} costs {cost:.0}");
        if best.is_none_or(|(_, least)| cost < least * GAIN) {
            best = Some((unrolling, cost));
        }
    }
    let (unrolling, cost) = best?;
    debug!(
        "unrolling: at depth {}, {unrolling} is the cheapest of {tried} ways, at {cost:.0}",
        search.depth
    );
    if unrolling == Unrolling::AS_IT_IS { None } else { Some(unrolling) }
}

fn unguarded(trips: u64, most: u64, search: &Search) -> Vec<Offer> {
    let Some(steady_state) = search.steady_state(false) else { return Vec::new() };
    let mut offers = Vec::new();
    for inside in 1..=most {
        let Some(cost_of_round) = steady_state.cost_of(inside as usize) else { continue };
        let rest = trips % inside;
        let cost =
            cost_of_round * (trips / inside) as f64 + steady_state.cost_of_one_trip() * rest as f64;
        // The last trips need no bootstrap after them, so they are better outside.
        let has_room_for_last_round = inside > 1 && 2 * inside <= most;
        let after = if rest == 0 && has_room_for_last_round { inside } else { rest };
        offers.push((Unrolling { inside, after, is_guarded: false }, cost));
    }
    offers
}

fn guarded(trips: Option<u64>, most: u64, search: &Search) -> Vec<Offer> {
    let Some(steady_state) = search.steady_state(true) else { return Vec::new() };
    let mut offers = Vec::new();
    for inside in 1..=most.min(trips.unwrap_or(UNKNOWN_TRIPS)) {
        let Some(cost_of_round) = steady_state.cost_of(inside as usize) else { continue };
        let rounds = match trips {
            Some(trips) => trips.div_ceil(inside) as f64,
            None => UNKNOWN_TRIPS as f64 / inside as f64,
        };
        offers
            .push((Unrolling { inside, after: 0, is_guarded: inside > 1 }, cost_of_round * rounds));
    }
    offers
}

impl Search<'_> {
    fn steady_state(&self, may_be_skipped: bool) -> Option<SteadyState> {
        let Search { graph, phis, join, depth, solver } = *self;
        let body = graph.body(join);
        let trips = (TRIPS_PER_LEVEL * depth as usize).clamp(*TRIPS.start(), *TRIPS.end());
        SteadyState::of(&body, join, trips, may_be_skipped, (depth, phis), solver)
    }
}
