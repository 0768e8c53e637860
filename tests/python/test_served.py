"""No wrong number without a word, on the path that users deploy: odd queries, every sample, and retraining."""

import io
import json
import pickle
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from conftest import ROOT, folder
from real_tables import odd_share, tables
from relin_opt import Error, load, optimize, trace
from relin_opt.runners.seal import SealSecret
from saved_programs import WITH_INTERFACES
from sklearn import datasets, linear_model

CKKS = ["seal-ckks", "openfhe-ckks", "lattigo-ckks"]
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def random():
    return np.random.default_rng(0)


def sigmoid(reach, degree):
    return np.polynomial.Chebyshev.interpolate(lambda z: 1 / (1 + np.exp(-z)), degree, [-reach, reach])


def served(program, *call, interface=None):
    keys = (interface or program.interface).keys()
    return np.array(keys.decrypt(program.evaluate(keys.public, keys.public.encrypt(*call)))[0])


def planned(function, samples, target="seal-ckks", **keywords):
    goal = {"precision": 12} if target.endswith("ckks") else {}
    slots = np.shape(samples)[-1]
    return optimize(trace(function, slots=slots), target=target, samples=samples, **(goal | keywords))


def said(job):
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        result = job()
    return result, "\n".join(str(remark.message) for remark in remarks)


def test_every_sample_counts_for_the_room_and_the_sign(random):
    weights = np.ones(300)
    weights[278] = 500
    program = planned(lambda x: weights @ x, np.eye(300))
    assert served(program, np.eye(300)[278]) == pytest.approx([500], abs=500 / 4096)
    a = random.normal(0, 100, 1000)
    rows = np.c_[a, a + random.normal(0, 1, 1000)]
    rows[501] = [10, 70]
    program = planned(lambda x: (np.array([1, -1.0]) @ x) ** 2, rows)
    # This row magnifies the noise 60 times as much as the others do.
    for _ in range(10):
        assert served(program, rows[501]) == pytest.approx([3600], abs=3600 / 4096)


def test_every_sample_counts_for_a_domain():
    x, y = datasets.load_digits(return_X_y=True)
    for digit in (1, 3, 8):
        model = linear_model.LogisticRegression(max_iter=500).fit(x / 16, y == digit)
        f = sigmoid(0.95 * abs(model.decision_function(x / 16)).max(), 31)
        with pytest.warns(UserWarning, match="a sample leaves the domain"):
            planned(lambda x, f=f, own=model: f(own.coef_[0] @ x + own.intercept_[0]), x / 16, precision=10)


def test_twenty_thousand_images_are_accepted(random):
    rows, weights = random.uniform(0, 1, (20_000, 784)).astype("float32"), random.normal(size=784)
    rows[12_345] = np.sign(weights)
    program = planned(lambda x: weights @ x, rows)
    assert program.interface.result_bands[0].most == pytest.approx(abs(weights).sum(), rel=0.05)


def test_encrypt_names_the_number_that_is_odd_for_its_own_column(random):
    f, rows = sigmoid(8, 15), random.normal([900, 0.1], [200, 0.01], (50, 2))
    public = planned(lambda x: f((x - [900, 0.1]) @ [0.005, 100]), rows, precision=10).keys().public
    public.encrypt([1500, 0.13])
    with pytest.warns(UserWarning, match="argument 1 has 0.21 as its number 2 of 2"):
        public.encrypt([900, 0.21])
    public = planned(lambda x: ((x - 2020) / 3) ** 2, random.integers(2015, 2026, (50, 1)) * 1.0).keys().public
    public.encrypt(2030)
    with pytest.warns(UserWarning, match="argument 1 is 1970, far outside the samples' range of 2015 to 2025"):
        public.encrypt(1970)


def test_encrypt_knows_the_domain_of_a_series_that_takes_the_argument_itself(random):
    f, rows = sigmoid(8, 31), random.uniform(-7, 7, (20, 64))
    public = planned(lambda x: f(x), rows).keys().public
    public.encrypt([7.9, *rows[0, 1:]])
    with pytest.warns(UserWarning, match="has -8.4 as its number 64 of 64"):
        public.encrypt([*rows[0, 1:], -8.4])


