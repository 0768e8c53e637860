//! The noise of BFV and BGV, op by op. `docs/model.md` says what this assumes.
//!
//! A ciphertext decrypts rightly while each coefficient of its noise is below `Q / 2t`, for the modulus `Q` that it has
//! left and the plaintext modulus `t`. Noise is counted in those units, in both schemes. So only a modulus switch makes
//! it smaller, and no op's formula has `Q` in it.
//!
//! Deviations are added, not variances: `x + x` doubles the noise, and a sum over the slots gathers it into one
//! coefficient. All sizes are logarithms, since a modulus can be too large for a float.

use std::f64::consts::PI;
use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use super::library::{Library, Scheme};
use super::parameters::Parameters;
use crate::base::Length;
use crate::dialect::LARGEST_WHOLE;
use crate::evaluate::Plaintext;

/// Of a coefficient of a key's error.
const ERROR_DEVIATION: f64 = 3.2;
/// Fewer than one ciphertext in a million has a coefficient that is this many deviations out.
const COEFFICIENT_TAIL: f64 = 7.0;
/// The same for its values at the roots of unity, each of which is a product of two normal numbers.
const ROOT_TAIL: f64 = 13.0;
/// The same for one given root, and one normal number.
const SPIKE_TAIL: f64 = 3.7;
/// A factor that comes again and again, as the secret does, is largest at the same root each time. So it multiplies the
/// noise by up to this many of its deviations.
const REPEATED: f64 = 3.3;
/// The square of a product of two normal numbers has twice the deviation that independent factors would give.
const SQUARED: f64 = 2.0;
/// No modulus holds the noise of a longer ciphertext.
const LONGEST: Length = 500;

#[derive(Clone, Copy)]
pub struct Noise {
    /// Of the worst coefficient.
    pub deviation: f64,
    /// The largest value at a root of unity, over √N. In BGV those multiply.
    peak: f64,
    /// SEAL's BGV and Lattigo keep the message times some factor. This is equal where those are.
    factor: u64,
}

pub struct Model<'p> {
    parameters: &'p Parameters,
    ring: f64,
    modulus: f64,
    /// The sum of the squares of the secret's coefficients.
    weight: f64,
    /// What a modulus switch adds at length 2, and what a key switch adds.
    rounding: Noise,
    key_switch: Noise,
}

impl Noise {
    pub const NONE: Noise = Noise { deviation: 0.0, peak: 0.0, factor: 0 };
    /// Of an op that the model does not know. No modulus holds it.
    pub const UNBOUNDED: Noise = Noise { deviation: f64::INFINITY, peak: f64::INFINITY, factor: 0 };

    /// With the factor of the first.
    fn plus(self, other: Noise) -> Noise {
        Noise {
            deviation: log_sum(self.deviation, other.deviation),
            peak: log_sum(self.peak, other.peak),
            ..self
        }
    }

    fn times(self, bits: f64) -> Noise {
        Noise { deviation: self.deviation + bits, peak: self.peak + bits, ..self }
    }
}

impl<'p> Model<'p> {
    /// The parameters are those of BFV or BGV.
    pub fn new(parameters: &'p Parameters) -> Self {
        let ring = f64::from(parameters.ring_dimension);
        // The `fhe` crate draws its secret as it draws an error. The others' have two thirds of 1 and -1.
        let variance =
            if parameters.library == Library::FheRs { ERROR_DEVIATION.powi(2) } else { 2.0 / 3.0 };
        let modulus = parameters.modulus.expect("BFV and BGV have a modulus") as f64;
        let weight = variance * ring;
        let mut model = Model {
            parameters,
            ring,
            modulus,
            weight,
            rounding: Noise::NONE,
            key_switch: Noise::NONE,
        };
        model.rounding = model.rounding_at(2);
        model.key_switch = model.of_key_switch();
        model
    }

    /// From a public key, and for a longer argument from products of such.
    pub fn fresh(&self, length: Length) -> Noise {
        let short = match self.parameters.library {
            // These encrypt with the special primes, and divide by those.
            Library::Seal | Library::Lattigo => {
                self.rounding.plus(self.key_error(self.special_bits().min(20.0)))
            }
            Library::OpenFhe | Library::FheRs => self.key_error(0.0),
        };
        (2..length).fold(short, |noise, length| self.product([(noise, length), (short, 2)]))
    }

    /// Where two factors differ, the library first multiplies each operand by a residue.
    pub fn sum(&self, a: Noise, b: Noise) -> Noise {
        if a.factor == b.factor {
            return a.plus(b);
        }
        Noise { factor: mixed((a.factor, b.factor)), ..a.plus(b).times(self.modulus.log2()) }
    }

