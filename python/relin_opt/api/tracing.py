"""Turns a Python function into `fhe` IR, by calling it on values that note what is done to them."""

import inspect
import numbers
import re
import traceback
from collections.abc import Callable, Sequence
from typing import Any

from relin_opt.api.ciphertext import Ciphertext
from relin_opt.api.lanes import Lane, whole
from relin_opt.api.plaintexts import slots_of
from relin_opt.api.refusals import FROZEN, not_taken_by
from relin_opt.api.tape import MOST_SLOTS, Tape, period
from relin_opt.api.values import Secret, Value, padded, size_of
from relin_opt.process import Error

CIPHERTEXT = "!fhe.ct<2>"
# These may be handed a ciphertext, and fail on it in ways of their own.
LIBRARIES = ("numpy", "pandas", "scipy", "sklearn", "torch")


def parameters_of(function: Callable[..., object], count: int | None) -> list[str]:
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        parameters = [inspect.Parameter("any", inspect.Parameter.VAR_POSITIONAL)]
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    if count is None and any(p.kind == p.VAR_POSITIONAL for p in parameters):
        raise Error("this function takes any number of arguments: say how many, with `arguments=N`")
    count = sum(p.default is p.empty for p in positional) if count is None else count
    names = [p.name for p in positional[:count]]
    if len(names) == count and all(name.isascii() for name in names):
        return [f"%{name}" for name in names]
    return [f"%x{index}" for index in range(count)]


def sizes_of(slots: object, count: int) -> Sequence[int | None]:
    if slots is None:
        return [None] * count
    sizes: list[Any] = list(slots) if isinstance(slots, list | tuple) else [slots] * count
    if len(sizes) != count or not all(isinstance(n, numbers.Integral) and 1 <= int(n) <= MOST_SLOTS for n in sizes):
        raise Error(f"`slots` is a whole number from 1 to {MOST_SLOTS}, or one for each of the {count} arguments")
    return list(map(int, sizes))


def results_of(returned: Any) -> list[Value]:  # noqa: ANN401
    """A tuple or a list holds several results. An array of numbers is one."""
    is_of_objects = getattr(returned, "dtype", None) == "O" and returned.ndim > 0
    if is_of_objects and not (isinstance(returned[0], Lane) and returned[0].slot):
        returned = list(returned)
    results = [whole(result) for result in (returned if isinstance(returned, tuple | list) else [returned])]
    if returned is None or not results:
        raise Error("the traced function returns nothing")
    return [result._value if isinstance(result, Ciphertext) else tuple(slots_of(result)) for result in results]


def typed(ty: str, size: int | None) -> str:
    return ty if size is None else f"{ty} {{fhe.slots = {size}}}"


def called(function: Callable[..., object], arguments: Sequence[Ciphertext]) -> object:
    """A library that fails on a ciphertext gives an `Error`. An exception of the function's own stays as it is."""
    try:
        return function(*arguments)
    except Error:
        raise
    except Exception as error:
        if isinstance(error, ValueError) and "is read-only" in str(error):
            raise Error(FROZEN) from error
        for frame, _ in traceback.walk_tb(error.__traceback__):
            library = frame.f_globals.get("__name__", "").partition(".")[0]
            if library in LIBRARIES and any(map(is_traced, frame.f_locals.values())):
                raise Error(not_taken_by(library)) from error
        raise


def is_traced(value: object) -> bool:
    items = value if isinstance(value, tuple | list) else [value]
    return any(isinstance(item, Ciphertext) or type(item).__name__ == "Lanes" for item in items)


def record(function: Callable[..., object], parameters: Sequence[str], sizes: Sequence[int | None], tape: Tape) -> str:
    arguments = [Ciphertext(tape, Secret(tape, name, size)) for name, size in zip(parameters, sizes, strict=True)]
    results = results_of(called(function, arguments))
    if any(isinstance(result, Secret) and result.tape is not tape for result in results):
        raise Error("this ciphertext is from another trace: pass it as an argument of the traced function")
    has_sizes = any(sizes)
    result_sizes = [size_of(result) if has_sizes else None for result in results]
    tape.slots = max(period(size or 1) for size in [tape.slots, *sizes, *result_sizes])
    names = [r.name if isinstance(r, Secret) else tape.constant(padded(r) if has_sizes else r) for r in results]
    types = [CIPHERTEXT if isinstance(result, Secret) else "!fhe.pt" for result in results]
    name = getattr(function, "__name__", "")
    name = name if re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) else "f"
    inputs = [f"{parameter}: {typed(CIPHERTEXT, size)}" for parameter, size in zip(parameters, sizes, strict=True)]
    head = f"func.func @{name}({', '.join(inputs)}) -> ({', '.join(map(typed, types, result_sizes))})"
    lines, resources = tape.text(names)
    return f"{head} {{\n{lines}  return {', '.join(names)}\n}}\n{resources}"


def trace(
    function: Callable[..., object], arguments: int | None = None, *, slots: int | Sequence[int] | None = None
) -> str:
    """The function as `fhe` IR, for `optimize`.

    It is called with a `Ciphertext` for each parameter that has no default, or with `arguments` of them. Numbers, lists
    and NumPy arrays are plaintexts. It returns one result, or a tuple or list of them.

    Args:
        slots: how many numbers each argument has, or a list with one size for each. Sums, means and matrices need it.
    """
    parameters = parameters_of(function, arguments)
    sizes = sizes_of(slots, len(parameters))
    tape = Tape(lanes=2)
    text = record(function, parameters, sizes, tape)
    # NumPy was shown a size that we made up, so the program has to be the same for another.
    if tape.showed_lanes and record(function, parameters, sizes, Tape(lanes=3)) != text:
        raise Error("this function needs the size of its ciphertexts: give `trace` that, as in `trace(f, slots=30)`")
    return text
