"""The path that users deploy: keys after a run, workers that fork, threads, and queries from strangers."""

import gc
import hashlib
import json
import math
import multiprocessing
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from relin_opt import Error, Keys, Result, load, optimize, trace
from relin_opt.runners.openfhe import module

CKKS = ["seal-ckks", "openfhe-ckks"]
PAY = [30000, 50000, 80000, 100000]
Function = Callable[..., Any]


def planned(function: Function, target: str, slots: int = 4) -> Result:
    return optimize(trace(function, 1, slots=slots), target=target, levels=target.endswith("ckks"))


def served(program: Result, keys: Keys, x: object) -> list[float]:
    return keys.decrypt(program.evaluate(keys.public, keys.public.encrypt(x)))[0]


def doubled(x: Any) -> Any:
    for _ in range(80):
        x = x + x
    return x


@pytest.mark.parametrize("target", CKKS)
def test_keys_keep_what_a_run_found(target: str) -> None:
    program = planned(np.var, target)
    with pytest.warns(UserWarning, match=r"above 2\^19 = 524,288 wraps round"):
        program.keys()
    program.run(PAY)
    found = program.parameters
    program.run([1, 2, 3, 4])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        keys = program.keys()
    assert keys.public.parameters == found and served(program, keys, PAY) == [pytest.approx(725e6, rel=1e-6)]


@pytest.mark.parametrize("scale_bits", [30, 45, 55, 59])
def test_the_limit_that_keys_state_is_true(scale_bits: int) -> None:
    program = planned(lambda x: x * x, "seal-ckks")
    keys = program.keys(scale_bits=scale_bits)
    assert served(program, keys, 500) == pytest.approx([250_000] * 4, rel=1e-4)
    with pytest.warns(UserWarning, match=rf"above 2\^{59 - scale_bits} = "):
        keys = program.keys(scale_bits=scale_bits, depth=1)
    limit = 2.0 ** (59 - scale_bits)
    for share, is_right in ((0.9, True), (1.1, False)):
        assert math.isclose(served(program, keys, math.sqrt(share * limit))[0], share * limit, rel_tol=0.01) == is_right


@pytest.mark.parametrize(
    ("target", "function", "x", "modulus"),
    [
        ("seal-bgv", lambda x: x @ x, [slot % 10 for slot in range(2048)], 786433),
        ("openfhe-bfv", lambda x: np.sum(x) ** 2, [0, 1] * 256, 786433),
        *((target, doubled, [1, 2], 65537) for target in ("seal-bgv", "seal-bfv", "openfhe-bgv", "openfhe-bfv")),
    ],
)
def test_keys_have_room_for_the_noise_of_sums(target: str, function: Function, x: list[int], modulus: int) -> None:
    program = planned(function, target, len(x))
    wanted = (np.atleast_1d(function(np.array(x, dtype=object))) % modulus).tolist()
    for _ in range(3):
        assert served(program, program.keys(modulus=modulus), x) == wanted
    assert program.run(x, modulus=modulus) == [wanted]


def test_a_result_that_leaves_the_default_modulus_gets_a_warning() -> None:
    total = planned(np.sum, "seal-bfv", 1000)
    with pytest.warns(UserWarning, match="outside 0 to 65,536"):
        total.keys()
    with pytest.warns(UserWarning, match="wrapped round the default modulus of 65537: one of its numbers is 63000000"):
        total.run(63000)
    with pytest.warns(UserWarning, match="is -2; read an r above 32768 as r - 65537"):
        assert planned(lambda x: x - 5, "seal-bfv", 2).run([3, 13]) == [[65535, 8]]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert total.run(63000, modulus=65537) == [[18943]] and total.run(2) == [[2000]]


def test_a_constant_that_the_scale_cannot_hold_is_named() -> None:
    program, x = planned(lambda x: x @ x / 1e12, "seal-ckks"), [3e4, 5e4, 8e4, 99500]
    with pytest.raises(Error, match=r"cannot hold the constant 1e-12.*`scale_bits` of 56"):
        program.run(x)
    with pytest.warns(UserWarning, match="cannot hold the constant 1e-12"):
        program.keys(headroom=1)
    assert program.run(x, scale_bits=56) == [[pytest.approx(0.01970025, rel=1e-4)]]


WORKER: dict[str, Any] = {}


def work(job: str) -> bytes:
    if job == "key":
        return bytes(WORKER["program"].keys()._secret.to_bytes())
    return bytes(WORKER["keys"].public.encrypt(1).items[0].ciphertext)


@pytest.mark.parametrize("target", CKKS)
def test_forked_workers_draw_their_own_random_numbers(target: str) -> None:
    def in_worker(job: str) -> bytes:
        with multiprocessing.get_context("fork").Pool(1) as pool:
            return pool.apply(work, [job])

    WORKER["program"] = planned(lambda x: x * x, target)
    WORKER["keys"] = WORKER["program"].keys()
    for job in ("key", "query"):
        assert len({in_worker(job), in_worker(job), work(job)}) == 3
    WORKER.clear()


def test_a_worker_that_would_hang_is_refused(monkeypatch: pytest.MonkeyPatch) -> None:
    code = """import os, relin_opt
keys = relin_opt.optimize(relin_opt.trace(lambda x: x * x), target="openfhe-ckks", levels=True).keys()
os.wait() if os.fork() else keys.public.encrypt(1)"""
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "would hang in this forked worker" in done.stderr


