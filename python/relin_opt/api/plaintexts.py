"""Python's numbers, lists and NumPy arrays as the numbers of a plaintext."""

import math
import numbers
from collections.abc import Sequence
from typing import Any, Protocol

from relin_opt.process import Error


class Array(Protocol):
    """A NumPy array or scalar."""

    def tolist(self) -> Any: ...  # noqa: ANN401


# One number for all slots, or one for each.
Plaintext = float | Sequence[float] | Array


def slots_of(value: object) -> list[float]:
    plain = value.tolist() if hasattr(value, "tolist") else value
    slots: list[Any] = list(plain) if isinstance(plain, list | tuple | range) else [plain]
    slots = [slot.item() if isinstance(slot, numbers.Real) and hasattr(slot, "item") else slot for slot in slots]
    if not slots:
        raise Error("an empty list is no plaintext")
    for slot in slots:
        if not isinstance(slot, numbers.Real):
            remedy = ": write `.to_numpy()` after it" if hasattr(type(slot), "to_numpy") else ""
            raise Error(f"expected a number or a flat list of numbers, but found a `{type(slot).__name__}`{remedy}")
        if not isinstance(slot, numbers.Integral) and not math.isfinite(slot):
            raise Error(f"a plaintext cannot hold {slot}")
    return slots


def argument_of(value: object, subject: str) -> list[float]:
    """A table is the usual slip, so it gets words of its own."""
    plain = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(plain, list | tuple) and plain and all(hasattr(row, "__len__") for row in plain):
        remedy = "call it once for each row, or flatten the array if it is one input"
        if not any(isinstance(row, str | bytes) for row in plain):
            raise Error(f"{subject} is a table of {len(plain)} rows, but a call takes one flat list: {remedy}")
    return slots_of(value)


def spelt(number: float) -> str:
    """A whole number has no point, so that BFV and BGV take it too."""
    is_whole = isinstance(number, numbers.Integral) or (abs(number) < 2**53 and number == int(number))
    return str(int(number)) if is_whole else repr(float(number))
