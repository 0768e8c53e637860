"""Runs a trace under encryption where its clear results are known, and judges what comes out."""

import contextlib
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from relin_opt.process import LEAST_PRECISION, Error, precision
from relin_opt.runners import causes, exact, fit
from relin_opt.runners.connect import connect
from relin_opt.runners.execute import Encrypted, Evaluator, decrypt, refuse_huge
from relin_opt.runners.library import Garbage, KeyPair, Parameters
from relin_opt.runners.schedule import Schedule
from relin_opt.runners.trace import Trace

# A result is mostly noise if it is less than this many times its error.
LEAST_SIGNAL = 8
# The noise of a program that does not amplify it takes up to this many bits of the scale.
USUAL_NOISE_BITS = 22
# Where the model assures no parameters, a trial of the largest has to leave this much noise budget, in bits.
SPARE_BUDGET = 8
UNASSURED = "the noise model assures no parameters for this program, so a result may be wrong with no error"
UNASSURED_REMEDY = "leave `ring_dimension` out, or lower the noise with `levels=True` and `regroup=True`"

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
        self.schedule = Schedule(trace, self.parameters.target)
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


def rehearse(
    trace: Trace, asked: Parameters, floor: fit.Floor | None = None, keys_for: KeyMaker = connect
) -> tuple[Parameters, Outcome]:
    """Under the smallest parameters that fit. It raises unless the result is the one in the clear."""
    asked = fit.settled(asked, trace, bool(trace.bootstraps()))
    schedule = Schedule(trace, asked.target)
    floor, rooms = floor or fit.Floor(), []
    if asked.scheme == "ckks":
        for result in trace.results:
            refuse_huge(result, "the result in the clear")
        rooms = fit.rooms_of_data(schedule, trace) + fit.rooms_of_constants(schedule)
        keys = keys_for(fit.for_ckks(asked, trace, schedule, rooms, floor), trace.rotations, schedule.longest())
        outcome = Rehearsal(keys, trace).outcome()
    else:
        parameters, is_assured = exact.chosen(asked, trace, schedule, max(trace.slots, floor.slots), 0)
        keys = keys_for(parameters, trace.rotations, schedule.longest())
        outcome = Rehearsal(keys, trace).outcome()
        if outcome.correct and not is_assured:
            warnings.warn(f"this run is right, but {UNASSURED}: {UNASSURED_REMEDY}", stacklevel=3)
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


def parameters_to_serve(
    trace: Trace, asked: Parameters, floor: fit.Floor, headroom: int, has_run: bool
) -> tuple[Parameters, bool]:
    """For data that is not known yet, with whether the noise model assures them. `asked` is settled, and the trace has
    random arguments.

    The noise of BFV and BGV needs no data. CKKS has to go by the program's samples, by the `floor` of an earlier run,
    or else by the usual room.
    """
    schedule = Schedule(trace, asked.target)
    least = fit.least_depth(schedule, headroom)
    needed = max(least, floor.depth) if asked.scheme == "ckks" else least
    if 0 < asked.depth < needed:
        raise Error(f"the program and its headroom need a `depth` of {needed}, but got {asked.depth}: leave it out")
    if asked.scheme != "ckks":
        parameters, is_assured = exact.chosen(asked, trace, schedule, max(trace.slots, floor.slots), headroom)
        if not is_assured:
            outcome = Rehearsal(connect(parameters, trace.rotations, schedule.longest()), trace).outcome()
            if not outcome.correct or outcome.bits_left < SPARE_BUDGET:
                raise causes.failure(trace, schedule, parameters)
            causes.warn(f"a trial was right, but {UNASSURED}: {UNASSURED_REMEDY}")
        return parameters, is_assured
    rooms = fit.rooms_of_constants(schedule)
    parameters = fit.for_ckks(asked, trace, schedule, rooms, floor, headroom)
    if not has_run and trace.parameters is None:
        # Where the usual room does not fit, the warning says what does.
        with contextlib.suppress(Error):
            rooms += [(op, fit.USUAL_ROOM_BITS) for op in fit.results_of(schedule)]
            parameters = fit.for_ckks(asked, trace, schedule, rooms, floor, headroom)
        causes.warn_of_limits(schedule, parameters)
    return parameters, True
