//! The passes. Each reads a program and returns edits, and the verifier stands after each. `drivers` has their order.

mod annotate;
mod assessment;
mod bootstraps;
mod drivers;
mod job;
mod levels;
pub mod numbers;
mod outcome;
pub mod primes;
mod regroup;
pub mod relin;
mod rewrite;
mod solve;
mod unroll;
pub mod verify;
pub mod warnings;

pub use assessment::Assessment;
pub use drivers::{assess, run};
pub use job::{target_for, with_boundary};
pub use outcome::{Outcome, narrow, time_at, unpriced_ops};
