"""Encrypts, maps a plan's steps to library calls, and decrypts. Only the last takes the secret."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from relin_opt.process import Error
from relin_opt.runners.library import Handle, Library, Parameters, Secret
from relin_opt.runners.progress import Progress, status
from relin_opt.runners.steps import Clear, Step, Steps
from relin_opt.runners.trace import spread

# No double holds the small numbers beside a larger one.
LARGEST_NUMBER = 2.0**60
# Each is the name of a step, and of the library's method for it.
CALLS = {"add", "sub", "mul", "square", "neg", "add_plain", "mul_plain", "rotate", "relin", "rescale", "bootstrap"}
METHODS = {"drop": "drop_levels", "encrypt": "encrypt"} | {name: name for name in CALLS}


@dataclass(frozen=True)
class Encrypted:
    handle: Handle
    # Its true scale, over the power of two that the library takes it for.
    drift: float


def decrypt(secret: Secret, parameters: Parameters, value: Encrypted | Clear, slots: int) -> list[float]:
    numbers = secret.decrypt(value.handle)[:slots] if isinstance(value, Encrypted) else spread(value, slots)
    if parameters.scheme != "ckks":
        return [int(number) % parameters.modulus for number in numbers]
    return [number / value.drift for number in numbers] if isinstance(value, Encrypted) else list(numbers)


def encode(library: Library, numbers: Sequence[float], drift: float, spent: int, power: int) -> Handle:
    if library.parameters.scheme == "ckks":
        if any(abs(number) > LARGEST_NUMBER for number in numbers):
            raise Error("an argument has a number above 2^60, which is too large for CKKS: divide it by a constant")
        numbers = [number * drift for number in numbers]
    return library.encode(spread(numbers, library.parameters.ring_dimension // 2), spent, power)


def encrypt(library: Library, numbers: Sequence[float], drift: float) -> Encrypted:
    return Encrypted(library.encrypt(encode(library, numbers, drift, 0, 1)), drift)


class Evaluator:
    def __init__(self, library: Library, plan: Steps) -> None:
        if plan.header["primes"] and plan.header["primes"] != list(library.primes()):
            remedy = "report this with the version of the library, and use the one that relin-opt is tested with"
            raise Error(f"{library.version} has chosen other primes than the plan counts on: {remedy}")
        self.library, self.plan = library, plan
        # In the library's ops alone, over the last run: no keys, encoding, encryption or decryption.
        self.seconds = 0.0

    def run(self, arguments: Sequence[Encrypted | Clear]) -> list[Encrypted | Clear]:
        """The arguments stay as they are."""
        parameters, steps = self.library.parameters, self.plan.steps
        plaintexts = self.plan.clear_values(arguments)
        progress = Progress(len(steps), sum(step["op"] == "bootstrap" for step in steps))
        values: dict[int, Handle] = {}
        self.seconds = 0.0
        with status(""):
            for place, step in enumerate(steps):
                progress.begin(place, step["op"] == "bootstrap")
                if step["op"] == "argument":
                    values[place] = getattr(arguments[step["index"]], "handle", None)
                else:
                    try:
                        values[place] = self.call(step, [values[own] for own in step["operands"]], plaintexts)
                    except (RuntimeError, ValueError) as error:
                        raise Error(f"{parameters.target} refused a `{step['op']}` at {parameters}: {error}") from error
                for dead in step["frees"]:
                    del values[dead]
        return [
            Encrypted(values[own["step"]], steps[own["step"]]["drift"])
            if "step" in own
            else list(plaintexts[own["plaintext"]])
            for own in self.plan.results
        ]

    def call(self, step: Step, operands: list[Handle], plaintexts: Sequence[Sequence[float]]) -> Handle:
        if plain := step.get("plain"):
            numbers = plaintexts[plain["place"]]
            operands.append(encode(self.library, numbers, plain["drift"], step["spent"], plain["power"]))
        if "by" in step:
            operands.append(step["by"])
        start = time.perf_counter()
        result = getattr(self.library, METHODS[step["op"]])(*operands)
        self.seconds += time.perf_counter() - start
        return result
