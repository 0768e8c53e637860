//! What the samples say of a CKKS program: how large its values are, and how precise its results.
//!
//! | file | job |
//! | --- | --- |
//! | `calls`, `survey` | all samples as calls of one function, and what those give in the clear |
//! | `thinning`, `workload` | the few that get noise, and all that is known of the program as it was written |
//! | `bands`, `domains` | which numbers are ordinary, and which a series can take |
//! | `traces` | one version of the program on those calls, and what it needs of its parameters |
//! | `magnitudes` | the range of each value |
//! | `noise`, `series`, `bootstrap`, `drift` | the error that a library adds at each step |
//! | `forecast` | the precision of each result, and the steps that cost most of it |
//! | `layouts`, `wide_domains` | what HEIR's input shows of its layouts, and of the domains that it needs |
//! | `findings` | what to warn of |
//! | `stated` | the attributes that hand all this to whatever runs the program |

mod bands;
pub mod bootstrap;
mod calls;
pub mod domains;
mod drift;
pub mod findings;
mod forecast;
pub mod layouts;
mod magnitudes;
mod noise;
mod series;
pub mod stated;
mod survey;
mod thinning;
mod traces;
pub mod wide_domains;
mod workload;

pub use forecast::{Culprit, Draws, Simulation};
pub use magnitudes::Magnitudes;
pub use traces::{Traces, levels_of};
pub use workload::{LARGEST_NUMBER, MARGIN_BITS, Workload};
