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
//!
//! A compiler with its own IR fills a [`Graph`] instead.

mod api;
mod base;
mod cli;
mod contract;
mod dialect;
mod evaluate;
mod generate;
mod inspect;
mod ir;
#[cfg(feature = "mlir")]
pub mod mlir;
mod parse;
#[path = "../passes/mod.rs"]
mod passes;
mod print;
mod run;
mod target;

pub use api::graph::{self, Graph};
pub use api::{Module, Optimized};
pub use base::{Error, Length};
/// The binary's entry point. It is no part of the API.
#[doc(hidden)]
pub use cli::main as cli_main;
pub use contract::{
    Checked, Comparison, Estimate, MaxDepth, Options, Plan, Report, Samples, Strategy,
};
pub use inspect::{Place, Relin};
pub use target::{Parameters, Target};
