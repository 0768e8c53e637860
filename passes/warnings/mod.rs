//! What looks like a slip, or will go wrong after the pass. `check` and the pass say the same.

mod hazards;
mod input;

pub use hazards::{
    hazards, insecure, is_for_openfhe, openfhe_bootstrap, plaintext_factor_at_double_scale,
};
pub use input::{idle_flags, idle_relins, misunderstood};
