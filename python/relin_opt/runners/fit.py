"""Settles the parameters that the caller left open, for `run` and for `keys` alike. It says what the program needs, and
the command chooses."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

from relin_opt.process import Error
from relin_opt.runners import ckks
from relin_opt.runners.execute import refuse_huge
from relin_opt.runners.library import Parameters
from relin_opt.runners.schedule import Op, Schedule
from relin_opt.runners.security import SECURE_BITS
from relin_opt.runners.trace import Trace

# The next numbers may be 16 times as large as those that were seen.
MARGIN_BITS = 4
# The room that a result has at the last level of the usual primes. Where nothing is known, each gets that much.
USUAL_ROOM_BITS = 19

# An op, and the bits that its numbers need.
Room = tuple[Op, float]


@dataclass(frozen=True)
class Floor:
    """What the parameters have at least, whatever the trace needs: for the program, or for an earlier run."""

    depth: int = 0
    ring_dimension: int = 0
    slots: int = 1

    def raised_to(self, parameters: Parameters, slots: int) -> "Floor":
        ring_dimension = max(self.ring_dimension, parameters.ring_dimension)
        return Floor(max(self.depth, parameters.depth), ring_dimension, max(self.slots, slots))


def settled(asked: Parameters, trace: Trace, bootstraps: bool, knows_slots: bool = True) -> Parameters:
    """With the program's own modulus."""
    period = trace.slots if bootstraps and knows_slots and trace.slots.bit_count() == 1 else 0
    scale_bits = asked.scale_bits or (0 if asked.scheme == "ckks" else 40)
    parameters = replace(asked, modulus=trace.modulus or 0, scale_bits=scale_bits, bootstraps=bootstraps, period=period)
    ring = asked.ring_dimension
    if ring and (ring.bit_count() != 1 or not 256 <= ring <= max(SECURE_BITS)):
        raise Error(f"`ring_dimension` is a power of two from 256 to {max(SECURE_BITS)}, but got {ring}")
    if scale_bits and not 20 <= scale_bits <= 59:
        raise Error(f"`scale_bits` is from 20 to 59, but got {scale_bits}")
    if parameters.modulus >> 40:
        raise Error(f"a `modulus` of {parameters.modulus} leaves a prime no room for noise: use one below 2^40")
    return parameters


def results_of(schedule: Schedule) -> list[Op]:
    return [output for output in schedule.outputs if isinstance(output, Op)]


def room_for(op: Op, numbers: Sequence[float], subject: str = "an argument or a constant") -> Room:
    refuse_huge(numbers, subject)
    return op, math.log2(max(1, *map(abs, numbers))) + MARGIN_BITS


def rooms_of_constants(schedule: Schedule) -> list[Room]:
    return [room_for(op, op.plain) for op in schedule.ops if op.plain]


def rooms_of_data(schedule: Schedule, trace: Trace) -> list[Room]:
    """Those of the arguments and of the results, which are known in the clear."""
    results = zip(schedule.outputs, trace.results, strict=True)
    inputs = zip((op for op in schedule.ops if op.kind == "input"), trace.inputs(), strict=True)
    of_results = [room_for(op, clear, "the result in the clear") for op, clear in results if isinstance(op, Op)]
    return of_results + [room_for(op, numbers) for op, numbers in inputs]


def levels_of(op: Op) -> int:
    """Those that it has spent, and one for each power of its scale."""
    return op.spent + op.power


def least_depth(schedule: Schedule, headroom: int = 0) -> int:
    """At which each result has `headroom` levels left."""
    return max([schedule.depth(), *(levels_of(op) - 1 + headroom for op in results_of(schedule))])


def stated(asked: Parameters, trace: Trace, depth: int) -> Parameters | None:
    """Those that the program states, unless they are for something else than is asked."""
    if trace.parameters is None or not trace.states_parameters_for(asked.target):
        return None
    own = ckks.taken_over(asked, trace.parameters)
    is_asked = all(getattr(asked, key) in (0, getattr(own, key)) for key in ("ring_dimension", "depth", "scale_bits"))
    holds_program = depth <= own.depth and 2 * trace.slots <= own.ring_dimension
    if not (is_asked and holds_program and trace.parameters["bootstraps"] >= asked.bootstraps):
        return None
    if not (trace.parameters["secure"] or asked.insecure):
        raise Error(f"the parameters that the program states are not secure ({own}): for a test, give `insecure=True`")
    return replace(own, bootstraps=trace.parameters["bootstraps"])


def for_ckks(
    asked: Parameters, trace: Trace, schedule: Schedule, rooms: Sequence[Room], floor: Floor, headroom: int = 0
) -> Parameters:
    """`asked` is settled."""
    depth = least_depth(schedule, headroom)
    if own := stated(asked, trace, depth):
        return own
    if trace.errors:
        warnings.warn(
            "these are not the parameters that `precision` chose, so that precision may be missed: give the library "
            "and the parameters to `optimize` instead",
            stacklevel=4,
        )
    needs = [f"--slots={max(trace.slots, floor.ring_dimension // 2 * (not asked.ring_dimension))}"]
    largest = {levels_of(op): bits for op, bits in sorted(rooms, key=lambda room: room[1])}
    needs += [f"--room={levels}:{bits}" for levels, bits in largest.items()]
    # A branch that this trace does not take may have any relin.
    has_early_relin = trace.branches or any(op.kind == "relin" and op.power == 1 for op in schedule.ops)
    needs += ["--only-relins"] * (not trace.rotations and not has_early_relin and not asked.bootstraps)
    stated_depth = trace.parameters["depth"] if trace.parameters else 0
    return ckks.usual(asked, max(depth, floor.depth, stated_depth), needs)
