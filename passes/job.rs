//! What all passes of one run share: its options, its target and its clock.

use std::time::Instant;

use crate::contract::{Options, Strategy};
use crate::dialect::Program;
use crate::ir::Fault;
use crate::target::{self, Target};

#[derive(Clone)]
pub struct Job<'o> {
    pub options: &'o Options,
    pub strategy: Strategy,
    pub target: Target,
    /// When the time limit began to run.
    pub started: Instant,
}

impl<'o> Job<'o> {
    pub fn new(input: &Program, options: &'o Options) -> Result<Self, Fault> {
        let started = options.started.unwrap_or_else(Instant::now);
        Ok(Job {
            options,
            strategy: options.strategy,
            target: target_for(input, options)?,
            started,
        })
    }

    /// The same job by another strategy.
    pub fn with(&self, strategy: Strategy) -> Self {
        Job { strategy, ..self.clone() }
    }
}

pub fn target_for(input: &Program, options: &Options) -> Result<Target, Fault> {
    let target = target::select(input, &options.overrides)?;
    if options.levels { target::for_levels(input, target) } else { Ok(target) }
}
