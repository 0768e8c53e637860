//! Source text, errors, limits and small containers. It imports nothing else of ours.

mod error;
mod field;
mod groups;
pub mod limits;
pub mod parallel;
mod sets;
mod source;
pub mod words;

pub use error::Error;
pub use field::Field;
pub use groups::{Groups, components, dependency_order};
pub use sets::Sets;
pub use source::{Encoding, Source, Span};

/// The number of polynomials in a ciphertext: 2 when it is fresh.
pub type Length = u32;
