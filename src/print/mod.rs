//! The printers. Those that print IR edit the source text, and leave the rest of it alone.

pub mod claims;
mod diff;
mod edit;
mod generic;
mod lp;
mod names;
mod patch;

pub use diff::{diff, unified};
pub use edit::edited;
pub use generic::generic;
pub use lp::lp;
