"""OpenFHE, through its Python binding. It runs with manual scaling: the program's rescales are the only ones."""

import math
import re
from collections.abc import Sequence
from types import ModuleType

from relin_opt.process import Error
from relin_opt.runners.library import WAYS_TO_FIT, Garbage, Handle, KeyPair, Parameters, Refused, centred, load
from relin_opt.runners.openfhe_state import KEY_TABLES, THREAD_POOL, with_fresh_seed
from relin_opt.runners.security import SECURE_BITS

# The levels for a bootstrap's two linear transforms.
LEVEL_BUDGET = [3, 3]


def module() -> tuple[ModuleType, str]:
    THREAD_POOL.limit()
    return load("openfhe", "openfhe", "openfhe")


def hidden_levels(parameters: Parameters) -> int:
    """Those above a fresh ciphertext's: a bootstrap spends them."""
    openfhe, _ = module()
    own = openfhe.CryptoContext.GetBootstrapDepth(LEVEL_BUDGET, openfhe.SecretKeyDist.UNIFORM_TERNARY)
    return int(own) if parameters.bootstraps else 0


def context_of(parameters: Parameters, longest: int) -> Handle:
    openfhe, _ = module()
    settings = getattr(openfhe, f"CCParams{parameters.scheme.upper()}RNS")()
    # A bootstrap takes a value that has one level left.
    settings.SetMultiplicativeDepth(parameters.depth + hidden_levels(parameters) + parameters.bootstraps)
    settings.SetRingDim(parameters.ring_dimension)
    settings.SetMaxRelinSkDeg(max(longest - 1, 2))
    if parameters.insecure:
        settings.SetSecurityLevel(openfhe.SecurityLevel.HEStd_NotSet)
    if parameters.scheme == "ckks":
        settings.SetScalingModSize(parameters.scale_bits)
        settings.SetFirstModSize(parameters.prime_bits[0])
    else:
        settings.SetPlaintextModulus(parameters.modulus)
    if parameters.scheme != "bfv":
        settings.SetScalingTechnique(openfhe.ScalingTechnique.FIXEDMANUAL)
    if parameters.scheme == "bgv" and parameters.prime_bits:
        settings.SetMultiplicativeDepth(len(parameters.prime_bits) - 1)
        settings.SetFirstModSize(parameters.prime_bits[0])
        settings.SetScalingModSize(parameters.prime_bits[1])
    is_fitted_bfv = parameters.scheme == "bfv" and parameters.prime_bits
    context = with_bfv_primes(settings, parameters) if is_fitted_bfv else generated(settings, parameters.digits)
    for feature in ("PKE", "KEYSWITCH", "LEVELEDSHE", *("ADVANCEDSHE", "FHE") * parameters.bootstraps):
        context.Enable(getattr(openfhe.PKESchemeFeature, feature))
    return context


