"""Samples as the command takes them: a table for each argument."""

import contextlib
import numbers
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from relin_opt.api.plaintexts import slots_of
from relin_opt.process import Error, captured
from relin_opt.runners.library import Parameters
from relin_opt.runners.trace import Trace


def tables(samples: Iterable[Any], program: bytes, function: str | None) -> list[bytes]:
    """Each item of `samples` is the argument, or a tuple of the arguments."""
    if isinstance(samples, str | bytes | Path) or not isinstance(samples, Iterable):
        raise Error("`samples` is an iterable of calls, such as a 2-D array or `zip(x, y)`")
    # A data frame would give the names of its columns.
    items = list(samples.to_numpy() if hasattr(samples, "to_numpy") else samples)
    if not items:
        raise Error("`samples` is empty: give some typical calls")
    is_one_argument = not isinstance(items[0], tuple) or is_one_row(items[0], program, function)
    columns: list[list[list[float]]] = []
    for place, item in enumerate(items, 1):
        call = item if isinstance(item, tuple) and not is_one_argument else (item,)
        try:
            rows = [slots_of(argument) for argument in call]
        except Error as error:
            raise Error(f"sample {place}: {error}") from None
        columns = columns or [[] for _ in rows]
        sizes, first_sizes = list(map(len, rows)), [len(column[0]) for column in columns if column]
        if place > 1 and sizes != first_sizes:
            raise Error(f"sample {place} has arguments of the sizes {sizes}, but the first has {first_sizes}")
        for column, row in zip(columns, rows, strict=True):
            column.append(row)
    return list(map(as_csv, columns))


def is_one_row(item: tuple[Any, ...], program: bytes, function: str | None) -> bool:
    """A tuple of numbers is as many arguments, unless the program takes only one."""
    if all(isinstance(part, numbers.Real) for part in item):
        with contextlib.suppress(Error):
            flags = ["--seed=0", *[f"--function={function}"] * bool(function)]
            return len(Trace.of(program, Parameters("seal-ckks", 0, 0), flags).arguments) == 1
    return False


def as_csv(rows: Sequence[Sequence[float]]) -> bytes:
    """One row serves all samples."""
    distinct = rows[:1] if all(row == rows[0] for row in rows) else rows
    return "".join(",".join(repr(float(number)) for number in row) + "\n" for row in distinct).encode()


def captured_with(samples: Sequence[bytes], flags: Sequence[str], program: bytes) -> tuple[bytes, str]:
    """As `captured`, with a `--samples` for each table."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"the samples of argument {place}") for place in range(1, len(samples) + 1)]
        for path, table in zip(paths, samples, strict=True):
            path.write_bytes(table)
        try:
            return captured([*flags, *(f"--samples={path}" for path in paths)], program)
        except Error as error:
            raise Error(str(error).replace(f"{folder}/", "")) from None
