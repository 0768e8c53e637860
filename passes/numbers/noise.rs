//! One draw of the noise that a library adds to the slots: one key pair, and one encryption.
//!
//! Variances are those of a slot's real part, before the division by the scale. Most noise is a rounding error times
//! the secret. The secret's value in a slot is the same at every op, so some slots are always worse than others.
//!
//! SEAL and OpenFHE do not centre the digits of a key switch. Their mean is a polynomial of equal coefficients, which
//! is huge in slot 0 and small in most others: the *spike*. It is a bias: its product with a key's error is the same at
//! each use of that key, and its product with the secret at every key switch. So a sum of rotations piles it up.

use std::f64::consts::PI;

use foldhash::HashMap;

use super::{bootstrap, series};
use crate::evaluate::{Kind, Plaintext, Step, largest, rotated};
use crate::target::{Library, Parameters};

/// Of each coefficient of a key's error.
const ERROR_VARIANCE: f64 = 3.2 * 3.2;
/// Of a rounding to a whole number.
const ROUNDING_VARIANCE: f64 = 1.0 / 12.0;
/// The share of a secret's coefficients that are not 0.
const SECRET_DENSITY: f64 = 2.0 / 3.0;
/// The drift of the scale moves a constant by less than one step of its rounding, if it is below this over N.
const STEADY_CONSTANT: f64 = 1.0 / 1024.0;

pub struct Noise<'p> {
    parameters: &'p Parameters,
    /// Our runners take the last level of a drop by a rescale, which matches the scales.
    drops_rescale: bool,
    /// The slots that a bootstrap takes.
    period: usize,
    spikes: &'p [f64],
    random: Random,
    /// By slot: the square of the secret's value, and a weight like it for a key's error.
    secret: Vec<f64>,
    key_error: Vec<f64>,
    /// By slot: the real part of the spike times the secret. It is empty if the library divides with no bias.
    division_bias: Vec<f64>,
    /// By slot: the real part of the spike times a key's error, if that error had a variance of 1 there.
    key_biases: HashMap<Key, Vec<f64>>,
    /// The deviation in each slot.
    deviations: HashMap<Source, Vec<f64>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    Encryption,
    /// Of a ciphertext of this length.
    Rounding(u32),
    /// After this many levels.
    Switching(u32),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Relin,
    Rotation(i64),
}

struct Random(fastrand::Rng);

impl Random {
    /// With a variance of 1. It is a sum of four uniform numbers, which is near enough and quick.
    fn normal(&mut self) -> f64 {
        let bits = self.0.u64(..);
        let sum: u64 = (0..4).map(|part| bits >> (16 * part) & 0xFFFF).sum();
        (sum as f64 / 65_536.0 - 2.0) * 3f64.sqrt()
    }

    /// The same with its true tails, for what is drawn once for a whole key.
    fn exactly_normal(&mut self) -> f64 {
        (2.0 * self.weight()).sqrt() * (PI * self.0.f64()).cos()
    }

    /// The square of a complex normal number, with a mean of 1.
    fn weight(&mut self) -> f64 {
        -(1.0 - self.0.f64()).ln()
    }
}

/// The square of the spike in each of so many slots. The second half of them stands for the end of the ring's, which a
/// rotation to the right brings in.
pub fn spikes(parameters: &Parameters, slots: usize) -> Vec<f64> {
    let order = 2 * u64::from(parameters.ring_dimension);
    let generator = if parameters.library == Library::Seal { 3 } else { 5 };
    let powers = std::iter::successors(Some(1), |power| Some(power * generator % order));
    let ring_slots = parameters.ring_dimension as usize / 2;
    let front = slots.div_ceil(2);
    let exponents = powers.clone().take(front).chain(powers.skip(ring_slots - (slots - front)));
    exponents
        .take(slots)
        .map(|exponent| (PI * exponent as f64 / order as f64).sin().powi(-2))
        .collect()
}

