"""`run` loses no precision, makes room, and names the cause of each refusal."""

import shutil
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
from relin_opt import Error, Result, optimize, trace

CKKS = ["seal-ckks", "openfhe-ckks"]
XOR = "1 3\n2 1 1\n1 1\n\n2 1 0 1 2 XOR\n"


def planned(function: Callable[..., object], target: str = "seal-ckks", **flags: Any) -> Result:
    return optimize(trace(function), target=target, levels=target.endswith("ckks"), **flags)


def chain(x: Any) -> object:
    product = x
    for _ in range(20):
        product = product * x
    return product


@pytest.mark.parametrize("target", [*CKKS, "lattigo-ckks"])
def test_the_true_scale_is_kept(target: str) -> None:
    small = {"ring_dimension": 2048, "insecure": True} if target != "seal-ckks" else {}
    assert planned(lambda v: v**32768, target).run(1, **small) == [[pytest.approx(1, abs=1e-3)]]
    assert planned(lambda v: (1 + v / 1024) ** 1024, target).run(1, **small) == [[pytest.approx(2.71696, abs=1e-4)]]
    # The terms of this sum come by different ways, and the power shows any difference in their scales.
    mixed = planned(lambda v: (v * v * v * v * v - v * v + v) ** 512, target)
    assert mixed.run(1, **small) == [[pytest.approx(1, abs=2e-4)]]


@pytest.mark.parametrize("target", CKKS)
def test_what_leaves_no_secret_is_right(target: str) -> None:
    result = planned(lambda v, w: (v + 1e-17 * v * v, (v + 1) - v, -v + v + w, ((v + 1) * w - v * w) * w), target)
    np.testing.assert_allclose(result.run(2, 3), [[2], [1], [3], [9]], atol=1e-5)
    exact = planned(lambda v, w: ((v + 1) - v, v * 65537 + w), target.replace("ckks", "bgv"))
    assert exact.run(2, 3) == [[1], [3]]


@pytest.mark.parametrize("target", CKKS)
def test_a_large_result_gets_room_and_a_tiny_one_a_warning(target: str) -> None:
    assert planned(lambda v: v * 4000 * 4000, target).run(1) == [[pytest.approx(16e6, rel=1e-6)]]
    with pytest.warns(UserWarning, match="result 1 is mostly noise"):
        planned(lambda v: v * v, target).run([1e-5, 2e-5])


@pytest.mark.parametrize("target", ["seal-bgv", "openfhe-bgv", "lattigo-bgv", "lattigo-bfv"])
def test_a_power_takes_a_level_for_each_squaring(target: str) -> None:
    result = planned(lambda v: (v**64, 7 - v**3 * [2, 3] + v.rotate(1)), target)
    assert result.run([3, 1]) == [[pow(3, 64, 65537), 1], [65537 - 46, 7]] and result.parameters.depth == 6


@pytest.mark.parametrize("target", ["seal-bfv", "seal-bgv", "openfhe-bfv", "openfhe-bgv"])
def test_the_programs_own_modulus_counts(target: str) -> None:
    assert [optimize(XOR, target=target).run(1, bit) for bit in (0, 1)] == [[[1]], [[0]]]
    declared = f"module attributes {{fhe.modulus = 257}} {{ {trace(lambda v: v * v * 3 - 1)} }}"
    assert optimize(declared, target=target).run(100) == [[29999 % 257]]


@pytest.mark.parametrize(
    ("target", "function", "argument", "keywords", "cause"),
    [
        ("seal-ckks", chain, 1, {}, "N = 32768 holds 19 levels.*max_depth"),
        ("seal-ckks", lambda v: v * v, 1e20, {}, "too large for CKKS"),
        ("seal-ckks", lambda v: v * v, 1, {"ring_dimension": 5000}, "power of two"),
        ("seal-ckks", lambda v: v**4, 1, {"depth": 1}, "spends 2 levels"),
        ("openfhe-ckks", lambda v: v * v, 1, {"scale_bits": 64}, "from 20 to 59"),
        ("openfhe-ckks", lambda v: v * v, 1, {"depth": -1}, "whole number"),
        ("openfhe-ckks", lambda v: v * v, 1, {"depth": 5000}, "no secure parameters"),
        ("openfhe-bfv", lambda v: v * v, [1, 2], {"modulus": 257}, "no slots modulo 257"),
        ("openfhe-bfv", lambda v: v * v, [1, 2], {"modulus": 2**17 + 1}, "no slots modulo"),
        ("openfhe-bgv", chain, [1, 2], {}, "no slots modulo 65537"),
        ("lattigo-ckks", lambda v: v * v, 1, {"ring_dimension": 1024}, "no secure parameters"),
    ],
)
def test_a_refusal_names_its_cause(target: str, function: Any, argument: Any, keywords: Any, cause: str) -> None:
    with pytest.raises(Error, match=cause):
        planned(function, target).run(argument, **keywords)


def test_keys_are_kept_between_runs(monkeypatch: pytest.MonkeyPatch) -> None:
    result = planned(lambda v: v * v.rotate(1))
    result.run([1, 2])
    monkeypatch.setattr("relin_opt.api.result.connect", None)
    np.testing.assert_allclose(result.run([3, 4, 5, 6]), [[12, 20, 30, 18]], atol=1e-4)


def test_lattigo_says_that_it_needs_go(monkeypatch: pytest.MonkeyPatch) -> None:
    assert shutil.which("go")
    monkeypatch.setenv("GO", "no-such-go")
    with pytest.raises(Error, match="install Go"):
        planned(lambda v: v * v, "lattigo-ckks").run(1)
