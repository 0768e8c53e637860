"""`samples` and `precision`, judged by what the libraries decrypt. `benches/forecast.py` runs far more of the same."""

import contextlib
import pickle
import statistics
import subprocess
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from conftest import run
from relin_opt import Error, optimize, trace
from relin_opt.runners import ckks, openfhe, seal
from relin_opt.runners.library import Parameters
from sampled_programs import Case, random_case, typical_cases

LIBRARIES = ["seal", "openfhe", "lattigo"]
TYPICAL = typical_cases()
# The rings in which each case met its goal when SEAL's primes were chosen by hand.
BY_HAND = {"polynomial": 8192, "inverse": 8192, "dot": 4096, "network": 16384, "salaries": 16384, "tiny_constant": 8192}


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("name", TYPICAL)
def test_a_goal_is_met_on_new_data_with_new_keys(name: str, library: str) -> None:
    case, goal = TYPICAL[name]
    program, remarks = case.optimized(library, precision=goal)
    assert not remarks and min(case.bits(program, 1 if name == "network" else 2)) >= goal
    assert library != "seal" or program.report["parameters"]["ring_dimension"] <= BY_HAND[name]


@pytest.mark.parametrize("library", LIBRARIES)
def test_the_forecast_is_near_what_is_measured(library: str) -> None:
    misses = []
    for case in map(random_case, range(6)):
        program, _ = case.optimized(library, levels=True, ring_dimension=2048, insecure=True)
        misses.append(program.report["precision"] - statistics.median(case.bits(program, 5)))
    assert max(misses) < 2 and statistics.median(map(abs, misses)) < 1.5, misses


@pytest.mark.parametrize("library", LIBRARIES)
def test_random_goals_are_met_at_the_parameters_that_are_chosen(library: str) -> None:
    """No constant of the model was fitted to these seeds."""
    met = 0
    for seed in range(7000, 7012 if library == "seal" else 7004):
        case, goal = random_case(seed + 100 * LIBRARIES.index(library)), 8 + seed % 13
        with contextlib.suppress(Error):
            program, _ = case.optimized(library, precision=goal)
            assert min(case.bits(program, 2)) >= goal, seed
            met += 1
    assert met >= 3


@pytest.mark.parametrize(
    ("library", "scale_bits"), [("openfhe", 55), ("openfhe", 57), ("lattigo", 24), ("lattigo", 32)]
)
def test_the_forecast_of_a_bootstrap_follows_the_scale(library: str, scale_bits: int) -> None:
    def shrink(x: Any) -> Any:
        for _ in range(6):
            x = x * (x * 0.1 + 0.9)
        return x

    case = Case(shrink, 8, [(0.2, 1)])
    program, _ = case.optimized(library, max_depth=4, scale_bits=scale_bits, ring_dimension=1024, insecure=True)
    # The report rounds down.
    assert abs(program.report["precision"] + 0.5 - statistics.median(case.bits(program, 9))) < 2


def all_rotations(x: Any) -> Any:
    """The small factor leaves none of the encryption's noise."""
    small = x * np.linspace(1e-3, 2e-3, 64)
    return sum(np.roll(small, -by) for by in range(64))


def test_the_forecast_knows_that_all_rotations_on_openfhe_have_one_bias() -> None:
    case = Case(all_rotations, 64, [(-1, 1)])
    program, _ = case.optimized("openfhe", levels=True, ring_dimension=2048, insecure=True)
    assert program.text.count("fhe.rotate") == 63
    assert abs(program.report["precision"] - statistics.median(case.bits(program, 15))) < 1.5


def decay(x: Any, rate: Any) -> Any:
    for _ in range(14):
        x = x * rate
    return x


def fit_line(x: Any, y: Any, rate: float = 0.5) -> Any:
    slope = offset = 0.1
    for _ in range(10):
        error = slope * x + offset - y
        slope, offset = slope - rate * np.mean(error * x), offset - 0.5 * np.mean(error)
    return slope, offset


@pytest.mark.parametrize(
    ("case", "library", "depth", "bits"),
    [
        (Case(decay, 2, [(500, 1500), (0.98, 1)]), "openfhe", 6, 8),
        (Case(decay, 2, [(500, 1500), (0.98, 1)]), "lattigo", 6, 16),
        (Case(fit_line, 128, [(-1, 1), (0, 1)]), "lattigo", 4, 16),
        (Case(lambda x, y: fit_line(x, y, 1e-5), 16, [(-300, 300), (100, 900)]), "lattigo", 10, 12),
    ],
    ids=["large value", "large value", "sum inside a mean", "training on hundreds"],
)
def test_bootstraps_stay_in_range(case: Case, library: str, depth: int, bits: int) -> None:
    program, remarks = case.optimized(library, max_depth=depth, ring_dimension=1024, insecure=True)
    assert program.report["bootstraps"] > 0 and not remarks
    assert case.bits(program, 1)[0] >= bits