impl<'p> Noise<'p> {
    pub fn new(
        parameters: &'p Parameters,
        spikes: &'p [f64],
        period: usize,
        drops_rescale: bool,
        seed: u64,
    ) -> Self {
        let mut random = Random(fastrand::Rng::with_seed(seed));
        let weight = SECRET_DENSITY * f64::from(parameters.ring_dimension);
        let secret: Vec<_> = spikes.iter().map(|_| weight * random.weight()).collect();
        let key_error = spikes.iter().map(|_| random.weight()).collect();
        let mut division_bias = Vec::new();
        let (_, mean) = division_error(parameters);
        if mean > 0.0 {
            let bias = |(spike, secret): (&f64, &f64)| {
                mean * (spike * secret).sqrt() * (PI * random.0.f64()).cos()
            };
            division_bias = spikes.iter().zip(&secret).map(bias).collect();
        }
        Noise {
            parameters,
            drops_rescale,
            period,
            spikes,
            random,
            secret,
            key_error,
            division_bias,
            key_biases: HashMap::default(),
            deviations: HashMap::default(),
        }
    }

    /// Adds the step's own error to its result. `a` is its first operand, which has `a_spent` levels behind it.
    ///
    /// Each kind is named, so that a new one cannot be free of noise by default.
    #[deny(clippy::wildcard_enum_match_arm)]
    pub fn add(&mut self, step: &Step, a: &[f64], a_spent: u32, result: &mut [f64]) {
        let unit = self.unit(step.power);
        let library = self.parameters.library;
        match &step.kind {
            Kind::Input(_) | Kind::Known(_) => self.add_from(Source::Encryption, unit, result),
            // A factor that rounds to 0 leaves nothing to round. SEAL gets an encryption of 0 in its place.
            Kind::Rescale(_) if library != Library::Seal && a.iter().all(|&slot| slot == 0.0) => {}
            Kind::Rescale(_) => self.add_from(Source::Rounding(step.length), unit, result),
            Kind::Drop(_) if self.drops_rescale => {
                self.add_of_factor(&Plaintext::new(&[1.0]), a, result);
                self.add_from(Source::Rounding(step.length), unit, result)
            }
            Kind::Relin(_) => self.add_of_switch(Key::Relin, step.spent, unit, result),
            Kind::Rotate(_, by) => self.add_of_switch(Key::Rotation(*by), step.spent, unit, result),
            Kind::AddPlain(_, plaintext) => {
                // OpenFHE rounds at a single scale, and then multiplies by the rest.
                let unit = if library == Library::OpenFhe { self.unit(1) } else { unit };
                self.encoding_error(plaintext, unit).over(result, |slot, error| *slot += error);
            }
            Kind::MulPlain(_, plaintext) => self.add_of_factor(plaintext, a, result),
            Kind::Upscale(_) => self.add_of_factor(&Plaintext::new(&[1.0]), a, result),
            Kind::Bootstrap(_) => {
                self.add_evenly(bootstrap::floor(self.parameters, self.period), result);
                self.add_from(Source::Rounding(2), unit, result);
            }
            Kind::Transform(_, diagonals) => self.add_of_transform(diagonals, a, a_spent, result),
            Kind::Series(_, coefficients) => {
                let computed = series::evaluate(coefficients, a, |product| {
                    self.add_of_product(a_spent, product);
                });
                result.copy_from_slice(&computed);
            }
            // These are exact in the ring. A product only mixes the errors that its operands have.
            Kind::Add(..) | Kind::Sub(..) | Kind::Mul(..) | Kind::Neg(_) | Kind::Drop(_) => {}
        }
    }

    /// The rounding of a plaintext that multiplies `a`.
    fn add_of_factor(&mut self, factor: &Plaintext, a: &[f64], result: &mut [f64]) {
        let mut errors = a.to_vec();
        self.encoding_error(factor, self.unit(1)).over(&mut errors, |slot, error| *slot *= error);
        result.iter_mut().zip(errors).for_each(|(slot, error)| *slot += error);
    }

