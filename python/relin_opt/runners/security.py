"""How large a modulus each ring may have.

The command chooses all parameters. This is to judge those that come from elsewhere: from HEIR, or from a server.
"""

import math
from collections.abc import Sequence

from relin_opt.runners.library import Parameters

# The most bits at 128-bit security, for a ternary secret, by the 2024 guidelines (IACR ePrint 2024/463).
SECURE_BITS = {1024: 26, 2048: 53, 4096: 106, 8192: 214, 16384: 430, 32768: 868, 65536: 1747, 131072: 3523}
# Those of the 2018 standard, by which the first keys that could be saved got their primes.
STANDARD_BITS = {**SECURE_BITS, 1024: 27, 2048: 54, 4096: 109, 8192: 218, 16384: 438, 32768: 881}
# What Lattigo's default bootstrap puts on top of the chain: slots to coefficients, the reduction, and the way back.
BOOTSTRAP_PRIMES = [39] * 3 + [60] * 8 + [56] * 4


def bootstrap_bits(chain: Sequence[int], scale_bits: int) -> int:
    """The whole modulus of Lattigo's bootstrapping keys. A chain is the bits of each prime."""
    primes = [*chain, *BOOTSTRAP_PRIMES]
    # Where it fits, each prime of the first step also holds the scale.
    return sum(primes) + 3 * scale_bits * (39 + scale_bits <= 60) + 61 * math.isqrt(len(primes))


def is_secure(parameters: Parameters) -> bool:
    """The primes are chosen."""
    bits = sum(parameters.prime_bits) + sum(parameters.special_prime_bits)
    if parameters.bootstraps and parameters.target.startswith("lattigo"):
        bits = max(bits, bootstrap_bits(parameters.prime_bits, parameters.scale_bits))
    return bits <= SECURE_BITS.get(parameters.ring_dimension, 0)
