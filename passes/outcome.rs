//! The verified result of all passes, with its report and its warnings.

use super::assessment::Assessment;
use super::budget::Budget;
use super::estimate::{self, time_at};
use super::job::Job;
use super::regroup::Regrouping;
use super::relin::{Baseline, Claims};
use super::rewrite::Rewrite;
use super::verify::{self, Audit, Given, Tallies};
use super::warnings;
use crate::contract::{Options, Report, VERSION};
use crate::dialect::{Program, UNKNOWN_TRIPS};
use crate::ir::{Fault, Site};
use crate::target::{Parameters, Target};

/// A program with its relins placed and verified.
#[derive(Clone)]
pub struct Placed {
    pub rewrite: Rewrite<'static>,
    pub audit: Audit,
    /// The relin pass makes them, and only the methods here change them.
    claims: Claims,
    pub management: Management,
    pub regrouped: Option<Regrouped>,
}

/// What has been placed besides the relins.
#[derive(Clone)]
pub enum Management {
    AsGiven,
    /// The levels of CKKS.
    Levels(Levels),
    /// The switches of BFV or BGV, with the noise budget, and the target as it was priced under those parameters.
    Switches(Levels, Box<(Budget, Target)>),
}

/// What `--regroup` says of it.
#[derive(Clone)]
pub struct Regrouped {
    pub cost_before: u128,
    pub regroupings: Vec<Regrouping>,
    pub warning: Option<Fault>,
}

/// What `--levels` says of it.
#[derive(Clone)]
pub struct Levels {
    pub depth: u32,
    /// No plan that holds each value at its height is cheaper.
    pub bound: Option<u128>,
    /// How many parts keep their levels as given.
    pub kept: u64,
    /// With `--max-depth`: no legal plan runs fewer.
    pub least_bootstraps: Option<u64>,
    pub warnings: Vec<Fault>,
}

impl Levels {
    /// Those of an input that keeps them all.
    pub fn kept(depth: u32, warnings: Vec<Fault>) -> Self {
        Levels { depth, bound: None, kept: 1, least_bootstraps: None, warnings }
    }
}

impl Placed {
    pub fn new(rewrite: Rewrite<'static>, audit: Audit, claims: Claims) -> Self {
        Placed { rewrite, audit, claims, management: Management::AsGiven, regrouped: None }
    }

    /// The relin pass has proved something only of these very levels, so its bound goes.
    pub fn with_management(mut self, management: Management) -> Self {
        self.claims.bound = 0;
        Placed { management, ..self }
    }

    /// With what a search over levels has found out beside it.
    pub fn after_search(mut self, bound: u128, eager: Option<Baseline>, timed_out: bool) -> Self {
        self.claims.bound = bound;
        self.claims.eager = eager.unwrap_or(self.claims.eager);
        self.claims.timed_out |= timed_out;
        self
    }

    /// For other levels of the same arithmetic, which that plan's baseline and bound hold for too.
    pub fn in_place_of(self, other: &Placed) -> Self {
        let bound = other.claims.bound.min(self.cost());
        self.after_search(bound, Some(other.claims.eager), other.claims.timed_out)
    }

    /// For other arithmetic. The summary compares with the program as it was written.
    pub fn regrouped_from(mut self, first: &Placed) -> Self {
        self.claims.given = first.claims.given.clone();
        let bound = self.claims.bound;
        self.after_search(bound, Some(first.claims.eager), first.claims.timed_out)
    }

    pub fn with_regrouped(self, regrouped: Regrouped) -> Self {
        Placed { regrouped: Some(regrouped), ..self }
    }

    /// The same claims, of a program that keeps the relins that it has.
    pub fn keeping_relins(self, rewrite: Rewrite<'static>, audit: Audit) -> Self {
        Placed { rewrite, audit, ..self }
    }

    pub fn levels(&self) -> Option<&Levels> {
        match &self.management {
            Management::AsGiven => None,
            Management::Levels(levels) | Management::Switches(levels, _) => Some(levels),
        }
    }

