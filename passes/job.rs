//! What all passes of one run share: its options, its target and its clock.

use std::time::Instant;

use crate::contract::Options;
use crate::dialect::Program;
use crate::ir::Fault;
use crate::target::{self, Target};

#[derive(Clone)]
pub struct Job<'o> {
    pub options: &'o Options,
    pub target: Target,
    /// When the time limit began to run.
    pub started: Instant,
}

impl<'o> Job<'o> {
    pub fn new(input: &Program, options: &'o Options) -> Result<Self, Fault> {
        let started = options.started.unwrap_or_else(Instant::now);
        Ok(Job { options, target: target::select(input, &options.overrides)?, started })
    }
}
