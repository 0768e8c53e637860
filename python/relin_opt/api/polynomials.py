"""Polynomials of a ciphertext, at the least depth and with about 2√degree products.

The powers below about √degree are the baby steps. A polynomial is divided by the largest power of two below its degree,
again and again, until the parts are sums of baby steps. A coefficient costs a level, so the leading part, which has
none to spare, is divided further.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from relin_opt.api.tape import period
from relin_opt.api.values import Value, add, mul, size_of, sub


@dataclass(frozen=True)
class Series:
    """A polynomial that is not computed yet. The coefficients begin with the constant one."""

    base: Value
    coefficients: Sequence[float]
    is_chebyshev: bool

    def like(self, coefficients: Sequence[float]) -> "Series":
        return Series(self.base, coefficients, self.is_chebyshev)

    def plus(self, other: "Series", sign: int) -> "Series":
        return self.like([a + sign * b for a, b in zip_longest(self.coefficients, other.coefficients, fillvalue=0)])

    def times(self, other: "Series") -> "Series":
        product: list[float] = [0] * (len(self.coefficients) + len(other.coefficients) - 1)
        for i, a in enumerate(self.coefficients):
            for j, b in enumerate(other.coefficients):
                if self.is_chebyshev and i and j:
                    product[i + j] += a * b / 2
                    product[abs(i - j)] += a * b / 2
                else:
                    product[i + j] += a * b
        return self.like(product)

    def value(self) -> Value:
        coefficients = trimmed(self.coefficients)
        evaluation = Evaluation(self.base, self.is_chebyshev, period(math.isqrt(len(coefficients))))
        result = evaluation.of(coefficients, (len(coefficients) - 1).bit_length())
        return add(result, (0,) * (size_of(self.base) or 1)) if len(coefficients) == 1 else result


def trimmed(coefficients: Sequence[float]) -> Sequence[float]:
    degree = max((degree for degree, coefficient in enumerate(coefficients) if coefficient), default=0)
    return coefficients[: degree + 1]


class Evaluation:
    def __init__(self, base: Value, is_chebyshev: bool, babies: int) -> None:
        self.is_chebyshev, self.babies = is_chebyshev, babies
        self.powers: dict[int, Value] = {0: (1,), 1: base}

    def power(self, degree: int) -> Value:
        if degree not in self.powers:
            high = period(degree) // 2
            product = mul(self.power(high), self.power(degree - high))
            doubled = sub(add(product, product), self.power(2 * high - degree)) if self.is_chebyshev else product
            self.powers[degree] = doubled
        return self.powers[degree]

    def of(self, coefficients: Sequence[float], levels: int) -> Value:
        degree = len(trimmed(coefficients)) - 1
        if degree < 2 or (degree < self.babies and (degree - 1).bit_length() < levels):
            terms = [mul(self.power(index), (number,)) for index, number in enumerate(coefficients) if number]
            return functools.reduce(add, reversed(terms)) if terms else (0,)
        split = 1 << degree.bit_length() - 1
        low, high = list(coefficients[:split]), list(coefficients[split : degree + 1])
        # T(split + i) is 2 T(split) T(i) - T(split - i).
        for index in range(1, len(high) if self.is_chebyshev else 0):
            low[split - index] -= high[index]
            high[index] *= 2
        return add(mul(self.of(high, levels - 1), self.power(split)), self.of(low, levels))
