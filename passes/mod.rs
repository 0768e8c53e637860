//! The passes. Each reads a program and returns edits, and the verifier stands after each. `drivers` has their order.

mod annotate;
mod bootstraps;
mod drivers;
mod job;
mod levels;
mod outcome;
pub mod primes;
mod regroup;
pub mod relin;
mod rewrite;
mod solve;
mod unroll;
pub mod verify;
pub mod warnings;

pub use drivers::run;
pub use job::{target_for, with_boundary};
pub use outcome::{Outcome, narrow, unpriced_ops};
