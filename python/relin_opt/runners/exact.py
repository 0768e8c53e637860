"""BFV and BGV parameters. The command's noise model chooses them, for the very ops that a schedule runs."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from relin_opt.process import Error, captured
from relin_opt.runners.ckks import in_keywords
from relin_opt.runners.library import Parameters
from relin_opt.runners.schedule import Op, Schedule, Varying
from relin_opt.runners.trace import Trace

SHARED_FIELDS = ("ring_dimension", "prime_bits", "special_prime_bits", "digits")


def chosen(asked: Parameters, trace: Trace, schedule: Schedule, slots: int, headroom: int) -> tuple[Parameters, bool]:
    """With whether the model assures them. If it does not, they are the largest that there are. `asked` is settled."""
    headroom = max(headroom, asked.depth - schedule.depth())
    signed = bool(trace.parameters and trace.parameters.get("signed"))
    asked = replace(asked, depth=max(asked.depth, schedule.depth() + headroom), signed=signed)
    if own := stated(asked, trace, slots) if not headroom else None:
        return own, True
    flags = [f"--headroom={headroom}", *[f"--ring-dimension={asked.ring_dimension}"] * bool(asked.ring_dimension)]
    found = ask(asked, trace, schedule, slots, flags + ["--insecure"] * asked.insecure)
    return replace(asked, **{field: found[field] for field in SHARED_FIELDS}), min(found["budgets"], default=1) > 0


def stated(asked: Parameters, trace: Trace, slots: int) -> Parameters | None:
    """Those that the program states, unless they are for something else than is asked."""
    if trace.parameters is None or not trace.states_parameters_for(asked.target):
        return None
    own = replace(asked, **{field: trace.parameters[field] for field in SHARED_FIELDS})
    is_asked = asked.ring_dimension in (0, own.ring_dimension) and asked.modulus == trace.parameters["modulus"]
    if not is_asked or (slots > 1 and not (own.batches and 2 * slots <= own.ring_dimension)):
        return None
    if not (trace.parameters["secure"] or asked.insecure):
        raise Error(f"the parameters that the program states are not secure ({own}): for a test, give `insecure=True`")
    return own


def holds(parameters: Parameters, trace: Trace, schedule: Schedule) -> bool:
    """Whether the model leaves each result some noise budget under these."""
    found = ask(parameters, trace, schedule, trace.slots, [f"--parameters={parameters.for_command()}"])
    return bool(min(found["budgets"], default=1) > 0)


def ask(asked: Parameters, trace: Trace, schedule: Schedule, slots: int, flags: Sequence[str]) -> Any:  # noqa: ANN401
    command = ["parameters", f"--target={asked.target}", f"--modulus={asked.modulus}", *flags]
    try:
        return json.loads(captured(command, as_program(trace, schedule, slots))[0])
    except Error as error:
        raise Error(in_keywords(str(error))) from None


def as_program(trace: Trace, schedule: Schedule, slots: int) -> bytes:
    """The model needs a factor's numbers only if those are all equal. Any other is an argument with its period."""
    names = {op: f"%v{place}" for place, op in enumerate(schedule.ops)}
    arguments = {"%slots": f"!fhe.ct {{fhe.slots = {slots}}}"}
    knows_slots = all(argument.slots or argument.kind == "integer" for argument in trace.arguments)
    lines = ["%one = fhe.constant 1"]
    for op, name in names.items():
        operands = [names[operand] for operand in op.operands]
        if op.kind in ("input", "one"):
            arguments[name] = "!fhe.ct"
            continue
        if op.kind == "add_plain":
            operands.append("%one")
        elif op.kind == "mul_plain":
            is_varying = isinstance(op.plain, Varying)
            size = period(op.plain) if not is_varying else (trace.slots if knows_slots else 0)
            if size == 1 and not is_varying:
                lines.append(f"{name}_c = fhe.constant {int(op.plain[0])}")
                operands.append(f"{name}_c")
            else:
                arguments[f"%period{size}"] = f"!fhe.pt {{fhe.slots = {size}}}" if size else "!fhe.pt"
                operands.append(f"%period{size}")
        words = {"rotate": f" by {op.by}", "drop": f" by {op.by}", "relin": " to 2"}.get(op.kind, "")
        lines.append(f"{name} = fhe.{op.kind.removesuffix('_plain')} {', '.join(operands)}{words}")
    results = [names[output] for output in schedule.outputs if isinstance(output, Op)]
    head = ", ".join(f"{name}: {ty}" for name, ty in arguments.items())
    body = "\n".join([*lines, f"return {', '.join(results)}"])
    return f"func.func @f({head}) -> ({', '.join(['!fhe.ct'] * len(results))}) {{\n{body}\n}}\n".encode()


def period(numbers: Sequence[float]) -> int:
    """A power of two with which they repeat over the slots. It is 0 if there is none."""
    if len(set(numbers)) == 1:
        return 1
    while len(numbers) % 2 == 0 and numbers[: len(numbers) // 2] == numbers[len(numbers) // 2 :]:
        numbers = numbers[: len(numbers) // 2]
    return len(numbers) if len(numbers).bit_count() == 1 else 0