    pub fn levels_mut(&mut self) -> Option<&mut Levels> {
        match &mut self.management {
            Management::AsGiven => None,
            Management::Levels(levels) | Management::Switches(levels, _) => Some(levels),
        }
    }

    pub fn has_switches(&self) -> bool {
        matches!(self.management, Management::Switches(..))
    }

    pub fn cost(&self) -> u128 {
        self.audit.total().cost
    }

    /// In microseconds, under these parameters.
    pub fn time(&self, target: &Target, parameters: &Parameters) -> Option<u64> {
        time_at(&self.rewrite.program, self.depth(), target, parameters)
    }

    pub fn depth(&self) -> Option<u32> {
        self.levels().map(|levels| levels.depth)
    }
}

pub struct Outcome {
    pub target: Target,
    /// What the input costs as it was written.
    pub given: Tallies,
    pub rewrite: Rewrite<'static>,
    pub audit: Audit,
    pub regroupings: Vec<Regrouping>,
    pub report: Report,
    pub warnings: Vec<Fault>,
    /// With samples: what they say of the result, and the flags that it was planned under.
    pub assessment: Option<Assessment>,
    pub settled: Option<Options>,
}

impl Outcome {
    pub fn new(input: &Program, placed: Placed, mut job: Job) -> Result<Self, Fault> {
        let Placed { rewrite, audit, claims, management, regrouped } = placed;
        let (levels, budget) = match management {
            Management::AsGiven => (None, None),
            Management::Levels(levels) => (Some(levels), None),
            Management::Switches(levels, priced) => {
                job.target = priced.1;
                (Some(levels), Some(priced.0))
            }
        };
        let cost_without_regrouping =
            regrouped.as_ref().map(|regrouped| narrow(regrouped.cost_before)).transpose()?;
        let (regroupings, failure) = regrouped
            .map_or((Vec::new(), None), |regrouped| (regrouped.regroupings, regrouped.warning));
        let given = match (job.options.levels, &budget) {
            (true, Some(_)) => Given::from(verify::audit(input, &job.target)),
            (true, None) => as_written(input, &job.target),
            (false, _) => claims.given,
        };
        let mut warnings = warnings::idle_relins(input, &given)?;
        let stage = input.wrong_stage();
        let understood = stage.is_none();
        let opaque_ops = input.opaque_ops().count() as u64;
        let total = audit.total();
        let is_all_seen = understood && opaque_ops == 0;
        let height_bound = levels.as_ref().and_then(|levels| levels.bound);
        let report = Report {
            version: VERSION,
            target: job.target.name().into(),
            strategy: job.options.strategy,
            cost: narrow(total.cost)?,
            lower_bound: narrow(claims.bound)?,
            optimal: is_all_seen && total.cost == claims.bound,
            optimal_for_heights: is_all_seen
                && height_bound.is_some_and(|bound| total.cost <= bound),
            understood,
            opaque_ops,
            unpriced_ops: unpriced_ops(&rewrite.program, &job.target),
            least_bootstraps: levels.as_ref().and_then(|levels| levels.least_bootstraps),
            eager_executed_bootstraps: narrow(claims.eager.executed_bootstraps)?,
            bootstraps: total.bootstraps,
            executed_bootstraps: narrow(total.executed_bootstraps)?,
            unpriced_bootstraps: if job.target.prices_bootstraps() { 0 } else { total.bootstraps },
            timed_out: claims.timed_out,
            relins: total.relins,
            executed_relins: narrow(total.executed_relins)?,
            rescales: total.rescales,
            executed_rescales: narrow(total.executed_rescales)?,
            depth: levels.as_ref().map(|levels| levels.depth),
            kept_parts: levels.as_ref().map_or(0, |levels| levels.kept),
            max_length: total.longest.max(2),
            cost_without_regrouping,
            regroupings: regroupings.len() as u64,
            key_degree: total.longest_relin.saturating_sub(1),
            eager_cost: narrow(claims.eager.cost)?,
            eager_relins: claims.eager.relins,
            eager_executed_relins: narrow(claims.eager.executed_relins)?,
            costs_in_microseconds: job.target.costs_are_microseconds(),
            assumed_trips: total.guessed.then_some(UNKNOWN_TRIPS),
            parameters: None,
            microseconds: None,
            bytes: None,
            heir_alone: None,
            heir_options: String::new(),
            source: None,
            fraction: None,
            precision: None,
            result_precisions: Vec::new(),
        };
        warnings.extend(warnings::misunderstood(input, stage));
        warnings.extend(warnings::idle_flags(&rewrite.program, job.options));
        let hazards =
            warnings::hazards(&rewrite.program, &audit, report.depth, &job.target, job.options);
        let of_result = levels.into_iter().flat_map(|levels| levels.warnings).chain(hazards);
        warnings.extend(of_result.map(|fault| rewrite.in_input(fault)));
        warnings.extend(failure);
        let mut outcome = Outcome {
            target: job.target,
            given: given.tallies,
            rewrite,
            audit,
            regroupings,
            report,
            warnings,
            assessment: None,
            settled: None,
        };
        budget.into_iter().for_each(|budget| outcome.add_budget(budget));
        Ok(outcome)
    }