def test_openfhe_frees_the_keys_that_are_dropped_and_no_others(tmp_path: Path) -> None:
    def held() -> set[str]:
        gc.collect()
        tables = module()[0].CryptoContext
        return {*tables.GetAllEvalMultKeys(), *tables.GetAllEvalAutomorphismKeys()}

    def client(x: int) -> float:
        return served(program, program.keys(), [x, 0, 0, 0])[0]

    program = planned(lambda x: x @ x, "openfhe-ckks")
    kept = program.keys()
    kept.public.save(tmp_path / "kept")
    before = held()
    program.keys().public.save(tmp_path / "other")
    load(tmp_path / "other"), load(tmp_path / "kept")
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(client, range(12))) == pytest.approx([x * x for x in range(12)], abs=1e-3)
    assert held() == before and served(program, kept, 2) == [pytest.approx(16, abs=1e-3)]
    del kept
    assert len(held()) == len(before) - 1


@pytest.mark.parametrize("target", [*CKKS, "lattigo-ckks"])
def test_threads_can_share_a_result(target: str) -> None:
    program = planned(lambda x: x * x + x, target)
    with ThreadPoolExecutor(4) as threads:
        results = [result[0][0] for result in threads.map(program.run, range(1, 13))]
    assert results == pytest.approx([x * x + x for x in range(1, 13)], abs=1e-3)
    assert pickle.loads(pickle.dumps(program)).run(2)[0][0] == pytest.approx(6, abs=1e-3)


def test_a_run_after_a_failure_starts_lattigo_anew() -> None:
    program = planned(lambda x: x * x, "lattigo-ckks")
    program.run(1)
    (pair,) = program._keys.values()
    pair.library.process.kill()
    pair.library.process.wait()
    with pytest.raises(Error, match="Lattigo stopped"):
        pair.library.ask(Op="negate", Operands=[0])
    assert program.run(3) == [pytest.approx([9] * 4, abs=1e-3)]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"slots": 10**10}, "has 10000000000 numbers, but the program takes 4"),
        ({"slots": "4"}, "the program takes 4"),
        ({"ciphertext": b"", "numbers": [1, 2, 3, 6]}, "is not encrypted"),
        ({"ciphertext": b""}, "neither"),
        ({"drift": 0}, "states a scale"),
        ({"numbers": ["x"]}, "not a number"),
    ],
)
def test_a_query_is_not_taken_at_its_word(change: dict[str, object], cause: str) -> None:
    program = planned(np.var, "seal-ckks")
    keys = program.keys()
    query = keys.public.encrypt(PAY)
    with pytest.raises(Error, match=cause):
        program.evaluate(keys.public, replace(query, items=[replace(query.items[0], **change)]))
    with pytest.raises(Error, match="but this query has 2"):
        program.evaluate(keys.public, replace(query, items=[*query.items] * 2))
    answer = program.evaluate(keys.public, query)
    with pytest.raises(Error, match="there is room for"):
        keys.decrypt(replace(answer, items=[replace(answer.items[0], slots=10**10)]))


def test_a_huge_or_false_file_is_refused_under_a_cap_on_memory(tmp_path: Path) -> None:
    path = tmp_path / "file"
    planned(np.var, "seal-ckks").keys().public.save(path)
    first, line, rest = path.read_bytes().split(b"\n", 2)
    header = json.loads(line)
    header["parameters"] |= {"depth": 10**9}
    deep = b"\n".join([first, json.dumps(header).encode(), rest[:-32]])
    for start, size, cause in [
        (b"PK", 20 << 30, "holds no keys"),
        (b"relin-opt 1\n", 20 << 30, "damaged"),
        (b"\n".join([first, line, b""]), 20 << 30, "damaged"),
        (deep + hashlib.sha256(deep).digest(), len(deep) + 32, "not those of its keys"),
    ]:
        with path.open("wb") as file:
            file.write(start)
            file.truncate(size)
        code = "import relin_opt, resource, sys; resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))"
        done = subprocess.run([sys.executable, "-c", f"{code}; relin_opt.load(sys.argv[1])", path], capture_output=True)
        assert cause in done.stderr.decode().splitlines()[-1]
    path.unlink()


def test_each_refusal_names_its_own_cause(monkeypatch: pytest.MonkeyPatch) -> None:
    with pytest.raises(Error, match=r"no secure BFV parameters up to N = 32768(?s:.*)balanced tree"):
        planned(lambda x: math.prod(x - item for item in range(1, 65)), "seal-bfv").run(1)
    with pytest.raises(Error, match="the largest ring of SEAL has at most 16384"):
        planned(np.mean, "seal-ckks", 20000).run(40)
    with pytest.raises(Error, match=r"the constant 0\.25, but BFV and BGV .* cannot divide"):
        planned(np.mean, "seal-bfv")
    with pytest.raises(Error, match="cannot divide"):
        planned(np.mean, "seal-ckks").run(1, library="seal-bgv")
    program = planned(np.mean, "openfhe-ckks")
    monkeypatch.setitem(sys.modules, "openfhe", None)
    monkeypatch.setattr(sys, "version_info", (3, 12, 0))
    with pytest.raises(Error, match=r"only on Python 3\.10"):
        program.run(1)
