//! The schemes, and the libraries whose parameters and noise are known.

use std::fmt;

use serde::{Deserialize, Serialize};

/// No library takes a larger prime.
pub const LARGEST_PRIME_BITS: u32 = 60;
/// The levels that OpenFHE's bootstrap spends, with a level budget of 3 and 3 and a uniform secret.
const OPENFHE_BOOTSTRAP_LEVELS: u32 = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Library {
    Seal,
    OpenFhe,
    Lattigo,
    /// The `fhe` crate, which has only BFV.
    #[serde(rename = "fhe-rs")]
    FheRs,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Scheme {
    Bfv,
    Bgv,
    #[default]
    Ckks,
}

impl Scheme {
    /// As in the name of a target.
    pub fn key(self) -> &'static str {
        match self {
            Scheme::Bfv => "bfv",
            Scheme::Bgv => "bgv",
            Scheme::Ckks => "ckks",
        }
    }
}

impl Library {
    pub const ALL: [Library; 4] =
        [Library::Seal, Library::OpenFhe, Library::Lattigo, Library::FheRs];

    /// As in the name of a target.
    pub fn key(self) -> &'static str {
        match self {
            Library::Seal => "seal",
            Library::OpenFhe => "openfhe",
            Library::Lattigo => "lattigo",
            Library::FheRs => "fhe-rs",
        }
    }

    /// SEAL checks no larger ring for security, and so refuses it.
    pub fn largest_secure_ring(self) -> u32 {
        if self == Library::Seal { 1 << 15 } else { 1 << 17 }
    }

    /// Whether a program can switch a ciphertext to a smaller modulus, and go on computing with it.
    pub fn can_switch(self, scheme: Scheme) -> bool {
        scheme != Scheme::Bfv || self == Library::Seal
    }

    /// The others switch keys with one digit for each prime, and so add the noise of a whole prime.
    pub fn has_special_primes(self, scheme: Scheme) -> bool {
        scheme != Scheme::Bfv || matches!(self, Library::Seal | Library::Lattigo)
    }

    /// Where nothing says otherwise.
    pub fn usual_scale_bits(self, bootstraps: bool) -> u32 {
        match self {
            Library::Lattigo if bootstraps => 45,
            Library::OpenFhe if bootstraps => 59,
            _ => 40,
        }
    }

    /// The scales that its bootstrap works with.
    pub fn bootstrap_scale_bits(self) -> std::ops::RangeInclusive<u32> {
        if self == Library::OpenFhe { 55..=59 } else { 20..=50 }
    }

    /// Lattigo's default bootstrap takes no larger ratio of the first prime to the scale well, and no smaller at all.
    pub fn usual_first_bits(self, scale_bits: u32, bootstraps: bool) -> u32 {
        if self == Library::Lattigo && bootstraps { scale_bits + 10 } else { LARGEST_PRIME_BITS }
    }

    /// Its bootstrap refuses a first prime that is fewer bits above the scale.
    pub fn least_bootstrap_ratio_bits(self) -> u32 {
        if self == Library::Lattigo { 8 } else { 1 }
    }

    /// The primes that a program never sees: those below its level 0, and those above its top level.
    pub fn hidden_primes(self, bootstraps: bool) -> (u32, u32) {
        if self == Library::OpenFhe && bootstraps { (1, OPENFHE_BOOTSTRAP_LEVELS) } else { (0, 0) }
    }
}

impl fmt::Display for Library {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Library::Seal => "SEAL",
            Library::OpenFhe => "OpenFHE",
            Library::Lattigo => "Lattigo",
            Library::FheRs => "the `fhe` crate",
        })
    }
}
