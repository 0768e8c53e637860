"""How large a modulus each ring may have, by the table that the command reads too.

The command chooses all parameters. This is to judge those that come from elsewhere: from HEIR, or from a server.
"""

import json
import math
from collections.abc import Sequence
from pathlib import Path

from relin_opt.runners.library import Parameters

TABLE = json.loads((Path(__file__).parent.parent / "security.json").read_bytes())
SECURE_BITS: dict[int, int] = {int(ring): bits for ring, bits in TABLE["secure_bits"].items()}
# Those of the 2018 standard, by which the first keys that could be saved got their primes.
STANDARD_BITS = {**SECURE_BITS, 1024: 27, 2048: 54, 4096: 109, 8192: 218, 16384: 438, 32768: 881}


def bootstrap_bits(chain: Sequence[int], scale_bits: int) -> int:
    """The whole modulus of Lattigo's bootstrapping keys. A chain is the bits of each prime."""
    own = TABLE["lattigo_bootstrap"]
    primes = [*chain, *own["prime_bits"]]
    holds_scale = own["prime_bits"][0] + scale_bits <= own["largest_prime_bits"]
    of_scale = own["primes_with_scale"] * scale_bits * holds_scale
    return int(sum(primes) + of_scale + own["special_prime_bits"] * math.isqrt(len(primes)))


def is_secure(parameters: Parameters) -> bool:
    """The primes are chosen."""
    bits = sum(parameters.prime_bits) + sum(parameters.special_prime_bits)
    if parameters.bootstraps and parameters.target.startswith("lattigo"):
        bits = max(bits, bootstrap_bits(parameters.prime_bits, parameters.scale_bits))
    return bits <= SECURE_BITS.get(parameters.ring_dimension, 0)