def test_a_domain_that_is_left_inside_is_named_by_run_and_noticed_by_decrypt(random):
    exp = np.polynomial.Chebyshev.interpolate(np.exp, 15, [-5, 5])
    inverse = np.polynomial.Chebyshev.interpolate(lambda s: 1 / s, 63, [3, 400])
    program = planned(lambda x: (e := exp(x)) * inverse(np.sum(e)), random.uniform(-4, 4, (60, 10)))
    with pytest.warns(UserWarning, match="result 1 has .* do not trust this answer"):
        served(program, [3.9] * 10)
    with pytest.raises(Error, match=r"(?s)leaves the domain of this Chebyshev series.*<stdin>:\d+"):
        program.run([3.9] * 10)


def test_one_sample_is_warned_of_and_so_is_what_comes_of_it(random):
    a, b, c = random.normal(0, 0.1, (8, 20)), random.normal(0, 0.2, (4, 8)), random.normal(0, 0.3, 4)
    with pytest.warns(UserWarning, match="1 sample says little"):
        program = planned(lambda x: c @ (b @ (a @ x) ** 2) ** 2, random.normal(0, 1, (1, 20)))
    assert "do not trust this answer" in said(lambda: served(program, random.integers(5, 9, 20)))[1]


def test_ordinary_queries_stay_quiet():
    for name, x, y in tables(folder("ONNX_DIR")):
        assert np.mean([odd_share(x, y, 100, seed) for seed in range(3)]) < 1 / 200, name


@pytest.mark.parametrize("target", CKKS)
def test_a_retrained_program_holds_on_the_published_range_and_has_room_to_grow(target, random):
    rows, w = random.uniform(-4, 4, (20, 5)), random.normal(size=5)
    old = planned(lambda x: (w @ x) ** 2, rows, target)
    for factor, samples in ((2, rows), (4, rows / 4)):
        new = planned(lambda x, own=factor * w: (own @ x) ** 2, samples, target, interface=old.interface)
        wanted = (factor * rows @ w) ** 2
        largest = wanted.argmax()
        assert served(new, rows[largest], interface=old.interface) == pytest.approx([wanted[largest]], rel=2**-12)
    with pytest.raises(Error, match="needs more room"):
        planned(lambda x: (1e4 * w @ x) ** 2, rows / 1e4, target, interface=old.interface)
    public = old.keys().public
    with pytest.raises(Error, match=r"narrower range|other parameters"):
        planned(lambda x: (1e4 * w @ x) ** 2, rows / 1e4, target).evaluate(public, public.encrypt(rows[0]))


def test_a_retrained_series_has_to_hold_the_published_range(random):
    rows = random.uniform(-4, 4, (20, 2))
    old = planned(lambda x: sigmoid(5, 7)(x), rows)
    with pytest.raises(Error, match="the range that the interface has published leaves the domain"):
        planned(lambda x: sigmoid(1, 7)(x), rows / 5, interface=old.interface)


@pytest.mark.parametrize("target", ["seal-bfv", "openfhe-bgv", "lattigo-bgv"])
def test_a_result_that_could_be_negative_is_signed(target, random):
    a = random.integers(100, 1000, 20)
    program = optimize(
        trace(lambda a, b: a - b, slots=1), target=target, samples=zip(a, a - random.integers(0, 90, 20), strict=True)
    )
    assert served(program, 500, 503).tolist() == [-3]
    rows, w = random.integers(0, 10, (20, 5)), np.arange(1, 6)
    old = planned(lambda x: w @ x, rows, target)
    new = planned(lambda x: 2 * w @ x, rows, target, interface=old.interface)
    assert served(new, rows[0], interface=old.interface) == [2 * w @ rows[0]]
    with pytest.raises(Error, match="wraps round: on the samples it reaches -"):
        planned(lambda x: w @ x - 100, rows, target, interface=old.interface)


@pytest.mark.parametrize("name", WITH_INTERFACES)
def test_the_first_saved_interfaces_still_serve(name):
    function, keywords, argument = WITH_INTERFACES[name]
    files = (load(ROOT / "tests" / "saved" / f"{name}.{kind}") for kind in ("interface", "keys", "query", "answer"))
    interface, keys, query, answer = files
    wanted = pytest.approx(np.atleast_1d(function(np.array(argument))), abs=1e-2)
    assert keys.decrypt(answer)[0] == wanted
    for more in ({}, {"interface": interface}):
        program, _ = said(lambda more=more: optimize(trace(function, slots=2), **keywords, **more))
        assert keys.decrypt(said(lambda own=program: own.evaluate(keys.public, query))[0])[0] == wanted
    with pytest.warns(UserWarning, match="far outside"):
        interface.keys(insecure=True).public.encrypt([1000, 0])


