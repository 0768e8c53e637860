//! The verifier. It stands after each pass, and shares nothing with any but the dialect's tables and the target.

mod lengths;
mod only_relins;

pub use lengths::{Audit, MOST_VIOLATIONS, Tallies, Tally, audit, idle_relin};

use crate::base::parallel;
use crate::dialect::Program;
use crate::ir::{Fault, Site};
use crate::target::Target;

/// After the relin pass: the lengths are legal, the cost is the one claimed, and nothing but relins has changed.
pub fn relins(
    before: &Program,
    after: &Program,
    target: &Target,
    cost: Option<u128>,
) -> Result<Audit, Fault> {
    let (audit, is_intact) = parallel::both(
        after.ir.ops.len(),
        || audit(after, target),
        || only_relins::changed(before, after),
    );
    if let Some(violation) = audit.violations.first() {
        Err(refusal(&violation.message))
    } else if cost != Some(audit.total().cost) {
        Err(refusal("its cost is not the one that the solver found"))
    } else if !is_intact {
        Err(refusal("it changes more than relins"))
    } else {
        Ok(audit)
    }
}

pub fn refusal(problem: &str) -> Fault {
    Fault::new(Site::Nowhere, format!("the verifier refused the result: {problem}"))
        .hint("this is a bug in relin-opt; please report it with the input")
}
