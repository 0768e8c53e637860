"""BFV and BGV on real encryption: the noise model, the switches and the modulus. `benches/noise.py` has more."""

import math
import warnings
from typing import Any

import numpy as np
import pytest
from exact_programs import TARGETS, outcome, real_budget
from relin_opt import Error, optimize, trace


@pytest.mark.parametrize("target", TARGETS)
def test_random_programs_decrypt_rightly(target: str) -> None:
    for seed in range(2000, 2024 if target.startswith("seal") else 2008):
        own = outcome(seed, target)
        assert own.is_right, seed
        assert own.predicted is None or 0 < own.predicted <= own.real, (seed, own)


def negated_chain(x: Any) -> Any:
    for _ in range(6):
        x = -2 * x + 1
    return x


@pytest.mark.parametrize("target", TARGETS)
def test_negative_constants_keep_the_budget_that_was_predicted(target: str) -> None:
    rows, weights = np.random.default_rng(0).integers(-5, 6, (30, 4)), np.array([1, -2, 3, 4])
    for function in (negated_chain, lambda x: weights @ (-2 * x + 1) ** 2):
        program = optimize(trace(function, slots=4), target=target, samples=rows)
        keys = program.keys()
        answer = program.evaluate(keys.public, keys.public.encrypt(rows[0]))
        assert keys.decrypt(answer) == [np.atleast_1d(function(rows[0])).tolist()]
        assert 0 < program.report["precision"] <= real_budget(keys, answer)


@pytest.mark.parametrize("target", TARGETS)
def test_keys_accept_each_modulus_that_is_stated(target: str) -> None:
    for largest in (300, 700, 3000):
        rows = np.random.default_rng(0).integers(0, largest, (20, 4))
        try:
            program = optimize(trace(lambda x: x * x * x + 1, slots=4), target=target, samples=rows)
        except Error as error:
            assert target == "openfhe-bgv" and largest > 300 and "the most is 2^32" in str(error)
            continue
        keys = program.interface.keys()
        answer = program.evaluate(keys.public, keys.public.encrypt([1, 2, 3, largest - 1]))
        assert keys.decrypt(answer) == [[2, 9, 28, (largest - 1) ** 3 + 1]]


@pytest.mark.parametrize("target", ["seal-bfv", "seal-bgv"])
def test_a_deep_chain_keeps_the_budget_that_was_predicted(target: str) -> None:
    program = optimize(trace(lambda x: x**256, slots=2), target=target, levels=True)
    keys = program.keys(modulus=65537)
    answer = program.evaluate(keys.public, keys.public.encrypt([3, 5]))
    assert keys.decrypt(answer) == [[pow(3, 256, 65537), pow(5, 256, 65537)]]
    assert 0 <= real_budget(keys, answer) - program.report["precision"] <= 8 + 2 * 8
    assert program.report["rescales"] >= 3


@pytest.mark.parametrize("target", ["seal-bfv", "seal-bgv"])
def test_whole_factors_are_no_levels_and_the_answer_is_small(target: str) -> None:
    program = optimize(trace(lambda x: ((x * 3 + 1) * 5 + 2) * 7 * x * 2 * 3, slots=2), target=target, levels=True)
    keys = program.keys(modulus=65537)
    answer = program.evaluate(keys.public, keys.public.encrypt([1, 2]))
    ring = keys.public.parameters.ring_dimension
    # One prime, for at most three polynomials.
    assert keys.decrypt(answer) == [[924, 3108]] and ring <= 8192 and len(answer.items[0].ciphertext) < 25 * ring


@pytest.mark.parametrize(("items", "depth"), [(16, 4), (64, 6)])
@pytest.mark.parametrize("levels", [False, True])
def test_a_chain_of_products_becomes_a_tree(items: int, depth: int, levels: bool) -> None:
    text = trace(lambda x: math.prod(x - 100 - item for item in range(items)), slots=2)
    program = optimize(text, target="seal-bfv", regroup=True, levels=levels)
    assert program.run([103, 7], modulus=65537) == [[0, math.prod(-93 - item for item in range(items)) % 65537]]
    assert program.parameters.ring_dimension <= 16384 and (levels or program.parameters.depth == depth)


@pytest.mark.parametrize("target", TARGETS)
def test_samples_choose_the_modulus_and_the_sign(target: str) -> None:
    def balance(x: Any, y: Any) -> Any:
        return np.sum(x) - np.sum(y) * 3

    pay = np.random.default_rng(0).integers(20_000, 90_000, (2, 10, 8))
    program = optimize(trace(balance, slots=8), target=target, samples=zip(*pay, strict=True))
    x, y = [63_000] * 8, [80_000] * 8
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        keys = program.keys()
        assert (
            keys.decrypt(program.evaluate(keys.public, keys.public.encrypt(x, y)))
            == program.run(x, y)
            == [[-1_416_000]]
        )
    with pytest.warns(UserWarning) as remarks:
        program.run(program.report["parameters"]["modulus"] // 8, 0)
    assert any("has wrapped round" in str(remark.message) for remark in remarks)


def test_a_stated_modulus_is_kept_and_warned_of() -> None:
    with pytest.warns(UserWarning, match="wraps round: on the samples it reaches 90,000"):
        program = optimize(
            trace(lambda x: x * x, slots=2), target="seal-bfv", samples=[[300, n] for n in range(8)], modulus=65537
        )
    assert program.report["parameters"]["modulus"] == 65537


def test_a_server_refuses_more_trips_than_the_keys_hold() -> None:
    text = """func.func @f(%x: !fhe.ct, %n: index) -> !fhe.ct {
      %zero = arith.constant 0 : index
      %one = arith.constant 1 : index
      %r = scf.for %i = %zero to %n step %one iter_args(%sum = %x) -> (!fhe.ct) {
        %twice = fhe.add %sum, %sum
        scf.yield %twice
      }
      return %r
    }"""
    program = optimize(text, target="seal-bfv")
    keys = program.keys(modulus=65537)
    assert keys.decrypt(program.evaluate(keys.public, keys.public.encrypt(3, 2))) == [[12]]
    with pytest.raises(Error, match="the noise outgrows the keys"):
        program.evaluate(keys.public, keys.public.encrypt(3, 200))