@pytest.mark.parametrize("target", [*CKKS, "seal-bgv", "openfhe-bgv", "lattigo-bgv"])
def test_a_query_has_to_be_a_new_encryption(target, random):
    program = planned(lambda x: x * x * x, random.integers(1, 5, (20, 2)), target)
    keys = program.keys()
    library, query = keys.public._library, keys.public.encrypt([1, 2])
    item = query.items[0]
    fresh = library.ciphertext_from_bytes(item.ciphertext)
    others = [library.drop_levels(fresh, 1), library.mul(fresh, fresh)]
    if target.endswith("ckks"):
        others.append(library.mul_plain(fresh, library.encode([1.0] * (library.parameters.ring_dimension // 2), 0, 1)))
    changes = [{"ciphertext": library.ciphertext_to_bytes(other)} for other in others]
    for change in [*changes, {"drift": 2.0}, {"drift": 1e200}]:
        with pytest.raises(Error, match=r"argument 1 of this query (has another level|states a scale)"):
            program.evaluate(keys.public, replace(query, items=[replace(item, **change)]))
    assert keys.decrypt(program.evaluate(keys.public, query)) == [pytest.approx([1, 8], abs=0.02)]


def test_decrypt_asks_seal_for_no_noise_budget(monkeypatch, random):
    monkeypatch.delattr(SealSecret, "noise_budget")
    assert served(planned(lambda x: x * x, random.integers(0, 9, (20, 2)), "seal-bfv"), [3, 4]).tolist() == [9, 16]


@pytest.mark.parametrize("target", CKKS)
def test_files_name_the_library_that_wrote_them(target, random):
    program = planned(lambda x: x * x, random.uniform(0, 1, (20, 2)), target)
    public = program.keys().public
    query = public.encrypt([1, 0])
    for saved in (public, query, program.evaluate(public, query)):
        saved.save(buffer := io.BytesIO())
        writer = json.loads(buffer.getvalue().split(b"\n")[1])["library"]
        assert re.fullmatch(rf"(?i){target.split('-')[0]}\S* v?\d+\.\d+.*", writer)
    assert pickle.loads(pickle.dumps(query)) == query


def larger(a, b):
    s = (a - b) / 100
    for _ in range(9):
        s = (35 * s - 35 * s**3 + 21 * s**5 - 5 * s**7) / 16
    return (a + b) / 2 + (a - b) / 2 * s


def test_each_message_names_its_real_cause(random):
    rows = random.uniform(0, 1, (9, 4))
    pairs = list(zip(*random.uniform(0, 100, (2, 30, 3)), strict=True))
    with pytest.raises(Error, match=r"needs 29 levels, which no secure parameters of SEAL hold(?!(?s:.*)--regroup)"):
        optimize(trace(larger, slots=3), target="seal-ckks", samples=pairs, precision=12, ring_dimension=16384)
    with pytest.warns(UserWarning, match="not secure"):
        weak = planned(lambda x: x * x, rows, insecure=True, ring_dimension=1024)
    assert weak.interface.keys(insecure=True).public.parameters.ring_dimension == 1024
    with pytest.raises(Error, match="not secure"):
        weak.interface.keys()
    with pytest.raises(Error, match=r"this result is too large for this target: on the samples it reaches \S+e15"):
        planned(lambda x: x**4, random.integers(0, 9000, (9, 4)), "seal-bfv")
    with pytest.raises(Error, match="argument 1 is a table of 9 rows"):
        planned(lambda x: x * x, rows).run(rows)


def test_a_polynomial_on_a_wide_range_meets_its_goal_however_it_is_written(random):
    rows, points = random.uniform(0, 1e5, (50, 4)), np.linspace(0, 1e5, 99)
    c = np.polyfit(points, np.sqrt(points / 1e5), 3)
    for function in (
        lambda x: np.polyval(c, x),
        lambda x: c[0] * x**3 + c[1] * x * x + c[2] * x + c[3],
        lambda x: ((c[0] * x + c[1]) * x + c[2]) * x + c[3],
    ):
        assert served(planned(function, rows, precision=10), rows[0]) == pytest.approx(function(rows[0]), abs=2**-10)
