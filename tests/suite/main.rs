//! The integration tests that need only Rust. They are one binary, since each takes seconds to link.

#[path = "../common/mod.rs"]
mod common;

mod bootstraps;
mod command;
mod encrypted;
mod files;
mod graph;
mod kernels;
mod layers;
mod levels;
mod levels_brute_force;
mod loops;
mod numbers;
mod paper;
mod plans;
mod properties;
mod regroup;
mod robustness;
mod room;
mod shallow;
mod statements;
mod switches;
mod tables;
