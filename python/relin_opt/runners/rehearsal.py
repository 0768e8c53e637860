"""Runs a trace under encryption where its clear results are known, and judges what comes out."""

import contextlib
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from relin_opt.process import LEAST_PRECISION, Error, precision
from relin_opt.runners import causes, fit
from relin_opt.runners.connect import connect
from relin_opt.runners.execute import Encrypted, Evaluator, decrypt, refuse_huge
from relin_opt.runners.library import Garbage, KeyPair, Parameters
from relin_opt.runners.schedule import Schedule
from relin_opt.runners.trace import Trace

# A result is mostly noise if it is less than this many times its error.
LEAST_SIGNAL = 8
# The noise of a program that does not amplify it takes up to this many bits of the scale.
USUAL_NOISE_BITS = 22
# The noise budget that BFV and BGV have to have left, in bits, so that the next encryption is right too.
SPARE_BUDGET = 8
# A sum over the slots gathers the noise in one coefficient, which can be small by luck. It is not so three times.
DRAWS_WITH_ROTATIONS = 3

KeyMaker = Callable[[Parameters, Sequence[int], int], KeyPair]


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
            return Outcome(results, bits >= LEAST_PRECISION or meets_goal(results, self.trace), seconds, bits)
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


def meets_goal(results: Sequence[Sequence[float]], trace: Trace) -> bool:
    """Whether the program was planned for a precision, and has it."""
    if len(trace.errors) != len(results):
        return False
    triples = zip(results, trace.results, trace.errors, strict=True)
    return all(abs(a - b) <= error for result, clear, error in triples for a, b in zip(result, clear, strict=True))


def small_results(outcome: Outcome, trace: Trace, parameters: Parameters) -> list[str] | None:
    """A remark on each CKKS result that is too near 0 to have 8 bits at this scale. `None` if another is wrong."""
    remarks = []
    for place, (result, clear) in enumerate(zip(outcome.results, trace.results, strict=True), 1):
        bits = precision([result], [clear])
        if bits >= LEAST_PRECISION:
            continue
        noise, signal = max(abs(a - b) for a, b in zip(result, clear, strict=True)), max(map(abs, clear))
        is_mostly_noise = signal < LEAST_SIGNAL * noise
        is_usual_noise = noise < 2.0 ** (USUAL_NOISE_BITS - parameters.scale_bits)
        if not (noise < 2**-LEAST_PRECISION and (is_mostly_noise or is_usual_noise)):
            return None
        state = "is mostly noise" if is_mostly_noise else f"has only {bits} good bits"
        remarks.append(
            f"result {place} {state}: it should be at most {signal:.1e}, and the noise is {noise:.1e}; "
            "scale the arguments up, or raise `scale_bits`"
        )
    return remarks


def with_spare_budget(
    trace: Trace, choices: Iterable[Parameters], longest: int, keys_for: KeyMaker
) -> tuple[KeyPair, Outcome]:
    """For BFV and BGV: the keys of the first choice that is right with budget to spare, or else of the last one."""
    for parameters in choices:
        keys = keys_for(parameters, trace.rotations, longest)
        for _ in range(DRAWS_WITH_ROTATIONS if trace.rotations else 1):
            outcome = Rehearsal(keys, trace).outcome()
            if not outcome.correct or outcome.bits_left < SPARE_BUDGET:
                break
        else:
            return keys, outcome
    if outcome.correct:
        causes.warn(
            f"at {parameters}, only {outcome.bits_left} bits of noise budget are left, so another run may be wrong: "
            "raise `depth` or `ring_dimension`, or leave them out"
        )
    return keys, outcome


def rehearse(
    trace: Trace, asked: Parameters, floor: fit.Floor | None = None, keys_for: KeyMaker = connect
) -> tuple[Parameters, Outcome]:
    """Under the smallest parameters that fit. It raises unless the result is the one in the clear."""
    asked = fit.settled(asked, trace, bool(trace.bootstraps()))
    schedule = Schedule(trace, asked.scheme)
    floor, rooms = floor or fit.Floor(), []
    if asked.scheme == "ckks":
        for result in trace.results:
            refuse_huge(result, "the result in the clear")
        rooms = fit.rooms_of_data(schedule, trace) + fit.rooms_of_constants(schedule)
        keys = keys_for(fit.for_ckks(asked, trace, schedule, rooms, floor), trace.rotations, schedule.longest())
        outcome = Rehearsal(keys, trace).outcome()
    else:
        choices = fit.choices(asked, fit.least_depth(schedule), floor, trace.slots)
        keys, outcome = with_spare_budget(trace, choices, schedule.longest(), keys_for)
    parameters = keys.library.parameters
    if not outcome.correct:
        excuse_or_raise(outcome, trace, schedule, parameters, rooms)
    elif trace.errors and not meets_goal(outcome.results, trace):
        remedy = "if these arguments are typical, add some like them to the samples"
        warnings.warn(f"this run has missed the precision that the program was planned for: {remedy}", stacklevel=3)
    return parameters, outcome


def excuse_or_raise(
    outcome: Outcome, trace: Trace, schedule: Schedule, parameters: Parameters, rooms: Sequence[fit.Room]
) -> None:
    """A result that should be nearly 0, and is, gets a warning in place of an error."""
    may_be_noise = parameters.scheme == "ckks" and outcome.results and not causes.lost_constant(schedule, parameters)
    remarks = small_results(outcome, trace, parameters) if may_be_noise else None
    if remarks is None:
        raise causes.failure(trace, schedule, parameters, rooms)
    for remark in remarks:
        causes.warn(remark)


def keys_to_serve(
    trace: Trace, asked: Parameters, floor: fit.Floor, headroom: int, longest: int, has_run: bool
) -> KeyPair:
    """New keys for data that is not known yet. `asked` is settled, and the trace has random arguments.

    The noise of BFV and BGV hardly depends on the data, so their keys are tried on that trace. CKKS has to go by the
    program's samples, by the `floor` of an earlier run, or else by the usual room.
    """
    schedule = Schedule(trace, asked.scheme)
    longest = max(longest, schedule.longest())
    least = fit.least_depth(schedule, headroom)
    if 0 < asked.depth < max(least, floor.depth):
        needed = max(least, floor.depth)
        raise Error(f"the program and its headroom need a `depth` of {needed}, but got {asked.depth}: leave it out")
    if asked.scheme != "ckks":
        keys, outcome = with_spare_budget(trace, fit.choices(asked, least, floor, trace.slots), longest, connect)
        if not outcome.correct:
            raise causes.failure(trace, schedule, keys.library.parameters)
        return keys
    rooms = fit.rooms_of_constants(schedule)
    parameters = fit.for_ckks(asked, trace, schedule, rooms, floor, headroom)
    if not has_run and trace.parameters is None:
        # Where the usual room does not fit, the warning says what does.
        with contextlib.suppress(Error):
            rooms += [(op, fit.USUAL_ROOM_BITS) for op in fit.results_of(schedule)]
            parameters = fit.for_ckks(asked, trace, schedule, rooms, floor, headroom)
        causes.warn_of_limits(schedule, parameters)
    return connect(parameters, trace.rotations, longest)