    /// With a plaintext, whose coefficients are below `t`.
    pub fn shifted(&self, a: Noise) -> Noise {
        a.plus(self.uniform(1.0, false))
    }

    /// Of two ciphertexts with their lengths.
    pub fn product(&self, [(a, a_length), (b, b_length)]: [(Noise, Length); 2]) -> Noise {
        let gain = (self.modulus * self.ring.sqrt()).log2();
        let mut factor = a.factor.wrapping_add(b.factor);
        if self.parameters.scheme == Scheme::Bgv {
            let peak = gain + a.peak + b.peak;
            let bulk = gain + a.deviation + b.deviation + SQUARED.log2();
            return Noise {
                deviation: log_sum(bulk, peak + self.share_of_one_root()),
                peak,
                factor,
            };
        }
        // Each noise is multiplied by how often the other ciphertext wraps round its modulus when it is decrypted.
        let wraps = |length: Length| {
            self.rounding_at(length).deviation + f64::from(length - 1) * REPEATED.log2()
        };
        let term =
            |own: Noise, other_length| own.plus(self.rounding).times(gain + wraps(other_length));
        let rounding = self
            .rounding_at(a_length.saturating_add(b_length) - 1)
            .times(self.primes().log2() + 1.0);
        if self.parameters.library == Library::Lattigo {
            factor = factor.wrapping_add(mixed("product"));
        }
        Noise { factor, ..term(a, b_length).plus(term(b, a_length)).plus(rounding) }
    }

    /// A number that depends on an argument, or is too large to be known, stands for any residue. One that is not equal
    /// to itself stands for any number of them.
    pub fn scaled(&self, a: Noise, plaintext: &Plaintext) -> Noise {
        let period = plaintext.period();
        let is_short = period.len().is_power_of_two() && !period[0].is_nan();
        let Parameters { library, scheme, .. } = *self.parameters;
        // OpenFHE takes the coefficients of a plaintext with slots from 0 to t, so -2 is nearly t.
        let is_centred = library == Library::Seal;
        let largest = if is_centred { self.modulus / 2.0 } else { self.modulus };
        let size = match *period {
            [number] if number.abs() < LARGEST_WHOLE && !plaintext.varies() => {
                let residue = number.rem_euclid(self.modulus);
                // SEAL's BFV takes a single coefficient as it is.
                let is_signed = is_centred && scheme != Scheme::Bfv;
                if is_signed { residue.min(self.modulus - residue) } else { residue }
            }
            [_] if is_short || !plaintext.varies() || !self.parameters.batches() => self.modulus,
            _ => {
                // Slots with a short period are as few coefficients.
                let count = if is_short { (period.len() as f64).min(self.ring) } else { self.ring };
                let mean = if is_centred { 0.0 } else { count / PI };
                (self.modulus * (REPEATED * (count / 12.0).sqrt() + mean)).min(count * largest)
            }
        };
        // In place of a product with 0, SEAL needs an encryption of 0.
        if size == 0.0 { a.plus(self.fresh(2)) } else { a.times(size.log2()) }
    }

    /// By a relin from this length, or by a rotation at length 2.
    pub fn key_switched(&self, a: Noise, length: Length) -> Noise {
        a.plus(self.key_switch.times(f64::from(length.max(3) - 2).log2()))
    }

    /// By the modulus switch of a ciphertext that has had so many before.
    pub fn switched(&self, a: Noise, length: Length, spent: u32) -> Noise {
        let Parameters { library, scheme, .. } = *self.parameters;
        let rounding = if length == 2 { self.rounding } else { self.rounding_at(length) };
        let mut next = a.times(-self.next_prime_bits(spent)).plus(rounding);
        // OpenFHE's primes are 1 modulo t.
        if scheme == Scheme::Bgv && library != Library::OpenFhe {
            next.factor = a.factor.wrapping_add(mixed(spent));
        }
        next
    }

    /// One level down, where the library can leave a prime out without dividing by it.
    pub fn dropped(&self, a: Noise, length: Length, spent: u32) -> Noise {
        if self.parameters.library == Library::Seal { self.switched(a, length, spent) } else { a }
    }

    pub fn next_prime_bits(&self, spent: u32) -> f64 {
        let primes = &self.parameters.prime_bits;
        primes[(self.parameters.depth.saturating_sub(spent).max(1) as usize).min(primes.len() - 1)]
            .into()
    }

