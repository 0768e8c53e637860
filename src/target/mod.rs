//! Targets: what a library allows, and what each op costs. A target is data, read from TOML.

pub mod chains;
pub mod choose;
mod file;
mod kernels;
mod library;
pub mod noise;
mod parameters;
pub mod primes;
mod reprice;
mod security;
mod select;

pub use file::Unequal;
pub use library::{Library, Scheme};
pub use parameters::{Judged, MODULI, Parameters, RINGS, batches};
pub use select::{Overrides, for_levels, select};

use crate::base::words::{clip, suggestion};
use crate::base::{Error, Length, Source, limits};
use crate::dialect::{Level, Work};
use crate::ir::{Fault, Site};
use file::{Costs, File, Limit, PerLevel, Price, RelinTo};

macro_rules! built_in {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../../targets/", $name, ".toml")))),*] };
}

const BUILT_IN: &[(&str, &str)] = built_in![
    "paper",
    "heir",
    "seal-bfv",
    "seal-bgv",
    "seal-ckks",
    "openfhe-bfv",
    "openfhe-bgv",
    "openfhe-ckks",
    "lattigo-bfv",
    "lattigo-bgv",
    "lattigo-ckks",
    "fhe-rs"
];

/// The rules and costs of one FHE library.
///
/// ```
/// # use relin_opt::Target;
/// assert_eq!(Target::built_in("heir")?.max_length(), Some(3));
/// assert_eq!(Target::built_in("paper")?.max_length(), None);
/// # Ok::<(), relin_opt::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Target(File);

