//! What a run is asked, and what it answers. Both are public, and the passes use them too.

mod band;
pub mod container;
pub mod interface;
mod options;
pub mod plan;
mod report;
mod samples;
mod summary;

pub use band::Band;
pub use options::{MaxDepth, Options, Progress, Strategy};
pub use plan::Plan;
pub use report::{Checked, Comparison, Estimate, Report, VERSION};
pub use samples::{Misfit, Rows, Samples, list};
