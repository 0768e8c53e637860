"""What the runner needs of a library. Each method is one call of the library, with no rule checked."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata
from types import ModuleType
from typing import Any, Protocol

from relin_opt.process import Error

NAMES = ["seal-bfv", "seal-bgv", "seal-ckks", "openfhe-bfv", "openfhe-bgv", "openfhe-ckks"]
# These can be measured. Programs reach them through HEIR.
LATTIGO = ["lattigo-bfv", "lattigo-bgv", "lattigo-ckks"]
# A ciphertext or a plaintext of the library. Neither binding ships types.
Handle = Any


@dataclass(frozen=True)
class Parameters:
    target: str
    ring_dimension: int
    depth: int
    modulus: int = 65537
    scale_bits: int = 40

    @property
    def scheme(self) -> str:
        return self.target.split("-")[1]

    def __str__(self) -> str:
        numbers = f"a scale of 2^{self.scale_bits}" if self.scheme == "ckks" else f"t = {self.modulus}"
        return f"N = {self.ring_dimension}, depth {self.depth}, {numbers}"


def default_ring_dimension(target: str) -> int:
    """The smallest that is secure at depth 6."""
    return 32768 if target in ("openfhe-bgv", "openfhe-ckks", "lattigo-ckks") else 16384


class Library(Protocol):
    """`spent` counts the rescales since encryption, and `power` is that of the CKKS scale."""

    parameters: Parameters
    version: str

    def encode(self, slots: Sequence[float], spent: int, power: int) -> Handle: ...
    def encrypt(self, plain: Handle) -> Handle: ...
    def decrypt(self, a: Handle) -> Sequence[float]: ...
    def add(self, a: Handle, b: Handle) -> Handle: ...
    def sub(self, a: Handle, b: Handle) -> Handle: ...
    def mul(self, a: Handle, b: Handle) -> Handle: ...
    def square(self, a: Handle) -> Handle: ...
    def add_plain(self, a: Handle, plain: Handle) -> Handle: ...
    def mul_plain(self, a: Handle, plain: Handle) -> Handle: ...
    def neg(self, a: Handle) -> Handle: ...
    def rotate(self, a: Handle, by: int) -> Handle: ...
    def relin(self, a: Handle) -> Handle: ...
    def rescale(self, a: Handle) -> Handle: ...

    def drop_levels(self, a: Handle, levels: int) -> Handle:
        """Gives the same message and scale, that many levels down."""

    def noise_budget(self, a: Handle) -> int | None:
        """In bits, if the library can tell."""


class Refused(Error):
    """The library does not take these parameters."""


def load(module: str, package: str, extra: str) -> tuple[ModuleType, str]:
    try:
        return importlib.import_module(module), f"{package} {metadata.version(package)}"
    except ImportError as error:
        note = "; its wheel needs the Python version that it was built for" if module == "openfhe" else ""
        raise Error(f"cannot import {module} ({error}): run `pip install 'relin-opt[{extra}]'`{note}") from error


def both_rows(slots: Sequence[float], modulus: int) -> list[int]:
    """BFV and BGV have two rows of slots, and take residues centred on zero."""
    return [(int(x) + modulus // 2) % modulus - modulus // 2 for x in slots] * 2
