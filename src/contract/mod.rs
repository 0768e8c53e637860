//! What a run is asked, and what it answers. Both are public, and the passes use them too.

mod options;
mod report;
mod samples;
mod summary;

pub use options::{MaxDepth, Options, Progress, Strategy};
pub use report::{Checked, Estimate, Report, VERSION};
pub use samples::{Rows, Samples};
