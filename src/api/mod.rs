//! The library's front doors: [`Module`] for text, and [`Graph`](graph::Graph) for a compiler with its own IR.

mod check;
pub mod graph;
pub mod input;
mod module;
mod optimized;
mod plan;
mod query;
#[cfg(test)]
mod tests;

pub use check::Verdict;
pub use module::Module;
pub use optimized::Optimized;
