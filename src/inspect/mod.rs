//! Looking at a rewrite: the reason for each relin and rescale, the strategies side by side, and pictures.

mod bootstraps;
mod dot;
mod explain;
mod json;
mod numbers;
mod picture;
mod reasons;
mod rescales;
mod search;
mod svg;
mod wording;

pub use dot::{DOT_LIMITS, dot};
pub use explain::explanation;
pub use json::json;
pub use picture::{Selection, picture};
pub use reasons::{Place, Relin};
pub use svg::{SVG_LIMITS, svg};
