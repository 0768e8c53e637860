"""Runs a trace under the smallest parameters that hold it."""

from collections.abc import Iterator
from dataclasses import replace

from relin_opt.process import Error
from relin_opt.runners.connect import connect
from relin_opt.runners.execute import Executor, Outcome, Trace
from relin_opt.runners.library import Library, Parameters, Refused

# Both libraries refuse a ring dimension at which the modulus would give less than 128-bit security.
RING_DIMENSIONS = [2**bits for bits in range(12, 18)]


def depth_of(trace: Trace, scheme: str) -> int:
    """BFV needs room for each product in a row. The others need it for each rescale, and for the scale that is left."""
    # For each ciphertext: the levels that it has spent, and the power of its scale.
    states: list[tuple[int, int] | None] = []
    for step in trace.steps:
        taken = [states[step[key]] for key in "ab" if key in step]
        secret = [state for state in taken if state]
        spent = max((state[0] for state in secret), default=0)
        power = max((state[1] for state in secret), default=1)
        match step["op"], scheme:
            case "mul" | "square", "bfv":
                spent += 1
            case _, "bfv":
                pass
            case "mul", _:
                power = sum(state[1] if state else 1 for state in taken)
            case "square", _:
                power *= 2
            case "upscale", _:
                power += 1
            case "rescale", _:
                spent, power = spent + 1, max(power - 1, 1)
            case "drop", _:
                spent += step["by"]
        states.append((spent, power) if secret or step["op"] == "ciphertext" else None)
    return max([1, *(spent + power - 1 for spent, power in filter(None, states))])


def libraries(trace: Trace, parameters: Parameters) -> Iterator[Library]:
    """Under these parameters, with each ring dimension that is secure and has enough slots, the smallest first."""
    refusal = f"it has {trace.slots} slots"
    sizes = [parameters.ring_dimension] if parameters.ring_dimension else RING_DIMENSIONS
    found = False
    for size in (size for size in sizes if size >= 2 * trace.slots):
        try:
            library = connect(replace(parameters, ring_dimension=size), trace.rotations(), max(trace.longest(), 3))
        except (Refused, RuntimeError, ValueError) as error:
            refusal = str(error).strip().splitlines()[0]
            continue
        found = True
        yield library
    if not found:
        raise Error(f"{parameters.target} has no secure parameters for a depth of {parameters.depth}: {refusal}")


def execute(trace: Trace, parameters: Parameters) -> tuple[Parameters, Outcome]:
    """A depth or a ring dimension of 0 is chosen to fit. It raises unless the result is the one in the clear."""
    parameters = replace(parameters, depth=parameters.depth or depth_of(trace, parameters.scheme))
    for library in libraries(trace, parameters):
        outcome = Executor(library, trace).outcome()
        if outcome.correct:
            return library.parameters, outcome
        # For SEAL's BFV and BGV, a larger ring brings a larger modulus, and so more room for noise.
        if parameters.target not in ("seal-bfv", "seal-bgv"):
            break
    is_real = parameters.scheme == "ckks"
    cause = "a value may be too large or too small for the scale" if is_real else "the noise has outgrown the modulus"
    raise Error(f"the decrypted result is not the one in the clear, at {library.parameters}: {cause}")
