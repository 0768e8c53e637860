"""Random CKKS programs with data of any size, and what real encryption makes of them."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import relin_opt

SAMPLES = 20
Call = tuple[Any, ...]


@dataclass(frozen=True)
class Case:
    function: Callable[..., Any]
    slots: int
    # The least and the largest number of each argument.
    spans: Sequence[tuple[float, float]]

    def calls(self, count: int, seed: int) -> list[Call]:
        random = np.random.default_rng(seed)
        return [tuple(random.uniform(*span, self.slots) for span in self.spans) for _ in range(count)]

    def clear(self, call: Call) -> list[Any]:
        results = self.function(*call)
        return list(map(np.atleast_1d, results if isinstance(results, tuple) else [results]))

    def optimized(self, library: str, **keywords: Any) -> tuple[relin_opt.Result, list[str]]:
        """With its warnings."""
        text = relin_opt.trace(self.function, slots=self.slots)
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            program = relin_opt.optimize(text, target=f"{library}-ckks", samples=self.calls(SAMPLES, 0), **keywords)
        messages = [str(remark.message) for remark in remarks]
        return program, [message for message in messages if "not secure" not in message]

    def bits(self, program: relin_opt.Result, runs: int) -> list[float]:
        """Those of the worst result, on new data and with new keys each time."""
        by_result = zip(*map(self.clear, self.calls(SAMPLES, 0)), strict=True)
        sizes = [np.abs(results).max() or 1 for results in by_result]
        measured = []
        for call in self.calls(runs, 1):
            results = decrypted(program, call)
            triples = zip(results, self.clear(call), sizes, strict=False)
            error = max((np.abs(got - clear).max() / size for got, clear, size in triples), default=1)
            measured.append(min(max(-math.log2(error or 2**-52), 0), 52))
        return measured


def decrypted(program: relin_opt.Result, call: Call) -> list[list[float]]:
    """As a client and a server do it, with new keys. There are none if the library refuses to decrypt."""
    keys = program.keys(insecure=True)
    answer = program.evaluate(keys.public, keys.public.encrypt(*call))
    try:
        return keys.decrypt(answer)
    except relin_opt.Error:
        return []


def typical_cases() -> dict[str, tuple[Case, int]]:
    """Programs with typical data, each with its goal in bits."""
    random = np.random.default_rng(0)
    hidden, bias, output = random.normal(0, 0.2, (12, 30)), random.normal(0, 0.1, 12), random.normal(0, 0.4, (3, 12))
    coefficients, weights = random.normal(size=16), random.normal(size=512)
    tanh = np.polynomial.Chebyshev.interpolate(np.tanh, 7, domain=[-4, 4])  # type: ignore[no-untyped-call]

    def inverse(x: Any) -> Any:
        y = 2 - x
        for _ in range(3):
            y = y * (2 - x * y)
        return y

    return {
        "polynomial": (Case(lambda x: np.polyval(coefficients, x), 64, [(-1, 1)]), 20),
        "inverse": (Case(inverse, 64, [(0.3, 1.5)]), 9),
        "dot": (Case(lambda x: weights @ x, 512, [(-1, 1)]), 13),
        "network": (Case(lambda x: output @ tanh(hidden @ x + bias), 30, [(-1, 1)]), 24),
        "salaries": (Case(lambda x: np.var(x), 100, [(20_000, 120_000)]), 20),
        "tiny_constant": (Case(lambda x: x @ x / 1e12, 4, [(20_000, 100_000)]), 12),
    }


def random_case(seed: int) -> Case:
    """Two arguments of a size from 1e-6 to 1e6, and a few steps on them. No value is above 1e13."""
    random = np.random.default_rng(seed)
    slots = int(random.choice([1, 4, 8, 12, 32]))
    size = 10 ** random.uniform(-6, 6) if seed % 2 else 10 ** random.uniform(-1, 1)
    spans = [(size * random.choice([-1, 0, 0.5]), size), (-size, size)]
    values = [random.uniform(*span, slots) for span in spans]
    depths = [0, 0]
    steps: list[tuple[Callable[[Any, Any], Any], int, int]] = []
    while len(steps) < 3 + seed % 6:
        a, b = len(values) - 1 - int(random.integers(2)), int(random.integers(len(values)))
        step, levels = random_step(random, slots, np.abs(values[a]).max(), np.abs(values[b]).max())
        value, depth = step(values[a], values[b]), max(depths[a], depths[b]) + levels
        if 1e-13 < np.abs(value).max() < 1e13 and depth <= 6:
            steps.append((step, a, b))
            values.append(value)
            depths.append(depth)

    def function(x: Any, y: Any) -> Any:
        known = [x, y]
        for step, a, b in steps:
            known.append(step(known[a], known[b]))
        return (known[-1], known[-2]) if seed % 5 == 0 else known[-1]

    return Case(function, slots, spans)


def random_step(
    random: np.random.Generator, slots: int, first: float, second: float
) -> tuple[Callable[[Any, Any], Any], int]:
    """With the levels that it may spend. `first` and `second` are the sizes of its operands."""
    factor = float(random.uniform(0.5, 2) * random.choice([1, 1 / first]))
    weights, matrix = random.normal(size=slots), random.normal(size=(slots, slots)) / math.sqrt(slots)
    coefficients = random.normal(size=4) / first ** np.arange(3, -1, -1)
    steps: list[tuple[Callable[[Any, Any], Any], int]] = [
        (lambda a, b: a + b, 0),
        (lambda a, _: a - float(first) / 2, 0),
        (lambda a, b: a * b, 1),
        (lambda a, b: a * a + b * b, 1),
        (lambda a, _: a * factor, 1),
        (lambda a, b: a * weights - b * float(first / second), 1),
        (lambda a, _: np.polyval(coefficients, a), 2),
    ]
    if slots > 1:
        steps += [(lambda a, b: a - np.mean(b * weights), 3), (lambda a, _: matrix @ (a * weights), 3)]
    return steps[int(random.integers(len(steps)))]
