"""`optimize`, `trace` and `run`, on SEAL and OpenFHE. `scripts/check-install` runs this on the installed wheel too."""

import math
import subprocess
import sys
import xml.etree.ElementTree as ET
from collections.abc import Callable

import numpy as np
import pytest
import relin_opt
from relin_opt import Ciphertext, Error, optimize, trace

CKKS = ["seal-ckks", "openfhe-ckks"]
EXACT = ["seal-bfv", "seal-bgv", "openfhe-bfv", "openfhe-bgv"]


def variance(x: Ciphertext, y: Ciphertext) -> Ciphertext:
    mean = (x + y) * 0.5
    return (x - mean) ** 2 + (y - mean) ** 2


def close(results: list[list[float]], wanted: object) -> bool:
    return bool(np.shape(results) == np.shape(wanted) and np.allclose(results, wanted, rtol=1e-4, atol=1e-4))


@pytest.mark.parametrize("target", CKKS)
@pytest.mark.parametrize(
    "flags", [{}, {"levels": True}, {"levels": True, "rescale_long": True, "regroup": True}], ids=str
)
def test_variance_decrypts(target: str, flags: dict[str, bool]) -> None:
    result = optimize(trace(variance), target=target, **flags)
    assert result.report["relins"] == 1
    assert close(result.run([1, 2], [3, 6]), [[2, 8]])


@pytest.mark.parametrize("target", CKKS)
def test_plaintexts_of_each_kind_go_on_either_side(target: str) -> None:
    weights = np.array([0.5, -1, 2, 3])

    def mixed(x: Ciphertext, y: Ciphertext) -> tuple[object, ...]:
        turned = x.rotate(1) if isinstance(x, Ciphertext) else np.roll(x, -1)
        return (
            weights * x + x * weights - np.float64(2) * y,
            [1, 2, 3, 4] - turned * [4, 3, 2, 1] + weights,
            sum(c * x**n for n, c in enumerate([1, 0, -0.5, 0.25])),
            -x / 4 + 1.5 + (2 - y),
            x,
        )

    x, y = np.array([0.1, 0.2, -0.3, 0.9]), np.array([1, -1, 0.5, 0])
    assert close(optimize(trace(mixed), target=target, levels=True).run(x, y.tolist()), mixed(x, y))


@pytest.mark.parametrize("target", EXACT)
def test_whole_numbers_are_exact(target: str) -> None:
    result = optimize(trace(lambda x, y: (x * y + x**3 * 2.0 - [1, 2], y.rotate(1) - 7)), target=target)
    assert result.run([2, 3], np.array([5, 7])) == [[25, 73], [0, 65535]]


def test_results_with_no_secret_stay_in_the_clear() -> None:
    result = optimize(trace(lambda x: [x - x, (x * 0).rotate(1) + x, x**0]), target="seal-bfv")
    assert result.run([4, 5]) == [[0, 0], [4, 5], [1, 1]]


@pytest.mark.parametrize("exponent", [*range(1, 18), 31, 100, 255, 257])
def test_a_power_has_the_least_depth(exponent: int) -> None:
    result = optimize(trace(lambda x: x**exponent), target="seal-ckks", levels=True)
    assert result.report["depth"] == math.ceil(math.log2(exponent))
    done = subprocess.run(
        [relin_opt.process.command(), "run", "-", "3"], input=result.text, capture_output=True, text=True, check=True
    )
    assert int(done.stdout) == pow(3, exponent, 65537)


