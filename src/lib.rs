//! Places the relinearizations of an FHE program at the least total cost.
//!
//! Parse a [`Module`], [`optimize`](Module::optimize) it, and print the result:
//!
//! ```
//! use relin_opt::{Module, Options, Strategy};
//!
//! let module = Module::parse(
//!     "dot.mlir",
//!     "func.func @dot(%a: !fhe.ct, %b: !fhe.ct, %c: !fhe.ct, %d: !fhe.ct) -> !fhe.ct<2> {
//!        %ab = fhe.mul %a, %b
//!        %cd = fhe.mul %c, %d
//!        %sum = fhe.add %ab, %cd
//!        return %sum
//!      }",
//! )?;
//!
//! // One relin after the sum does the work of one after each product.
//! let best = module.optimize(&Options::new().max_length(3))?;
//! assert!(best.to_string().contains("%sum_r = fhe.relin %sum to 2"));
//! assert_eq!((best.report().relins, best.report().optimal), (1, true));
//!
//! let eager = module.optimize(&Options::new().strategy(Strategy::Eager))?;
//! assert_eq!(eager.report().relins, 2);
//! # Ok::<(), relin_opt::Error>(())
//! ```

mod bytecode;
mod cli;
mod dialect;
mod error;
mod generate;
mod groups;
mod inspect;
mod ir;
mod limits;
#[cfg(feature = "mlir")]
pub mod mlir;
mod module;
mod options;
mod parse;
#[path = "../passes/mod.rs"]
mod passes;
mod print;
mod report;
mod run;
mod source;
mod target;

/// The binary's entry point. It is no part of the API.
#[doc(hidden)]
pub use cli::main as cli_main;
pub use error::Error;
pub use inspect::{Place, Relin};
pub use module::{Checked, Module, Optimized};
pub use options::{Options, Strategy};
pub use report::Report;
pub use target::Target;

/// The number of polynomials in a ciphertext: 2 when it is fresh.
pub type Length = u32;
