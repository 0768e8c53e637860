"""Slot-wise arithmetic on the values of a trace.

A vector of known size has zeros in its padding, always: what is added to it is masked first. So a sum over its slots
needs no mask, and no number that the user never wrote can grow large there. One number is in all slots.
"""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace

from relin_opt.api.tape import Tape, period
from relin_opt.process import Error

IN_CLEAR = {"add": operator.add, "sub": operator.sub, "mul": operator.mul}


@dataclass(frozen=True)
class Secret:
    tape: Tape
    name: str
    # How many numbers it has; `None` if that is known only when it runs.
    size: int | None
    # It is this value times this number. Another plaintext factor then costs no second level.
    factors: "tuple[Secret, float] | None" = None


# Libraries refuse a ciphertext with no secret in it, so what is known stays in the clear.
Clear = tuple[float, ...]
Value = Secret | Clear


def size_of(value: Value) -> int | None:
    return value.size if isinstance(value, Secret) else len(value)


def common_size(a: Value, b: Value) -> int | None:
    first, second = size_of(a), size_of(b)
    if first is None or second is None:
        return None
    if first != second and 1 not in (first, second):
        raise Error(f"cannot combine {first} numbers with {second}: give both one size, or one of them one number")
    return max(first, second)


def spread(numbers: Clear, size: int) -> Clear:
    return numbers * (size // len(numbers))


def padded(numbers: Sequence[float]) -> Clear:
    return (*numbers, *[0] * (period(len(numbers)) - len(numbers)))


def emit(kind: str, operands: Sequence[Value], size: int | None, rest: str = "") -> Secret:
    """The op as it is given. A plaintext is all slots of one period, or one number."""
    tape = next(operand.tape for operand in operands if isinstance(operand, Secret))
    if any(isinstance(operand, Secret) and operand.tape is not tape for operand in operands):
        raise Error("this ciphertext is from another trace: pass it as an argument of the traced function")
    names = [operand.name if isinstance(operand, Secret) else tape.constant(operand) for operand in operands]
    tape.slots = max(tape.slots, period(size or 1))
    return Secret(tape, tape.op(kind, names, rest), size)


def as_term(value: Value, size: int | None) -> Value:
    """The value, for a sum of this size."""
    if size is None or (size_of(value) == 1 and size == period(size)):
        return value
    if isinstance(value, Secret):
        return value if value.size == size else scaled(value, (1,) * size)
    return padded(spread(value, size))


def add(a: Value, b: Value, kind: str = "add") -> Value:
    size = common_size(a, b)
    if not isinstance(a, Secret) and not isinstance(b, Secret):
        return in_clear(kind, a, b)
    if kind == "sub" and a == b:
        return (0,) * (size or 1)
    # A list is not left out even if it is all zeros, since it may be what sets the number of slots.
    if b == (0,):
        return a
    if a == (0,):
        return b if kind == "add" else neg(b)
    return emit(kind, [as_term(a, size), as_term(b, size)], size)


def sub(a: Value, b: Value) -> Value:
    return add(a, b, "sub")


def neg(a: Value) -> Value:
    return emit("neg", [a], a.size) if isinstance(a, Secret) else tuple(-number for number in a)


def mul(a: Value, b: Value) -> Value:
    if not isinstance(a, Secret):
        return scaled(b, a) if isinstance(b, Secret) else in_clear("mul", a, b)
    if not isinstance(b, Secret):
        return scaled(a, b)
    return emit("square", [a], a.size) if a == b else emit("mul", [a, b], common_size(a, b))


def scaled(a: Secret, numbers: Clear) -> Value:
    size = common_size(a, numbers)
    if not any(numbers):
        return (0,) * (size or len(numbers))
    if numbers in ((1,), (-1,)):
        return a if numbers == (1,) else neg(a)
    if len(numbers) == 1:
        return replace(emit("mul", [a, numbers], size), factors=(a, numbers[0]))
    if a.size == 1 and a.factors:
        a, factor = a.factors
        numbers = tuple(factor * number for number in numbers)
    return emit("mul", [a, numbers if size is None else padded(numbers)], size)


def in_clear(kind: str, a: Clear, b: Clear) -> Clear:
    size = common_size(a, b) or 1
    return tuple(map(IN_CLEAR[kind], spread(a, size), spread(b, size)))


def power(base: Value, exponent: int) -> Value:
    """At the least depth: as many products in a row as it takes to double 1 up to the exponent."""
    result: Value = (1,) if exponent else (1,) * (size_of(base) or 1)
    while exponent:
        result = mul(result, base) if exponent % 2 else result
        exponent //= 2
        base = mul(base, base) if exponent else base
    return result


def turned(a: Secret, by: int) -> Secret:
    """All slots, padding too."""
    return emit("rotate", [a], a.size, f" by {by}") if by else a