    /// A product inside a kernel gets a relin at double scale, is doubled, and then gets a rescale.
    fn add_of_product(&mut self, spent: u32, slots: &mut [f64]) {
        self.add_of_switch(Key::Relin, spent, 2.0 * self.unit(2), slots);
        self.add_from(Source::Rounding(2), self.unit(1), slots);
    }

    /// With the same deviation in each slot.
    pub fn add_evenly(&mut self, deviation: f64, slots: &mut [f64]) {
        slots.iter_mut().for_each(|slot| *slot += deviation * self.random.normal());
    }

    fn add_of_switch(&mut self, key: Key, spent: u32, unit: f64, slots: &mut [f64]) {
        self.add_from(Source::Switching(spent), unit, slots);
        for (slot, bias) in slots.iter_mut().zip(&self.division_bias) {
            *slot += unit * bias;
        }
        let (_, square_of_mean) = digits_error(self.parameters, spent);
        if square_of_mean == 0.0 {
            return;
        }
        let gain = f64::from(self.parameters.ring_dimension) / 2.0;
        let deviation = (gain * ERROR_VARIANCE * square_of_mean).sqrt();
        let biases = self.key_biases.entry(key).or_insert_with(|| {
            self.spikes.iter().map(|spike| spike.sqrt() * self.random.exactly_normal()).collect()
        });
        for (slot, bias) in slots.iter_mut().zip(biases) {
            *slot += unit * deviation * *bias;
        }
    }

    /// The baby steps are turned before their diagonals multiply them, and the giant steps after. Each diagonal is
    /// rounded. All is counted slot by slot, since a small matrix fills only a few.
    fn add_of_transform(
        &mut self,
        diagonals: &[(i64, Plaintext)],
        a: &[f64],
        spent: u32,
        result: &mut [f64],
    ) {
        let mut gains = vec![0.0; a.len()];
        let mut roundings = vec![0.0; a.len()];
        for (by, diagonal) in diagonals {
            diagonal.over(&mut gains, |gain, number| *gain += number * number);
            let variance = self.encoding_variance(diagonal);
            for (rounding, number) in roundings.iter_mut().zip(rotated(a, *by)) {
                *rounding += variance * number * number;
            }
        }
        let unit = self.unit(1);
        // One key stands for all of the transform's.
        let mut of_baby_steps = vec![0.0; a.len()];
        self.add_of_switch(Key::Rotation(1), spent, unit, &mut of_baby_steps);
        for (slot, number) in result.iter_mut().enumerate() {
            *number += gains[slot].sqrt() * of_baby_steps[slot];
            *number += roundings[slot].sqrt() * unit * self.random.normal();
        }
        let giant_steps = (diagonals.len() as f64).sqrt();
        self.add_of_switch(Key::Rotation(1), spent, giant_steps.sqrt() * self.unit(2), result);
        self.add_from(Source::Rounding(2), unit, result);
    }

    /// One over the scale.
    fn unit(&self, power: u32) -> f64 {
        (-f64::from(self.parameters.scale_bits) * f64::from(power)).exp2()
    }

    fn add_from(&mut self, source: Source, unit: f64, slots: &mut [f64]) {
        if !self.deviations.contains_key(&source) {
            self.deviations
                .insert(source, self.variances(source).into_iter().map(f64::sqrt).collect());
        }
        for (slot, deviation) in slots.iter_mut().zip(&self.deviations[&source]) {
            *slot += unit * deviation * self.random.normal();
        }
    }

