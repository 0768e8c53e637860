//! Evaluates a program on numbers.
//!
//! | file | job |
//! | --- | --- |
//! | `walk` | follows loops, branches and calls, and hands each other op to a machine |
//! | `tensor`, `plain` | what is not secret: tensors, and the ops on them |
//! | `constants`, `packed` | the plaintexts that need no argument, and those that HEIR has packed |
//! | `source`, `linalg`, `functions` | HEIR's input, before it has layouts |
//! | `trace` | the ops on ciphertexts that run, in a straight line |
//! | `builder` | the machine that writes a trace |
//! | `entry` | a function as its user calls it, with HEIR's packing |
//! | `ring` | the numbers in the slots: reals, or residues |
//! | `execute`, `adjoint` | a trace's results, and how much each step's error counts in them |

mod adjoint;
mod builder;
mod constants;
mod entry;
mod execute;
pub mod functions;
mod linalg;
mod packed;
mod plain;
pub mod ring;
mod source;
mod tensor;
mod trace;
mod walk;

pub use adjoint::weigh;
pub use constants::Constants;
pub use entry::{Argument, Entry, Output, entry_function};
pub use execute::{
    ClearValues, chebyshev, clear_values, execute, execute_in, largest, period_in, rotated,
};
pub use plain::{element_of, type_of};
pub use source::Source;
pub use trace::{Clear, ClearId, Kind, Plaintext, Step, StepId, Trace};