impl Target {
    /// The names that [`Target::built_in`] knows.
    pub fn names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|target| target.0)
    }

    /// A target that ships with the crate.
    pub fn built_in(name: &str) -> Result<Self, Error> {
        Target::from_toml(name, Target::built_in_toml(name)?)
    }

    /// Reads a target file. `file_name` is for diagnostics.
    pub fn from_toml(file_name: &str, toml: impl Into<Vec<u8>>) -> Result<Self, Error> {
        File::read(&Source::decode(file_name, toml.into())?).map(Target)
    }

    /// The target's name.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The longest ciphertext that the target allows unless told otherwise; `None` for no limit.
    pub fn max_length(&self) -> Option<Length> {
        Some(self.longest()).filter(|&length| length < limits::LENGTH)
    }

    pub(crate) fn built_in_toml(name: &str) -> Result<&'static str, Error> {
        let found = BUILT_IN.iter().find(|target| target.0 == name);
        found.map(|target| target.1).ok_or_else(|| {
            let all =
                || format!("the targets are {}", Target::names().collect::<Vec<_>>().join(", "));
            Error::new(format!("there is no target `{}`", clip(name, 60)))
                .with_hint(suggestion(name, Target::names()).unwrap_or_else(all))
        })
    }

    pub(crate) fn description(&self) -> &str {
        &self.0.description
    }

    pub(crate) fn scheme(&self) -> Option<Scheme> {
        self.0.scheme
    }

    /// Whether it is for BFV or BGV, whose numbers are residues.
    pub(crate) fn is_modular(&self) -> bool {
        matches!(self.scheme(), Some(Scheme::Bfv | Scheme::Bgv))
    }

    /// The one that the file names, or else the one in the target's name.
    pub(crate) fn library(&self) -> Option<Library> {
        let is_named = |library: &Library| self.name().contains(library.key());
        self.0.library.or_else(|| Library::ALL.into_iter().find(is_named))
    }

    /// How many rescales the prices were measured for; `None` if they are the same at all levels.
    pub(crate) fn depth(&self) -> Option<u32> {
        self.0.costs.relin.depth().or(self.0.costs.mul.base.depth())
    }

    /// The most levels that parameters with 128-bit security hold, if the target says.
    pub(crate) fn secure_depth(&self, with_bootstraps: bool) -> Option<u32> {
        let rules = &self.0.rules;
        rules.secure_depth_with_bootstraps.filter(|_| with_bootstraps).or(rules.secure_depth)
    }

    pub(crate) fn no_secure_depth(&self, flag: &str) -> Fault {
        let message = format!(
            "cannot use `{flag}`: target `{}` does not say which depths are secure",
            self.name()
        );
        Fault::new(Site::Nowhere, message)
            .hint("give `--max-depth` a number, or add `secure_depth` to the target's rules")
    }

    pub(crate) fn bootstraps_securely(&self) -> bool {
        self.0.rules.secure_depth_with_bootstraps.is_some()
    }

    pub(crate) fn prices_bootstraps(&self) -> bool {
        self.0.costs.bootstrap.base.is_listed()
    }

    /// A target with one price for all levels only counts ops, and a kernel's are not ours to count.
    pub(crate) fn prices_kernels(&self) -> bool {
        self.depth().is_some()
    }

    /// Only such a library is known to take a transform's ratio of baby steps to giant steps.
    pub(crate) fn prices_baby_steps(&self) -> bool {
        self.0.costs.transform.is_some()
    }

    pub(crate) fn longest(&self) -> Length {
        self.0.rules.max_length.0
    }

    pub(crate) fn relins_to_any_length(&self) -> bool {
        self.0.rules.relin_to == RelinTo::Any
    }

    /// Whether this work may take two ciphertexts of different lengths.
    pub(crate) fn unequal(&self, work: Work) -> Unequal {
        let sums = Unequal::from(self.0.rules.unequal_sums);
        match work {
            Work::Add => sums,
            Work::Sub => self.0.rules.unequal_differences.unwrap_or(sums),
            // The ciphertexts of one tensor have one type.
            _ => Unequal::Refused,
        }
    }

    /// Whether this work may take a ciphertext longer than 2.
    pub(crate) fn takes_long(&self, work: Work) -> bool {
        match work {
            Work::AddPlain | Work::MulPlain => self.0.rules.plaintext_on_long,
            Work::Rescale => self.0.rules.rescale_on_long,
            Work::Rotate | Work::Bootstrap | Work::Kernel(_) => false,
            Work::Mul
            | Work::Square
            | Work::Add
            | Work::Sub
            | Work::Neg
            | Work::Drop
            | Work::Move => true,
        }
    }

    pub(crate) fn costs_are_microseconds(&self) -> bool {
        self.0.costs.unit.is_some()
    }

    /// The cost on operands of length 2, and what each further unit of the result's length adds.
    pub(crate) fn price(&self, work: Work, level: Level) -> (u64, u64) {
        let Costs {
            mul,
            square,
            add,
            add_plain,
            mul_plain,
            neg,
            rotate,
            rescale,
            drop,
            bootstrap,
            ..
        } = &self.0.costs;
        let price = match work {
            Work::Mul => mul,
            Work::Square => square.as_ref().unwrap_or(mul),
            Work::Add | Work::Sub => add,
            Work::AddPlain => add_plain,
            Work::MulPlain => mul_plain,
            Work::Neg => neg,
            Work::Rotate => rotate,
            Work::Rescale => rescale,
            Work::Drop => drop,
            Work::Bootstrap => bootstrap,
            Work::Kernel(kernel) if self.prices_kernels() => {
                return (kernels::price(self, kernel, level), 0);
            }
            Work::Kernel(_) | Work::Move => return (0, 0),
        };
        (price.base.at(level), price.step.at(level))
    }

    /// The cost of shortening by one.
    pub(crate) fn relin_price(&self, level: Level) -> u64 {
        self.0.costs.relin.at(level)
    }

    /// Where the target has no price for a long rescale, each polynomial costs as much as one of a short one.
    pub(crate) fn allow_long_rescales(&mut self) {
        let rescale = &mut self.0.costs.rescale;
        if !rescale.step.is_listed() {
            rescale.step = rescale.base.halved();
        }
        self.0.rules.rescale_on_long = true;
    }

    /// So that no product takes a long ciphertext.
    pub(crate) fn with_short_factors(mut self) -> Self {
        self.0.rules.max_length = Limit(3);
        self
    }

    /// The paper's price: `k_m * (a + b)`.
    fn set_mul_cost(&mut self, k_m: u64) -> Option<()> {
        let base = PerLevel::flat(k_m.checked_mul(4)?);
        let step = PerLevel::flat(k_m);
        self.0.costs.mul = Price { base, step };
        self.0.costs.square = None;
        Some(())
    }
}
