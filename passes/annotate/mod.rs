//! Makes HEIR's `mgmt.mgmt` attributes true again, after a pass that changed what they describe.

mod idle_drops;
mod lengths;
mod levels;

pub use lengths::run as lengths;
pub use levels::run as levels;
