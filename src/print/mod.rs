//! The printers. Each edits the source text and leaves the rest of it alone.

pub mod claims;
mod edit;
mod generic;
mod names;
mod patch;

pub use edit::edited;
pub use generic::generic;
