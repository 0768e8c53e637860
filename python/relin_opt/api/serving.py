"""Whether keys that were made for one program are good for another, such as the same model after retraining."""

from relin_opt.api.keys import Interface
from relin_opt.runners import bands, exact, fit
from relin_opt.runners.library import Parameters
from relin_opt.runners.schedule import Schedule
from relin_opt.runners.trace import Trace

SIZES = ("ring_dimension", "scale_bits", "modulus", "prime_bits", "special_prime_bits", "digits")


def has_stated(parameters: Parameters, trace: Trace) -> bool:
    """Whether these are the parameters that the program states."""
    if trace.parameters is None or not trace.states_parameters_for(parameters.target):
        return False
    as_tuple = {key: tuple(value) if isinstance(value, list) else value for key, value in trace.parameters.items()}
    return all(as_tuple[key] == getattr(parameters, key) for key in SIZES if key in as_tuple)


def misfit(interface: Interface, trace: Trace, longest: int, bootstraps: bool) -> str | None:
    """What the program needs, and the interface lacks. The trace has random arguments."""
    parameters = interface.parameters
    schedule = Schedule(trace, parameters.target)
    own, theirs = (
        [(each.kind, each.slots) for each in arguments] for arguments in (trace.arguments, interface.arguments)
    )
    if own != theirs:
        return "this one takes other arguments"
    if tuple(trace.result_slots) != interface.result_sizes:
        return "this one gives other results"
    if missing := sorted(set(trace.rotations) - set(interface.rotations)):
        return f"this one needs a key for a rotation by {missing[0]}"
    if longest > interface.longest:
        return f"this one needs keys for ciphertexts of length {longest}"
    if bootstraps and not (parameters.bootstraps and parameters.period in (0, trace.slots)):
        return "this one needs keys for bootstraps"
    for place, (ours, published) in enumerate(zip(trace.arguments, interface.arguments, strict=True), 1):
        if not bands.covers(ours.bands, published.bands, ours.slots or sum(band.size for band in published.bands)):
            return f"this one was planned for a narrower range of argument {place}"
    if parameters.scheme != "ckks" and not parameters.signed and any(band.least < 0 for band in trace.result_bands):
        return "this one gives negative numbers"
    if has_stated(parameters, trace):
        return None
    # Keys that were made with keywords have other parameters than their own program states.
    if interface.basis == "stated" or any(
        bool(a.span) != bool(b.span) for a, b in zip(trace.arguments, interface.arguments, strict=True)
    ):
        return "this one was planned for other parameters"
    if parameters.scheme == "ckks" or interface.basis == "tried":
        levels = fit.least_depth(schedule)
        return f"this one spends {levels} levels, not {interface.levels}" if levels > interface.levels else None
    return None if exact.holds(parameters, trace, schedule) else "the noise of this one outgrows their modulus"
