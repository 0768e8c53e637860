//! Places all that the flags ask for, in a program whose grouping is settled.

use super::for_levels::cheapest_levels;
use super::for_max_depth::within_depth;
use super::for_relins::place_relins;
use crate::ir::Fault;
use crate::passes::job::Job;
use crate::passes::outcome::Placed;
use crate::passes::rewrite::Rewrite;

pub fn place(before: &Rewrite, job: &Job) -> Result<Placed, Fault> {
    match job.options.max_depth {
        Some(max_depth) => within_depth(before, max_depth, job),
        None if job.options.levels => cheapest_levels(before, job),
        None => place_relins(before, job),
    }
}
