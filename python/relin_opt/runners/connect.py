"""Finds a target's library. Each has a module with the same few names."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from relin_opt.runners import ckks, lattigo, openfhe, seal
from relin_opt.runners.library import KeyPair, Parameters
from relin_opt.runners.progress import status
from relin_opt.runners.security import STANDARD_BITS


class Backend(Protocol):
    def largest_ring(self, parameters: Parameters) -> int: ...

    def admit(self, parameters: Parameters, most_bits: Mapping[int, int]) -> None:
        """For BFV and BGV. Raises `Refused`, with the cause and a way out."""

    def generate(self, parameters: Parameters, rotations: Sequence[int], longest: int) -> KeyPair: ...


def backend(target: str) -> Backend:
    backends: dict[str, Backend] = {"seal": seal, "openfhe": openfhe, "lattigo": lattigo}
    return backends[target.split("-")[0]]


def connect(parameters: Parameters, rotations: Sequence[int] = (), longest: int = 3) -> KeyPair:
    """Makes the keys for just these rotations, and for relins from lengths up to `longest`."""
    if parameters.scheme != "ckks":
        backend(parameters.target).admit(parameters, STANDARD_BITS)
    elif not parameters.prime_bits:
        parameters = ckks.usual(parameters, parameters.depth)
    amounts = sorted({by % (parameters.ring_dimension // 2) for by in rotations} - {0})
    with status(f"making keys for {parameters}" * parameters.bootstraps):
        return backend(parameters.target).generate(parameters, amounts * parameters.batches, longest)
