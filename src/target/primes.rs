//! The primes that a ring's NTT can use: those that are 1 modulo twice its dimension.

use foldhash::HashMap;
use primal_check::miller_rabin;

use super::parameters::Parameters;

/// From this size on, no ring runs short of them.
const PLENTIFUL_BITS: u32 = 34;

/// Whether each prime can be found within a quarter below its power of two. Lattigo looks no further, and the scales
/// would drift far apart.
pub fn exist(parameters: &Parameters) -> bool {
    let all = || parameters.prime_bits.iter().chain(&parameters.special_prime_bits);
    all().filter(|&&bits| bits < PLENTIFUL_BITS).all(|&bits| {
        let wanted = all().filter(|&&other| other == bits).count();
        let least = 3 << bits >> 2;
        let last = below(bits, parameters.ring_dimension).nth(wanted - 1);
        last.is_some_and(|prime| prime > least)
    })
}

/// Those of the chain, and the special ones. As in HEIR, the primes nearest the scale are on top, where each later
/// squaring doubles their error. `None` if there are too few.
pub fn of(parameters: &Parameters) -> Option<(Vec<u64>, Vec<u64>)> {
    let mut supplies = HashMap::default();
    let mut take = |&bits: &u32| {
        supplies.entry(bits).or_insert_with(|| near(bits, parameters.ring_dimension)).next()
    };
    let mut chain: Vec<_> = parameters.prime_bits.iter().map(&mut take).collect::<Option<_>>()?;
    let special = parameters.special_prime_bits.iter().map(take).collect::<Option<_>>()?;
    chain[1..].reverse();
    Some((chain, special))
}

/// From below and from above in turn, so that their errors cancel.
fn near(bits: u32, ring_dimension: u32) -> impl Iterator<Item = u64> {
    let candidates = (1 << bits) + 1..2 << bits;
    let above = candidates.step_by(2 * ring_dimension as usize).filter(|&n| miller_rabin(n));
    below(bits, ring_dimension).zip(above).flat_map(<[u64; 2]>::from)
}

/// The largest first.
fn below(bits: u32, ring_dimension: u32) -> impl Iterator<Item = u64> {
    let stride = 2 * u64::from(ring_dimension);
    let multiples = ((1 << bits >> 1) / stride).max(1)..(1 << bits) / stride;
    multiples.rev().map(move |multiple| multiple * stride + 1).filter(|&n| miller_rabin(n))
}
