"""Polynomials of a ciphertext, at the least depth and with about 2√degree products.

The powers below about √degree are the baby steps. A polynomial is divided by the largest power of two below its degree,
again and again, until the parts are sums of baby steps. A coefficient costs a level, so the leading part, which has
none to spare, is divided further.
"""

import functools
import importlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from relin_opt.api.tape import period
from relin_opt.api.values import Value, add, mul, size_of, sub


@dataclass(frozen=True)
class Series:
    """A polynomial that is not computed yet. The coefficients begin with the constant one."""

    base: Value
    coefficients: Sequence[float]
    is_chebyshev: bool

    def combined(self, kind: str, other: "Series") -> "Series":
        """The sum, difference or product, for a `kind` of "add", "sub" or "mul"."""
        arithmetic = of_numpy(kind, self.is_chebyshev)
        return replace(self, coefficients=arithmetic(exact(self.coefficients), exact(other.coefficients)).tolist())

    def value(self) -> Value:
        coefficients = trimmed(self.coefficients)
        evaluation = Evaluation(self.base, self.is_chebyshev, period(math.isqrt(len(coefficients))))
        result = evaluation.of(coefficients, (len(coefficients) - 1).bit_length())
        return add(result, (0,) * (size_of(self.base) or 1)) if len(coefficients) == 1 else result


def of_numpy(kind: str, is_chebyshev: bool) -> Any:  # noqa: ANN401
    """Such as `chebmul`. Only a call of NumPy's leads here, so the package need not depend on it."""
    module, prefix = ("chebyshev", "cheb") if is_chebyshev else ("polynomial", "poly")
    return getattr(importlib.import_module(f"numpy.polynomial.{module}"), prefix + kind)


def exact(coefficients: Sequence[float]) -> Any:  # noqa: ANN401
    """As Python's own numbers: whole ones stay whole, and the others round alike on every processor."""
    return importlib.import_module("numpy").array(coefficients, dtype=object)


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
        if self.is_chebyshev:
            quotient, remainder = of_numpy("div", True)(exact(coefficients), exact([0] * split + [1]))
            high, low = quotient.tolist(), remainder.tolist()
        else:
            high, low = coefficients[split:], coefficients[:split]
        return add(mul(self.of(high, levels - 1), self.power(split)), self.of(low, levels))
