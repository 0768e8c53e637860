//! `--levels` for BFV and BGV: the modulus switches, which the IR writes as `fhe.rescale`.
//!
//! A ciphertext with fewer primes is cheaper to compute on. A prime can go once the noise is so large that the rounding
//! of the switch adds nothing to it, or once the rest of the program does not need it.
//!
//! | file | job |
//! | --- | --- |
//! | `subject` | the function to plan, as a trace, with what it asks of its parameters |
//! | `plan` | the level of each op, under one size of the primes |
//! | `as_written` | what a trace needs if its switches stay as they are |
//! | `edit` | levels → edits. The relins are left to the relin pass, which prices each at its level |

pub mod as_written;
pub mod edit;
pub mod plan;
mod subject;

pub use subject::{Subject, USUAL_MODULUS};
