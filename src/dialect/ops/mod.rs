//! What each op is, and what it does to its operands. Nothing here looks further than one op.

pub mod affine;
pub mod annotations;
pub mod arithmetic;
pub mod constants;
pub mod copies;
pub mod integers;
pub mod kernel;
pub mod length_effect;
pub mod level_effect;
pub mod parameters;
pub mod recipe;
pub mod roles;
pub mod shape;
pub mod shaped;
pub mod text;