@pytest.mark.parametrize(
    ("target", "exponent", "depth", "size"),
    [
        ("seal-ckks", 4, 2, 8192),
        ("seal-ckks", 8, 3, 8192),
        ("seal-ckks", 16, 4, 16384),
        ("seal-ckks", 256, 8, 16384),
        ("seal-ckks", 512, 9, 32768),
        ("openfhe-ckks", 2, 1, 16384),
        ("openfhe-ckks", 8, 3, 16384),
        ("seal-bfv", 2, 1, 4096),
        ("seal-bfv", 8, 3, 8192),
    ],
)
def test_the_parameters_are_the_smallest_secure_ones(target: str, exponent: int, depth: int, size: int) -> None:
    result = optimize(trace(lambda x: x**exponent), target=target, levels=target in CKKS)
    result.run([1, -1])
    assert (result.parameters.depth, result.parameters.ring_dimension) == (depth, size)
    with pytest.raises(Error, match=r"no secure parameters|not the one in the clear"):
        result.run([1, -1], ring_dimension=size // 2)


def test_overrides_and_many_slots() -> None:
    result = optimize(trace(lambda x: x * x), target="seal-ckks", levels=True)
    x = np.linspace(-1, 1, 16384)
    assert close(result.run(x), [x * x]) and result.parameters.ring_dimension == 32768
    assert close(result.run(3, library="openfhe-ckks", depth=2, ring_dimension=32768, scale_bits=45), [[9]])
    assert str(result.parameters) == "N = 32768, depth 2, a scale of 2^45"


@pytest.mark.parametrize("target", CKKS)
def test_a_wrong_result_raises(target: str) -> None:
    with pytest.raises(Error, match=r"not the one in the clear.*use a `depth` of 3"):
        optimize(trace(lambda x: x**4), target=target, levels=True).run(1000, depth=2)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: x if x else 0, "cannot branch"),
        (lambda x: x > 0, "cannot compare"),
        (lambda x: x == 1, "cannot compare"),
        (lambda x: max(x, 0), "cannot compare"),
        (lambda x: 1 / x, "cannot divide by a ciphertext"),
        (lambda x: x / x, "cannot divide by a ciphertext"),
        (lambda x: np.ones(2) / x, "cannot divide by a ciphertext"),
        (lambda x: x / [1, 0], "division by zero"),
        (lambda x: x**-1, "whole number from 0"),
        (lambda x: x**0.5, "whole number from 0"),
        (lambda x: x**x, "whole number from 0"),
        (lambda x: math.exp(x), "use a polynomial"),
        (lambda x: x[0], "slots apart"),
        (lambda x: sum(x), "slots apart"),
        (lambda x: x.rotate(0.5), "whole number of slots"),
        (lambda x: x + "1", "found a `str`"),
        (lambda x: x * np.ones((2, 2)), "flat list"),
        (lambda x: x * math.nan, "cannot hold nan"),
        (lambda x: None, "returns nothing"),
        (lambda x: trace(lambda y: x + y), "another trace"),
        (lambda *xs: sum(xs), "arguments=N"),
    ],
)
def test_what_cannot_be_traced_says_why(function: Callable[..., object], message: str) -> None:
    with pytest.raises(Error, match=message):
        trace(function)


def test_a_trace_is_plain_fhe_text() -> None:
    def dot(*xs: Ciphertext) -> object:
        _unused = xs[0] * 5
        return np.dot([2, 3], [xs[0] * xs[0], xs[1]])

    assert trace(dot, arguments=2) == (
        "func.func @dot(%x0: !fhe.ct<2>, %x1: !fhe.ct<2>) -> (!fhe.ct<2>) {\n"
        "  %2 = fhe.square %x0\n"
        "  %3 = fhe.constant 2\n"
        "  %4 = fhe.mul %2, %3\n"
        "  %5 = fhe.constant 3\n"
        "  %6 = fhe.mul %x1, %5\n"
        "  %7 = fhe.add %4, %6\n"
        "  return %7\n"
        "}\n"
    )


def test_a_result_has_text_a_diff_a_summary_and_a_picture() -> None:
    result = optimize(trace(lambda a, b: a * a + b * b), max_length=3, relin_cost=7)
    assert "%v2_r = fhe.relin %2 to 2" in result.text and "+  %v2_r = fhe.relin" in result.diff
    assert (
        str(result) == "31% cheaper than eager, 1 relin (eager 2): proved optimal\n  cost 15 (eager 22), target paper"
    )
    assert ET.fromstring(result._repr_svg_()).tag.endswith("svg") and "RELIN 3" in result.svg()
    large = optimize(trace(lambda x: sum(x.rotate(by) * x for by in range(1, 900))))
    assert large._repr_svg_() is None and "%5" in large.svg(around="%5", depth=1)


def test_bad_input_raises_the_commands_diagnostic() -> None:
    with pytest.raises(Error, match=r"(?s)`%y` is not defined.*<stdin>:1:"):
        optimize("func.func @f(%x: !fhe.ct) { %p = fhe.mul %x, %y  return }")
    with pytest.raises(Error, match="no prices per level"):
        optimize(trace(variance), levels=True)
    with pytest.raises(Error, match="`trace` makes that"):
        optimize(variance)
    with pytest.warns(UserWarning, match="the input has no ops"):
        optimize("")
    result = optimize(trace(lambda x, y: x.rotate(1) * y), target="seal-bfv")
    for arguments, message in [
        ((1,), "takes 2 arguments"),
        (([1, 2, 3], 1), "power of two"),
        ((0.5, 1), "whole number"),
    ]:
        with pytest.raises(Error, match=message):
            result.run(*arguments)
    with pytest.raises(Error, match="cannot be run from Python"):
        optimize(trace(variance)).run(1, 2)
    with pytest.raises(Error, match="has to match a length"):
        optimize(trace(lambda x, y: x * y + x + y * y), target="seal-bfv").run(1, 2, library="openfhe-bfv")


@pytest.mark.parametrize("library", ["seal", "openfhe"])
def test_a_missing_library_names_its_extra(library: str, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(Error, match=rf"pip install 'relin-opt\[{library}\]'"):
        optimize(trace(variance), target=f"{library}-ckks").run(1, 2)
