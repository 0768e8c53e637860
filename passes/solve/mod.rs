//! The minimum cut that the passes share.

mod closure;
mod flow;

pub use closure::{Bit, Closure};
