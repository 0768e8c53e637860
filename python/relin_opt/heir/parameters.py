"""CKKS parameters for Lattigo: handing HEIR those of relin-opt, and judging those that a program ends up with."""

import json
import math
import re
from pathlib import Path
from typing import Any

from relin_opt.heir.call import option_of
from relin_opt.process import Error, captured, warn
from relin_opt.runners.security import SECURE_BITS, bootstrap_bits

LITERAL = re.compile(r"lattigo\.ckks\.\w+<logN = (\d+), Q = \[([\d, ]+)\], P = \[([\d, ]+)\][^>]*?Scale = (\d+)")
# HEIR's own, for `first-mod-bits=0`, comes from an analysis that we cannot call.
LARGEST_PRIME_BITS = 60


def sizes_of(generate: str) -> dict[str, int]:
    """By relin-opt's flag. `generate` is the pass of HEIR's that would choose the parameters, with its options."""
    return {
        "--scale-bits": int(option_of(generate, "scaling-mod-bits") or 45),
        "--first-prime-bits": int(option_of(generate, "first-mod-bits") or 0) or LARGEST_PRIME_BITS,
    }


def chosen_for(placed: bytes, generate: str, ring_dimension: int | None) -> Any:  # noqa: ANN401
    """Those that the IR states, or else the usual ones for its levels: in the cheapest ring, unless one is given."""
    slots = int(option_of(generate, "min-slot-count") or 0)
    if ring_dimension and ring_dimension < 2 * slots:
        remedy = "raise it, or lower `min-slot-count`"
        raise Error(f"a ring dimension of {ring_dimension} is too small for {slots} slots: {remedy}")
    flags = ["-", "--target=lattigo-ckks", f"--slots={slots}"]
    flags += [f"{flag}={bits}" for flag, bits in sizes_of(generate).items()]
    flags += [f"--ring-dimension={ring_dimension}", "--insecure"] * bool(ring_dimension)
    try:
        return json.loads(captured(["parameters", *flags], placed)[0])
    except Error as error:
        raise Error(
            str(error).replace("--scale-bits", "scaling-mod-bits").replace("--first-prime-bits", "first-mod-bits")
        ) from None


def write_parameters(path: Path, placed: bytes, generate: str, ring_dimension: int | None) -> None:
    """A `parameter-file` for `generate`."""
    chosen = chosen_for(placed, generate, ring_dimension)
    parameters = {
        "logN": chosen["ring_dimension"].bit_length() - 1,
        "Q": chosen["primes"],
        "P": chosen["special_primes"],
        "logDefaultScale": chosen["scale_bits"],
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
    chain, special = ([round(math.log2(int(word))) for word in words.split(",")] for words in found.groups()[1:3])
    bootstraps = "bootstrapping_parameter" in generic
    bits = max(sum(chain) + sum(special), bootstrap_bits(chain, int(found[4])) if bootstraps else 0)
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
