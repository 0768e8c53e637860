//! What a caller can choose about a run.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Band, Samples};
use crate::base::{Error, Length};
use crate::dialect::Program;
use crate::target::choose::{Given, HeirSizes};
use crate::target::{Overrides, Parameters, Scheme, Target};

/// The results in the clear are floats, which have no more.
const MOST_PRECISION: u32 = 52;

/// How relins are placed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Strategy {
    /// At the least cost, by whichever method suits each part of the program.
    #[default]
    Optimal,
    /// In one forward pass, only where a use needs it.
    Lazy,
    /// After every product.
    Eager,
}

/// How many levels the parameters have. A number converts to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MaxDepth {
    /// This many.
    Levels(u32),
    /// Whatever is cheapest and secure under the target: a long modulus chain, or a short one with bootstraps.
    Auto,
}

impl From<u32> for MaxDepth {
    fn from(levels: u32) -> Self {
        MaxDepth::Levels(levels)
    }
}

/// The options of a run. Whatever is not set comes from the module's attributes, or from the target.
///
/// ```
/// # use relin_opt::{Options, Strategy, Target};
/// let options = Options::new().target(Target::built_in("paper")?).relin_cost(3).max_length(4);
/// # Ok::<(), relin_opt::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(crate) overrides: Overrides,
    pub(crate) strategy: Strategy,
    pub(crate) levels: bool,
    pub(crate) max_depth: Option<MaxDepth>,
    pub(crate) headroom: u32,
    /// `None` if the IR is to say.
    pub(crate) double_scale_arguments: Option<bool>,
    pub(crate) regroup: bool,
    /// Whether `levels` may erase an op that computes the same as an earlier one.
    pub(crate) merges_twins: bool,
    pub(crate) samples: Vec<Samples>,
    /// That of the samples, if there are several.
    pub(crate) function: Option<String>,
    pub(crate) precision: Option<u32>,
    pub(crate) given: Given,
    pub(crate) modulus: Option<u64>,
    /// Of a modulus that the samples choose, beyond its usual margin.
    pub(crate) spare_bits: u32,
    /// The only ones to plan for.
    pub(crate) parameters: Option<Parameters>,
    /// By argument: the ranges that an earlier interface has published. The program has to hold on those too.
    pub(crate) published: Vec<Vec<Band>>,
    /// With these, the report compares with what HEIR alone would make.
    pub(crate) heir_sizes: Option<HeirSizes>,
    /// Those that HEIR was given beyond the user's.
    pub(crate) heir_options: String,
    /// HEIR's input, and the same with polynomials for its functions.
    pub(crate) source: Option<Arc<Program>>,
    pub(crate) approximated: Option<Arc<Program>>,
    /// Whether to look for the ops that cost most precision, though nothing is wrong.
    pub(crate) finds_culprits: bool,
    pub(crate) time_limit: Duration,
    pub(crate) safe_buffers: bool,
    pub(crate) manual_scaling: bool,
    /// When the time limit began to run, if before the pass: the command counts its parsing too.
    pub(crate) started: Option<Instant>,
    pub(crate) progress: Option<Progress>,
}

/// Is told the cost so far and its lower bound.
#[derive(Clone)]
pub struct Progress(pub Arc<dyn Fn(u64, u64) + Send + Sync>);

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress")
    }
}

impl Default for Options {
    fn default() -> Self {
        Options {
            overrides: Overrides::default(),
            strategy: Strategy::Optimal,
            levels: false,
            max_depth: None,
            headroom: 0,
            double_scale_arguments: None,
            regroup: false,
            merges_twins: true,
            samples: Vec::new(),
            function: None,
            precision: None,
            given: Given::default(),
            modulus: None,
            spare_bits: 0,
            parameters: None,
            published: Vec::new(),
            heir_sizes: None,
            heir_options: String::new(),
            source: None,
            approximated: None,
            finds_culprits: false,
            time_limit: Duration::from_secs(10),
            safe_buffers: false,
            manual_scaling: false,
            started: None,
            progress: None,
        }
    }
}

impl Options {
    /// The optimal strategy, on the module's own target, for at most 10 seconds.
    pub fn new() -> Self {
        Self::default()
    }

    /// The library's rules and costs.
    pub fn target(mut self, target: Target) -> Self {
        self.overrides.target = Some(target);
        self
    }

    /// How relins are placed.
    pub fn strategy(self, strategy: Strategy) -> Self {
        Options { strategy, ..self }
    }

