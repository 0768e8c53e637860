"""What a CKKS target file says about depth: how much is secure, and what a bootstrap costs at each."""

import contextlib
import time
from dataclasses import replace

from relin_opt.process import Error
from relin_opt.runners import ckks
from relin_opt.runners.connect import connect
from relin_opt.runners.library import Parameters

# The largest ring that each library is used with. OpenFHE's bootstrap leaves no level in a smaller one.
LARGEST_RINGS = {"seal-ckks": 1 << 15, "openfhe-ckks": 1 << 17, "lattigo-ckks": 1 << 16}
DEEPEST = 128
SMALL_RING = 1 << 11
# The depth at which the small ring is compared with the target's own.
REFERENCE_DEPTH = 4


def bootstrapping(parameters: Parameters, ring_dimension: int, depth: int) -> Parameters:
    return replace(parameters, ring_dimension=ring_dimension, depth=depth, scale_bits=0, bootstraps=True)


def most_levels(parameters: Parameters) -> int:
    """That the library takes at 128-bit security."""
    for depth in range(DEEPEST, 0, -1):
        with contextlib.suppress(Error):
            ckks.usual(replace(parameters, depth=depth, insecure=False), depth)
            return depth
    return 0


def secure_depths(parameters: Parameters) -> dict[str, int]:
    ring = LARGEST_RINGS[parameters.target]
    depths = {"secure_depth": most_levels(replace(parameters, ring_dimension=ring))}
    if with_bootstraps := most_levels(bootstrapping(parameters, ring, 0)):
        depths["secure_depth_with_bootstraps"] = with_bootstraps
    return depths


def seconds(parameters: Parameters, repeats: int) -> float:
    """The least of one bootstrap's. Security does not change the time, so any ring will do."""
    library = connect(replace(parameters, insecure=True)).library
    fresh = library.encrypt(library.encode([0.5] * (parameters.ring_dimension // 2), 0, 1))
    lowest = library.drop_levels(fresh, parameters.depth)
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        library.bootstrap(lowest)
        times.append(time.perf_counter() - start)
    return min(times)


def bootstrap_prices(parameters: Parameters, deepest: int) -> tuple[list[int], str]:
    """In microseconds, by the level that it gives, and how they were found. Each depth needs keys of its own, so all
    are timed in a small ring, and one in the target's."""
    ring = min(SMALL_RING, parameters.ring_dimension)
    small = [
        seconds(bootstrapping(parameters, ring, depth), 2) for depth in range(1, max(deepest, REFERENCE_DEPTH) + 1)
    ]
    factor, method = 1.0, "bootstraps the least of 2"
    if ring < parameters.ring_dimension:
        factor = (
            seconds(bootstrapping(parameters, parameters.ring_dimension, REFERENCE_DEPTH), 1)
            / small[REFERENCE_DEPTH - 1]
        )
        method += f" at N = {ring}, times {factor:.1f}, the ratio of the two rings at depth {REFERENCE_DEPTH}"
    # More primes are never less work, so a dip is the machine's noise.
    prices = [round(min(small[index:]) * factor * 1e6) for index in range(len(small))]
    return [prices[0], *prices], method
