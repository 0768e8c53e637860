//! What the samples say of a CKKS program: how large its values are, and how precise its results.
//!
//! | file | job |
//! | --- | --- |
//! | `workload` | the samples as calls of one function, with their results in the clear |
//! | `circuits` | one version of the program on those calls, and what it needs of its parameters |
//! | `magnitudes` | the range of each value |
//! | `noise`, `series`, `bootstrap`, `drift` | the error that a library adds at each step |
//! | `forecast` | the precision of each result, and the steps that cost most of it |
//! | `findings` | what to warn of |
//! | `stated` | the attributes that hand all this to whatever runs the program |

pub mod bootstrap;
mod circuits;
mod drift;
pub mod findings;
mod forecast;
mod magnitudes;
mod noise;
mod series;
pub mod stated;
mod thinning;
mod workload;

pub use circuits::{Circuits, MARGIN_BITS};
pub use forecast::{Culprit, Draws, Simulation};
pub use magnitudes::Magnitudes;
pub use workload::Workload;
