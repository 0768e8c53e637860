"""Finds a target's library. Each has a module with the same two functions."""

from collections.abc import Sequence
from typing import Protocol

from relin_opt.runners import ckks, lattigo, openfhe, seal
from relin_opt.runners.library import KeyPair, Library, Parameters
from relin_opt.runners.progress import status


class Backend(Protocol):
    def generate(self, parameters: Parameters, rotations: Sequence[int], longest: int) -> KeyPair: ...

    def from_bytes(self, parameters: Parameters, parts: Sequence[bytes]) -> Library:
        """The public half, from what its `to_bytes` gave."""


def backend(target: str) -> Backend:
    backends: dict[str, Backend] = {"seal": seal, "openfhe": openfhe, "lattigo": lattigo}
    return backends[target.split("-")[0]]


def connect(parameters: Parameters, rotations: Sequence[int] = (), longest: int = 3) -> KeyPair:
    """Makes the keys for just these rotations, and for relins from lengths up to `longest`."""
    if parameters.scheme == "ckks" and not parameters.prime_bits:
        parameters = ckks.usual(parameters, parameters.depth)
    amounts = sorted({by % (parameters.ring_dimension // 2) for by in rotations} - {0})
    with status(f"making keys for {parameters}" * parameters.bootstraps):
        return backend(parameters.target).generate(parameters, amounts * parameters.batches, longest)
