"""What the runner needs of a library. Each method is one call of it, with no rule checked."""

import importlib
import json
import platform
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata
from types import ModuleType
from typing import Any, NamedTuple, Protocol

from relin_opt.process import Error
from relin_opt.runners.primes import is_prime

NAMES = ["seal-bfv", "seal-bgv", "seal-ckks", "openfhe-bfv", "openfhe-bgv", "openfhe-ckks"]
WAYS_TO_FIT = "leave `ring_dimension` out, or lower the depth with `max_depth`; for a test, give `insecure=True`"
LATTIGO = ["lattigo-bfv", "lattigo-bgv", "lattigo-ckks"]
USUAL_MODULUS = 65537
# A ciphertext or a plaintext of the library. Neither binding ships types.
Handle = Any


@dataclass(frozen=True)
class Parameters:
    """A ring dimension, a modulus or a scale of 0 is still to be chosen, and a depth of 0 too."""

    target: str
    ring_dimension: int
    depth: int
    modulus: int = USUAL_MODULUS
    scale_bits: int = 40
    bootstraps: bool = False
    insecure: bool = False
    # The period of the slots, if bootstraps may rely on one. That takes far fewer keys.
    period: int = 0
    # The size of each prime of the chain and of each special one, and the digits of a key switch, once they are chosen.
    prime_bits: tuple[int, ...] = ()
    special_prime_bits: tuple[int, ...] = ()
    digits: int = 0
    # Whether a residue above half of the modulus stands for a negative number.
    signed: bool = False

    def __post_init__(self) -> None:
        # JSON has only lists.
        object.__setattr__(self, "prime_bits", tuple(self.prime_bits))
        object.__setattr__(self, "special_prime_bits", tuple(self.special_prime_bits))

    @property
    def scheme(self) -> str:
        return self.target.split("-")[1]

    @property
    def batches(self) -> bool:
        """Whether a plaintext has slots. Otherwise it is one number."""
        return self.scheme == "ckks" or (self.modulus % (2 * self.ring_dimension) == 1 and is_prime(self.modulus))

    def read(self, results: Sequence[Sequence[float]]) -> list[list[float]]:
        """Decrypted results as their user means them."""
        return [list(centred(result, self.modulus) if self.signed else result) for result in results]

    def flags(self) -> list[str]:
        """Those that ask the command for these, where they are not left open."""
        given = {"ring-dimension": self.ring_dimension, "depth": self.depth, "scale-bits": self.scale_bits}
        given["modulus"] = self.modulus * (self.scheme != "ckks")
        flags = [f"--{flag}={number}" for flag, number in given.items() if number]
        return [f"--target={self.target}", *flags] + ["--insecure"] * self.insecure

    def for_command(self) -> str:
        """As JSON, for `--parameters`. The primes are chosen."""
        fields = {key: getattr(self, key) for key in ("ring_dimension", "prime_bits", "special_prime_bits", "digits")}
        fields |= {"library": self.target.split("-")[0], "scheme": self.scheme, "bootstraps": self.bootstraps}
        if self.scheme == "ckks":
            return json.dumps(fields | {"depth": self.depth, "scale_bits": self.scale_bits})
        return json.dumps(fields | {"depth": len(self.prime_bits) - 1, "modulus": self.modulus, "signed": self.signed})

    def noise_bits(self) -> int:
        """About what one product of BFV or BGV takes of the modulus. It sizes the primes of a measurement."""
        return self.modulus.bit_length() + self.ring_dimension.bit_length() + 1

    def __str__(self) -> str:
        numbers = f"a scale of 2^{self.scale_bits}" if self.scheme == "ckks" else f"t = {self.modulus}"
        remarks = ", with bootstraps" * self.bootstraps + ", INSECURE" * self.insecure
        return f"N = {self.ring_dimension}, depth {self.depth}, {numbers}{remarks}"


def default_ring_dimension(target: str) -> int:
    """The smallest that is secure at depth 6."""
    return 32768 if target in ("openfhe-bgv", "openfhe-ckks", "lattigo-ckks") else 16384


class Library(Protocol):
    """The public half. `spent` counts the levels since encryption, and `power` is that of the CKKS scale.

    The library takes each scale for a power of two, and a plan says how far it really is from that: its drift.
    """

    parameters: Parameters
    version: str

    def is_alive(self) -> bool:
        """Whether it can still be used."""

    def to_bytes(self) -> list[bytes]: ...
    def secret_from_bytes(self, data: bytes) -> "Secret": ...
    def ciphertext_to_bytes(self, a: Handle) -> bytes: ...
    def ciphertext_from_bytes(self, data: bytes) -> Handle: ...

    def is_fresh(self, a: Handle) -> bool:
        """Whether it has the length, the level and the scale of a new encryption."""

    def primes(self) -> Sequence[int]:
        """The chain, with the prime of level 0 first."""

    def encode(self, slots: Sequence[float], spent: int, power: int) -> Handle: ...
    def encrypt(self, plain: Handle) -> Handle: ...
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

    def bootstrap(self, a: Handle) -> Handle:
        """From the last level to the first, at single scale."""


class Secret(Protocol):
    def to_bytes(self) -> bytes: ...

    def decrypt(self, a: Handle) -> Sequence[float]:
        """Raises `Garbage` if the library can tell that it is."""

    def noise_budget(self, a: Handle) -> int | None:
        """In bits, if the library can tell. It can give the secret away, so it is only for ciphertexts of our own."""


class KeyPair(NamedTuple):
    library: Library
    secret: Secret


class Refused(Error):
    """The library does not take these parameters."""


class Garbage(Error):
    """A ciphertext has more noise than message."""


def load(module: str, package: str, extra: str) -> tuple[ModuleType, str]:
    try:
        return importlib.import_module(module), f"{package} {metadata.version(package)}"
    except ImportError as error:
        remedy = f"run `pip install 'relin-opt[{extra}]'`"
        if module == "openfhe" and sys.version_info[:2] != (3, 10):
            remedy = f"its wheel works only on Python 3.10, and this is {platform.python_version()}; there, {remedy}"
        raise Error(f"cannot import {module} ({error}): {remedy}") from error


def centred(slots: Sequence[float], modulus: int) -> list[int]:
    """BFV and BGV take residues round zero."""
    return [(int(x) + (modulus - 1) // 2) % modulus - (modulus - 1) // 2 for x in slots]
