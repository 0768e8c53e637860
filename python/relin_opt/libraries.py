"""SEAL and OpenFHE behind one interface. Each method is one call of the library, with no rule checked."""

import importlib
import math
import os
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


class Seal:
    def __init__(self, parameters: Parameters, rotations: Sequence[int]) -> None:
        seal, self.version = load("seal", "seal-python", "seal")
        self.numpy, _ = load("numpy", "numpy", "seal")
        self.parameters, self.real = parameters, parameters.scheme == "ckks"
        size, depth = parameters.ring_dimension, parameters.depth
        settings = seal.EncryptionParameters(getattr(seal.scheme_type, parameters.scheme))
        settings.set_poly_modulus_degree(size)
        if self.real:
            bits = [60, *[parameters.scale_bits] * depth, 60]
        else:
            bits = [min(60, seal.CoeffModulus.MaxBitCount(size) // (depth + 2))] * (depth + 2)
            settings.set_plain_modulus(parameters.modulus)
        settings.set_coeff_modulus(seal.CoeffModulus.Create(size, bits))
        context = seal.SEALContext(settings)
        if not context.parameters_set():
            raise Refused(f"SEAL refuses {parameters}: try a larger ring dimension")
        keys = seal.KeyGenerator(context)
        self.relin_keys = keys.create_relin_keys()
        # With keys for the powers of two alone, one rotation would take several key switches.
        self.galois_keys = seal.GaloisKeys()
        if rotations:
            keys.create_galois_keys(list(rotations), self.galois_keys)
        self.encryptor = seal.Encryptor(context, keys.create_public_key())
        self.decryptor = seal.Decryptor(context, keys.secret_key())
        self.encoder = (seal.CKKSEncoder if self.real else seal.BatchEncoder)(context)
        self.evaluator = seal.Evaluator(context)

    def encode(self, slots: Sequence[float], spent: int, power: int) -> Handle:
        if not self.real:
            return self.encoder.encode(self.numpy.array(both_rows(slots, self.parameters.modulus), dtype="int64"))
        plain = self.encoder.encode(
            self.numpy.array(slots, dtype="float64"), 2.0 ** (self.parameters.scale_bits * power)
        )
        for _ in range(spent):
            self.evaluator.mod_switch_to_next_inplace(plain)
        return plain

    def encrypt(self, plain: Handle) -> Handle:
        return self.encryptor.encrypt(plain)

    def decrypt(self, a: Handle) -> Sequence[float]:
        return list(self.encoder.decode(self.decryptor.decrypt(a)).tolist())

    def add(self, a: Handle, b: Handle) -> Handle:
        return self.evaluator.add(a, b)

    def sub(self, a: Handle, b: Handle) -> Handle:
        return self.evaluator.sub(a, b)

    def mul(self, a: Handle, b: Handle) -> Handle:
        return self.evaluator.multiply(a, b)

    def square(self, a: Handle) -> Handle:
        return self.evaluator.square(a)

    def add_plain(self, a: Handle, plain: Handle) -> Handle:
        return self.evaluator.add_plain(a, plain)

    def mul_plain(self, a: Handle, plain: Handle) -> Handle:
        return self.evaluator.multiply_plain(a, plain)

    def neg(self, a: Handle) -> Handle:
        return self.evaluator.negate(a)

    def rotate(self, a: Handle, by: int) -> Handle:
        rotate = self.evaluator.rotate_vector if self.real else self.evaluator.rotate_rows
        return rotate(a, by, self.galois_keys)

    def relin(self, a: Handle) -> Handle:
        return self.evaluator.relinearize(a, self.relin_keys)

    def rescale(self, a: Handle) -> Handle:
        if not self.real:
            return self.evaluator.mod_switch_to_next(a)
        result = self.evaluator.rescale_to_next(a)
        # SEAL adds only equal scales, and each prime is a few millionths off a power of two.
        result.scale(2.0 ** round(math.log2(result.scale())))
        return result

    def drop_levels(self, a: Handle, levels: int) -> Handle:
        for _ in range(levels):
            a = self.evaluator.mod_switch_to_next(a)
        return a

    def noise_budget(self, a: Handle) -> int | None:
        return None if self.real else int(self.decryptor.invariant_noise_budget(a))


class OpenFhe:
    def __init__(self, parameters: Parameters, rotations: Sequence[int], longest: int) -> None:
        os.environ.setdefault("OMP_NUM_THREADS", "1")
        openfhe, self.version = load("openfhe", "openfhe", "openfhe")
        self.parameters, self.real = parameters, parameters.scheme == "ckks"
        settings = getattr(openfhe, f"CCParams{parameters.scheme.upper()}RNS")()
        settings.SetMultiplicativeDepth(parameters.depth)
        settings.SetRingDim(parameters.ring_dimension)
        settings.SetMaxRelinSkDeg(max(longest - 1, 2))
        if self.real:
            settings.SetScalingModSize(parameters.scale_bits)
        else:
            settings.SetPlaintextModulus(parameters.modulus)
        if parameters.scheme != "bfv":
            # The program's own rescales are the only ones.
            settings.SetScalingTechnique(openfhe.ScalingTechnique.FIXEDMANUAL)
        self.context = openfhe.GenCryptoContext(settings)
        for feature in ("PKE", "KEYSWITCH", "LEVELEDSHE"):
            self.context.Enable(getattr(openfhe.PKESchemeFeature, feature))
        self.keys = self.context.KeyGen()
        self.context.EvalMultKeysGen(self.keys.secretKey)
        if rotations:
            self.context.EvalRotateKeyGen(self.keys.secretKey, list(rotations))

    def encode(self, slots: Sequence[float], spent: int, power: int) -> Handle:
        if self.real:
            return self.context.MakeCKKSPackedPlaintext([float(x) for x in slots], power, spent)
        return self.context.MakePackedPlaintext(both_rows(slots, self.parameters.modulus), 1, spent)

    def encrypt(self, plain: Handle) -> Handle:
        return self.context.Encrypt(self.keys.publicKey, plain)

    def decrypt(self, a: Handle) -> Sequence[float]:
        plain = self.context.Decrypt(a, self.keys.secretKey)
        return list(plain.GetRealPackedValue() if self.real else plain.GetPackedValue())

    def add(self, a: Handle, b: Handle) -> Handle:
        return self.context.EvalAdd(a, b)

    def sub(self, a: Handle, b: Handle) -> Handle:
        return self.context.EvalSub(a, b)

    def mul(self, a: Handle, b: Handle) -> Handle:
        return self.context.EvalMultNoRelin(a, b)

    def square(self, a: Handle) -> Handle:
        # EvalSquare would relinearize.
        return self.mul(a, a)

    def add_plain(self, a: Handle, plain: Handle) -> Handle:
        return self.context.EvalAdd(a, plain)

    def mul_plain(self, a: Handle, plain: Handle) -> Handle:
        return self.context.EvalMult(a, plain)

    def neg(self, a: Handle) -> Handle:
        return self.context.EvalNegate(a)

    def rotate(self, a: Handle, by: int) -> Handle:
        return self.context.EvalRotate(a, by)

    def relin(self, a: Handle) -> Handle:
        return self.context.Relinearize(a)

    def rescale(self, a: Handle) -> Handle:
        return self.context.ModReduce(a)

    def drop_levels(self, a: Handle, levels: int) -> Handle:
        return self.context.LevelReduce(a, None, levels) if levels else a

    def noise_budget(self, a: Handle) -> int | None:
        return None


def connect(parameters: Parameters, rotations: Sequence[int] = (), longest: int = 3) -> Library:
    """Makes the keys for these rotations, and for relins from lengths up to `longest`."""
    if parameters.target.startswith("seal"):
        return Seal(parameters, rotations)
    return OpenFhe(parameters, rotations, longest)
