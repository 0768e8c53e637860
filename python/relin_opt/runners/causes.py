"""Why a result is wrong, or could be, and what to do about it."""

import inspect
import itertools
import math
import traceback
import warnings
from collections.abc import Sequence

from relin_opt.process import LEAST_PRECISION, Error
from relin_opt.runners import bands, ckks, fit
from relin_opt.runners.bands import Band
from relin_opt.runners.execute import LARGEST_NUMBER
from relin_opt.runners.library import USUAL_MODULUS, Parameters
from relin_opt.runners.schedule import Schedule
from relin_opt.runners.trace import Step, Trace

# A bootstrap is accurate on [-1, 1], and loses bits fast above this.
BOOTSTRAP_RANGE = 2
# A constant that keeps fewer bits at the scale is suspect. A sum of terms that cancel needs more than its result.
CONSTANT_BITS = 2 * LEAST_PRECISION
# One that is this far below the largest is what rounding left of a 0, as in the series of an odd function.
ROUNDING = 2.0**-50


def warn(message: str) -> None:
    """It points at the first caller outside this package."""
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    inside = itertools.takewhile(lambda frame: frame.f_globals.get("__name__", "").startswith("relin_opt."), frames)
    warnings.warn(message, stacklevel=1 + sum(1 for _ in inside))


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


def lost_constant(schedule: Schedule, parameters: Parameters) -> str | None:
    """Names the smallest factor, if the scale cannot hold it."""
    factors = [max(op.plain, key=abs) for op in schedule.ops if op.kind == "mul_plain"]
    least = ROUNDING * max(map(abs, factors), default=0)
    factor = min((factor for factor in factors if abs(factor) > least), key=abs, default=1)
    bits = math.floor(math.log2(abs(factor))) + parameters.scale_bits
    if bits >= CONSTANT_BITS:
        return None
    wanted = parameters.scale_bits + CONSTANT_BITS - bits
    larger_scale = f"use a `scale_bits` of {wanted} or more, or " if wanted < 60 else ""
    return (
        f"a scale of 2^{parameters.scale_bits} cannot hold the constant {factor:.3g}, which keeps {max(bits, 0)} bits; "
        f"{larger_scale}bring the arguments near 1 first, as `np.polynomial.Polynomial.fit` does for a polynomial"
    )


def failure(trace: Trace, schedule: Schedule, parameters: Parameters, rooms: Sequence[fit.Room] = ()) -> Error:
    missing_bits = max((bits - ckks.room_bits(parameters, fit.levels_of(op)) for op, bits in rooms), default=0)
    if parameters.scheme != "ckks":
        cause = "the noise has outgrown the modulus; raise `ring_dimension`, or multiply in a balanced tree"
    elif missing_bits > 0 and trace.parameters:
        cause = "a result is too large for the last level; optimize again, with samples like these arguments"
    elif missing_bits > 0:
        wanted_depth = parameters.depth + math.ceil(missing_bits / parameters.scale_bits)
        cause = f"a result is too large for the last level; use a `depth` of {wanted_depth}, or leave it out"
    else:
        noise = "the noise is too large beside the result; raise `scale_bits`"
        cause = out_of_range(trace) or lost_constant(schedule, parameters) or noise
    return Error(f"the decrypted result is not the one in the clear, at {parameters}: {cause}")


def warn_of_wrapping(whole: Sequence[Sequence[float | None]], parameters: Parameters) -> None:
    """`whole` are the results with no modulus. JSON has `None` for one that no float holds."""
    modulus = parameters.modulus
    least = -((modulus - 1) // 2) if parameters.signed else 0
    for place, result in enumerate(whole, 1):
        outside = [number for number in result if number is None or not least <= number < least + modulus]
        if not outside:
            continue
        size = "too large for a float" if outside[0] is None else f"{outside[0]:.15g}"
        is_negative = all(number is not None and -modulus / 2 < number < 0 for number in outside)
        remedy = f"read an r above {modulus // 2} as r - {modulus}" if is_negative else "give a larger `modulus`"
        which = "default modulus" if modulus == USUAL_MODULUS else "modulus"
        warn(
            f"result {place} has wrapped round the {which} of {modulus}: one of its numbers is {size}; "
            f"{remedy}, give `samples` like this call, or state the `modulus` if residues are what you want"
        )


def warn_of_odd(results: Sequence[Sequence[float]], ordinary: Sequence[Band]) -> None:
    """One warning, for the first result that is far from those of the samples."""
    for place, (result, band) in enumerate(zip(results, ordinary, strict=False), 1):
        if odd := bands.first_odd([band], result):
            cause = "the query may have left a series' domain, or a number may have wrapped round"
            warn(f"result {place} {odd}, so do not trust this answer: {cause}; optimize again, with samples like it")
            return


def warn_of_limits(schedule: Schedule, parameters: Parameters) -> None:
    """For CKKS keys that no run has tried."""
    remedy = "`run` the program on typical data first, with the same keywords"
    bits = min((ckks.room_bits(parameters, fit.levels_of(op)) for op in fit.results_of(schedule)), default=math.inf)
    if bits < math.log2(LARGEST_NUMBER) - 1:
        limit = f"with these keys a result above 2^{bits} = {2**bits:,} wraps round with no error"
        warn(f"nothing is known of the data, and {limit}: {remedy}, or give `headroom`")
    if parameters.bootstraps:
        warn(f"nothing is known of the data, and a bootstrap spoils a value far outside [-1, 1]: {remedy}")
    if constant := lost_constant(schedule, parameters):
        warn(f"the results may be wrong with no error: {constant}")
