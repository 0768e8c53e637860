//! Unrolls the loops that spend levels, for `--levels` and `--max-depth`.

use crate::ir::Fault;
use crate::passes::job::Job;
use crate::passes::rewrite::Rewrite;
use crate::passes::unroll::Unroller;
use crate::passes::verify;

/// `None` if no loop changes. With no depth, only loops that go whole are unrolled.
pub fn unrolled(
    before: &Rewrite,
    depth: Option<u32>,
    job: &Job,
) -> Result<Option<Rewrite<'static>>, Fault> {
    let mut unroller = Unroller::new(depth, job);
    let mut unrolled: Option<Rewrite> = None;
    loop {
        let last = unrolled.as_ref().unwrap_or(before);
        let Some(edits) = unroller.round(&last.program).map_err(|fault| last.in_input(fault))?
        else {
            return Ok(unrolled);
        };
        if !edits.list.is_empty() {
            let next = last.then(edits)?;
            verify::same_trips(&last.program, &next.program, &next.edits[last.edits.len()..])?;
            unrolled = Some(next);
        }
    }
}
