"""OpenFHE, through its Python binding."""

import os
from collections.abc import Sequence

from relin_opt.runners.library import Handle, Parameters, both_rows, load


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
