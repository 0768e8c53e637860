//! The passes, in their order. Each reads a program and returns edits, and the verifier stands after each.

mod annotate;
mod job;
mod outcome;
pub mod relin;
mod rewrite;
mod solve;
pub mod verify;
pub mod warnings;

pub use outcome::{Outcome, narrow};
pub use rewrite::Rewrite;

use crate::contract::Options;
use crate::dialect::Program;
use crate::ir::Fault;
use job::Job;
use outcome::Placed;

pub fn run(input: &Program, options: &Options) -> Result<Outcome, Fault> {
    let job = Job::new(input, options)?;
    let placed = place_relins(&Rewrite::of(input), &job)?;
    Outcome::new(input, placed, job)
}

fn place_relins(before: &Rewrite, job: &Job) -> Result<Placed, Fault> {
    let (edits, claims) = relin::run(&before.program, job)?;
    let mut rewrite = before.then(edits)?;
    let audit = verify::relins(&before.program, &rewrite.program, &job.target, claims.cost)?;
    rewrite.apply(annotate::run(&rewrite.program, &audit.lengths))?;
    Ok(Placed { rewrite, audit, claims })
}
