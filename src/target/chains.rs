//! Chooses the parameters of BFV and BGV.
//!
//! The noise of a program depends on the sizes of the primes, and hardly on how many there are. So each size is tried on
//! a *trial* chain that is long enough for anything, and the program says what it *demands* of that. The chain is then
//! cut to the demand. Larger primes are fewer, and so faster; smaller ones may fit a smaller ring, which wins.

use log::trace;
use primal_check::miller_rabin;

use super::choose::{self, Given, USUAL_DIGITS};
use super::library::{LARGEST_PRIME_BITS, Library, Scheme};
use super::noise::{Model, Noise};
use super::parameters::{MODULI, Parameters};
use super::primes;
use super::security::secure_bits;
use crate::base::Error;
use crate::base::words::grouped;

/// Each result keeps this many bits beyond what the model says it needs.
pub const SPARE_BITS: f64 = 2.0;
/// No usable chain has more primes than this.
const MOST_PRIMES: u32 = 200;
/// The digits of a trial's key switch. The noise goes with the root of their number.
const TRIAL_PRIMES: usize = 32;
/// Once a size of the primes fits, this many are tried in all. More are, until a result can end in the first prime.
const SIZES_TRIED: std::ops::RangeInclusive<usize> = 3..=16;
/// By how much a special prime may be below a digit, in the order of trial. Each bit saved is one more bit of noise.
const SPECIAL_DEFICITS: [u32; 4] = [0, 12, 24, 36];
/// OpenFHE chooses the number of BFV's primes by itself, and with smaller ones it takes too many.
const OPENFHE_BFV_LEAST_BITS: u32 = 50;
/// OpenFHE keeps the modulus of BGV, and any number that has no slot, in 32 bits.
const OPENFHE_WORD: u64 = 1 << 32;
/// A demand that is further beyond the largest ring is not worked out.
const HOPELESS_BITS: f64 = 64.0;

/// What a program asks of its parameters, apart from room for its noise.
#[derive(Clone)]
pub struct Request {
    pub library: Library,
    pub scheme: Scheme,
    pub modulus: Modulus,
    pub signed: bool,
    pub slots: usize,
    pub given: Given,
    /// The only parameters to try.
    pub fixed: Option<Parameters>,
}

#[derive(Clone, Copy)]
pub enum Modulus {
    Exactly(u64),
    /// The first prime above this that gives the ring slots.
    Above(u64),
}

#[derive(Clone, Copy, Default)]
pub struct Demand {
    /// The most modulus switches in a row.
    pub switches: u32,
    /// Of the whole chain.
    pub bits: f64,
}

/// One way to run the program under a trial, if its demand stays within so many bits.
pub type Attempt<'a, Plan> = &'a dyn Fn(&Model, f64) -> Vec<(Demand, Plan)>;

/// Why no parameters were found.
pub struct Misfit {
    pub error: Error,
    /// The largest that the library allows, if the program is not far beyond them.
    pub nearest: Option<Parameters>,
}

impl Demand {
    /// For a value that needs so many bits after so many switches.
    pub fn raise(&mut self, model: &Model, bits: f64, spent: u32) {
        self.switches = self.switches.max(spent);
        self.bits = self.bits.max(bits + SPARE_BITS + f64::from(spent) * model.next_prime_bits(0));
    }
}

impl From<Error> for Misfit {
    fn from(error: Error) -> Self {
        Misfit { error, nearest: None }
    }
}

/// Each plaintext modulus is below this.
pub fn most_modulus(library: Library, scheme: Scheme) -> u64 {
    if (library, scheme) == (Library::OpenFhe, Scheme::Bgv) { OPENFHE_WORD } else { MODULI.end }
}

