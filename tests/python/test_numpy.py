"""A traced function gives what NumPy gives, or raises `Error`. `scripts/check-install` runs this on the wheel too."""

import copy
import importlib
import json
import math
import random
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pytest
from numpy.polynomial import Chebyshev, Legendre, Polynomial, chebyshev, hermite
from relin_opt import Error, optimize, trace
from relin_opt.api.recurrences import IS_CHEBYSHEV
from relin_opt.process import captured

Function = Callable[..., Any]
X = np.array([1.0, 2, 3, 6])
M = np.arange(12).reshape(4, 3) / 10


def in_place(x: Any) -> object:
    def centre(v: Any) -> None:
        v -= v.mean()

    y, total = x * 1, np.sum(x)
    alias, transposed, kept, copies = y, y.T, total, (y.copy(), np.copy(y), +y, copy.deepcopy(y))
    centre(y)
    for part in [y, y]:
        part *= 3
    y += 1
    y /= 2
    y **= 2
    total += 1
    return alias, transposed, kept, total, *copies


def changed_under_its_array(x: Any) -> object:
    array = np.array(x)
    x += 1
    return array


CALLS: dict[str, Function] = {
    "in place": in_place,
    "variance": lambda x: np.mean((x - np.mean(x)) ** 2),
    "var": lambda x: (np.var(x), x.var(ddof=1), np.sum(x, axis=0, keepdims=True), x.mean() - x),
    "roll": lambda x: (np.roll(x, 1), np.roll(x, -6), np.roll(x @ M, 1)),
    "dot": lambda x: (np.dot(x, [1, 1, 2, 1]), x @ x, np.dot(2, x), x.dot(M), np.dot(M.T, x), M.T.tolist() @ x),
    "known": lambda x: (0 * x + np.array([1, 2, 3, 4]), (x**0 + x**0) * [1, 2, 3, 4], np.sum(x - x + 1), X),
    "ufuncs": lambda x: np.divide(np.subtract(X, np.square(x)), 2) + np.negative(np.power(x, 3)) * np.float32(2),
    "polynomials": lambda x: (np.polyval([0.1, 0, -1, 2], x), np.poly1d([1, 2])(x), np.polyval([3], x)),
    "series": lambda x: (
        Polynomial([1, 2, 3])(x),
        Legendre([1, 0, 2], domain=[0, 6])(x),
        hermite.hermval(x, [1, 1, 1]),
    ),
    "interpolated": lambda x: np.sum(Chebyshev.interpolate(np.tanh, 9, domain=[-6, 6])(x) @ M),
    "lists": lambda x: (np.sum([x, x * x], axis=0), np.dot([2, 3], [x, x]), np.asarray(x) * 2, x / len(x)),
    "numbers": lambda x: (np.sum(x) * X[:3], np.sum(x) + np.ones(3), np.polyval([1, 1, 1], np.mean(x)) + x @ M),
}
REFUSED: list[tuple[Function, str]] = [
    (np.cumsum, "np.tri"),
    (np.flip, "np.eye"),
    (np.exp, "polynomial"),
    (np.sort, "build it from"),
    (np.linalg.norm, "after decryption"),
    (np.add.accumulate, "build it from"),
    (lambda x: x.cumsum(), "np.tri"),
    (lambda x: np.maximum(x, 0), "polynomial"),
    (lambda x: np.concatenate([x, x]), "tuple"),
    (lambda x: np.sum([x, x]), "cannot mix"),
    (lambda x: np.mean(np.array(x)), "cannot mix"),
    (lambda x: np.asarray(x)[::-1], "cannot mix"),
    (lambda x: np.asarray(x)[0], "cannot mix"),
    (lambda x: np.array(x) * X, "cannot mix"),
    (lambda x: np.array(x, dtype=float), "cannot mix"),
    (lambda x: np.sum(x, axis=1), "no axis 1"),
    (lambda x: np.sum(x, where=X > 1), "does not take"),
    (lambda x: np.add(X, x, out=X.copy()), r"a = a \+ x"),
    (lambda x: x + np.ones(3), "4 numbers with 3"),
    (lambda x: M @ x, "takes 3 numbers"),
    (lambda x: x @ [1, 2], "one size"),
    (lambda x: np.polyval(x, 2), "plaintext coefficients"),
    (lambda x: x * 1j, "complex"),
    (changed_under_its_array, "changed in place"),
    (lambda x: np.asarray(x).__iadd__(1), "in place"),
    (lambda x: x.reshape(2, 2), "np.tile"),
    (lambda x: x.sum(dtype=float), "does not take"),
    (lambda x: np.c_[x], "cannot take a ciphertext"),
    (lambda x: pd.DataFrame(M.T) @ x, "to_numpy"),
    (lambda x: x @ pd.DataFrame(M), "to_numpy"),
]


def wanted(function: Function, *arguments: object) -> list[Any]:
    results = function(*arguments)
    return [np.atleast_1d(result) for result in (results if isinstance(results, tuple) else [results])]


def in_clear(text: str, *arguments: Any) -> list[list[float]]:
    lists = [str(np.asarray(argument).tolist()) for argument in arguments]
    return list(json.loads(captured(["run", "-", "--real", "--trace", *lists], text.encode())[0])["results"])


