"""Runs a trace under encryption where its clear results are known, and judges what comes out."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

from relin_opt.process import LEAST_PRECISION, Error, precision
from relin_opt.runners import fit
from relin_opt.runners.connect import connect
from relin_opt.runners.execute import Encrypted, Evaluator, decrypt
from relin_opt.runners.library import Garbage, KeyPair, Parameters
from relin_opt.runners.schedule import Schedule
from relin_opt.runners.trace import Step, Trace

# A bootstrap is accurate on [-1, 1], and loses bits fast above this.
BOOTSTRAP_RANGE = 2
# A result counts as noise if it has fewer good bits than this says.
LEAST_SIGNAL = 8


@dataclass(frozen=True)
class Outcome:
    results: list[list[float]]
    correct: bool
    # In the library's ops alone: no keys, encoding, encryption or decryption.
    seconds: float
    # The least over the results: of noise budget, or for CKKS of precision.
    bits_left: int


class Rehearsal:
    def __init__(self, keys: KeyPair, trace: Trace) -> None:
        self.keys, self.trace, self.parameters = keys, trace, keys.library.parameters
        self.schedule = Schedule(trace, self.parameters.scheme)
        self.evaluator = Evaluator(keys.library)
        self.inputs = list(map(self.evaluator.encrypt, trace.inputs()))

    def seconds(self) -> float:
        """Of one more run on the same encrypted inputs."""
        self.evaluator.run(self.schedule, self.inputs)
        return self.evaluator.seconds

    def outcome(self) -> Outcome:
        outputs, clear = self.evaluator.run(self.schedule, self.inputs), self.trace.results
        seconds = self.evaluator.seconds
        try:
            pairs = zip(outputs, clear, strict=True)
            results = [decrypt(self.keys.secret, self.parameters, output, len(wanted)) for output, wanted in pairs]
        except Garbage:
            return Outcome([], False, seconds, 0)
        if self.parameters.scheme == "ckks":
            bits = precision(results, clear)
            return Outcome(results, bits >= LEAST_PRECISION, seconds, bits)
        budgets = [self.noise_budget(output) for output in outputs if isinstance(output, Encrypted)]
        return Outcome(results, results == clear, seconds, min(budgets, default=0))

    def noise_budget(self, value: Encrypted) -> int:
        """Where the library does not say: how often the ciphertext can be doubled, to within 4."""
        library, secret = self.keys
        budget = secret.noise_budget(value.handle)
        if budget is not None:
            return budget
        bits, wanted = 0, decrypt(secret, self.parameters, value, self.trace.slots)
        while bits < 60 * (self.parameters.depth + 2):
            for _ in range(4):
                value = replace(value, handle=library.add(value.handle, value.handle))
            wanted = [x * 16 % self.parameters.modulus for x in wanted]
            if decrypt(secret, self.parameters, value, self.trace.slots) != wanted:
                break
            bits += 4
        return bits


def largest(bootstrap: Step) -> float:
    """JSON has no infinity."""
    return float("inf") if bootstrap["largest"] is None else float(bootstrap["largest"])


def out_of_range(trace: Trace) -> str | None:
    """Names the bootstrap that gets the largest value, if that is too large."""
    worst = max(trace.bootstraps(), key=largest, default=None)
    if worst is None or largest(worst) <= BOOTSTRAP_RANGE:
        return None
    size = f"{largest(worst):.4g}"
    return (
        f"the bootstrap at line {worst['line']} of the optimized program gets a value of {size}, but needs values "
        "near [-1, 1]; scale the program's values down"
    )


def failure(trace: Trace, parameters: Parameters, wanted_depth: int) -> Error:
    if parameters.scheme != "ckks":
        cause = "the noise has outgrown the modulus; raise `depth` or `ring_dimension`"
    elif wanted_depth > parameters.depth:
        cause = f"a result is too large for the last level; use a `depth` of {wanted_depth}, or leave it out"
    else:
        cause = out_of_range(trace) or "the program amplifies its noise too much; raise `scale_bits`"
    return Error(f"the decrypted result is not the one in the clear, at {parameters}: {cause}")


def warn_of_noise(outcome: Outcome, trace: Trace) -> None:
    for index, (result, clear) in enumerate(zip(outcome.results, trace.results, strict=True)):
        noise, signal = max(abs(a - b) for a, b in zip(result, clear, strict=True)), max(map(abs, clear))
        if 0 < signal < LEAST_SIGNAL * noise:
            warnings.warn(
                f"result {index + 1} is mostly noise: it should be at most {signal:.1e}, and the noise is {noise:.1e}; "
                "scale the arguments up, or raise `scale_bits`",
                stacklevel=4,
            )


def rehearse(
    trace: Trace, asked: Parameters, least_depth: int = 0, keys_for: Callable[..., KeyPair] = connect
) -> tuple[Parameters, Outcome]:
    """Under the smallest parameters that fit. It raises unless the result is the one in the clear."""
    parameters = fit.settled(asked, trace, bool(trace.bootstraps()))
    schedule = Schedule(trace, parameters.scheme)
    depth = max(fit.depth_with_room(schedule, trace, parameters), least_depth)
    parameters = replace(parameters, depth=asked.depth or depth)
    for sized in fit.rings(parameters, trace.slots):
        parameters = sized
        outcome = Rehearsal(keys_for(sized, trace.rotations, schedule.longest()), trace).outcome()
        if outcome.correct:
            warn_of_noise(outcome, trace)
            return sized, outcome
        # For SEAL's BFV and BGV, a larger ring brings a larger modulus, and so more room for noise.
        if sized.target not in ("seal-bfv", "seal-bgv") or sized.insecure:
            break
    raise failure(trace, parameters, depth)