/// All that fit the smallest ring which has any. There is one at least.
pub fn fitting<Plan>(
    request: &Request,
    attempt: Attempt<Plan>,
) -> Result<Vec<(Parameters, Plan)>, Misfit> {
    if let Some(fixed) = &request.fixed {
        return within(fixed, attempt);
    }
    request.given.check()?;
    let rings = choose::rings(request.library, request.slots, &request.given)?;
    let mut nearest = None;
    for &ring in &rings {
        let search = Search::new(request, ring)?;
        nearest = None;
        let found = search.run(attempt, &mut nearest);
        if !found.is_empty() {
            search.check_slots()?;
            return Ok(found);
        }
    }
    let ring = rings[rings.len() - 1];
    let secure = if request.given.insecure { "" } else { " secure" };
    let (library, scheme) = (request.library, request.scheme.key().to_uppercase());
    let message = format!(
        "{library} has no{secure} {scheme} parameters up to N = {ring} that hold this program's noise"
    );
    let remedy = match request.given.ring_dimension {
        Some(_) => "raise `--ring-dimension`, or leave it out; for a test, give `--insecure`",
        None => {
            "a chain of products adds noise for each, so multiply in a balanced tree, as `--regroup` does"
        }
    };
    let has_slots = Search::new(request, ring)?.check_slots().is_ok();
    let nearest = nearest.filter(|_| has_slots).map(|(_, parameters)| parameters);
    Err(Misfit { error: Error::new(message).with_hint(remedy), nearest })
}

fn within<Plan>(
    fixed: &Parameters,
    attempt: Attempt<Plan>,
) -> Result<Vec<(Parameters, Plan)>, Misfit> {
    let bits = usable_bits(fixed);
    let plans = attempt(&Model::new(fixed), bits)
        .into_iter()
        .filter(|(demand, _)| demand.switches <= fixed.depth);
    let found: Vec<_> = plans.map(|(_, plan)| (fixed.clone(), plan)).collect();
    if found.is_empty() {
        let error =
            Error::new(format!("this program's noise does not fit its parameters: {fixed}"));
        return Err(Misfit {
            error: error
                .with_hint("let the parameters be chosen anew, and make new keys for those"),
            nearest: Some(fixed.clone()),
        });
    }
    Ok(found)
}

/// Whether a result can be switched down to it, which makes an answer as small as it can be.
pub fn has_roomy_first_prime(parameters: &Parameters) -> bool {
    let model = Model::new(parameters);
    model.budget(model.switched(Noise::NONE, 2, 0), parameters.depth) > 2.0 * SPARE_BITS
}

fn usable_bits(parameters: &Parameters) -> f64 {
    let model = Model::new(parameters);
    parameters.prime_bits.iter().map(|&bits| f64::from(bits) - model.shortfall(bits)).sum()
}

/// In one ring.
struct Search<'r> {
    request: &'r Request,
    /// With no primes yet.
    blank: Parameters,
    least_bits: u32,
    /// Of all primes together.
    most_bits: u32,
}

/// The sizes of one trial.
#[derive(Clone, Copy)]
struct Sizes {
    /// The most that the first prime may have.
    first: u32,
    others: u32,
    /// The least that a special prime may have.
    special: u32,
}

impl<'r> Search<'r> {
    fn new(request: &'r Request, ring_dimension: u32) -> Result<Self, Error> {
        let Request { library, scheme, signed, .. } = *request;
        let modulus = match request.modulus {
            Modulus::Exactly(modulus) => modulus,
            Modulus::Above(least) => with_slots_above(least, ring_dimension),
        };
        let most = most_modulus(library, scheme);
        if !(MODULI.start..most).contains(&modulus) {
            let cause = match most < MODULI.end {
                true => "beyond which OpenFHE's BGV decrypts to garbage",
                false => "where a prime has room for its noise",
            };
            let message = format!(
                "a modulus of {} is not from 2 to 2^{}, {cause}",
                grouped(modulus),
                most.ilog2()
            );
            return Err(Error::new(message).with_hint("use smaller numbers, or CKKS"));
        }
        let blank = Parameters {
            scheme,
            ring_dimension,
            modulus: Some(modulus),
            signed,
            ..Parameters::blank(library)
        };
        // A prime has to be above the modulus, and of a size that has many like it.
        let plentiful = blank.prime_stride().ilog2()
            + if scheme == Scheme::Bgv && library == Library::OpenFhe { 11 } else { 6 };
        let least_bits = match (library, scheme) {
            (Library::OpenFhe, Scheme::Bfv) => OPENFHE_BFV_LEAST_BITS,
            _ => plentiful.max(modulus.ilog2() + 3).min(LARGEST_PRIME_BITS),
        };
        let most_bits = if request.given.insecure {
            MOST_PRIMES * LARGEST_PRIME_BITS
        } else {
            secure_bits(ring_dimension)
        };
        Ok(Search { request, blank, least_bits, most_bits })
    }