    /// The paper's `k_m`: a product of lengths `a` and `b` costs `k_m * (a + b)`.
    pub fn mul_cost(mut self, k_m: u64) -> Self {
        self.overrides.mul_cost = Some(k_m);
        self
    }

    /// The paper's `k_r`: shortening by `i` costs `k_r * i`.
    pub fn relin_cost(mut self, k_r: u64) -> Self {
        self.overrides.relin_cost = Some(k_r);
        self
    }

    /// The longest ciphertext to allow. A run fails if the target's library cannot go that far.
    pub fn max_length(mut self, length: Length) -> Self {
        self.overrides.max_length = Some(length);
        self
    }

    /// Places the rescales and level drops of a CKKS program too. For BFV and BGV it places modulus switches, and chooses
    /// the parameters. A check then covers levels, and scales or noise.
    pub fn levels(self, levels: bool) -> Self {
        Options { levels: levels || self.max_depth.is_some() || self.precision.is_some(), ..self }
    }

    /// Places the bootstraps anew too, so that no more levels are needed. It implies `levels`.
    ///
    /// A bootstrap is accurate only on values near [-1, 1], so give [`samples`](Options::samples) too.
    pub fn max_depth(self, max_depth: impl Into<MaxDepth>) -> Self {
        Options { max_depth: Some(max_depth.into()), levels: true, ..self }
    }

    /// With `levels`: holds every result at least this many levels up. A large result wraps round at level 0.
    pub fn headroom(self, headroom: u32) -> Self {
        Options { headroom, ..self }
    }

    /// With `levels`: says whether HEIR will encrypt the arguments at double scale. Unless this is said, an argument
    /// that HEIR rescales before any product keeps that rescale, which is right either way.
    pub fn double_scale_arguments(self, is_double: bool) -> Self {
        Options { double_scale_arguments: Some(is_double), ..self }
    }

    /// Lets a rescale take a long ciphertext. That saves time, and costs precision.
    pub fn rescale_long(mut self, rescale_long: bool) -> Self {
        self.overrides.rescale_long = rescale_long;
        self
    }

    /// Regroups sums and loops where that pays. The results stay equal, but rounding and noise change.
    pub fn regroup(self, regroup: bool) -> Self {
        Options { regroup, ..self }
    }

    /// Typical values of each argument, in order. In CKKS each result then gets the room that it needs, bootstraps stay
    /// in range, and the report has the parameters and the precision to expect. For BFV and BGV it implies `levels`,
    /// and chooses the plaintext modulus.
    pub fn samples(self, samples: impl IntoIterator<Item = Samples>) -> Self {
        Options { samples: samples.into_iter().collect(), ..self }
    }

    /// The function that the samples are for, if there are several that nothing calls.
    pub fn function(self, name: impl Into<String>) -> Self {
        Options { function: Some(name.into()), ..self }
    }

    /// With `samples`: takes the cheapest plan and parameters under which each result's error stays below 2^-bits of
    /// its largest magnitude. It implies `levels`, and chooses whatever the other options leave open.
    pub fn precision(self, bits: u32) -> Self {
        Options { precision: Some(bits), levels: true, ..self }
    }

    /// Where parameters are chosen: this ring, in place of the one that would be chosen.
    pub fn ring_dimension(mut self, ring_dimension: u32) -> Self {
        self.given.ring_dimension = Some(ring_dimension);
        self
    }

    /// With `samples`: a scale of 2^bits, in place of the one that would be chosen.
    pub fn scale_bits(mut self, bits: u32) -> Self {
        self.given.scale_bits = Some(bits);
        self
    }

    /// With `samples`: a first prime of this size, in place of the one that would be chosen.
    pub fn first_prime_bits(mut self, bits: u32) -> Self {
        self.given.first_prime_bits = Some(bits);
        self
    }

    /// Where parameters are chosen: allows those with no security, for tests.
    pub fn insecure(mut self, insecure: bool) -> Self {
        self.given.insecure = insecure;
        self
    }

    /// For BFV and BGV with `levels`: the plaintext modulus, in place of 65537 or the one that samples would choose.
    pub fn modulus(self, modulus: u64) -> Self {
        Options { modulus: Some(modulus), ..self }
    }

    /// Plans for just these parameters, such as those of an earlier report, so that its keys stay good. For CKKS it
    /// needs `samples`.
    pub fn parameters(self, parameters: Parameters) -> Self {
        Options { parameters: Some(parameters), ..self }
    }