def with_bfv_primes(settings: Handle, parameters: Parameters) -> Handle:
    """It cannot be told how many primes to take, only a depth. So this finds the least depth that gives enough."""
    openfhe, _ = module()
    settings.SetScalingModSize(parameters.prime_bits[0])
    # By default it drops primes inside a product, by an estimate of its own.
    settings.SetMultiplicationTechnique(openfhe.MultiplicationTechnique.HPSPOVERQ)
    settings.SetSecurityLevel(openfhe.SecurityLevel.HEStd_NotSet)
    wanted = sum(parameters.prime_bits)
    # No product takes more than this by its estimate.
    step = parameters.noise_bits() + 4
    depth = max(1, (wanted - 3 * parameters.prime_bits[0]) // step)
    while True:
        settings.SetMultiplicativeDepth(depth)
        context = generated(settings, 0)
        bits = int(context.GetElementParams().GetModulus()).bit_length()
        if bits > wanted - parameters.prime_bits[0] // 2:
            break
        depth += 1
    if bits > SECURE_BITS.get(parameters.ring_dimension, 0) and not parameters.insecure:
        raise Refused(
            f"OpenFHE takes a modulus of {bits} bits at {parameters}, which is not secure: raise `ring_dimension`"
        )
    return context


def generated(settings: Handle, wanted_digits: int) -> Handle:
    """At some depths it trips over its own estimate of the special primes. Another number of digits gets round that."""
    openfhe, _ = module()
    for digits in (wanted_digits, *range(max(wanted_digits, 3) + 1, max(wanted_digits, 3) + 4)):
        settings.SetNumLargeDigits(digits)
        try:
            return openfhe.GenCryptoContext(settings)
        except (RuntimeError, ValueError) as error:
            cause = re.sub(r"^.*?\(\): ?", "", " ".join(str(error).split()))
        if "EstimateLogP" not in cause:
            break
    raise Refused(f"OpenFHE says `{cause}`; {WAYS_TO_FIT}")


def generate(parameters: Parameters, rotations: Sequence[int], longest: int) -> KeyPair:
    with KEY_TABLES.in_use():
        return with_fresh_seed(new_keys, parameters, rotations, longest)


def new_keys(parameters: Parameters, rotations: Sequence[int], longest: int) -> KeyPair:
    context = context_of(parameters, longest)
    pair = context.KeyGen()
    library = OpenFhe(parameters, pair.publicKey)
    context.EvalMultKeysGen(pair.secretKey)
    if rotations:
        context.EvalRotateKeyGen(pair.secretKey, list(rotations))
    if parameters.bootstraps:
        library.prepare_bootstraps()
        context.EvalBootstrapKeyGen(pair.secretKey, library.period)
    return KeyPair(library, OpenFheSecret(library, pair.secretKey))


def from_bytes(parameters: Parameters, parts: Sequence[bytes]) -> "OpenFhe":
    openfhe, _ = module()
    with KEY_TABLES.in_use():
        library = OpenFhe(parameters, openfhe.DeserializePublicKeyString(parts[0], openfhe.BINARY))
        if library.public_key.GetKeyTag() not in library.context.GetAllEvalMultKeys():
            openfhe.DeserializeEvalMultKeyString(parts[1], openfhe.BINARY)
            for part in parts[2:]:
                openfhe.DeserializeEvalAutomorphismKeyString(part, openfhe.BINARY)
    return library


class OpenFhe:
    """The library keeps the evaluation keys in tables of its own, under the public key's tag."""

    def __init__(self, parameters: Parameters, public_key: Handle) -> None:
        self.openfhe, self.version = module()
        self.parameters, self.real = parameters, parameters.scheme == "ckks"
        self.public_key, self.context = public_key, public_key.GetCryptoContext()
        slots = parameters.ring_dimension // 2
        self.period = min(max(parameters.period or slots, 1 << max(LEVEL_BUDGET)), slots)
        self.hidden, self.is_prepared = hidden_levels(parameters), False
        self.chain: list[int] = []
        self.claim = KEY_TABLES.claim(public_key.GetKeyTag(), self.openfhe)
        if not self.real and parameters.batches:
            with_fresh_seed(self.prepare_slots)

    def prepare_slots(self) -> None:
        """The first plaintext with slots builds a table under a lock, and draws random numbers for that. A thread's
        first draw takes the same lock, and would wait for ever. So this thread draws before."""
        self.context.KeyGen()
        self.context.MakePackedPlaintext([0])

    def is_alive(self) -> bool:
        return True

    def prepare_bootstraps(self) -> None:
        if not self.is_prepared:
            self.context.EvalBootstrapSetup(LEVEL_BUDGET, [0, 0], self.period)
            self.is_prepared = True

    def to_bytes(self) -> list[bytes]:
        openfhe, tag = self.openfhe, self.public_key.GetKeyTag()
        with KEY_TABLES.in_use():
            rotates = tag in self.context.GetAllEvalAutomorphismKeys()
            return [
                openfhe.Serialize(self.public_key, openfhe.BINARY),
                openfhe.SerializeEvalMultKeyString(openfhe.BINARY, tag),
                *([openfhe.SerializeEvalAutomorphismKeyString(openfhe.BINARY, tag)] if rotates else []),
            ]

    def secret_from_bytes(self, data: bytes) -> "OpenFheSecret":
        return OpenFheSecret(self, self.openfhe.DeserializePrivateKeyString(data, self.openfhe.BINARY))

    def ciphertext_to_bytes(self, a: Handle) -> bytes:
        return bytes(self.openfhe.Serialize(a, self.openfhe.BINARY))

    def ciphertext_from_bytes(self, data: bytes) -> Handle:
        THREAD_POOL.refuse_child()
        return self.openfhe.DeserializeCiphertextString(data, self.openfhe.BINARY)

    def is_fresh(self, a: Handle) -> bool:
        has_scale = not self.real or a.GetScalingFactor() == 2.0**self.parameters.scale_bits
        state = (len(a.GetElements()), a.GetLevel(), a.GetNoiseScaleDeg(), a.GetKeyTag())
        return has_scale and state == (2, self.hidden, 1, self.public_key.GetKeyTag())

    def primes(self) -> Sequence[int]:
        """The binding shows only their product, but the context's own description lists them."""
        if not self.chain:
            modulus = int(self.context.GetElementParams().GetModulus())
            numbers = map(int, re.findall(r"\d{6,}", self.openfhe.Serialize(self.context, self.openfhe.JSON)))
            self.chain = list(dict.fromkeys(own for own in numbers if 1 < own < 1 << 61 and modulus % own == 0))
        return self.chain

    def encode(self, slots: Sequence[float], spent: int, power: int) -> Handle:
        THREAD_POOL.refuse_child()
        if self.real:
            return self.encode_reals([float(x) for x in slots], spent, power)
        if not self.parameters.batches:
            return self.encode_one(slots[0], spent)
        # There are two rows of slots.
        return self.context.MakePackedPlaintext(centred(slots, self.parameters.modulus) * 2, 1, spent)

    def encode_one(self, number: float, spent: int) -> Handle:
        modulus = self.parameters.modulus
        try:
            return self.context.MakeCoefPackedPlaintext(centred([number], modulus), 1, spent)
        except RuntimeError as error:
            raise Error(f"OpenFHE cannot encode a number modulo {modulus}: use a smaller `modulus`") from error

    def encode_reals(self, slots: list[float], spent: int, power: int) -> Handle:
        try:
            return self.context.MakeCKKSPackedPlaintext(slots, power, self.hidden + spent)
        except RuntimeError as error:
            # It refuses numbers that round to zero, but takes zero.
            if "Scaling factor too small" not in str(error):
                raise
            return self.context.MakeCKKSPackedPlaintext([0.0], power, self.hidden + spent)

    def encrypt(self, plain: Handle) -> Handle:
        return with_fresh_seed(self.context.Encrypt, self.public_key, plain)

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
        with KEY_TABLES.in_use():
            return self.context.EvalRotate(a, by)

    def relin(self, a: Handle) -> Handle:
        with KEY_TABLES.in_use():
            return self.context.Relinearize(a)

    def rescale(self, a: Handle) -> Handle:
        return self.context.ModReduce(a)

    def drop_levels(self, a: Handle, levels: int) -> Handle:
        return self.context.LevelReduce(a, None, levels) if levels else a

    def bootstrap(self, a: Handle) -> Handle:
        sparse = a.Clone()
        sparse.SetSlots(self.period)
        with KEY_TABLES.in_use():
            self.prepare_bootstraps()
            fresh = self.context.EvalBootstrap(sparse)
        fresh.SetSlots(a.GetSlots())
        single = self.rescale(fresh) if fresh.GetNoiseScaleDeg() == 2 else fresh
        return self.drop_levels(single, self.hidden - single.GetLevel())


class OpenFheSecret:
    def __init__(self, library: OpenFhe, key: Handle) -> None:
        self.library, self.key = library, key

    def to_bytes(self) -> bytes:
        return bytes(self.library.openfhe.Serialize(self.key, self.library.openfhe.BINARY))

    def decrypt(self, a: Handle) -> Sequence[float]:
        try:
            # For CKKS it adds noise of its own.
            plain = with_fresh_seed(self.library.context.Decrypt, a, self.key)
        except RuntimeError as error:
            raise Garbage("the noise has outgrown the message") from error
        if self.library.real:
            numbers = list(plain.GetRealPackedValue())
            # Its own estimate of a large noise can come out as NaN, and then so do all slots.
            if not all(map(math.isfinite, numbers)):
                raise Garbage("the noise has outgrown the message")
            return numbers
        return list(plain.GetPackedValue() if self.library.parameters.batches else plain.GetCoefPackedValue()[:1])

    def noise_budget(self, a: Handle) -> int | None:
        return None
