"""Which numbers are ordinary for a program. The command works that out from the samples, and this only compares."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple


class Band(NamedTuple):
    """Some neighbouring numbers of an argument that are alike on the samples, or all numbers of a result."""

    size: int
    # The range of the samples.
    least: float
    most: float
    # A number beyond these is odd.
    low: float
    high: float


def read(lists: Iterable[Sequence[Any]]) -> tuple[Band, ...]:
    """As JSON has them."""
    return tuple(Band(int(size), *map(float, ends)) for size, *ends in lists)


def of_span(span: Sequence[float]) -> tuple[Band, ...]:
    """The first interfaces had one range for an argument, and took its width as the slack."""
    if not span:
        return ()
    least, most = span
    slack = max(most - least, max(-least, most) / 10)
    return (Band(1, least, most, least - slack, most + slack),)


def by_number(bands: Sequence[Band]) -> Iterator[Band]:
    """The last one is for all numbers that are left."""
    for band in bands:
        yield from (band for _ in range(band.size))
    while bands:
        yield bands[-1]


def first_odd(bands: Sequence[Band], numbers: Sequence[float]) -> str | None:
    """Such as "has 30 as its number 2, far outside the samples' range of 0 to 1"."""
    pairs = enumerate(zip(numbers, by_number(bands), strict=False), 1)
    odd = [(place, number, band) for place, (number, band) in pairs if not band.low <= number <= band.high]
    if not odd:
        return None
    place, number, band = odd[0]
    which = f"has {number:.6g} as its number {place} of {len(numbers)}" if len(numbers) > 1 else f"is {number:.6g}"
    others = f" (and {len(odd) - 1} more of its numbers are odd too)" * (len(odd) > 1)
    return f"{which}, far outside the samples' range of {band.least:g} to {band.most:g}{others}"
