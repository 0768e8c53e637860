//! IR → flow. The input's copies are looked through, and so is a *twin*: an op that computes the same as an earlier one.
//!
//! ```text
//! %p = fhe.mul %a, %b
//! %r = fhe.relin %p to 2       a ─┐
//! %s = fhe.rescale %r             ├─ spends 1 ─ p ── spends 0 ─ result
//! return %s                    b ─┘
//! ```
//!
//! | file | lowers |
//! | --- | --- |
//! | `state` | one value to a node, and one operand to a take |
//! | `ops` | a block, op by op, and arithmetic |
//! | `boundary` | arguments, results and bootstraps, whose levels are pinned |
//! | `loops` | loops that spend no level, and branches |
//! | `joins` | loops that do spend levels, and functions that bootstrap |
//! | `parts` | what is not planned inside |

mod boundary;
mod joins;
mod loops;
mod ops;
mod parts;
mod state;
mod unit;

use super::heights::Order;
use crate::dialect::Program;
use crate::ir::{Fault, Ir, OpId, Site};
use crate::passes::job::Job;
use state::Lowering;
pub use unit::{Reading, Unit};

/// Callees come before their callers, so that what a call spends is known. `Err` says why the levels cannot be placed
/// anew.
pub fn lower(program: &Program, reading: Reading, job: &Job) -> Result<Vec<(Unit, Order)>, Fault> {
    let mut lowering = Lowering::new(program, reading, job);
    let mut units = Vec::new();
    // The functions that bootstrap and are called, and their callers. They are one unit.
    let mut together = Vec::new();
    for function in program.units() {
        if !lowering.is_planned_with_others(function) {
            let (unit, order) = lowering.settled_unit(&[function])?;
            if !lowering.is_too_deep_to_call(&unit) {
                if let Some(function) = function {
                    lowering.depths.insert(function, unit.depth);
                }
                units.push((unit, order));
                continue;
            }
        }
        if let Some(function) = function
            && !program.calls.callers(function).is_empty()
        {
            lowering.bootstrapping.insert(function);
        }
        together.push(function);
    }
    if !together.is_empty() {
        units.push(lowering.settled_unit(&together)?);
    }
    Ok(units)
}

impl Lowering<'_> {
    /// Which loops spend levels shows only once they are lowered. The unit is then lowered again, with those known.
    /// That ends, since each round but the last finds another loop.
    fn settled_unit(&mut self, functions: &[Option<OpId>]) -> Result<(Unit, Order), Fault> {
        loop {
            let known_loops = self.spending_loops.len();
            if let Some(recipes) = &mut self.recipes {
                *recipes = Default::default();
            }
            for &function in functions {
                match function {
                    Some(function) => self.function(function)?,
                    None => self.block(Ir::ROOT)?,
                }
            }
            let mut unit = std::mem::take(&mut self.unit);
            let order = Order::of(&unit.flow);
            let is_sinking = order.sinking(&unit.flow);
            for span in self.loops.drain(..) {
                if loops::spends(&span, &unit.flow, &is_sinking) {
                    self.spending_loops.insert(span.op);
                }
            }
            if self.spending_loops.len() > known_loops {
                continue;
            }
            // No loop is the cause of this cycle, so it runs through the calls of one function.
            if let Some(node) = is_sinking.position(|&is_sinking| is_sinking) {
                let site = unit.flow.nodes[node].value.map_or(Site::Nowhere, Site::Value);
                let message = "this value loses levels from call to call, but a function that bootstraps is called at one level";
                return Err(Fault::new(site, message)
                    .hint("use `--max-depth`, which places the bootstraps anew"));
            }
            unit.depth = order.depth(&unit.flow);
            return Ok((unit, order));
        }
    }

    fn function(&mut self, function: OpId) -> Result<(), Fault> {
        let program = self.program;
        let Some(body) = program.ir.body(function) else { return Ok(()) };
        if !self.has_ciphertexts(function) {
            return Ok(());
        }
        let bootstraps = self.bootstrapping.contains(&function);
        self.unit.is_callee = !program.calls.callers(function).is_empty() && !bootstraps;
        if self.holds_function(function) {
            return Err(Fault::new(Site::Op(function), "this function holds another")
                .hint("move that to a module"));
        }
        if self.unit.is_callee && self.given().is_some() {
            self.unit.kept.push(function);
            return Ok(());
        }
        if program.ir.ops[function].blocks.len() > 1 || program.calls.is_recursive(function) {
            let message = "this function jumps between blocks, or calls itself";
            let hint = "write its control flow with `scf` or `affine` ops";
            return Err(Fault::new(Site::Op(function), message).hint(hint));
        }
        if bootstraps {
            return self.bootstrapping_callee(function, body);
        }
        self.arguments(function, body)?;
        self.block(body)
    }
}
