//! The stated limits on input. Each is far above real use; past one, the input is refused.

use super::Length;

/// The largest file, in bytes. Offsets into it are `u32`.
pub const FILE_BYTES: usize = 1 << 30;

/// How deep regions may nest. The passes recurse over regions.
pub const NESTING: usize = 200;

/// The longest ciphertext. A target with "no limit" has this one.
pub const LENGTH: Length = 1_000_000;

/// The most values in a file, and the most wires in a Bristol circuit.
pub const VALUES: usize = 20_000_000;

/// The most input wires of a Bristol circuit. The header alone declares them, at no cost in file size.
pub const BRISTOL_INPUTS: usize = 1_000_000;

/// The most ops that `relin-opt run` executes.
pub const RUN_OPS: usize = 5_000_000;

/// The most numbers that it computes: ops times slots.
pub const RUN_NUMBERS: usize = 100_000_000;

/// About the most ops that `relin-opt gen` prints.
pub const GENERATED_OPS: usize = 10_000_000;

/// The most ops that are followed through HEIR's IR, which packs weights one number at a time. LeNet-5 takes
/// over a billion.
pub const PACKING_OPS: usize = 2_000_000_000;

/// The largest file of samples, in bytes.
pub const SAMPLE_BYTES: usize = 256 << 20;

/// The most samples that the forecast adds noise to. Of more, the extreme ones are kept, and others at even steps.
pub const SAMPLES: usize = 128;
