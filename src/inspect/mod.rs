//! Looking at a rewrite: the reason for each relin, the strategies side by side, and pictures.

mod dot;
mod explain;
mod picture;
mod reasons;
mod svg;

pub use dot::{DOT_LIMITS, dot};
pub use explain::explanation;
pub use picture::{Selection, picture};
pub use reasons::{Place, Relin, relins};
pub use svg::{SVG_LIMITS, svg};
