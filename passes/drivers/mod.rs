//! Runs the passes in their order. Each flag has a file, which calls only those for the flags after it:
//! `--regroup`, then `--max-depth`, then `--levels`, then the relins.

mod for_levels;
mod for_loops;
mod for_max_depth;
mod for_regroup;
mod for_relins;
mod place;

use super::job::{Job, with_boundary};
use super::outcome::Outcome;
use super::rewrite::Rewrite;
use super::verify;
use crate::contract::Options;
use crate::dialect::Program;
use crate::ir::Fault;

pub fn run(input: &Program, options: &Options) -> Result<Outcome, Fault> {
    let job = Job::new(input, options)?;
    let input = &*with_boundary(input, options);
    let placed = place::place(&Rewrite::of(input), &job)?;
    let placed = if options.regroup { for_regroup::regrouped(placed, &job) } else { placed };
    if let Some(fault) = placed.depth().and_then(|depth| verify::beyond_stated(input, depth)) {
        return Err(fault);
    }
    Outcome::new(input, placed, job)
}
