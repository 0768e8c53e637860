"""Samples as the command takes them: an array in NumPy's format for each argument."""

import array
import contextlib
import numbers
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from relin_opt.api.plaintexts import slots_of
from relin_opt.process import Error, Reply, ask
from relin_opt.runners.trace import Trace

# The kinds of NumPy's types that are real numbers.
REAL_KINDS = "biuf"


def tables(samples: Iterable[Any], program: bytes, function: str | None) -> list[bytes]:
    """Each item of `samples` is the argument, or a tuple of the arguments."""
    if isinstance(samples, str | bytes | Path) or not isinstance(samples, Iterable):
        raise Error("`samples` is an iterable of calls, such as a 2-D array or `zip(x, y)`")
    # A data frame would give the names of its columns.
    items = list(samples.to_numpy() if hasattr(samples, "to_numpy") else samples)
    if not items:
        raise Error("`samples` is empty: give some typical calls")
    is_one_argument = not isinstance(items[0], tuple) or is_one_row(items[0], program, function)
    columns: list[bytearray] = []
    first_sizes: list[int] = []
    for place, item in enumerate(items, 1):
        call = item if isinstance(item, tuple) and not is_one_argument else (item,)
        try:
            rows = [as_doubles(argument) for argument in call]
        except Error as error:
            raise Error(f"sample {place}: {error}") from None
        sizes = [len(row) // 8 for row in rows]
        if place == 1:
            first_sizes, columns = sizes, [bytearray(npy_header(len(items), size)) for size in sizes]
        elif sizes != first_sizes:
            raise Error(f"sample {place} has arguments of the sizes {sizes}, but the first has {first_sizes}")
        for column, row in zip(columns, rows, strict=True):
            column += row
    return [bytes(columns.pop(0)) for _ in first_sizes]


def as_doubles(argument: Any) -> bytes:  # noqa: ANN401
    """A row of NumPy's is taken whole, and the command checks that its numbers are finite."""
    if getattr(getattr(argument, "dtype", None), "kind", "?") in REAL_KINDS and getattr(argument, "ndim", 2) <= 1:
        with contextlib.suppress(AttributeError):
            if row := bytes(argument.astype("float64").tobytes()):
                return row
    try:
        return array.array("d", slots_of(argument)).tobytes()
    except OverflowError:
        raise Error("it has a number that is too large for a float") from None


def npy_header(rows: int, width: int) -> bytes:
    order = "<" if sys.byteorder == "little" else ">"
    fields = f"{{'descr': '{order}f8', 'fortran_order': False, 'shape': ({rows}, {width}), }}".ljust(117) + "\n"
    return b"\x93NUMPY\x01\x00" + len(fields).to_bytes(2, "little") + fields.encode()


def is_one_row(item: tuple[Any, ...], program: bytes, function: str | None) -> bool:
    """A tuple of numbers is as many arguments, unless the program takes only one."""
    if all(isinstance(part, numbers.Real) for part in item):
        with contextlib.suppress(Error):
            flags = ["--seed=0", "--real", *[f"--function={function}"] * bool(function)]
            return len(Trace.of(program, flags).arguments) == 1
    return False


def ask_with(samples: Sequence[bytes], flags: Sequence[str], program: bytes, columns: bytes = b"") -> Reply:
    """As `ask`, with a `--samples` for each table, and with the `--columns` if there are any."""
    files = [("samples", f"the samples of argument {place}", table) for place, table in enumerate(samples, 1)]
    files += [("columns", "the interface", columns)] * bool(samples and columns)
    with tempfile.TemporaryDirectory() as folder:
        for _, name, content in files:
            Path(folder, name).write_bytes(content)
        try:
            return ask([*flags, *(f"--{flag}={Path(folder, name)}" for flag, name, _ in files)], program)
        except Error as error:
            raise Error(str(error).replace(f"{folder}/", "")) from None
