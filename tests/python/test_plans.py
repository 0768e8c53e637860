"""Plans as files: what a loaded one decrypts to on each library, and what it refuses."""

import io
import json
import subprocess
import warnings

import numpy as np
import pytest
from conftest import ROOT, run
from relin_opt import Error, Plan, files, load, optimize, trace
from relin_opt.runners.connect import connect
from relin_opt.runners.fit import Call, planned
from saved_programs import WITH_INTERFACES

LIBRARIES = ["seal", "openfhe", "lattigo"]
ROWS = np.random.default_rng(0).uniform(-1, 1, (20, 4))
LOOP = """func.func @f(%x: !fhe.ct {fhe.slots = 2}, %w: !fhe.pt {fhe.slots = 2}, %n: index) -> (!fhe.ct, !fhe.pt) {
  %zero = arith.constant 0 : index
  %one = arith.constant 1 : index
  %c = fhe.constant [3, -2]
  %v = fhe.mul %w, %c
  %turned = fhe.rotate %v by 1
  %r = scf.for %i = %zero to %n step %one iter_args(%sum = %x) -> (!fhe.ct) {
    %next = fhe.sub %sum, %turned
    scf.yield %next
  }
  return %r, %turned
}"""


def saved(program, **keywords):
    buffer = io.BytesIO()
    program.save(buffer, **keywords)
    return buffer.getvalue()


def served(plan, *call, **keywords):
    keys = plan.interface.keys(**keywords)
    return keys.decrypt(plan.evaluate(keys.public, keys.public.encrypt(*call)))


def mixed(x):
    return (x * x * x * x * x - np.roll(x, 1) * x + x) ** 2


@pytest.mark.parametrize("scheme", ["ckks", "bfv", "bgv"])
@pytest.mark.parametrize("library", LIBRARIES)
def test_a_loaded_plan_serves_with_no_command(library, scheme, monkeypatch):
    rows = ROWS if scheme == "ckks" else (3 * ROWS).round()
    goal = {"precision": 14} if scheme == "ckks" else {}
    program = optimize(trace(mixed, slots=4), target=f"{library}-{scheme}", samples=rows, **goal)
    plan = load(io.BytesIO(saved(program)))
    assert isinstance(plan, Plan) and plan.interface == program.interface
    assert plan.microseconds == program.report["microseconds"]
    monkeypatch.setenv("RELIN_OPT", "no-such-command")
    assert served(plan, rows[3])[0] == pytest.approx(mixed(rows[3]), abs=abs(mixed(rows.T)).max() * 2**-14 * bool(goal))


@pytest.mark.parametrize("library", LIBRARIES)
def test_the_commands_plan_meets_the_goal_where_true_scales_matter(library, tmp_path):
    def function(x):
        y = x
        for _ in range(5):
            y = y * y + x
        return y

    rows = np.random.default_rng(1).uniform(-1.2, 0.2, (20, 4))
    np.save(tmp_path / "rows.npy", rows)
    flags = [f"--target={library}-ckks", f"--samples={tmp_path / 'rows.npy'}", "--precision=10", "--emit=plan"]
    run("relin-opt", *flags, "-o", tmp_path / "plan", stdin=trace(function, slots=4))
    plan = load(tmp_path / "plan")
    for row in rows[:3]:
        assert served(plan, row)[0] == pytest.approx(function(row), abs=abs(function(rows)).max() * 2**-10)


@pytest.mark.parametrize("library", LIBRARIES)
def test_the_primes_of_a_plan_are_the_librarys(library):
    text = optimize(trace(lambda x: x**256), target=f"{library}-ckks", levels=True).text.encode()
    for ring, scale_bits in [(256, 20), (4096, 25), (1024, 33), (2048, 47), (512, 59)]:
        flags = [f"--target={library}-ckks", f"--ring-dimension={ring}", f"--scale-bits={scale_bits}", "--insecure"]
        plan, _ = planned(Call(text), flags)
        assert plan.header["primes"] == list(connect(plan.parameters).library.primes())


