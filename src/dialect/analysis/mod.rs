//! What is computed of a whole program. Each file is named for its result.

pub mod bootstrap_paths;
pub mod boundary;
pub mod calls;
pub mod ckks_states;
pub mod coverage;
pub mod first_shortage;
pub mod price_levels;
pub mod run_counts;
pub mod secrecy;
pub mod typing;