def assert_close(results: list[list[float]], expected: list[Any], tolerance: float) -> None:
    assert list(map(len, results)) == list(map(len, expected))
    for result, numbers in zip(results, expected, strict=True):
        np.testing.assert_allclose(result, numbers, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize("name", CALLS)
def test_a_call_gives_what_numpy_gives(name: str) -> None:
    text = trace(CALLS[name], slots=4)
    assert_close(in_clear(text, X), wanted(CALLS[name], X), 1e-9)
    assert_close(optimize(text, target="seal-ckks", levels=True).run(X), wanted(CALLS[name], X), 1e-3)


@pytest.mark.parametrize(("function", "remedy"), REFUSED)
def test_any_other_call_says_what_to_write(function: Function, remedy: str) -> None:
    with pytest.raises(Error, match=remedy):
        trace(lambda x: function(x), slots=4)


@pytest.mark.parametrize(
    "function", [np.sum, np.mean, np.var, len, lambda x: x @ M, lambda x: x @ X, lambda x: x / len(np.asarray(x))]
)
def test_what_needs_a_size_names_slots(function: Function) -> None:
    with pytest.raises(Error, match="slots=30"):
        trace(lambda x: function(x))


def test_all_else_works_without_slots() -> None:
    def function(x: Any) -> object:
        return np.roll(x, 1), 0 * x + X, (x**0 + x**0) * [1, 2, 3, 4], np.polyval([1, 2, 3], x), Chebyshev([1, 2])(x)

    assert_close(in_clear(trace(function), X), wanted(function, X), 1e-12)


def random_function(seed: int) -> tuple[Function, list[int]]:
    """Each step takes one or two earlier values, of whatever sizes they have."""
    sizes = [random.Random(f"{seed} {index}").choice([1, 2, 3, 5, 7, 8, 13, 30, 33]) for index in range(2)]

    def function(*arguments: Any) -> object:
        draw, numbers, values = random.Random(seed), np.random.default_rng(seed), list(arguments)
        for _ in range(draw.randint(2, 5)):
            a = values[-1]
            b = draw.choice([value for value in values if np.size(value) in (1, np.size(a)) or np.size(a) == 1])
            matrix = numbers.uniform(-1, 1, (draw.randint(1, 20), np.size(a))) / math.sqrt(np.size(a))
            coefficients = numbers.uniform(-0.3, 0.3, draw.randint(1, 7))
            steps = [a + b, a * b, b - a / 2, 0.3 - a, np.square(a), np.mean(a), np.var(a), a - np.sum(b) / 8]
            steps += [np.polyval(coefficients, a), chebyshev.chebval(a, coefficients), a * matrix[0] + matrix[-1]]
            if np.ndim(a):
                steps += [matrix @ a, a @ matrix.T, np.roll(a, draw.randint(-40, 40)), np.dot(matrix[0], a)] * 2
            values.append(draw.choice(steps))
        return values[-1], np.sum(values[-1]), values[-2]

    return function, sizes


@pytest.mark.parametrize("seed", range(200))
def test_a_random_expression_gives_what_numpy_gives(seed: int) -> None:
    function, sizes = random_function(seed)
    arguments = [np.random.default_rng(seed + size).uniform(-1, 1, size) for size in sizes]
    text, expected = trace(function, 2, slots=sizes), wanted(function, *arguments)
    assert_close(in_clear(text, *arguments), expected, 1e-9)
    if seed % 8 == 0:
        result = optimize(text, target="seal-ckks", levels=True, regroup=seed % 16 == 0)
        assert_close(result.run(*arguments, ring_dimension=1024, insecure=True), expected, 1e-4)


@pytest.mark.parametrize("shape", [(64, 64), (100, 100), (10, 250), (250, 10), (1, 30)])
def test_a_matrix_takes_few_rotations(shape: tuple[int, int]) -> None:
    text = trace(lambda x: np.ones(shape) @ x, slots=shape[1])
    assert text.count("fhe.rotate") <= 2.2 * math.sqrt(min(shape)) + math.log2(max(shape))


@pytest.mark.parametrize("degree", [1, 2, 3, 7, 8, 15, 27, 63, 119])
def test_a_polynomial_has_the_least_depth_and_few_products(degree: int) -> None:
    numbers = np.random.default_rng(degree).uniform(-1, 1, degree + 1)
    for function in (lambda x: np.polyval(numbers, x), lambda x: chebyshev.chebval(x, numbers), Chebyshev(numbers)):
        text = trace(function, slots=4)
        assert optimize(text, target="seal-ckks", levels=True).report["depth"] == degree.bit_length()
        constants = {line.split()[0] for line in text.splitlines() if "fhe.constant" in line}
        products = [line for line in text.splitlines() if "fhe.square" in line or "fhe.mul" in line]
        assert sum(line.split()[-1] not in constants for line in products) <= 2 * math.sqrt(degree) + math.log2(degree)
        assert_close(in_clear(text, X / 6), wanted(function, X / 6), 1e-9)


@pytest.mark.parametrize("name", IS_CHEBYSHEV)
def test_each_of_numpys_recurrences_is_still_found(name: str) -> None:
    """If NumPy changes one, its 15 steps are traced as they are written, and this fails."""
    module, _, function = name.rpartition(".")
    module = importlib.import_module(module)
    (series,) = (
        kind
        for kind in vars(module).values()
        if getattr(kind, "__module__", "") == module.__name__ and isinstance(kind, type)
    )
    numbers = 1 / np.arange(1, 17) ** 4
    for call in (lambda x: getattr(module, function)(x, numbers), series(numbers)):
        text = trace(call, slots=4)
        assert optimize(text, target="seal-ckks", levels=True).report["depth"] == 4
        assert_close(in_clear(text, X / 6), wanted(call, X / 6), 1e-7)


def test_padding_cannot_grow() -> None:
    """In the padding, `x - mean` would be -1000, and its eighth power would drown the rest."""
    x = np.array([999.0, 1000, 1001.5])

    def moment(x: Any) -> object:
        return np.mean((x - np.mean(x)) ** 8)

    assert_close(optimize(trace(moment, slots=3), target="seal-ckks", levels=True).run(x), wanted(moment, x), 1e-3)
