//! Circuits made by the program itself.

mod netlist;

pub use netlist::{Netlist, Wire};
