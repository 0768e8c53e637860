//! The figures of a run.

use serde::Serialize;

use super::Strategy;
use crate::base::Length;
use crate::target::Parameters;

/// Fields may be added without raising it.
pub const VERSION: u32 = 1;

/// What a placement costs, and how good it is. It displays as the command's summary.
///
/// It holds no timings: it is the same on every machine, unless `timed_out` is set.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of the report's JSON format.
    pub version: u32,
    /// The target's name.
    pub target: String,
    /// How the relins were placed.
    pub strategy: Strategy,
    /// The cost of the whole program, in the target's unit.
    pub cost: u64,
    /// No legal placement costs less.
    pub lower_bound: u64,
    /// Whether the cost is proved to be the least: it equals the lower bound, and all of the input was understood.
    pub optimal: bool,
    /// With `--levels`: whether it is proved that no plan which holds each value at its height costs less.
    pub optimal_for_heights: bool,
    /// False for an input that is empty, from another stage of a pipeline, or in another compiler's dialect.
    pub understood: bool,
    /// How many ops on ciphertexts may hide products. The cost and its bound leave their insides out.
    pub opaque_ops: u64,
    /// How many bootstraps the cost leaves out, because the target has no price for them.
    pub unpriced_bootstraps: u64,
    /// How many of the opaque ops the cost leaves out. A kernel has a price.
    pub unpriced_ops: u64,
    /// Whether the time limit cut the search, so that another run may give another placement.
    pub timed_out: bool,
    /// The number of relin ops in the text.
    pub relins: u64,
    /// How many relins run, counting loops, calls and the ciphertexts of a tensor.
    pub executed_relins: u64,
    /// The number of rescale ops in the text.
    pub rescales: u64,
    /// How many rescales run.
    pub executed_rescales: u64,
    /// The number of bootstrap ops in the text.
    pub bootstraps: u64,
    /// How many bootstraps run.
    pub executed_bootstraps: u64,
    /// With `--levels`: the level at which the arguments arrive.
    pub depth: Option<u32>,
    /// With `--max-depth`: no legal plan runs fewer bootstraps. It is 0 where nothing more is proved.
    pub least_bootstraps: Option<u64>,
    /// How many bootstraps the eager plan runs. With `--max-depth` it has one wherever a value has no level left.
    pub eager_executed_bootstraps: u64,
    /// With `--levels`: how many parts of the program keep their levels as given.
    pub kept_parts: u64,
    /// The length of the longest ciphertext.
    pub max_length: Length,
    /// With `--regroup`: what the program would cost without it.
    pub cost_without_regrouping: Option<u64>,
    /// How many rewrites it made. If any, `optimal` and `lower_bound` speak of placements for the new grouping.
    pub regroupings: u64,
    /// The highest power of the secret that a relin needs a key for; 0 with no relin.
    pub key_degree: u32,
    /// The cost with a relin after every product, and with `--levels` a rescale too.
    pub eager_cost: u64,
    /// The number of relin ops with a relin after every product.
    pub eager_relins: u64,
    /// How many of those run.
    pub eager_executed_relins: u64,
    /// Whether the costs are measured times, in microseconds.
    pub costs_in_microseconds: bool,
    /// The trip count taken for loops that have no constant one, if the cost depends on any.
    pub assumed_trips: Option<u64>,
    /// The parameters that the program is to run under, if any are known.
    pub parameters: Option<Parameters>,
    /// The estimated time under those. The costs are for the ring that the target's prices were measured in.
    pub microseconds: Option<u64>,
    /// The memory of the keys and the encoded diagonals under those, without the keys of a bootstrap.
    pub bytes: Option<u64>,
    /// Through `relin-opt-heir`: what the input would take as HEIR alone compiles it.
    pub heir_alone: Option<Estimate>,
    /// The options that this estimate gives HEIR beyond the user's, since the pass has had them too.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub heir_options: String,
    /// For HEIR's IR with samples: how it compares with the program that HEIR was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<Comparison>,
    /// Under a target for BFV or BGV: the first number of a constant that is not whole, which no library can encode.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fraction: Option<String>,
    /// With samples: the bits that the worst result has in half of all runs. For BFV and BGV: the noise budget that it has
    /// left. Either is an estimate, and no proof.
    pub precision: Option<u32>,
    /// The same for each result.
    pub result_precisions: Vec<u32>,
}

/// Of a program that HEIR has laid out with its source, on the samples and in the clear.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// Whether its layouts were checked. A run fails if they are wrong.
    pub layout_checked: bool,
    /// Whether HEIR has replaced functions by polynomials.
    pub approximated: bool,
    /// The bits of the worst result that agree with the source, if that could be evaluated.
    pub bits: Option<u32>,
}

/// What a program takes under some parameters. The fields mean what they do in a [`Report`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The parameters.
    pub parameters: Parameters,
    /// The estimated time.
    pub microseconds: u64,
    /// The memory of the keys and the encoded diagonals.
    pub bytes: u64,
}

/// The figures of a legal placement, as written. The fields mean what they do in a [`Report`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Checked {
    /// The version of the JSON format.
    pub version: u32,
    /// The target's name.
    pub target: String,
    /// The cost of the whole program.
    pub cost: u64,
    /// The number of relin ops.
    pub relins: u64,
    /// How many relins run.
    pub executed_relins: u64,
    /// The number of rescale ops.
    pub rescales: u64,
    /// How many rescales run.
    pub executed_rescales: u64,
    /// The number of bootstrap ops in the text.
    pub bootstraps: u64,
    /// How many bootstraps run.
    pub executed_bootstraps: u64,
    /// With `--levels`: the level at which the arguments arrive.
    pub depth: Option<u32>,
    /// The length of the longest ciphertext.
    pub max_length: Length,
    /// Whether the cost is a measured time, in microseconds.
    pub costs_in_microseconds: bool,
    /// How many ops on ciphertexts may hide products. The check says nothing of their insides.
    pub opaque_ops: u64,
    /// How many bootstraps the cost leaves out, because the target has no price for them.
    pub unpriced_bootstraps: u64,
    /// How many of the opaque ops the cost leaves out. A kernel has a price.
    pub unpriced_ops: u64,
    /// The parameters that the program is to run under, if any are known.
    pub parameters: Option<Parameters>,
    /// The estimated time under those. The costs are for the ring that the target's prices were measured in.
    pub microseconds: Option<u64>,
    /// With samples: the bits that the worst result has in half of all runs. For BFV and BGV: the noise budget that it has
    /// left. Either is an estimate, and no proof.
    pub precision: Option<u32>,
    /// The same for each result.
    pub result_precisions: Vec<u32>,
}