    fn variances(&self, source: Source) -> Vec<f64> {
        let parameters = self.parameters;
        let library = parameters.library;
        // A slot's real part adds up N coefficients, each times a cosine.
        let gain = f64::from(parameters.ring_dimension) / 2.0;
        let rounding = |slot: usize, length: u32| {
            let powers = (0..length as i32).map(|power| self.secret[slot].powi(power));
            gain * ROUNDING_VARIANCE * powers.sum::<f64>()
        };
        let slots = 0..self.secret.len();
        match source {
            // The others encrypt with the special primes, and divide by those.
            Source::Encryption if library == Library::OpenFhe => {
                let mask = |slot: usize| self.key_error[slot] * SECRET_DENSITY * 2.0 * gain;
                slots
                    .map(|slot| gain * ERROR_VARIANCE * (1.0 + self.secret[slot] + mask(slot)))
                    .collect()
            }
            Source::Encryption => slots.map(|slot| rounding(slot, 2)).collect(),
            Source::Rounding(length) => slots.map(|slot| rounding(slot, length)).collect(),
            Source::Switching(spent) => {
                let (of_digits, _) = digits_error(parameters, spent);
                let (of_division, _) = division_error(parameters);
                let of_slot = |slot: usize| {
                    let digits = 2.0 * gain * ERROR_VARIANCE * of_digits * self.key_error[slot];
                    gain * (digits + of_division * (1.0 + self.secret[slot]))
                };
                slots.map(of_slot).collect()
            }
        }
    }

    /// Slots with a short period are few coefficients, and only those are rounded.
    fn encoding_variance(&self, plaintext: &Plaintext) -> f64 {
        let coefficients = match plaintext.period().len() {
            1 => 1,
            period if period.is_power_of_two() => 2 * period,
            _ => self.parameters.ring_dimension as usize,
        };
        coefficients as f64 * ROUNDING_VARIANCE
    }

    fn encoding_error(&mut self, plaintext: &Plaintext, unit: f64) -> Plaintext {
        let numbers = plaintext.period();
        let is_steady = |number: f64| {
            number.abs() * f64::from(self.parameters.ring_dimension) < STEADY_CONSTANT
        };
        let errors = match *numbers {
            _ if largest(numbers.iter().copied()) < unit / 2.0 => return plaintext.negated(),
            [number] if is_steady(number) && unit > 0.0 => {
                vec![(number / unit).round() * unit - number]
            }
            [_] => vec![(self.random.0.f64() - 0.5) * unit],
            _ => {
                let deviation = self.encoding_variance(plaintext).sqrt() * unit;
                numbers.iter().map(|_| deviation * self.random.normal()).collect()
            }
        };
        Plaintext::new(&errors)
    }
}

/// The variance and the square of the mean of the digits after so many levels, over the special primes, added up.
fn digits_error(parameters: &Parameters, spent: u32) -> (f64, f64) {
    let (mut variances, mut squares) = (0.0, 0.0);
    for digit in parameters.primes_after(spent).chunks(parameters.digit_primes() as usize) {
        let bits = f64::from(digit.iter().sum::<u32>()) - f64::from(parameters.special_bits());
        let (variance, mean) = conversion_error(parameters.library, digit.len());
        variances += (2.0 * bits).exp2() * variance;
        squares += (2.0 * bits).exp2() * mean * mean;
    }
    (variances, squares)
}

/// The variance and the mean. Only OpenFHE divides by the special primes as roughly as it makes the digits.
fn division_error(parameters: &Parameters) -> (f64, f64) {
    match parameters.library {
        Library::OpenFhe => conversion_error(Library::OpenFhe, parameters.special_prime_bits.len()),
        _ => (ROUNDING_VARIANCE, 0.0),
    }
}

/// The variance and the mean of a number that is put together from its residues, in units of their primes' product.
fn conversion_error(library: Library, primes: usize) -> (f64, f64) {
    match library {
        Library::Lattigo => (ROUNDING_VARIANCE, 0.0),
        Library::Seal | Library::OpenFhe | Library::FheRs => {
            (primes as f64 * ROUNDING_VARIANCE, primes as f64 / 2.0)
        }
    }
}
