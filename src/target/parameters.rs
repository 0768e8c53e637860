//! Parameters: what they are, whether they are secure, and how the IR states them.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Target;
use super::library::{LARGEST_PRIME_BITS, Library, Scheme};
use super::security::{lattigo_bootstrap_bits, secure_bits};
use crate::base::Error;
use crate::base::words::grouped;

pub const SMALLEST_SECURE_RING: u32 = 1 << 10;
pub const RINGS: std::ops::RangeInclusive<u32> = 1 << 8..=1 << 17;
/// A larger plaintext modulus leaves a prime no room for noise.
pub const MODULI: std::ops::Range<u64> = 2..1 << 40;
pub const SCALE_BITS: std::ops::RangeInclusive<u32> = 20..=59;

/// The parameters of a program, as its library takes them. They display as a line of the summary.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameters {
    pub(crate) library: Library,
    #[serde(default)]
    pub(crate) scheme: Scheme,
    /// N, which is twice the number of slots.
    pub ring_dimension: u32,
    /// How many rescales a fresh ciphertext can take.
    pub depth: u32,
    /// For CKKS: the logarithm of the scale. Otherwise it is 0.
    #[serde(default, skip_serializing_if = "is_default")]
    pub scale_bits: u32,
    /// For BFV and BGV: the plaintext modulus.
    #[serde(default, skip_serializing_if = "is_default")]
    pub modulus: Option<u64>,
    /// Whether a residue above half of that stands for a negative number.
    #[serde(default, skip_serializing_if = "is_default")]
    pub signed: bool,
    /// The size of each prime of the modulus chain. The first is the one that is left at level 0.
    pub prime_bits: Vec<u32>,
    /// The size of each prime that only key switching uses.
    pub special_prime_bits: Vec<u32>,
    /// Into how many parts key switching splits the chain.
    pub digits: u32,
    /// Whether the keys have to serve bootstraps.
    pub bootstraps: bool,
}

/// Parameters for another tool, which then needs no table of its own.
#[derive(Serialize)]
pub struct Judged {
    #[serde(flatten)]
    parameters: Parameters,
    secure: bool,
}