@pytest.mark.parametrize("target", ["seal-ckks", "openfhe-bgv", "lattigo-bfv"])
def test_a_plan_holds_no_data_and_is_for_one_loop_bound(target):
    program = optimize(LOOP, target=target)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        plan = load(io.BytesIO(saved(program, integers=[3])))
    for w in ([-1, 5], [-7, 2]):
        turned = np.roll(np.multiply(w, [3, -2]), -1)
        wanted = np.array([[10, 20] - 3 * turned, turned])
        wanted = wanted if target == "seal-ckks" else wanted % 65537
        np.testing.assert_allclose(served(plan, [10, 20], w, 3), wanted, atol=1e-4)
    with pytest.raises(Error, match=r"for the loop bounds and conditions \(3,\), not \(4,\)"):
        served(plan, 1, 1, 4)
    with pytest.raises(Error, match="give `integers`"):
        saved(program, interface=plan.interface)


def test_a_retrained_plan_keeps_the_interface_and_refuses_others():
    def model(weight, **keywords):
        text = trace(lambda x: (x * weight) ** 2, slots=4)
        return optimize(text, target="seal-ckks", samples=ROWS, **{"precision": 12, **keywords})

    keys = model(0.5).keys()
    plan = load(io.BytesIO(saved(model(0.9, interface=keys.public.interface))))
    answer = plan.evaluate(keys.public, keys.public.encrypt(ROWS[0]))
    assert keys.decrypt(answer)[0] == pytest.approx((ROWS[0] * 0.9) ** 2, abs=2**-12)
    other = model(0.5, precision=30).keys().public
    with pytest.raises(Error, match="for another interface than the plan"):
        plan.evaluate(other, other.encrypt(ROWS[0]))


def test_a_cut_edited_or_newer_plan_is_an_error():
    whole = saved(optimize(trace(mixed, slots=4), target="seal-ckks", samples=ROWS, precision=12))
    header, parts = files.read(io.BytesIO(whole))

    def rewritten(header, body=parts[0]):
        buffer = io.BytesIO()
        files.write(buffer, header, [body, parts[1]])
        return buffer.getvalue()

    for content, cause in [
        (whole[: len(whole) // 2], "cut short or damaged"),
        (whole.replace(b'"relin"', b'"neg"  '), "cut short or damaged"),
        (rewritten(header | {"version": 2}), "format version 2"),
        (rewritten(header, b"{}"), "cannot read what"),
        (rewritten(header | {"primes": [3, *header["primes"][1:]]}), "other primes than the plan"),
        (rewritten(header, parts[0].replace(b'"operands":[0]', b'"operands":[77]')), "has been edited"),
    ]:
        with pytest.raises(Error, match=cause):
            served(load(io.BytesIO(content)), ROWS[0])


def test_a_saved_plan_serves_the_saved_keys():
    function, _, argument = WITH_INTERFACES["goal"]
    plan, keys, query = (load(ROOT / "tests" / "saved" / f"goal.{kind}") for kind in ("plan", "keys", "query"))
    assert keys.decrypt(plan.evaluate(keys.public, query)) == [[pytest.approx(function(np.array(argument)), abs=1e-2)]]


def test_sixty_squares_in_a_row_keep_their_scale():
    def iterated(x):
        for _ in range(60):
            x = x * x - 0.25
        return x

    text = optimize(trace(iterated, slots=4), target="lattigo-ckks", max_depth=10).text.encode()
    plan, _ = planned(Call(text), ["--target=lattigo-ckks"])
    assert max(abs(step["drift"] - 1) for step in plan.steps) < 0.1
    program, x = optimize(trace(iterated, slots=4), target="lattigo-ckks", max_depth=10), np.array([0.5, -0.5, 0.1, 0])
    assert program.run(x, insecure=True, ring_dimension=1024)[0] == pytest.approx(iterated(x), abs=2**-10)


def test_large_constants_are_binary_in_both_forms():
    weights = np.random.default_rng(0).normal(size=300)
    text = trace(lambda x: x * weights, slots=300)
    assert "dense_resource<" in text and len(text) < 512 * 16 + 500
    program = optimize(text, target="seal-ckks", levels=True, regroup=True)
    assert program.run(2)[0] == pytest.approx(2 * weights, abs=1e-5)
    command = ["relin-opt", "--emit=generic", "--quiet"]
    generic = subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout
    results = json.loads(run("relin-opt", "run", "-", "--real", "--trace", "1", stdin=generic))["results"]
    assert results == [list(weights)]
