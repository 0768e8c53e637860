//! The printers. Those that print IR edit the source text, and leave the rest of it alone.

pub mod claims;
mod diff;
mod edit;
mod generic;
mod lines;
mod listing;
mod lp;
mod names;
mod new_ops;
mod patch;
mod regions;
mod spell;

pub use diff::unified;
pub use edit::{Printed, edited};
pub use generic::generic;
pub use listing::listing;
pub use lp::lp;
