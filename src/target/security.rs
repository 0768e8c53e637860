//! How large a modulus each ring may have. A client has to refuse weak parameters too, so the figures are in a file that
//! each language reads.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::Deserialize;

#[derive(Deserialize)]
struct Table {
    secure_bits: BTreeMap<u32, u32>,
    lattigo_bootstrap: Bootstrap,
}

/// What Lattigo's default bootstrap puts on top of the chain: slots to coefficients, the reduction, and the way back.
#[derive(Deserialize)]
struct Bootstrap {
    prime_bits: Vec<u32>,
    /// So many of the first also hold the scale, where that fits the largest prime.
    primes_with_scale: u32,
    largest_prime_bits: u32,
    special_prime_bits: u32,
}

static TABLE: LazyLock<Table> = LazyLock::new(|| {
    serde_json::from_str(include_str!("../../python/relin_opt/security.json")).expect("it is ours")
});

pub fn secure_bits(ring_dimension: u32) -> u32 {
    TABLE.secure_bits.get(&ring_dimension).copied().unwrap_or(0)
}

/// The whole modulus of its bootstrapping keys.
pub fn lattigo_bootstrap_bits(chain: &[u32], scale_bits: u32) -> u32 {
    let own = &TABLE.lattigo_bootstrap;
    let holds_scale = own.prime_bits[0] + scale_bits <= own.largest_prime_bits;
    let of_scale = if holds_scale { own.primes_with_scale * scale_bits } else { 0 };
    let special_primes = (chain.len() + own.prime_bits.len()).isqrt() as u32;
    chain.iter().chain(&own.prime_bits).sum::<u32>()
        + of_scale
        + special_primes * own.special_prime_bits
}
