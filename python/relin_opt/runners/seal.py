"""Microsoft SEAL, through `seal-python`."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from relin_opt.process import Error
from relin_opt.runners.library import Handle, KeyPair, Parameters, Refused, centred, load
from relin_opt.runners.security import SECURE_BITS, STANDARD_BITS


def with_primes(parameters: Parameters, most_bits: Mapping[int, int] = SECURE_BITS) -> Parameters:
    """Where none are chosen, as for a measurement, those of BFV and BGV share all that the ring allows."""
    if parameters.prime_bits:
        return parameters
    depth = parameters.depth
    share = min(60, max(most_bits.get(parameters.ring_dimension, 0) // (depth + 2), parameters.noise_bits()))
    return replace(parameters, prime_bits=(share,) * (depth + 1), special_prime_bits=(share,), digits=depth + 1)


def as_saved(parameters: Parameters) -> Parameters:
    """The first keys that could be saved do not state their primes."""
    if parameters.prime_bits or parameters.scheme != "ckks":
        return with_primes(parameters, STANDARD_BITS)
    chain = (60, *[parameters.scale_bits] * parameters.depth)
    return replace(parameters, prime_bits=chain, special_prime_bits=(60,), digits=len(chain))


def chain(parameters: Parameters) -> list[int]:
    """The bits of each prime. The last is for key switching."""
    parameters = with_primes(parameters)
    return [*parameters.prime_bits, *parameters.special_prime_bits]


def context_of(parameters: Parameters) -> Any:  # noqa: ANN401
    seal, _ = load("seal", "seal-python", "seal")
    settings = seal.EncryptionParameters(getattr(seal.scheme_type, parameters.scheme))
    try:
        settings.set_poly_modulus_degree(parameters.ring_dimension)
        settings.set_coeff_modulus(seal.CoeffModulus.Create(parameters.ring_dimension, chain(parameters)))
        if parameters.scheme != "ckks":
            settings.set_plain_modulus(parameters.modulus)
    except (RuntimeError, ValueError) as error:
        raise Refused(f"SEAL says `{error}`; raise `scale_bits`, or lower the depth") from error
    security = seal.sec_level_type.none if parameters.insecure else seal.sec_level_type.tc128
    context = seal.SEALContext(settings, True, security)
    if not context.parameters_set():
        raise Refused(f"SEAL says `{context.parameter_error_message()}`; leave the parameters to be chosen")
    return context


def generate(parameters: Parameters, rotations: Sequence[int], _: int) -> KeyPair:
    seal, _version = load("seal", "seal-python", "seal")
    parameters = with_primes(parameters)
    context = context_of(parameters)
    generator = seal.KeyGenerator(context)
    # With keys for the powers of two alone, one rotation would take several key switches.
    galois_keys = seal.GaloisKeys() if rotations else None
    if rotations:
        generator.create_galois_keys(list(rotations), galois_keys)
    library = Seal(parameters, context, generator.create_public_key(), generator.create_relin_keys(), galois_keys)
    return KeyPair(library, SealSecret(library, generator.secret_key()))


def from_bytes(parameters: Parameters, parts: Sequence[bytes]) -> "Seal":
    parameters = as_saved(parameters)
    context = context_of(parameters)
    galois_keys = context.from_galois_str(parts[2]) if parts[2:] else None
    return Seal(parameters, context, context.from_public_str(parts[0]), context.from_relin_str(parts[1]), galois_keys)


class Seal:
    def __init__(self, parameters: Parameters, context: Handle, *keys: Handle) -> None:
        self.seal, self.version = load("seal", "seal-python", "seal")
        self.numpy, _ = load("numpy", "numpy", "seal")
        self.parameters, self.context, self.real = parameters, context, parameters.scheme == "ckks"
        self.public_key, self.relin_keys, self.galois_keys = keys
        self.encryptor = self.seal.Encryptor(context, self.public_key)
        self.evaluator = self.seal.Evaluator(context)
        encoder = self.seal.CKKSEncoder if self.real else self.seal.BatchEncoder
        self.encoder: Handle = encoder(context) if parameters.batches else None

    def is_alive(self) -> bool:
        return True

    def to_bytes(self) -> list[bytes]:
        keys = (self.public_key, self.relin_keys, self.galois_keys)
        return [key.to_string() for key in keys if key is not None]

    def secret_from_bytes(self, data: bytes) -> "SealSecret":
        return SealSecret(self, self.context.from_secret_str(data))

    def ciphertext_to_bytes(self, a: Handle) -> bytes:
        return bytes(a.to_string())

    def ciphertext_from_bytes(self, data: bytes) -> Handle:
        return self.context.from_cipher_str(data)

    def is_fresh(self, a: Handle) -> bool:
        scale = 2.0**self.parameters.scale_bits if self.real else 1
        form = self.parameters.scheme != "bfv"
        return bool(
            (a.size(), a.parms_id(), a.scale(), a.is_ntt_form()) == (2, self.context.first_parms_id(), scale, form)
        )

    def primes(self) -> Sequence[int]:
        return [prime.value() for prime in self.context.first_context_data().parms().coeff_modulus()]

    def encode(self, slots: Sequence[float], spent: int, power: int) -> Handle:
        modulus = self.parameters.modulus
        if not self.parameters.batches:
            return self.seal.Plaintext(f"{int(slots[0]) % modulus:X}")
        if not self.real:
            # There are two rows of slots.
            return self.encoder.encode(self.numpy.array(centred(slots, modulus) * 2, dtype="int64"))
        plain = self.encoder.encode(
            self.numpy.array(slots, dtype="float64"), 2.0 ** (self.parameters.scale_bits * power)
        )
        for _ in range(spent):
            self.evaluator.mod_switch_to_next_inplace(plain)
        return plain

    def encrypt(self, plain: Handle) -> Handle:
        return self.encryptor.encrypt(plain)

    def zero_like(self, a: Handle, scale: float) -> Handle:
        zero = self.evaluator.mod_switch_to(self.encryptor.encrypt_zero(), a.parms_id())
        zero.scale(scale)
        return zero

    def unless_transparent(self, op: Callable[[], Handle], otherwise: Callable[[], Handle]) -> Handle:
        """SEAL refuses a result in which nothing secret is left. An encryption of 0 puts that back."""
        try:
            return op()
        except (RuntimeError, ValueError) as error:
            if "transparent" not in str(error):
                raise
            return otherwise()

    def combine(self, op: Callable[[Handle, Handle], Handle], a: Handle, b: Handle) -> Handle:
        return self.unless_transparent(
            lambda: op(a, b), lambda: op(self.evaluator.add(a, self.zero_like(a, a.scale())), b)
        )

    def add(self, a: Handle, b: Handle) -> Handle:
        return self.combine(self.evaluator.add, a, b)

    def sub(self, a: Handle, b: Handle) -> Handle:
        return self.combine(self.evaluator.sub, a, b)

    def mul(self, a: Handle, b: Handle) -> Handle:
        return self.evaluator.multiply(a, b)

    def square(self, a: Handle) -> Handle:
        return self.evaluator.square(a)

    def add_plain(self, a: Handle, plain: Handle) -> Handle:
        return self.evaluator.add_plain(a, plain)

    def mul_plain(self, a: Handle, plain: Handle) -> Handle:
        return self.unless_transparent(
            lambda: self.evaluator.multiply_plain(a, plain), lambda: self.zero_like(a, a.scale() * plain.scale())
        )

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
        # SEAL adds only equal scales. The true one is this times the ciphertext's drift.
        result.scale(2.0 ** (round(math.log2(a.scale())) - self.parameters.scale_bits))
        return result

    def drop_levels(self, a: Handle, levels: int) -> Handle:
        for _ in range(levels):
            a = self.evaluator.mod_switch_to_next(a)
        return a

    def bootstrap(self, a: Handle) -> Handle:
        raise Error("SEAL cannot bootstrap")


class SealSecret:
    def __init__(self, library: Seal, key: Handle) -> None:
        self.library, self.key = library, key
        self.decryptor = library.seal.Decryptor(library.context, key)

    def to_bytes(self) -> bytes:
        return bytes(self.key.to_string())

    def decrypt(self, a: Handle) -> Sequence[float]:
        plain = self.decryptor.decrypt(a)
        if not self.library.parameters.batches:
            return [int(plain.to_string().rpartition(" ")[2].partition("x")[0], 16)]
        return list(self.library.encoder.decode(plain).tolist())

    def noise_budget(self, a: Handle) -> int | None:
        return None if self.library.real else int(self.decryptor.invariant_noise_budget(a))