impl From<Parameters> for Judged {
    fn from(parameters: Parameters) -> Self {
        Judged { secure: parameters.is_secure(), parameters }
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Whether this plaintext modulus gives the ring slots.
pub fn batches(modulus: u64, ring_dimension: u32) -> bool {
    modulus % (2 * u64::from(ring_dimension)) == 1 && primal_check::miller_rabin(modulus)
}

impl Parameters {
    /// The key of the function's attribute that states them.
    pub(crate) const KEY: &str = "fhe.parameters";

    /// For CKKS, with no ring and no primes yet.
    pub(crate) fn blank(library: Library) -> Self {
        Parameters {
            library,
            scheme: Scheme::Ckks,
            ring_dimension: SMALLEST_SECURE_RING,
            depth: 0,
            scale_bits: 0,
            modulus: None,
            signed: false,
            prime_bits: Vec::new(),
            special_prime_bits: Vec::new(),
            digits: 1,
            bootstraps: false,
        }
    }

    /// Reads them as a report has them. `file_name` is for diagnostics.
    pub fn from_json(file_name: &str, json: &[u8]) -> Result<Self, Error> {
        let refusal = |cause: String| {
            Error::new(format!("{file_name} holds no parameters: {cause}")).with_hint(
                "give a file that `--report` wrote with `--samples`, or its `parameters` alone",
            )
        };
        let mut value: serde_json::Value =
            serde_json::from_slice(json).map_err(|error| refusal(error.to_string()))?;
        let own = value.get_mut("parameters").map(serde_json::Value::take).unwrap_or(value);
        let own: Parameters =
            serde_json::from_value(own).map_err(|error| refusal(error.to_string()))?;
        own.if_whole().ok_or_else(|| refusal("their numbers do not agree with each other".into()))
    }

    /// Whether they have 128-bit security, by the 2024 security guidelines (IACR ePrint 2024/463).
    pub fn is_secure(&self) -> bool {
        self.modulus_bits() <= secure_bits(self.ring_dimension)
    }

    /// Of the largest modulus that any key has.
    pub(crate) fn modulus_bits(&self) -> u32 {
        let chain: u32 = self.prime_bits.iter().sum();
        let own = chain + self.special_bits();
        if self.library != Library::Lattigo || !self.bootstraps {
            return own;
        }
        own.max(lattigo_bootstrap_bits(&self.prime_bits, self.scale_bits))
    }

    /// Whether a plaintext has slots. Otherwise it is one number.
    pub(crate) fn batches(&self) -> bool {
        self.modulus.is_none_or(|modulus| batches(modulus, self.ring_dimension))
    }

    /// That of the built-in target which they are for.
    pub(crate) fn target_name(&self) -> String {
        match self.library {
            Library::FheRs => self.library.key().into(),
            library => format!("{}-{}", library.key(), self.scheme.key()),
        }
    }

    pub(crate) fn are_for(&self, target: &Target) -> bool {
        (Some(self.library), Some(self.scheme)) == (target.library(), target.scheme())
    }

    pub(crate) fn special_bits(&self) -> u32 {
        self.special_prime_bits.iter().sum()
    }

    /// How many primes of the chain are one digit.
    pub(crate) fn digit_primes(&self) -> u32 {
        match self.library {
            Library::Lattigo => self.special_prime_bits.len() as u32,
            Library::Seal | Library::OpenFhe | Library::FheRs => {
                (self.prime_bits.len() as u32).div_ceil(self.digits)
            }
        }
    }

    /// Each prime is 1 modulo this.
    pub(crate) fn prime_stride(&self) -> u64 {
        let order = 2 * u64::from(self.ring_dimension);
        match self.modulus {
            Some(modulus) if (self.library, self.scheme) == (Library::OpenFhe, Scheme::Bgv) => {
                order * modulus
            }
            _ => order,
        }
    }

    /// The primes that a ciphertext has left.
    pub(crate) fn primes_after(&self, spent: u32) -> &[u32] {
        let (below, _) = self.library.hidden_primes(self.bootstraps);
        &self.prime_bits[..=(below + self.depth.saturating_sub(spent)) as usize]
    }

    /// A number wraps round above 2 to this power: half of what is left of the modulus, over its scale. `levels` are
    /// those that it has spent, and one for each power of its scale.
    pub(crate) fn room_bits(&self, levels: u32) -> i64 {
        let (below, _) = self.library.hidden_primes(self.bootstraps);
        let left = i64::from(below) + i64::from(self.depth) - i64::from(levels);
        i64::from(self.prime_bits[0]) + left * i64::from(self.scale_bits) - 1
    }

    /// As a dictionary of MLIR's.
    pub(crate) fn attribute(&self) -> String {
        let Parameters { ring_dimension, depth, scale_bits, signed, digits, bootstraps, .. } = self;
        let numbers = match self.modulus {
            Some(modulus) => format!(
                "scheme = \"{}\", modulus = {modulus}, signed = {signed}",
                self.scheme.key()
            ),
            None => format!("scale_bits = {scale_bits}"),
        };
        format!(
            "{{library = \"{}\", ring_dimension = {ring_dimension}, depth = {depth}, {numbers}, \
             prime_bits = {:?}, special_prime_bits = {:?}, digits = {digits}, bootstraps = {bootstraps}}}",
            self.library.key(),
            self.prime_bits,
            self.special_prime_bits
        )
    }

    /// `None` unless the text has all of them, and they agree with each other.
    pub(crate) fn from_attribute(text: &str) -> Option<Self> {
        // Without the types that MLIR adds, such a dictionary is an inline table of TOML.
        let table = format!("own = {}", text.replace(": i64", "").replace(['\n', '\r'], " "));
        let own: Parameters = table.parse::<toml::Table>().ok()?.remove("own")?.try_into().ok()?;
        own.if_whole()
    }

    pub(crate) fn if_whole(self) -> Option<Self> {
        let (below, above) = self.library.hidden_primes(self.bootstraps);
        let is_prime_size = |bits: &u32| (2..=LARGEST_PRIME_BITS).contains(bits);
        let has_numbers = match (self.scheme, self.modulus) {
            (Scheme::Ckks, None) => {
                SCALE_BITS.contains(&self.scale_bits) && self.library != Library::FheRs
            }
            (Scheme::Bfv | Scheme::Bgv, Some(modulus)) => {
                MODULI.contains(&modulus) && !self.bootstraps
            }
            _ => false,
        };
        let is_whole = has_numbers
            && self.ring_dimension.is_power_of_two()
            && RINGS.contains(&self.ring_dimension)
            && self.prime_bits.len() == self.depth as usize + (1 + below + above) as usize
            && self.prime_bits.iter().chain(&self.special_prime_bits).all(is_prime_size)
            && self.special_prime_bits.is_empty() != self.library.has_special_primes(self.scheme)
            && self.digits > 0;
        is_whole.then_some(self)
    }
}

impl fmt::Display for Parameters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "N = 2^{}, ", self.ring_dimension.ilog2())?;
        match self.modulus {
            Some(modulus) if self.signed => {
                write!(f, "signed numbers modulo {}", grouped(modulus))?
            }
            Some(modulus) => write!(f, "numbers modulo {}", grouped(modulus))?,
            None => write!(f, "a scale of 2^{}", self.scale_bits)?,
        }
        write!(f, ", primes of {} bits", in_runs(&self.prime_bits))?;
        if !self.special_prime_bits.is_empty() {
            write!(f, ", and {} for key switching", in_runs(&self.special_prime_bits))?;
        }
        f.write_str(if self.is_secure() { "" } else { "; INSECURE" })
    }
}

/// "60 + 4×40".
fn in_runs(bits: &[u32]) -> String {
    let run = |run: &[u32]| match run.len() {
        1 => run[0].to_string(),
        count => format!("{count}×{}", run[0]),
    };
    bits.chunk_by(|a, b| a == b).map(run).collect::<Vec<_>>().join(" + ")
}