    pub fn add_budget(&mut self, budget: Budget) {
        let Outcome { rewrite, report, .. } = self;
        report.result_precisions = budget.bits();
        report.precision = report.result_precisions.iter().copied().min();
        report.microseconds =
            report.depth.and(Some(report.cost)).filter(|_| report.costs_in_microseconds);
        report.bytes = Some(estimate::bytes(&rewrite.program, &budget.parameters));
        self.warnings.extend(budget.shortage.map(|fault| rewrite.in_input(fault)));
        self.warnings.extend(warnings::insecure(&budget.parameters));
        report.parameters = Some(budget.parameters);
    }

    pub fn add_numbers(
        &mut self,
        parameters: Parameters,
        mut assessment: Assessment,
        settled: Options,
    ) {
        let Outcome { rewrite, report, .. } = self;
        let faults = assessment.failures.drain(..).chain(assessment.warnings.drain(..));
        self.warnings.extend(faults.map(|fault| rewrite.in_input(fault)));
        report.microseconds = time_at(&rewrite.program, report.depth, &self.target, &parameters);
        report.bytes = Some(estimate::bytes(&rewrite.program, &parameters));
        report.parameters = Some(parameters);
        report.precision = assessment.precision();
        report.result_precisions = assessment.precisions.clone();
        self.assessment = Some(assessment);
        self.settled = Some(settled);
    }
}

/// The input, priced and judged as `check --levels` does.
fn as_written(input: &Program, target: &Target) -> Given {
    let scales = input.scales();
    let mut priced = input.clone();
    priced.set_levels(&scales);
    let mut given = Given::from(verify::audit(&priced, target));
    for (op, _) in verify::level_violations(input, &scales) {
        if let Ok(index) =
            given.tallies.binary_search_by_key(&input.function_of(op), |tally| tally.0)
        {
            given.tallies[index].1.violations += 1;
        }
    }
    given
}

/// The ops that may hide work, and have no price.
pub fn unpriced_ops(program: &Program, target: &Target) -> u64 {
    let is_priced = |op| target.prices_kernels() && program.kernel(op).is_some();
    program.opaque_ops().filter(|&op| !is_priced(op)).count() as u64
}

/// A figure as a report holds it.
pub fn narrow(figure: u128) -> Result<u64, Fault> {
    figure.try_into().map_err(|_| {
        Fault::new(Site::Nowhere, "the cost of this placement does not fit in 64 bits")
            .hint("use smaller costs, or limit the lengths with `--max-length`")
    })
}
