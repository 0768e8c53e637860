//! The verifier. It stands after each pass, and shares nothing with any but the dialect's tables and the target.

mod depth;
mod lengths;
mod levels;
mod meaning;
pub mod noise;
mod only_copies;
mod plan;
mod point;
mod rounded;
#[cfg(test)]
mod tests;
mod trips;

pub use lengths::{Audit, Given, MOST_VIOLATIONS, Tallies, Tally, audit, idle_relin};

pub use depth::{beyond, beyond_stated, violations as depth_violations};
pub use levels::violations as level_violations;
pub use meaning::Slots;
pub use plan::violation as plan_violation;

use foldhash::{HashMap, HashSet};

use crate::base::parallel;
use crate::contract::Plan;
use crate::dialect::{Program, Scales};
use crate::evaluate::ring::{Reals, Residues, Ring};
use crate::evaluate::{Entry, Trace, clear_values, execute_in};
use crate::ir::{Edit, Fault, Ir, OpId, Site, insertions};
use crate::target::Target;
use only_copies::Copies;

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
        || only_copies::changed(before, after, Copies::Relins),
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

/// After the regroup pass, and after scaling round bootstraps: both programs compute the same. `false` if only the new one has a ciphertext that is
/// identically zero, which some libraries refuse. `edits` are all that lead to `after`.
pub fn same_results(
    before: &Program,
    after: &Program,
    edits: &[Edit],
    slots: Slots,
) -> Result<bool, Fault> {
    let copies = insertions(&after.ir, edits).into_iter().filter(|insertion| insertion.is_copy);
    let originals: HashMap<_, _> = copies.map(|copy| (copy.op, copy.origin)).collect();
    let original = |op| originals.get(&op).copied().unwrap_or(op);
    let (old, new) = parallel::both(
        after.ir.ops.len(),
        || meaning::of(before, after, &original, slots),
        || meaning::of(after, before, &original, slots),
    );
    if new.digest.is_none() || new.digest != old.digest {
        return Err(refusal("the rewritten program computes something else"));
    }
    Ok(old.has_zero || !new.has_zero)
}

/// After a rewrite of kernels: both programs compute the same, up to the rounding of new constants.
pub fn same_numbers(before: &Program, after: &Program) -> Result<(), Fault> {
    if rounded::agree(before, after) {
        Ok(())
    } else {
        Err(refusal("the rewritten kernels compute something else"))
    }
}

/// After the unrolling pass. `edits` are its own.
pub fn same_trips(before: &Program, after: &Program, edits: &[Edit]) -> Result<(), Fault> {
    if trips::agree(before, after, edits) {
        Ok(())
    } else {
        Err(refusal("an unrolled loop computes something else"))
    }
}

/// After the bootstrap pass: nothing but management and bootstraps has changed.
pub fn bootstraps(before: &Program, after: &Program) -> Result<(), Fault> {
    if only_copies::changed(before, after, Copies::Bootstraps) {
        Ok(())
    } else {
        Err(refusal("it changes more than bootstraps"))
    }
}

/// After the switches of BFV and BGV: nothing but management has changed.
pub fn switches(before: &Program, after: &Program) -> Result<(), Fault> {
    if only_copies::changed(before, after, Copies::Management) {
        Ok(())
    } else {
        Err(refusal("it changes more than modulus switches"))
    }
}

/// The ops that keep their levels as given, with all that is inside them.
pub struct Kept<'k>(&'k HashSet<OpId>);

impl<'k> Kept<'k> {
    pub fn new(ops: &'k HashSet<OpId>) -> Self {
        Kept(ops)
    }

    pub fn holds(&self, ir: &Ir, op: OpId) -> bool {
        !self.0.is_empty() && ir.ancestors(op).any(|around| self.0.contains(&around))
    }
}

