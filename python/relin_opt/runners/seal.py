"""Microsoft SEAL, through `seal-python`."""

import math
from collections.abc import Sequence

from relin_opt.runners.library import Handle, Parameters, Refused, both_rows, load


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
