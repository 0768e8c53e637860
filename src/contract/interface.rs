//! All that a client needs to know of a program. It holds no op and no weight. Python's `Interface` has the same fields.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::band::Band;
use super::container;
use crate::base::{Error, Length};
use crate::target::{Library, MODULI, Parameters, RINGS, Scheme, batches};

/// No ring holds more levels.
const MOST_DEPTH: u32 = 10_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interface {
    pub parameters: KeyParameters,
    pub function: Option<String>,
    pub arguments: Vec<Argument>,
    pub rotations: Vec<i64>,
    pub result_sizes: Vec<Option<usize>>,
    /// The longest ciphertext that is relinearized.
    pub longest: Length,
    /// Those that the program spends.
    pub levels: u32,
    /// `None` for the first keys that could be saved.
    pub basis: Option<Basis>,
    #[serde(default)]
    pub result_bands: Vec<Band>,
    /// The true scale of a new encryption, over its power of two. The first interfaces do not say.
    #[serde(default)]
    pub drift: Option<f64>,
}

/// Where the parameters are from.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Basis {
    Stated,
    Fitted,
    /// The noise model assures none, so only a trial can speak for them.
    Tried,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Argument {
    pub kind: ArgumentKind,
    pub slots: Option<usize>,
    /// The least and the largest number of its samples, if the program had any.
    pub span: Vec<f64>,
    #[serde(default)]
    pub bands: Vec<Band>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ArgumentKind {
    Ciphertext,
    Plaintext,
    /// A loop bound or a condition.
    Integer,
}

/// Parameters as keys have them. The first keys that could be saved do not state their primes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct KeyParameters {
    /// The name of a built-in target.
    pub target: String,
    pub ring_dimension: u32,
    /// For BFV with no placed switches, how many products in a row they are for.
    pub depth: u32,
    /// It is 0 for CKKS.
    pub modulus: u64,
    pub scale_bits: u32,
    pub bootstraps: bool,
    pub insecure: bool,
    /// That of the slots, if bootstraps may rely on one, and else 0.
    pub period: usize,
    pub prime_bits: Vec<u32>,
    pub special_prime_bits: Vec<u32>,
    pub digits: u32,
    pub signed: bool,
}

impl Interface {
    /// From a file that Python's `save` wrote, or from its JSON alone.
    pub fn read(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let json = match bytes.first() {
            Some(b'{') => {
                serde_json::from_slice(bytes).map_err(|error| container::unreadable(name, error))?
            }
            _ => container::read(name, "Interface", bytes)?.0,
        };
        let interface: Interface = container::fields(name, json)?;
        interface.parameters.check(name)?;
        Ok(interface)
    }
}

impl KeyParameters {
    pub fn of(parameters: &Parameters) -> Self {
        let Parameters { ring_dimension, depth, scale_bits, bootstraps, digits, signed, .. } =
            *parameters;
        KeyParameters {
            target: parameters.target_name(),
            ring_dimension,
            depth,
            modulus: parameters.modulus.unwrap_or(0),
            scale_bits,
            bootstraps,
            insecure: false,
            period: 0,
            prime_bits: parameters.prime_bits.clone(),
            special_prime_bits: parameters.special_prime_bits.clone(),
            digits,
            signed,
        }
    }

    /// For those that come from a file.
    pub fn check(&self, name: &str) -> Result<(), Error> {
        let has_numbers = self.library_and_scheme().is_some_and(|(_, scheme)| match scheme {
            Scheme::Ckks => self.chain().is_some(),
            _ => {
                MODULI.contains(&self.modulus)
                    && (self.prime_bits.is_empty() || self.chain().is_some())
            }
        });
        let has_ring =
            self.ring_dimension.is_power_of_two() && RINGS.contains(&self.ring_dimension);
        if has_numbers && has_ring {
            return Ok(());
        }
        Err(container::unreadable(
            name,
            "the numbers of its parameters do not agree with each other",
        ))
    }

    pub fn library_and_scheme(&self) -> Option<(Library, Scheme)> {
        let (library, scheme) = self.target.split_once('-')?;
        let library = Library::ALL.into_iter().find(|own| own.key() == library);
        let schemes = [Scheme::Bfv, Scheme::Bgv, Scheme::Ckks];
        let is_fhe_rs = self.target == Library::FheRs.key();
        let named = library.zip(schemes.into_iter().find(|own| own.key() == scheme));
        named.or(is_fhe_rs.then_some((Library::FheRs, Scheme::Bfv)))
    }

    /// Whether a plaintext has slots. Otherwise it is one number.
    pub fn batches(&self) -> bool {
        self.modulus().is_none_or(|modulus| batches(modulus, self.ring_dimension))
    }

    pub fn modulus(&self) -> Option<u64> {
        (!self.target.ends_with(Scheme::Ckks.key())).then_some(self.modulus)
    }

    /// `None` for BFV and BGV if the primes are not stated.
    pub fn chain(&self) -> Option<Parameters> {
        let (library, scheme) = self.library_and_scheme().filter(|_| self.depth <= MOST_DEPTH)?;
        let mut chain = Parameters {
            scheme,
            ring_dimension: self.ring_dimension,
            depth: self.depth,
            modulus: self.modulus(),
            signed: self.signed,
            prime_bits: self.prime_bits.clone(),
            special_prime_bits: self.special_prime_bits.clone(),
            digits: self.digits.max(1),
            bootstraps: self.bootstraps,
            ..Parameters::blank(library)
        };
        if scheme != Scheme::Ckks {
            chain.depth = (self.prime_bits.len() as u32).checked_sub(1)?;
            return chain.if_whole();
        }
        chain.scale_bits = self.scale_bits;
        if self.prime_bits.is_empty() {
            let (below, above) = library.hidden_primes(self.bootstraps);
            let first_bits = library.usual_first_bits(self.scale_bits, self.bootstraps);
            chain.prime_bits = vec![self.scale_bits; (1 + below + self.depth + above) as usize];
            chain.prime_bits[0] = first_bits;
            chain.special_prime_bits = vec![first_bits];
        }
        chain.if_whole()
    }
}

impl fmt::Display for KeyParameters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.chain() {
            Some(chain) => chain.fmt(f),
            None => write!(
                f,
                "N = {}, depth {}, numbers modulo {}",
                self.ring_dimension, self.depth, self.modulus
            ),
        }
    }
}
