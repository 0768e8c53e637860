//! What all passes of one run share: its options, its target and its clock.

use std::borrow::Cow;
use std::time::Instant;

use super::numbers::Workload;
use super::numbers::bootstrap::Range;
use crate::base::words::amount;
use crate::contract::{Options, Strategy};
use crate::dialect::{Copies, Dialect, Program};
use crate::ir::Fault;
use crate::target::{self, Target};

#[derive(Clone)]
pub struct Job<'o> {
    pub options: &'o Options,
    pub strategy: Strategy,
    pub target: Target,
    /// When the time limit began to run.
    pub started: Instant,
    pub sampling: Option<Sampling<'o>>,
}

/// The samples, and the range that they have to keep to in a bootstrap.
#[derive(Clone, Copy)]
pub struct Sampling<'w> {
    pub workload: &'w Workload,
    pub range: Range,
}

impl<'o> Job<'o> {
    pub fn new(input: &Program, options: &'o Options) -> Result<Self, Fault> {
        let started = options.started.unwrap_or_else(Instant::now);
        Ok(Job {
            options,
            strategy: options.strategy,
            target: target_for(input, options)?,
            started,
            sampling: None,
        })
    }

    /// Those that this job places anew.
    pub fn copies(&self) -> Copies {
        match (self.options.max_depth, self.options.levels) {
            (Some(_), _) => Copies::Bootstraps,
            (None, true) => Copies::Levels,
            (None, false) => Copies::Relins,
        }
    }

    /// A cost as the summary would show it.
    pub fn amount(&self, cost: u128) -> String {
        amount(cost.try_into().unwrap_or(u64::MAX), self.target.costs_are_microseconds())
    }

    /// The same job by another strategy.
    pub fn with(&self, strategy: Strategy) -> Self {
        Job { strategy, ..self.clone() }
    }
}

pub fn target_for(input: &Program, options: &Options) -> Result<Target, Fault> {
    let target = target::select(input, &options.overrides)?;
    if options.levels {
        target::for_levels(input, target, options.flag_of_levels())
    } else {
        Ok(target)
    }
}

/// The program, with what the options say of its arguments and its results.
pub fn with_boundary<'p>(input: &'p Program, options: &Options) -> Cow<'p, Program> {
    let mut program = Cow::Borrowed(input);
    let is_double =
        || options.double_scale_arguments.unwrap_or_else(|| input.suggests_double_arguments());
    if options.levels && input.dialect == Dialect::Heir && is_double() {
        program.to_mut().boundary.double_arguments = true;
    }
    if options.levels && options.headroom > 0 {
        program.to_mut().boundary.headroom = options.headroom;
    }
    program
}
