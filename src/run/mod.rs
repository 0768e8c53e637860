//! Runs a program in the clear.
//!
//! | file | job |
//! | --- | --- |
//! | `call` | the arguments, as they are given or drawn |
//! | `clear`, `heir` | the results of `fhe` IR, and of HEIR's |
//! | `view` | the trace as `run --trace` prints it |
//! | `rehearsal` | what a runner needs to try a plan on one call, and to judge it |

mod call;
mod clear;
pub mod heir;
pub mod rehearsal;
mod view;

pub use call::{Call, Request};
pub use clear::Evaluated;
pub use view::view;