    /// `nearest` gets the parameters that miss the fewest bits, with how many.
    fn run<Plan>(
        &self,
        attempt: Attempt<Plan>,
        nearest: &mut Option<(f64, Parameters)>,
    ) -> Vec<(Parameters, Plan)> {
        let mut found = Vec::new();
        let mut tried = 0;
        for others in (self.least_bits..=LARGEST_PRIME_BITS).rev() {
            let mut is_hopeless = true;
            let mut firsts = vec![LARGEST_PRIME_BITS, others];
            firsts.dedup();
            for first in firsts {
                for special in self.special_sizes(first) {
                    let sizes = Sizes { first, others, special };
                    let trial = self.with_primes(sizes, TRIAL_PRIMES, first);
                    let plans =
                        attempt(&Model::new(&trial), f64::from(self.most_bits) + HOPELESS_BITS);
                    is_hopeless &= plans.is_empty();
                    let (before, is_too_noisy) = (found.len(), plans.is_empty());
                    for (demand, plan) in plans {
                        match self.cut_to(demand, sizes) {
                            Some(parameters) => found.push((parameters, plan)),
                            None => self.note_nearest(demand, sizes, nearest),
                        }
                    }
                    // A smaller special prime only adds noise.
                    if found.len() > before || is_too_noisy {
                        break;
                    }
                }
            }
            trace!(
                "chains: {} fit N = {} with primes of {others} bits or more",
                found.len(),
                self.blank.ring_dimension
            );
            tried += usize::from(!found.is_empty());
            let has_roomy_first =
                found.iter().any(|(parameters, _)| has_roomy_first_prime(parameters));
            let is_enough =
                tried >= if has_roomy_first { *SIZES_TRIED.start() } else { *SIZES_TRIED.end() };
            // The demand of BFV hardly depends on the sizes.
            if is_enough || is_hopeless && self.request.scheme == Scheme::Bfv {
                break;
            }
        }
        found
    }

    fn special_sizes(&self, digit: u32) -> Vec<u32> {
        if self.request.library == Library::OpenFhe
            || !self.request.library.has_special_primes(self.request.scheme)
        {
            return vec![LARGEST_PRIME_BITS];
        }
        let mut sizes =
            SPECIAL_DEFICITS.map(|less| digit.saturating_sub(less).max(self.least_bits)).to_vec();
        sizes.dedup();
        sizes
    }

    /// With one digit for each prime.
    fn with_primes(&self, sizes: Sizes, count: usize, first: u32) -> Parameters {
        let mut prime_bits = vec![sizes.others; count];
        prime_bits[0] = first;
        let mut parameters = Parameters {
            depth: count as u32 - 1,
            digits: count as u32,
            prime_bits,
            ..self.blank.clone()
        };
        if self.request.library.has_special_primes(self.request.scheme) {
            parameters.special_prime_bits = match self.request.library {
                Library::OpenFhe => choose::openfhe_special_primes(&parameters),
                _ => vec![sizes.special],
            };
        }
        parameters
    }