    /// Of the least modulus under which it decrypts rightly.
    pub fn needed_bits(&self, a: Noise) -> f64 {
        a.deviation + (2.0 * self.modulus * COEFFICIENT_TAIL).log2()
    }

    /// In bits. It decrypts rightly if that is above 0.
    pub fn budget(&self, a: Noise, spent: u32) -> f64 {
        let left = self.parameters.primes_after(spent);
        left.iter().map(|&bits| f64::from(bits) - self.shortfall(bits)).sum::<f64>()
            - self.needed_bits(a)
    }

    /// About what one more product would take of the budget.
    pub fn bits_of_a_level(&self) -> f64 {
        (self.modulus * self.ring).log2() + 2.0
    }

    /// How far a prime may be below its power of two. Few numbers of a small size can be one.
    pub fn shortfall(&self, bits: u32) -> f64 {
        let stride = self.parameters.prime_stride() as f64;
        let searched = 2.0 * self.primes() * f64::from(bits) * stride;
        (2.0 * searched / f64::from(bits).exp2()).min(0.5)
    }

    fn primes(&self) -> f64 {
        self.parameters.prime_bits.len() as f64
    }

    fn special_bits(&self) -> f64 {
        self.parameters.special_bits().into()
    }

    /// What a value at one root and its conjugate add to the deviation.
    fn share_of_one_root(&self) -> f64 {
        (2.0 / self.ring).sqrt().log2()
    }

    /// A polynomial of uniform coefficients, times a normal one whose values at the roots have this deviation. If the
    /// first is not centred, its mean is huge at one root: the *spike*.
    fn uniform(&self, deviation: f64, is_centred: bool) -> Noise {
        let bulk = (deviation / 12f64.sqrt()).log2();
        let spread = Noise { deviation: bulk, peak: bulk + ROOT_TAIL.log2(), factor: 0 };
        if is_centred {
            return spread;
        }
        let spike = (SPIKE_TAIL * deviation * self.ring.sqrt() / PI).log2();
        Noise {
            deviation: log_sum(2.0 * bulk, 2.0 * (spike + self.share_of_one_root())) / 2.0,
            peak: spike.max(spread.peak),
            factor: 0,
        }
    }

    /// The error of each polynomial is multiplied by a power of the secret. That of `s^k` has `k!` times the variance
    /// of independent factors.
    fn rounding_at(&self, length: Length) -> Noise {
        let Parameters { library, scheme, .. } = *self.parameters;
        let is_centred = (library, scheme) != (Library::Seal, Scheme::Bgv);
        let mut term = self.uniform((1.0 + self.weight).sqrt(), is_centred);
        let mut sum = term;
        for power in 2..length.min(LONGEST) {
            term.deviation += (f64::from(power) * self.weight).sqrt().log2();
            term.peak += (SPIKE_TAIL * self.weight.sqrt()).log2();
            sum = sum.plus(term);
        }
        if length > LONGEST { sum.times(f64::INFINITY) } else { sum }
    }

    /// That of an encryption with a public key, divided by so many bits.
    fn key_error(&self, bits: f64) -> Noise {
        let deviation = ERROR_DEVIATION * (1.0 + 2.0 * self.weight).sqrt();
        self.uniform(deviation * 12f64.sqrt(), true).times(-bits)
    }

    /// Each digit of the ciphertext is multiplied by a key's error, and the sum is divided by the special primes.
    fn of_key_switch(&self) -> Noise {
        let parameters = self.parameters;
        let digit_primes = parameters.digit_primes() as usize;
        let digits = parameters
            .prime_bits
            .chunks(digit_primes)
            .map(|digit| f64::from(digit.iter().sum::<u32>()));
        let size = digits.map(|bits| 2.0 * bits).reduce(log_sum).unwrap_or(0.0) / 2.0;
        // A change of basis is off by up to one modulus for each prime.
        let error = ERROR_DEVIATION * self.ring.sqrt() * digit_primes as f64;
        let of_digits = self.uniform(error, false).times(size - self.special_bits());
        let special_primes = parameters.special_prime_bits.len().max(1) as f64;
        let division = match parameters.library {
            Library::OpenFhe => self.uniform((1.0 + self.weight).sqrt() * special_primes, false),
            _ => self.rounding,
        };
        of_digits.plus(division)
    }
}

/// The logarithm of a sum, from those of its terms.
fn log_sum(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    if high - low < 30.0 { high + (1.0 + (low - high).exp2()).log2() } else { high }
}

fn mixed(seed: impl std::hash::Hash) -> u64 {
    FixedState::default().hash_one(seed)
}