def test_what_the_samples_show_to_be_wrong_is_warned_of() -> None:
    sigmoid = np.polynomial.Chebyshev.interpolate(lambda z: 1 / (1 + np.exp(-z)), 15, [-8, 8])
    for case, warning in [
        (Case(lambda x: sigmoid(x), 2, [(1, 12)]), "leaves the domain"),
        (TYPICAL["tiny_constant"][0], "cannot hold the constant"),
        (Case(lambda x: x * x, 2, [(0, 1e-6)]), "mostly noise"),
    ]:
        assert any(warning in remark and "<stdin>:" in remark for remark in case.optimized("seal", levels=True)[1])
    assert not Case(lambda x: sigmoid(x), 2, [(-8, 8)]).optimized("seal", levels=True)[1]


def test_a_client_is_warned_of_data_unlike_the_samples_and_no_sample_travels() -> None:
    rows = [[0.123456, 0.5], *([0.75, 1 - n / 100] for n in range(8))]
    program = optimize(trace(lambda x: x * x, slots=2), target="seal-ckks", samples=rows, precision=10)
    public = program.keys().public
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        public.encrypt([1.2, 0])
    with pytest.warns(UserWarning, match="far outside the samples' range of 0.12 to 1"):
        public.encrypt([30, 0])
    assert b"123456" not in pickle.dumps(program) + program.text.encode()


def test_a_goal_that_cannot_be_met_says_what_can() -> None:
    with pytest.raises(Error, match=r"(?s)precision of 50 bits: the most is about \d+.*<stdin>:\d+"):
        TYPICAL["inverse"][0].optimized("seal", precision=50)


def test_a_written_out_polynomial_is_as_shallow_as_polyval() -> None:
    for step in (
        lambda x: (35 * x - 35 * x**3 + 21 * x**5 - 5 * x**7) / 16,
        lambda x: 2.1875 * x - 2.1875 * x**3 + 1.3125 * x**5 - 0.3125 * x**7,
        lambda x: np.polyval([-0.3125, 0, 1.3125, 0, -2.1875, 0, 2.1875, 0], x),
    ):
        case = Case(lambda x, step=step: step(step(step(step(x)))), 4, [(-1, 1)])
        program = optimize(trace(case.function, slots=4), target="seal-ckks", levels=True, regroup=True)
        assert program.report["depth"] == 12
        assert case.bits(program, 1)[0] >= 14


@pytest.mark.parametrize("scale_bits", [24, 30, 40, 52, 59])
def test_seal_and_openfhe_take_our_parameters_as_secure(scale_bits: int) -> None:
    for depth in (1, 2, 3, 5, 8, 12):
        for library, context_of in (("seal", seal.context_of), ("openfhe", lambda own: openfhe.context_of(own, 3))):
            try:
                parameters = ckks.usual(Parameters(f"{library}-ckks", 0, 0, scale_bits=scale_bits), depth)
            except Error:
                assert scale_bits == 24 and depth > 3
                continue
            assert context_of(parameters)


def test_a_call_that_needed_the_older_table_still_runs() -> None:
    program = optimize(trace(lambda x: x * x, slots=2), target="seal-ckks", levels=True)
    assert program.run([1, 2], depth=19)[0] == pytest.approx([1, 4], abs=1e-4)
    assert sum(program.parameters.prime_bits + program.parameters.special_prime_bits) <= 868


@pytest.mark.parametrize("dtype", ["<f8", "<f4", ">f8", "<i8", "u1"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_the_command_reads_what_numpy_saves(dtype: str, order: Any, tmp_path: Path) -> None:
    text = trace(lambda x: x * x, slots=3)
    np.save(tmp_path / "rows.npy", np.array([[1, 2, 3], [4, 5, 9]], dtype, order=order))
    command = ["relin-opt", "--target=seal-ckks", f"--samples={tmp_path / 'rows.npy'}"]
    assert "fhe.ranges = [[1.0, 9.0]]" in run(*command, stdin=text)
    np.save(tmp_path / "rows.npy", np.array([[1, 2, 3], [4, np.nan, 9]], order=order))
    assert "row 2" in subprocess.run(command, input=text, capture_output=True, text=True, check=False).stderr
