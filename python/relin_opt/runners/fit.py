"""Chooses the parameters that the caller left open, for `run` and for `keys` alike: the least depth that gives each
number its room, and the smallest secure ring."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from relin_opt.process import Error
from relin_opt.runners.connect import backend
from relin_opt.runners.execute import refuse_huge
from relin_opt.runners.library import Parameters, Refused
from relin_opt.runners.primes import is_prime
from relin_opt.runners.schedule import Op, Schedule
from relin_opt.runners.security import SECURE_BITS
from relin_opt.runners.trace import Trace

# The next numbers may be 16 times as large as those that were seen.
MARGIN_BITS = 4
# The room that a result has at the last level of the usual primes. Where nothing is known, each gets that much.
USUAL_ROOM_BITS = 19
# For BFV and BGV: how many levels are added in turn, where the noise needs more of the modulus.
MORE_LEVELS = (1, 2, 4, 8)

# An op, and the bits that its numbers need.
Room = tuple[Op, float]


@dataclass(frozen=True)
class Floor:
    """What the parameters have at least, whatever the trace needs: for the program, or for an earlier run."""

    depth: int = 0
    ring_dimension: int = 0

    def raised_to(self, parameters: Parameters) -> "Floor":
        return Floor(max(self.depth, parameters.depth), max(self.ring_dimension, parameters.ring_dimension))


def settled(asked: Parameters, trace: Trace, bootstraps: bool, knows_slots: bool = True) -> Parameters:
    """With the program's own modulus, and the library's scale."""
    period = trace.slots if bootstraps and knows_slots and trace.slots.bit_count() == 1 else 0
    scale_bits = asked.scale_bits or (backend(asked.target).BOOTSTRAP_SCALE_BITS if bootstraps else 40)
    parameters = replace(asked, modulus=trace.modulus or 0, scale_bits=scale_bits, bootstraps=bootstraps, period=period)
    ring = asked.ring_dimension
    if ring and (ring.bit_count() != 1 or not 256 <= ring <= max(SECURE_BITS)):
        raise Error(f"`ring_dimension` is a power of two from 256 to {max(SECURE_BITS)}, but got {ring}")
    if not 20 <= scale_bits <= 59:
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


def room_bits(op: Op, parameters: Parameters) -> int:
    """A CKKS number wraps round above 2 to this power: half of what is left of the modulus, over its scale."""
    levels = parameters.depth - op.spent - op.power
    return backend(parameters.target).first_bits(parameters) + levels * parameters.scale_bits - 1


def depth_for(schedule: Schedule, parameters: Parameters, rooms: Sequence[Room], headroom: int = 0) -> int:
    """The least at which each of these has its room, and each result has `headroom` levels left."""
    depth = max([schedule.depth(), *(op.spent + op.power - 1 + headroom for op in results_of(schedule))])
    parameters = replace(parameters, depth=depth)
    missing_bits = max([0, *(bits - room_bits(op, parameters) for op, bits in rooms)])
    return depth + math.ceil(missing_bits / parameters.scale_bits)


def choices(asked: Parameters, depth: int, floor: Floor, slots: int) -> Iterator[Parameters]:
    """The parameters to try, the cheapest first. Each later one has more room for the noise of BFV or BGV.

    `asked` is settled, and `depth` is what the numbers need. It raises if there is no first choice.
    """
    depth = asked.depth or max(depth, floor.depth)
    smallest = rings(replace(asked, depth=depth), slots, floor)
    yield next(smallest)
    if asked.scheme == "ckks":
        return
    # SEAL's primes share all that its ring allows, so there a larger ring is more room too.
    if asked.target.startswith("seal") and not asked.insecure:
        yield from smallest
    for more in () if asked.depth else MORE_LEVELS:
        try:
            yield next(rings(replace(asked, depth=depth + more), slots, floor))
        except Error:
            return


def rings(parameters: Parameters, slots: int, floor: Floor) -> Iterator[Parameters]:
    """The parameters with each ring that the library takes, the smallest first. It raises if there is none."""
    library = backend(parameters.target)
    largest = parameters.ring_dimension or library.largest_ring(parameters)
    if largest < 2 * slots:
        whose = f"a ring of N = {largest}" if parameters.ring_dimension else f"the largest ring of {parameters.target}"
        raise Error(
            f"the program needs {slots} slots, padding included, but {whose} has at most {largest // 2}: "
            "split the numbers over several arguments, or use a larger ring"
        )
    least = max(2 * slots, floor.ring_dimension)
    sizes = [largest] if parameters.ring_dimension else [size for size in SECURE_BITS if least <= size <= largest]
    refusal, found = "", False
    for sized in (replace(parameters, ring_dimension=size) for size in sizes):
        try:
            library.admit(sized)
        except Refused as error:
            refusal = str(error)
            continue
        if slots > 1 and not sized.batches:
            # A modulus with no slots here has none in a larger ring.
            refusal = no_slots(sized)
            break
        found = True
        yield sized
    if not found:
        secure = "" if parameters.insecure else " secure"
        raise Error(f"{parameters.target} has no{secure} parameters for a depth of {parameters.depth}: {refusal}")


def no_slots(parameters: Parameters) -> str:
    stride = 2 * parameters.ring_dimension
    example = next(filter(is_prime, itertools.count(parameters.modulus // stride * stride + stride + 1, stride)))
    return (
        f"the ring that holds it, N = {parameters.ring_dimension}, has no slots modulo {parameters.modulus}; "
        f"use a prime `modulus` that is 1 modulo {stride}, such as {example}"
    )
