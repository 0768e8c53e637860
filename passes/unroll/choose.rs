//! How many copies of its body a loop gets, by price.

use super::write::{self, Unrolling};
use crate::dialect::{Program, UNKNOWN_TRIPS};
use crate::ir::OpId;
use crate::passes::bootstraps::graph::{Gate, Graph};
use crate::passes::bootstraps::rhythm::Rhythm;
use crate::passes::bootstraps::solver::Solver;

/// More copies have to be this much cheaper.
const GAIN: f64 = 0.99;
/// The search spreads its bootstraps evenly, so it takes many times the depth to show the longest run of trips.
const TRIPS_PER_LEVEL: usize = 32;
const TRIPS: std::ops::RangeInclusive<usize> = 96..=1024;

/// What it takes to price a loop's bootstraps.
pub struct Search<'s> {
    pub graph: &'s Graph,
    /// The heights of the gates inside it.
    pub ports: &'s [u32],
    pub gate: &'s Gate,
    pub depth: u32,
    pub solver: &'s Solver<'s>,
}

/// With at most `most` copies. `None` if the loop is best as it is.
pub fn unrolling(
    program: &Program,
    of_loop: OpId,
    most: u64,
    search: Option<Search>,
) -> Option<Unrolling> {
    let trips = program.trips(of_loop);
    if let Some(trips) = trips.filter(|&trips| trips <= most) {
        return Some(Unrolling { inside: 0, after: trips, is_guarded: false });
    }
    let search = search?;
    let mut offers = Vec::new();
    if let Some((trips, rhythm)) = trips.zip(trips.and_then(|_| search.rhythm(false))) {
        for inside in 1..=most {
            // The last trips need no bootstrap after them, so they are better outside.
            let rest = trips % inside;
            let after = if rest == 0 && inside > 1 && 2 * inside <= most { inside } else { rest };
            let of_loop =
                rhythm.cost_of(inside as usize).map(|cost| cost * (trips / inside) as f64);
            let cost = of_loop.map(|cost| cost + rhythm.cost_of_one_trip() * rest as f64);
            offers.extend(cost.map(|cost| (Unrolling { inside, after, is_guarded: false }, cost)));
        }
    }
    if let Some(rhythm) = search.rhythm(true) {
        for inside in 1..=most.min(trips.unwrap_or(UNKNOWN_TRIPS)) {
            let rounds = trips.map_or(UNKNOWN_TRIPS as f64 / inside as f64, |trips| {
                trips.div_ceil(inside) as f64
            });
            let cost = rhythm.cost_of(inside as usize).map(|cost| cost * rounds);
            offers.extend(
                cost.map(|cost| (Unrolling { inside, after: 0, is_guarded: inside > 1 }, cost)),
            );
        }
    }
    offers.retain(|&(unrolling, _)| {
        unrolling.copies() <= most && write::can_step(program, of_loop, unrolling)
    });
    let best =
        offers.into_iter().reduce(|best, offer| if offer.1 < best.1 * GAIN { offer } else { best });
    best.map(|(unrolling, _)| unrolling).filter(|&unrolling| unrolling != Unrolling::AS_IT_IS)
}

impl Search<'_> {
    fn rhythm(&self, may_be_skipped: bool) -> Option<Rhythm> {
        let Search { graph, ports, gate, depth, solver } = *self;
        let body = graph.body(gate);
        let trips = (TRIPS_PER_LEVEL * depth as usize).clamp(*TRIPS.start(), *TRIPS.end());
        Rhythm::of(&body, gate, trips, may_be_skipped, (depth, ports), solver)
    }
}
