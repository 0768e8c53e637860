//! A [`Plan`] from the passes' result, or from its file.

use super::Optimized;
use crate::base::Error;
use crate::contract::{Plan, container};
use crate::ir::Fault;
use crate::passes::{plan, verify};

impl Optimized<'_> {
    /// All that a library has to do for one query. The input is `fhe` IR, and the target is a library's.
    ///
    /// It has the parameters that the result states, or else the cheapest that hold it.
    ///
    /// ```
    /// # use relin_opt::{Module, Options, Plan, Target};
    /// let text = "func.func @f(%x: !fhe.ct) -> !fhe.ct<2> { %y = fhe.square %x  return %y }";
    /// let options = Options::new().target(Target::built_in("seal-bfv")?).levels(true);
    /// let module = Module::parse("square.mlir", text)?;
    /// let plan = module.optimize(&options)?.plan()?;
    /// assert!(plan.to_string().contains("relin"));
    /// assert_eq!(Plan::from_bytes("square.plan", &plan.to_bytes())?, plan);
    /// # Ok::<(), relin_opt::Error>(())
    /// ```
    pub fn plan(&self) -> Result<Plan, Error> {
        Ok(self.plan_with_warnings()?.0)
    }

    pub(crate) fn plan_with_warnings(&self) -> Result<(Plan, Vec<Error>), Error> {
        let rewrite = &self.outcome.rewrite;
        let locate = |fault: Fault| self.input.locate(rewrite.in_input(fault));
        let planned = plan::of_result(&rewrite.program, &self.options, self.outcome.report.depth)
            .map_err(locate)?;
        Ok((planned.plan, planned.warnings.into_iter().map(locate).collect()))
    }
}

impl Plan {
    /// Reads a plan's file, and verifies its steps. `file_name` is for diagnostics.
    pub fn from_bytes(file_name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let plan = Plan::read(file_name, bytes)?;
        match verify::plan_violation(&plan) {
            Some(violation) => {
                Err(container::unreadable(file_name, violation).with_hint("make the plan anew"))
            }
            None => Ok(plan),
        }
    }
}