/// After the levels pass: levels and scales are legal outside the kept parts, those take what they took before, and
/// nothing but management has changed.
pub fn levels(before: &Program, after: &Program, kept: &Kept) -> Result<Scales, Fault> {
    let ir = &after.ir;
    let scales = after.scales();
    let is_as_given = || {
        let given = before.scales();
        let uses = ir
            .walk(Ir::ROOT)
            .filter(|&op| kept.holds(ir, op))
            .flat_map(|op| ir.ops[op].operands.iter());
        uses.filter(|&operand| after.takes_ciphertext(operand)).all(|operand| {
            given.relative(before.ir.uses[operand].value) == scales.relative(ir.uses[operand].value)
        })
    };
    let violation = level_violations(after, &scales).find(|&(op, _)| !kept.holds(ir, op));
    if let Some((_, violation)) = violation {
        Err(refusal(&violation.message))
    } else if !kept.0.is_empty() && !is_as_given() {
        Err(refusal("it changes the levels of a part that was to keep them"))
    } else if !only_copies::changed(before, after, Copies::Management) {
        Err(refusal("it changes more than levels and scales"))
    } else {
        Ok(scales)
    }
}

/// After the plan is made: a library can run it, and on one random call it gives the very numbers that the trace does.
/// `slots` is `None` unless the size of each argument is known.
pub fn plan(
    program: &Program,
    entry: &Entry,
    trace: &Trace,
    plan: &Plan,
    slots: Option<usize>,
) -> Result<(), Fault> {
    if let Some(violation) = plan::violation(plan) {
        return Err(refusal(&violation));
    }
    let keys = &plan.header.interface.parameters;
    let most_slots = if keys.batches() { UNSTATED_SLOTS } else { 1 };
    let slots = slots.unwrap_or(if trace.slots == 1 { most_slots } else { trace.slots });
    let mut random = fastrand::Rng::with_seed(0);
    let mut call = Vec::new();
    for argument in &entry.arguments {
        let numbers = (0..argument.size.unwrap_or(slots)).map(|_| match keys.modulus() {
            Some(modulus) => random.u64(..modulus) as f64,
            None => random.f64() - 0.5,
        });
        call.push(argument.slots(&numbers.collect::<Vec<_>>()));
    }
    let wanted = match keys.modulus() {
        Some(modulus) => results_of(Residues(modulus), program, entry, trace, &call, slots)?,
        None => results_of(Reals, program, entry, trace, &call, slots)?,
    };
    let is_same = |(a, b): (f64, f64)| a == b || a.is_nan() && b.is_nan();
    let found = plan::results(plan, &call, slots);
    if found.len() == wanted.len() && found.concat().into_iter().zip(wanted.concat()).all(is_same) {
        Ok(())
    } else {
        Err(refusal("the plan computes something else"))
    }
}

fn results_of<R: Ring>(
    ring: R,
    program: &Program,
    entry: &Entry,
    trace: &Trace,
    call: &[Vec<f64>],
    slots: usize,
) -> Result<Vec<Vec<f64>>, Fault> {
    let call: Vec<_> = call.iter().map(|own| ring.of_reals(own).into_owned()).collect();
    let clear = clear_values(ring, program, trace, &call)?;
    let secrets = entry.arguments.iter().zip(call).filter(|(argument, _)| argument.is_secret);
    let inputs: Vec<_> = secrets.map(|(_, slots)| slots).collect();
    let results = execute_in(ring, trace, &inputs, &clear, slots, |_, _, _| ());
    Ok(results
        .into_iter()
        .map(|own| own.into_iter().map(|slot| ring.real(slot)).collect())
        .collect())
}

/// A program that says nothing of its slots is checked on so many.
const UNSTATED_SLOTS: usize = 16;
const REFUSAL: &str = "the verifier refused the result";

/// Whether the fault is ours, and not the input's.
pub fn is_refusal(fault: &Fault) -> bool {
    fault.message.starts_with(REFUSAL)
}

pub fn refusal(problem: &str) -> Fault {
    Fault::new(Site::Nowhere, format!("{REFUSAL}: {problem}"))
        .hint("this is a bug in relin-opt; please report it with the input")
}
