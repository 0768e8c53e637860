"""How large a modulus each ring may have, and how large Lattigo's is for a modulus chain.

This is for BFV and BGV, and to judge what HEIR has chosen. The command chooses the parameters of CKKS.
"""

import math
from collections.abc import Sequence

# The most bits at 128-bit security, for a ternary secret, by the 2024 guidelines (IACR ePrint 2024/463).
SECURE_BITS = {1024: 26, 2048: 53, 4096: 106, 8192: 214, 16384: 430, 32768: 868, 65536: 1747, 131072: 3523}
# Those of the 2018 standard, which SEAL and OpenFHE check.
STANDARD_BITS = {**SECURE_BITS, 1024: 27, 2048: 54, 4096: 109, 8192: 218, 16384: 438, 32768: 881}
SPECIAL_PRIME_BITS = 60
# What Lattigo's default bootstrap puts on top of the chain: slots to coefficients, the reduction, and the way back.
BOOTSTRAP_PRIMES = [39] * 3 + [60] * 8 + [56] * 4


def bootstrap_bits(chain: Sequence[int]) -> int:
    """The whole modulus of Lattigo's bootstrapping keys. A chain is the bits of each prime."""
    primes = [*chain, *BOOTSTRAP_PRIMES]
    return sum(primes) + 61 * math.isqrt(len(primes))


def special_primes(chain: Sequence[int], ring_dimension: int) -> int:
    """How many key switching gets: enough for three digits, as in HEIR, or fewer where only that is secure."""
    wanted = math.ceil(sum(chain) / (3 * SPECIAL_PRIME_BITS))
    room = (SECURE_BITS.get(ring_dimension, 0) - sum(chain)) // SPECIAL_PRIME_BITS
    return min(wanted, room) if room >= 4 else wanted
