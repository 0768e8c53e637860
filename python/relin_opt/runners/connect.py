"""Finds a target's library."""

from collections.abc import Sequence

from relin_opt.runners.library import Library, Parameters
from relin_opt.runners.openfhe import OpenFhe
from relin_opt.runners.seal import Seal


def connect(parameters: Parameters, rotations: Sequence[int] = (), longest: int = 3) -> Library:
    """Makes the keys for these rotations, and for relins from lengths up to `longest`."""
    if parameters.target.startswith("seal"):
        return Seal(parameters, rotations)
    return OpenFhe(parameters, rotations, longest)
