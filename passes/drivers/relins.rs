//! The last step under any flags: the relin pass, and its check.

use crate::ir::Fault;
use crate::passes::job::Job;
use crate::passes::outcome::Placed;
use crate::passes::rewrite::Rewrite;
use crate::passes::{annotate, relin, verify};

pub fn place(before: &Rewrite, job: &Job) -> Result<Placed, Fault> {
    let (edits, claims) = relin::run(before, job).map_err(|fault| before.in_input(fault))?;
    let mut rewrite = before.then(edits)?;
    let audit = verify::relins(&before.program, &rewrite.program, &job.target, claims.cost)?;
    rewrite.apply(annotate::lengths(&rewrite.program, &audit.lengths))?;
    Ok(Placed::new(rewrite, audit, claims))
}
