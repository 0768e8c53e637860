"""Runs a plan under encryption where its clear results are known, and judges what comes out."""

import json
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from relin_opt.process import LEAST_PRECISION, Error, precision
from relin_opt.runners import causes
from relin_opt.runners.connect import connect
from relin_opt.runners.execute import Encrypted, Evaluator, decrypt, encrypt
from relin_opt.runners.fit import Call, planned, under
from relin_opt.runners.library import Garbage, KeyPair, Parameters

# A result is mostly noise if it is less than this many times its error.
LEAST_SIGNAL = 8
# The noise of a program that does not amplify it takes up to this many bits of the scale.
USUAL_NOISE_BITS = 22
# Where the model assures no parameters, a trial of the largest has to leave this much noise budget, in bits.
SPARE_BUDGET = 8

KeyMaker = Callable[[Parameters, Sequence[int], int], KeyPair]


@dataclass(frozen=True)
class Outcome:
    results: list[list[float]]
    correct: bool
    # In the library's ops alone: no keys, encoding, encryption or decryption.
    seconds: float
    # The least over the results: of noise budget, or for CKKS of precision.
    bits_left: int


class Script:
    """The plan for one call, with that call's slots and results in the clear. `flags` are those of `relin-opt plan`."""

    def __init__(self, call: Call, flags: Sequence[str]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "rehearsal.json")
            self.plan, self.warnings = planned(call, [f"--rehearsal={path}", *flags])
            clear = json.loads(path.read_bytes())
        self.interface = self.plan.header["interface"]
        self.arguments: list[list[float]] = clear["arguments"]
        self.results: list[list[float]] = clear["results"]
        self.slots: int = clear["slots"]
        # The error that each result may have, if it was planned for a precision.
        self.errors: list[float] = clear["errors"]
        self.suspicion = clear["suspicion"]

    def keys(self, keys_for: KeyMaker = connect) -> KeyPair:
        return keys_for(self.plan.parameters, self.interface["rotations"], self.interface["longest"])

    def failure(self) -> Error:
        cause = self.suspicion["cause"]
        return Error(f"the decrypted result is not the one in the clear, at {self.plan.parameters}: {cause}")


class Rehearsal:
    def __init__(self, keys: KeyPair, script: Script) -> None:
        self.keys, self.script, self.parameters = keys, script, keys.library.parameters
        self.evaluator = Evaluator(keys.library, script.plan)
        self.arguments = [
            encrypt(keys.library, slots, script.interface["drift"]) if own["kind"] == "ciphertext" else slots
            for own, slots in zip(script.interface["arguments"], script.arguments, strict=True)
        ]

    @staticmethod
    def under(keys: KeyPair, call: Call) -> "Rehearsal":
        """With keys that are there already."""
        return Rehearsal(keys, Script(call, [under(keys.library.parameters)]))

    def seconds(self) -> float:
        """Of one more run on the same encrypted inputs."""
        self.evaluator.run(self.arguments)
        return self.evaluator.seconds

    def outcome(self) -> Outcome:
        outputs, clear = self.evaluator.run(self.arguments), self.script.results
        seconds = self.evaluator.seconds
        try:
            pairs = zip(outputs, clear, strict=True)
            results = [decrypt(self.keys.secret, self.parameters, output, len(wanted)) for output, wanted in pairs]
        except Garbage:
            return Outcome([], False, seconds, 0)
        if self.parameters.scheme == "ckks":
            bits = precision(results, clear)
            return Outcome(results, bits >= LEAST_PRECISION or meets_goal(results, self.script), seconds, bits)
        budgets = [self.noise_budget(output) for output in outputs if isinstance(output, Encrypted)]
        return Outcome(results, results == clear, seconds, min(budgets, default=0))

    def noise_budget(self, value: Encrypted) -> int:
        """Where the library does not say: how often the ciphertext can be doubled, to within 4."""
        library, secret = self.keys
        budget = secret.noise_budget(value.handle)
        if budget is not None:
            return budget
        bits, wanted = 0, decrypt(secret, self.parameters, value, self.script.slots)
        while bits < 60 * (self.parameters.depth + 2):
            for _ in range(4):
                value = replace(value, handle=library.add(value.handle, value.handle))
            wanted = [x * 16 % self.parameters.modulus for x in wanted]
            if decrypt(secret, self.parameters, value, self.script.slots) != wanted:
                break
            bits += 4
        return bits


def meets_goal(results: Sequence[Sequence[float]], script: Script) -> bool:
    """Whether the program was planned for a precision, and has it."""
    if len(script.errors) != len(results):
        return False
    triples = zip(results, script.results, script.errors, strict=True)
    return all(abs(a - b) <= error for result, clear, error in triples for a, b in zip(result, clear, strict=True))


def small_results(outcome: Outcome, script: Script) -> list[str] | None:
    """A remark on each CKKS result that is too near 0 to have 8 bits at this scale. `None` if another is wrong."""
    remarks = []
    for place, (result, clear) in enumerate(zip(outcome.results, script.results, strict=True), 1):
        bits = precision([result], [clear])
        if bits >= LEAST_PRECISION:
            continue
        noise, signal = max(abs(a - b) for a, b in zip(result, clear, strict=True)), max(map(abs, clear))
        is_mostly_noise = signal < LEAST_SIGNAL * noise
        is_usual_noise = noise < 2.0 ** (USUAL_NOISE_BITS - script.plan.parameters.scale_bits)
        if not (noise < 2**-LEAST_PRECISION and (is_mostly_noise or is_usual_noise)):
            return None
        state = "is mostly noise" if is_mostly_noise else f"has only {bits} good bits"
        remarks.append(
            f"result {place} {state}: it should be at most {signal:.1e}, and the noise is {noise:.1e}; "
            "scale the arguments up, or raise `scale_bits`"
        )
    return remarks


def rehearse(script: Script, keys_for: KeyMaker = connect) -> Outcome:
    """It raises unless the result is the one in the clear. One that should be nearly 0, and is, gets a warning."""
    outcome = Rehearsal(script.keys(keys_for), script).outcome()
    remarks = list(script.warnings)
    if not outcome.correct:
        may_be_noise = outcome.results and script.suspicion["excuses_small_results"]
        excuses = small_results(outcome, script) if may_be_noise else None
        if excuses is None:
            raise script.failure()
        remarks += excuses
    elif script.errors and not meets_goal(outcome.results, script):
        remedy = "if these arguments are typical, add some like them to the samples"
        remarks.append(f"this run has missed the precision that the program was planned for: {remedy}")
    for remark in remarks:
        causes.warn(remark)
    return outcome


def try_out(call: Call, parameters: Parameters) -> None:
    """For parameters that the noise model does not assure. It raises unless they leave some budget to spare."""
    script = Script(call, [under(parameters)])
    outcome = Rehearsal(script.keys(), script).outcome()
    if not outcome.correct or outcome.bits_left < SPARE_BUDGET:
        raise script.failure()
