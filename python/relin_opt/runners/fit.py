"""Chooses the parameters that the caller left open: the least depth, and the smallest secure ring."""

import math
from collections.abc import Iterator
from dataclasses import replace

from relin_opt.process import Error
from relin_opt.runners.connect import backend
from relin_opt.runners.execute import refuse_huge
from relin_opt.runners.library import Parameters, Refused
from relin_opt.runners.schedule import Op, Schedule
from relin_opt.runners.security import SECURE_BITS
from relin_opt.runners.trace import Trace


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


def depth_for(schedule: Schedule, headroom: int) -> int:
    results = [output for output in schedule.outputs if isinstance(output, Op)]
    return max([schedule.depth(), *(result.spent + result.power - 1 + headroom for result in results)])


def depth_with_room(schedule: Schedule, trace: Trace, parameters: Parameters) -> int:
    """The clear results are known, so each gets the levels that it needs not to wrap round. So does each constant."""
    if parameters.scheme != "ckks":
        return schedule.depth()
    for result in trace.results:
        refuse_huge(result, "the result in the clear")
    results = [(op, clear) for op, clear in zip(schedule.outputs, trace.results, strict=True) if isinstance(op, Op)]
    inputs = zip((op for op in schedule.ops if op.kind == "input"), trace.inputs(), strict=True)
    constants = [(op, op.plain) for op in schedule.ops if op.plain]
    at_level_0 = backend(parameters.target).first_bits(parameters) - parameters.scale_bits - 3
    depth = schedule.depth()
    for op, numbers in [*results, *inputs, *constants]:
        refuse_huge(numbers, "an argument or a constant")
        bits = math.log2(max(1, *map(abs, numbers)))
        depth = max(depth, op.spent + op.power - 1 + math.ceil(max(bits - at_level_0, 0) / parameters.scale_bits))
    return depth


def rings(parameters: Parameters, slots: int) -> Iterator[Parameters]:
    """The parameters with each ring that the library takes, the smallest first. It raises if there is none."""
    library = backend(parameters.target)
    sizes = [parameters.ring_dimension] if parameters.ring_dimension else list(SECURE_BITS)
    refusal = f"{slots} slots need a ring dimension of {2 * slots} or more; use fewer, or a larger ring"
    found = False
    for sized in (replace(parameters, ring_dimension=size) for size in sizes if size >= 2 * slots):
        try:
            if slots > 1 and not sized.batches:
                raise Refused(
                    f"a ring that holds it has no slots modulo {sized.modulus}; a `modulus` for {slots} slots is a "
                    "prime that is 1 modulo twice the ring dimension, such as 65537 or 786433"
                )
            library.admit(sized)
        except Refused as error:
            # A modulus with no slots here has none in a larger ring.
            refusal = str(error)
            if slots > 1 and not sized.batches:
                break
            continue
        found = True
        yield sized
    if not found:
        secure = "" if parameters.insecure else " secure"
        raise Error(f"{parameters.target} has no{secure} parameters for a depth of {parameters.depth}: {refusal}")
