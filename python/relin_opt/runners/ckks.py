"""CKKS parameters for a measurement, which has no program. The command chooses them."""

import json
from dataclasses import replace

from relin_opt.process import ask
from relin_opt.runners.library import Parameters

SHARED_FIELDS = ("ring_dimension", "depth", "scale_bits", "prime_bits", "special_prime_bits", "digits")


def usual(asked: Parameters, levels: int) -> Parameters:
    """With all that `asked` leaves open."""
    flags = ["parameters", *replace(asked, modulus=0).flags(), f"--levels={levels}"]
    chosen = json.loads(ask(flags + ["--bootstraps"] * asked.bootstraps, b"", in_keywords=True).output)
    return replace(asked, **{field: chosen[field] for field in SHARED_FIELDS})
