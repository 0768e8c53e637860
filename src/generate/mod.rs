//! Circuits made by the program itself: the paper's constructions, and the applications that it names.

pub mod applications;
pub mod combine;
mod netlist;
pub mod paper;
mod text;

pub use netlist::{Netlist, Wire};
