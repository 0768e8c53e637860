//! Circuits made by the program itself: the paper's constructions, and the applications that it names.

pub mod applications;
pub mod combine;
mod heir;
pub mod paper;
