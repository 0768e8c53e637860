//! The passes. Each reads a program and returns edits, and the verifier stands after each. `drivers` has their order.

mod annotate;
mod assessment;
mod bootstraps;
mod budget;
mod drivers;
mod estimate;
mod job;
mod levels;
mod normalize;
pub mod numbers;
mod outcome;
pub mod plan;
pub mod primes;
mod regroup;
pub mod relin;
mod rewrite;
mod solve;
pub mod switches;
mod unroll;
pub mod verify;
pub mod warnings;

pub use assessment::Assessment;
pub use drivers::{assess, assess_noise, run};
pub use estimate::{needs as annotated_needs, time_at};
pub use job::{target_for, with_boundary};
pub use outcome::{Outcome, narrow, unpriced_ops};
