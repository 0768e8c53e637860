"""CKKS parameters for Lattigo: choosing them in HEIR's place, and judging those that a program ends up with."""

import functools
import itertools
import json
import math
import re
from pathlib import Path

from relin_opt.heir.call import option_of
from relin_opt.process import Error, warn
from relin_opt.runners.primes import primes_near
from relin_opt.runners.security import SECURE_BITS, SPECIAL_PRIME_BITS, bootstrap_bits, lattigo_ring, special_primes

LITERAL = re.compile(r"lattigo\.ckks\.\w+<logN = (\d+), Q = \[([\d, ]+)\], P = \[([\d, ]+)\]")
# HEIR's own, for `first-mod-bits=0`, comes from an analysis that we cannot call.
LARGEST_PRIME_BITS = 60


def write_parameters(path: Path, placed: bytes, generate: str, ring_dimension: int | None) -> None:
    """A `parameter-file` for IR whose levels are final. `generate` is the pass that would have chosen them, with its
    options. The ring is the smallest secure one, unless it is given."""
    depth = max(map(int, re.findall(rb"#mgmt\.mgmt<level = (\d+)", placed)), default=0)
    scale_bits = int(option_of(generate, "scaling-mod-bits") or 45)
    chain = [int(option_of(generate, "first-mod-bits") or 0) or LARGEST_PRIME_BITS, *[scale_bits] * depth]
    slots = int(option_of(generate, "min-slot-count") or 0)
    ring = ring_dimension or lattigo_ring(chain, slots, b"mgmt.bootstrap" in placed)
    if ring is None:
        raise Error(f"no ring up to 2^17 holds a depth of {depth} at 128-bit security: give a lower `--max-depth`")
    if ring < 2 * slots:
        raise Error(f"a ring dimension of {ring} is too small for {slots} slots: raise it, or lower `min-slot-count`")
    supply = functools.cache(lambda bits: primes_near(1 << bits, ring))
    sizes = [*chain, *[SPECIAL_PRIME_BITS] * special_primes(chain, ring)]
    primes = [prime for bits in sizes for prime in itertools.islice(supply(bits), 1)]
    if len(primes) < len(sizes):
        raise Error(f"a ring dimension of {ring} has too few primes of {scale_bits} bits: raise `scaling-mod-bits`")
    parameters = {
        "logN": ring.bit_length() - 1,
        # As in HEIR, the primes nearest the scale are on top, where each later squaring doubles their error.
        "Q": [primes[0], *reversed(primes[1 : len(chain)])],
        "P": primes[len(chain) :],
        "logDefaultScale": scale_bits,
        "encryptionType": "sk" if option_of(generate, "use-public-key") == "false" else "pk",
        "encryptionTechnique": "extended",
    }
    path.write_text(json.dumps(parameters))


def warn_if_insecure(generic: str) -> None:
    """The IR is one module, lowered to Lattigo."""
    found = LITERAL.search(generic)
    if found is None:
        return
    ring = 1 << int(found[1])
    chain, special = ([round(math.log2(int(word))) for word in words.split(",")] for words in found.groups()[1:])
    bootstraps = "bootstrapping_parameter" in generic
    bits = max(sum(chain) + sum(special), bootstrap_bits(chain) if bootstraps else 0)
    most = SECURE_BITS.get(ring, ring // 38)
    if bits > most:
        keys = "bootstrapping keys" if bootstraps else "keys"
        secure = "`--relin-opt=--max-depth=auto` gets secure parameters, unless you set the ring"
        version = "; use Lattigo 6.1.1 or later too, since earlier ones make one bootstrapping key weak"
        warn(
            f"these parameters are not secure: the {keys} have a modulus of {bits:,} bits at N = 2^{found[1]}, "
            f"where 128-bit security allows {most:,}",
            secure + (version if bootstraps else ""),
        )