    /// The fewest primes that meet the demand. `None` if the ring does not hold them.
    fn cut_to(&self, demand: Demand, sizes: Sizes) -> Option<Parameters> {
        let beside_first = (demand.bits - f64::from(sizes.first)) / f64::from(sizes.others);
        let fewest = self.fewest_primes(demand).max(1 + beside_first.ceil().max(0.0) as u32);
        // OpenFHE's BFV has primes of one size.
        let is_even =
            (self.request.library, self.request.scheme) == (Library::OpenFhe, Scheme::Bfv);
        let firsts =
            if is_even { sizes.others..=sizes.others } else { self.least_bits..=sizes.first };
        let counts = (fewest..=fewest + 1).filter(|&count| count <= MOST_PRIMES);
        for count in counts {
            let chains =
                firsts.clone().rev().map(|first| self.with_primes(sizes, count as usize, first));
            let mut enough =
                chains.take_while(|chain| usable_bits(chain) >= demand.bits).peekable();
            if enough.peek().is_some() {
                let chain = enough.find(|chain| chain.modulus_bits() <= self.most_bits)?;
                return Some(self.with_fewer_digits(chain)).filter(primes::exist);
            }
        }
        None
    }

    /// OpenFHE makes no shorter chain than two primes, and the `fhe` crate has no keys for one.
    fn fewest_primes(&self, demand: Demand) -> u32 {
        let least =
            if matches!(self.request.library, Library::OpenFhe | Library::FheRs) { 2 } else { 1 };
        (demand.switches + 1).max(least)
    }

    /// Bits that are left over buy more special primes, which make a key switch faster.
    fn with_fewer_digits(&self, chain: Parameters) -> Parameters {
        let Request { library, scheme, .. } = *self.request;
        let primes = chain.prime_bits.len() as u32;
        if library == Library::Seal || !library.has_special_primes(scheme) {
            return chain;
        }
        let grouped = |digit_primes: u32| {
            let mut parameters =
                Parameters { digits: primes.div_ceil(digit_primes), ..chain.clone() };
            parameters.special_prime_bits = vec![LARGEST_PRIME_BITS; digit_primes as usize];
            if library == Library::OpenFhe {
                parameters.special_prime_bits = choose::openfhe_special_primes(&parameters);
            }
            let is_as_asked = parameters.digit_primes() == digit_primes;
            Some(parameters).filter(|own| is_as_asked && own.modulus_bits() <= self.most_bits)
        };
        (1..=primes.div_ceil(USUAL_DIGITS)).rev().find_map(grouped).unwrap_or(chain)
    }

    fn note_nearest(&self, demand: Demand, sizes: Sizes, nearest: &mut Option<(f64, Parameters)>) {
        let counts = self.fewest_primes(demand)..=MOST_PRIMES;
        let chains = counts.map(|count| self.with_primes(sizes, count as usize, sizes.others));
        let Some(longest) =
            chains.take_while(|chain| chain.modulus_bits() <= self.most_bits).last()
        else {
            return;
        };
        let missing = demand.bits - usable_bits(&longest);
        if nearest.as_ref().is_none_or(|&(fewest, _)| missing < fewest) && primes::exist(&longest) {
            *nearest = Some((missing, longest));
        }
    }

    /// Lattigo has no plaintexts without slots.
    fn check_slots(&self) -> Result<(), Error> {
        let (ring, modulus) = (self.blank.ring_dimension, self.blank.modulus.unwrap_or(0));
        let order = 2 * u64::from(ring);
        let has_slots = modulus % order == 1 && miller_rabin(modulus);
        let needs_slots = match self.request.library {
            Library::Lattigo => true,
            Library::OpenFhe => modulus >= OPENFHE_WORD,
            Library::Seal | Library::FheRs => false,
        };
        if has_slots || self.request.slots == 1 && !needs_slots {
            return Ok(());
        }
        let example = with_slots_above(modulus, ring);
        Err(Error::new(format!(
            "the ring that holds this program, N = {ring}, has no slots modulo {modulus}"
        ))
        .with_hint(format!("use a prime `--modulus` that is 1 modulo {order}, such as {example}")))
    }
}

fn with_slots_above(least: u64, ring_dimension: u32) -> u64 {
    let order = 2 * u64::from(ring_dimension);
    let candidates = (least.min(MODULI.end) / order + 1..).map(|multiple| multiple * order + 1);
    candidates
        .into_iter()
        .find(|&number| miller_rabin(number))
        .expect("there is always a next prime")
}
