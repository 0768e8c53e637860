"""How large a modulus each ring may have, and how large Lattigo's is for a modulus chain."""

import math
from collections.abc import Sequence

# The most bits at 128-bit security, for a ternary secret. Up to 2^15 these are the Homomorphic Encryption Standard's.
# The last two are OpenFHE's.
SECURE_BITS = {1024: 27, 2048: 54, 4096: 109, 8192: 218, 16384: 438, 32768: 881, 65536: 1747, 131072: 3523}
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


def lattigo_bits(chain: Sequence[int], ring_dimension: int, bootstraps: bool) -> int:
    """The largest modulus that any key has."""
    own = sum(chain) + SPECIAL_PRIME_BITS * special_primes(chain, ring_dimension)
    return max(own, bootstrap_bits(chain)) if bootstraps else own


def lattigo_ring(chain: Sequence[int], slots: int, bootstraps: bool) -> int | None:
    """The smallest that is secure."""
    rings = (ring for ring in SECURE_BITS if ring >= 2 * slots)
    return next((ring for ring in rings if lattigo_bits(chain, ring, bootstraps) <= SECURE_BITS[ring]), None)