    /// For a baseline, which is only priced. `chosen` are the parameters of the plan that it is compared with.
    pub(crate) fn without_samples(&self, chosen: Option<&Parameters>) -> Self {
        let parameters = chosen.filter(|own| own.modulus.is_some() && self.levels).cloned();
        Options {
            samples: Vec::new(),
            precision: None,
            given: Given::default(),
            parameters,
            ..self.clone()
        }
    }

    /// With what they imply for the target's scheme. `Err` if one is for another scheme.
    pub(crate) fn for_target(&self, target: &Target) -> Result<Cow<'_, Self>, Error> {
        let Given { ring_dimension, scale_bits, first_prime_bits, insecure, .. } = self.given;
        let first_of =
            |flags: &[(&'static str, bool)]| flags.iter().find(|flag| flag.1).map(|flag| flag.0);
        let of_ckks = first_of(&[
            ("precision", self.precision.is_some()),
            ("max-depth", self.max_depth.is_some()),
            ("scale-bits", scale_bits.is_some()),
            ("first-prime-bits", first_prime_bits.is_some()),
        ]);
        let of_parameters = first_of(&[
            ("ring-dimension", ring_dimension.is_some()),
            ("scale-bits", scale_bits.is_some()),
            ("first-prime-bits", first_prime_bits.is_some()),
            ("insecure", insecure),
            ("modulus", self.modulus.is_some()),
            ("parameters", self.parameters.is_some()),
        ]);
        let name = target.name();
        if let Some(own) = &self.parameters
            && !own.are_for(target)
        {
            let (library, scheme) = (own.library, own.scheme.key().to_uppercase());
            return Err(Error::new(format!(
                "the given parameters are for {scheme} on {library}, but target `{name}` is not"
            )));
        }
        let has_samples = !self.samples.is_empty();
        match (target.is_modular(), of_ckks, of_parameters) {
            (true, Some(flag), _) => {
                Err(Error::new(format!("`--{flag}` is for CKKS, and target `{name}` is not"))
                    .with_hint("for BFV and BGV, `--levels` chooses the parameters"))
            }
            (true, None, _) if has_samples => Ok(Cow::Owned(self.clone().levels(true))),
            (true, None, Some(flag)) if !self.levels => {
                Err(Error::new(format!("`--{flag}` needs `--levels`"))
                    .with_hint("add `--levels`: without it no parameters are chosen"))
            }
            (false, ..) if self.modulus.is_some() => {
                let scheme = if target.scheme() == Some(Scheme::Ckks) {
                    "is for CKKS"
                } else {
                    "names no scheme"
                };
                Err(Error::new(format!(
                    "`--modulus` is for BFV and BGV, and target `{name}` {scheme}"
                )))
            }
            (false, _, Some(flag)) if !has_samples => Err(needs_samples(flag)),
            _ => Ok(Cow::Borrowed(self)),
        }
    }

    /// The one that the user gave, of those that imply `--levels`.
    pub(crate) fn flag_of_levels(&self) -> &'static str {
        match (self.precision, self.max_depth) {
            (Some(_), _) => "--precision",
            (_, Some(_)) => "--max-depth",
            _ => "--levels",
        }
    }

    /// Whether they go together.
    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.precision.is_some() && self.samples.is_empty() {
            return Err(needs_samples("precision"));
        }
        if let Some(bits) = self.precision.filter(|bits| !(1..=MOST_PRECISION).contains(bits)) {
            return Err(Error::new(format!(
                "`--precision` is from 1 to {MOST_PRECISION} bits, but got {bits}"
            )));
        }
        self.given.check()
    }

    /// How long the search for lengths above 3 may take. It then returns the best placement so far.
    pub fn time_limit(self, time_limit: Duration) -> Self {
        Options { time_limit, ..self }
    }

    /// Says that the result reaches Lattigo by a way that reuses buffers safely, so that there is no warning.
    pub fn safe_buffers(self, safe_buffers: bool) -> Self {
        Options { safe_buffers, ..self }
    }

    /// Says that HEIR will set OpenFHE to manual scaling, which `levels` needs, so that there is no warning.
    pub fn manual_scaling(self, manual_scaling: bool) -> Self {
        Options { manual_scaling, ..self }
    }
}

fn needs_samples(flag: &str) -> Error {
    Error::new(format!("`--{flag}` needs `--samples`"))
        .with_hint("give a file of typical values for each argument, with a row for each sample")
}
