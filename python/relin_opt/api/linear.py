"""What moves numbers between slots: rolls, sums and products with a plaintext matrix."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from relin_opt.api.tape import period
from relin_opt.api.values import Clear, Secret, Value, add, emit, mul, size_of, turned
from relin_opt.process import Error


def known_size(value: Value, purpose: str) -> int:
    size = size_of(value)
    if size is None:
        raise Error(f"{purpose} needs the size of its ciphertext: give `trace` that, as in `trace(f, slots=30)`")
    return size


def rotate(value: Value, by: int) -> Value:
    """Number `i` gets what number `i + by` had. With padding between, the two ends move apart, which takes a level."""
    if not isinstance(value, Secret):
        return value[by % len(value) :] + value[: by % len(value)]
    size = value.size
    if size is None:
        return turned(value, by)
    by %= size
    if size == period(size) or by == 0:
        return turned(value, by)
    front = mul(turned(value, by), (1,) * (size - by) + (0,) * by)
    back = mul(turned(value, (by - size) % period(size)), (0,) * (size - by) + (1,) * by)
    return add(front, back)


def sum_of(terms: Iterable[Secret]) -> Secret:
    return functools.reduce(lambda a, b: emit("add", [a, b], a.size), terms)


def folded(value: Secret, length: int, size: int) -> Secret:
    """Adds the halves of a period of this length until it is that of the size."""
    while length > period(size):
        length //= 2
        value = sum_of([value, turned(value, length)])
    return replace(value, size=size, factors=None)


def total(value: Value, purpose: str) -> Value:
    size = known_size(value, purpose)
    return folded(value, period(size), 1) if isinstance(value, Secret) else (sum(value),)


def matrix_times(rows: Sequence[Clear], vector: Value) -> Value:
    """By diagonals, in baby steps and giant steps. A wide matrix has its diagonals cut short, and is folded after."""
    size = known_size(vector, "a product with a matrix")
    if len(rows[0]) != size:
        raise Error(f"this matrix takes {len(rows[0])} numbers, but the ciphertext has {size}: check `slots`")
    if not isinstance(vector, Secret):
        return tuple(sum(a * b for a, b in zip(row, vector, strict=True)) for row in rows)
    height, width = period(len(rows)), period(size)
    length, diagonals = max(height, width), min(height, width)
    vector.tape.slots = max(vector.tape.slots, length)

    def entry(slot: int, diagonal: int) -> float:
        row, column = slot % height, (slot + diagonal) % width
        return rows[row][column] if row < len(rows) and column < size else 0

    def giant_step(giant: int, babies: int) -> Secret | None:
        factors = {baby: tuple(entry(slot - giant, giant + baby) for slot in range(length)) for baby in range(babies)}
        terms = [emit("mul", [turned(vector, baby), row], length) for baby, row in factors.items() if any(row)]
        return turned(sum_of(terms), giant) if terms else None

    babies = period(math.isqrt(diagonals))
    steps = [step for giant in range(0, diagonals, babies) if (step := giant_step(giant, babies))]
    return folded(sum_of(steps), length, len(rows)) if steps else (0,) * len(rows)
