"""CKKS parameters. The command chooses them: either `--samples` has stated them in the program, or it is asked here."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from relin_opt.process import Error, captured
from relin_opt.runners.library import Parameters

SHARED_FIELDS = ("ring_dimension", "depth", "scale_bits", "prime_bits", "special_prime_bits", "digits")


def taken_over(asked: Parameters, chosen: Mapping[str, Any]) -> Parameters:
    """`chosen` is as the command writes parameters."""
    return replace(asked, **{field: chosen[field] for field in SHARED_FIELDS})


def usual(asked: Parameters, levels: int, needs: Sequence[str] = ()) -> Parameters:
    """With all that `asked` leaves open. `needs` are more flags of `relin-opt parameters`."""
    given = {"ring-dimension": asked.ring_dimension, "depth": asked.depth, "scale-bits": asked.scale_bits}
    flags = [f"--target={asked.target}", f"--levels={levels}", *needs]
    flags += [f"--{flag}={number}" for flag, number in given.items() if number]
    flags += ["--bootstraps"] * asked.bootstraps + ["--insecure"] * asked.insecure
    try:
        return taken_over(asked, json.loads(captured(["parameters", *flags], b"")[0]))
    except Error as error:
        raise Error(in_keywords(str(error))) from None


def in_keywords(message: str) -> str:
    """Python's keywords are the command's flags."""
    message = re.sub(r"`--(insecure|regroup|levels)`", r"`\1=True`", message)
    return re.sub(r"`--([a-z-]+)`", lambda flag: f"`{flag[1].replace('-', '_')}`", message)


def room_bits(parameters: Parameters, levels: int) -> int:
    """A number wraps round above 2 to this power. `levels` are those that it has spent, and those of its scale."""
    # OpenFHE keeps one more level below a program that bootstraps.
    hidden = parameters.bootstraps and parameters.target.startswith("openfhe")
    return parameters.prime_bits[0] + (hidden + parameters.depth - levels) * parameters.scale_bits - 1
