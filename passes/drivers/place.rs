//! Places all that the flags ask for, in a program whose grouping is settled.

use super::for_levels::cheapest_levels;
use super::for_relins::place_relins;
use crate::ir::Fault;
use crate::passes::job::Job;
use crate::passes::outcome::Placed;
use crate::passes::rewrite::Rewrite;

pub fn place(before: &Rewrite, job: &Job) -> Result<Placed, Fault> {
    if job.options.levels { cheapest_levels(before, job) } else { place_relins(before, job) }
}
