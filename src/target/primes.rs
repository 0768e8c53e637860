//! The primes that a ring's NTT can use: those that are 1 modulo twice its dimension.

use foldhash::HashMap;
use primal_check::miller_rabin;

use super::library::{Library, Scheme};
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
    below(bits, ring_dimension).zip(above(bits, ring_dimension)).flat_map(<[u64; 2]>::from)
}

/// The largest first.
fn below(bits: u32, ring_dimension: u32) -> impl Iterator<Item = u64> {
    let stride = 2 * u64::from(ring_dimension);
    let multiples = ((1 << bits >> 1) / stride).max(1)..(1 << bits) / stride;
    multiples.rev().map(move |multiple| multiple * stride + 1).filter(|&n| miller_rabin(n))
}

/// The chain that the library makes of these sizes when it is asked as our runners ask. `None` where OpenFHE's BFV or BGV
/// chooses by rules of its own, or if there are too few.
pub fn by_library(parameters: &Parameters) -> Option<Vec<u64>> {
    let Parameters { ring_dimension, ref prime_bits, ref special_prime_bits, .. } = *parameters;
    let sizes = [&prime_bits[..], special_prime_bits].concat();
    let mut supplies = HashMap::default();
    match (parameters.library, parameters.scheme) {
        (Library::Seal, _) => {
            // Of those that it needs, the smallest comes first.
            let supply = |bits| {
                let wanted = sizes.iter().filter(|&&other| other == bits).count();
                below(bits, ring_dimension).take(wanted).collect::<Vec<_>>()
            };
            let take = |&bits: &u32| supplies.entry(bits).or_insert_with(|| supply(bits)).pop();
            prime_bits.iter().map(take).collect()
        }
        (Library::Lattigo, _) => {
            let take = |(place, &bits): (usize, &u32)| {
                let before = prime_bits[..place].iter().filter(|&&other| other == bits).count();
                outwards(bits, ring_dimension).nth(before)
            };
            prime_bits.iter().enumerate().map(take).collect()
        }
        (Library::OpenFhe, Scheme::Ckks) => {
            let [first_bits, scale_bits] = [prime_bits[0], parameters.scale_bits];
            let mut higher = above(scale_bits, ring_dimension);
            let mut lower = below(scale_bits, ring_dimension);
            let next =
                |place: usize| if place.is_multiple_of(2) { higher.next() } else { lower.next() };
            let mut chain: Vec<_> = (0..prime_bits.len() - 1).map(next).collect::<Option<_>>()?;
            let largest = below(first_bits, ring_dimension).next();
            let free = largest.filter(|prime| first_bits != scale_bits && !chain.contains(prime));
            chain.push(free.or_else(|| higher.next())?);
            chain.reverse();
            Some(chain)
        }
        (Library::OpenFhe | Library::FheRs, _) => None,
    }
}

/// A candidate above and one below in turn, within half a bit. The search for each prime begins above.
fn outwards(bits: u32, ring_dimension: u32) -> impl Iterator<Item = u64> {
    let stride = 2 * ring_dimension as usize;
    let middle = (1u64 << bits) + 1;
    let is_near = move |candidate: &u64| ((*candidate as f64).log2() - f64::from(bits)).abs() < 0.5;
    let mut higher = (middle..).step_by(stride).take_while(is_near).fuse();
    let mut lower = (1..=middle).rev().step_by(stride).skip(1).take_while(is_near).fuse();
    std::iter::from_fn(move || {
        loop {
            let above = higher.next();
            if let Some(prime) = above.filter(|&own| miller_rabin(own)) {
                return Some(prime);
            }
            match lower.next() {
                Some(below) if miller_rabin(below) => return Some(below),
                None if above.is_none() => return None,
                _ => {}
            }
        }
    })
}

/// The smallest first.
fn above(bits: u32, ring_dimension: u32) -> impl Iterator<Item = u64> {
    let candidates = (1 << bits) + 1..2 << bits;
    candidates.step_by(2 * ring_dimension as usize).filter(|&n| miller_rabin(n))
}
