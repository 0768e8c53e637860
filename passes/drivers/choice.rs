//! Which of two plans wins. Each choice between whole plans is made here, and so is its line of the log.

use std::fmt::Display;
use std::time::Instant;

use log::debug;

use crate::ir::Fault;
use crate::passes::job::Job;
use crate::passes::outcome::Placed;
use crate::passes::verify;

/// Whether a plan may win with more levels than the one that it replaces. More levels mean larger parameters, which
/// the prices do not show.
#[derive(Clone, Copy, PartialEq)]
pub enum Deeper {
    May,
    MayNot,
}

/// The holder wins a tie.
pub fn beats(
    name: impl Display,
    challenger: &Placed,
    holder: &Placed,
    deeper: Deeper,
    job: &Job,
) -> bool {
    let is_cheaper = challenger.cost() < holder.cost();
    let is_too_deep = deeper == Deeper::MayNot && challenger.depth() > holder.depth();
    let verdict = match (is_cheaper, is_too_deep) {
        (true, false) => "wins: it is cheaper than",
        (true, true) => "loses: it is deeper than the plan at",
        (false, _) => "loses: it is no cheaper than",
    };
    debug!("{name} {verdict} {}", job.amount(holder.cost()));
    is_cheaper && !is_too_deep
}

/// The cheapest plan of those that were offered.
pub struct Cheapest<'j> {
    job: &'j Job<'j>,
    holder: Option<Placed>,
    /// Why the first offer that failed did.
    failure: Option<Fault>,
}

impl<'j> Cheapest<'j> {
    pub fn new(job: &'j Job) -> Self {
        Cheapest { job, holder: None, failure: None }
    }

    /// Whether a plan that costs at least so much need not be made.
    pub fn rules_out(&self, name: impl Display, least_cost: u128) -> bool {
        let is_hopeless = self.holder.as_ref().is_some_and(|holder| holder.cost() <= least_cost);
        if is_hopeless {
            debug!("{name}: not tried, since it costs at least {}", self.job.amount(least_cost));
        }
        is_hopeless
    }

    /// A plan that cannot be made only loses. One that the verifier refuses is our own fault, and ends the run.
    pub fn offer(
        &mut self,
        name: impl Display,
        make: impl FnOnce() -> Result<Option<Placed>, Fault>,
    ) -> Result<(), Fault> {
        let started = Instant::now();
        match make() {
            Ok(Some(placed)) => {
                debug!(
                    "{name}: {}, made in {:.1?}",
                    described(&placed, self.job),
                    started.elapsed()
                );
                self.keep_if_cheaper(name, placed);
            }
            Ok(None) => debug!("{name}: does not apply"),
            Err(fault) if verify::is_refusal(&fault) => return Err(fault),
            Err(fault) => {
                debug!("{name}: fails, since {}", fault.message);
                self.failure.get_or_insert(fault);
            }
        }
        Ok(())
    }

    fn keep_if_cheaper(&mut self, name: impl Display, mut placed: Placed) {
        let Some(holder) = &self.holder else {
            self.holder = Some(placed);
            return;
        };
        if !beats(name, &placed, holder, Deeper::May, self.job) {
            return;
        }
        // A proof of the fewest bootstraps holds at one depth. Where a legal plan has none, it says nothing.
        if let Some(levels) = placed.levels_mut()
            && holder.audit.total().bootstraps == 0
        {
            levels.least_bootstraps = levels.least_bootstraps.map(|_| 0);
        }
        self.holder = Some(placed);
    }

    /// Each list of offers has one that applies to any program.
    pub fn winner(self) -> Result<Placed, Fault> {
        self.holder
            .ok_or_else(|| self.failure.unwrap_or_else(|| verify::refusal("no plan applies")))
    }
}

/// For the log.
pub fn described(placed: &Placed, job: &Job) -> String {
    let total = placed.audit.total();
    let cost = job.amount(total.cost);
    match placed.depth() {
        Some(depth) => {
            let bootstraps = total.executed_bootstraps;
            format!(
                "costs {cost} (depth {depth}, bootstraps {bootstraps}, relins {})",
                total.executed_relins
            )
        }
        None => format!("costs {cost} (relins {})", total.executed_relins),
    }
}
