"""A server whose model stays private: interfaces, retraining, several parties, and keys as bytes."""

import io
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from conftest import ROOT
from relin_opt import Error, Interface, Result, load, optimize, trace
from saved_programs import ARGUMENT, SAVED

SAMPLES = np.random.default_rng(0).uniform(-1, 1, (20, 4))
X = np.array([0.5, -0.25, 0.75, 0.1])


def model(weights: list[float], target: str = "seal-ckks", **keywords: Any) -> Result:
    keywords = {"samples": SAMPLES, "precision": 12, **keywords}
    return optimize(trace(lambda x: (x @ weights) ** 2, slots=4), target=target, **keywords)


def sent(saved: Any) -> Any:
    buffer = io.BytesIO()
    saved.save(buffer)
    return load(io.BytesIO(buffer.getvalue()))


@pytest.mark.parametrize("target", ["seal-ckks", "openfhe-ckks", "lattigo-ckks"])
def test_a_client_needs_only_the_interface_and_its_keys_outlive_retraining(target: str, tmp_path: Path) -> None:
    weights, retrained = [0.731, -0.2, 0.4, 0.9], [0.05, 0.33, -0.6, 0.25]
    program = model(weights, target)
    program.interface.save(tmp_path / "interface")
    assert b"731" in program.text.encode() and b"731" not in (tmp_path / "interface").read_bytes()[:-32]
    interface = load(tmp_path / "interface")
    assert interface == program.interface
    keys = sent(interface.keys())
    public, query = sent(keys.public), sent(keys.public.encrypt(X))
    for own, server in ((weights, program), (retrained, model(retrained, target, interface=interface))):
        assert keys.decrypt(sent(server.evaluate(public, query))) == [[pytest.approx((X @ own) ** 2, abs=2e-3)]]


def test_keys_do_not_serve_what_they_cannot() -> None:
    def planned(function: Callable[..., Any], target: str = "seal-ckks", slots: int = 4) -> Result:
        return optimize(trace(function, slots=slots), target=target, levels=target == "seal-ckks")

    whole = [3, 1, 4, 1]
    for first, other, cause in [
        (planned(lambda x: x * x), planned(lambda x: x * x, slots=2), "takes other arguments"),
        (planned(lambda x: x * x), planned(lambda x: (x, x)), "gives other results"),
        (planned(lambda x: x * x), planned(lambda x: x.rotate(1)), "rotation by 1"),
        (planned(lambda x: x * x), planned(lambda x: x**4), "spends 2 levels, not 1"),
        (planned(lambda x: x * x, "seal-bfv"), planned(lambda x: x**64, "seal-bfv"), "outgrows their modulus"),
        (model([1, 2, 3, 4]), model([1, 2, 3, 4], precision=34), "planned for other parameters"),
    ]:
        public = first.interface_with(modulus=65537 * ("bfv" in first.report["target"])).keys().public
        with pytest.raises(Error, match=cause):
            other.evaluate(public, public.encrypt(whole if "bfv" in first.report["target"] else X))
    with pytest.raises(Error, match="no parameters give a precision of 40 bits"):
        model([1, 2, 3, 4], precision=40, interface=model([1, 2, 3, 4]).interface)
    keys = planned(lambda x: x * x * 5, "seal-bfv").keys(modulus=65537)
    answer = planned(lambda x: x * x + 1, "seal-bfv").evaluate(keys.public, keys.public.encrypt(whole))
    assert keys.decrypt(answer) == [[10, 2, 17, 2]]


def test_a_server_cannot_talk_a_client_into_weak_parameters() -> None:
    interface = model([1, 2, 3, 4], "lattigo-ckks").interface
    for is_admitted in (True, False):
        weak = replace(interface, parameters=replace(interface.parameters, ring_dimension=1024, insecure=is_admitted))
        with pytest.raises(Error, match="not secure"):
            sent(weak).keys()


@pytest.mark.parametrize("target", ["seal-bfv", "openfhe-bgv", "lattigo-bgv"])
def test_each_party_encrypts_its_own_argument(target: str) -> None:
    text = """func.func @f(%a: !fhe.ct {fhe.slots = 2}, %b: !fhe.ct {fhe.slots = 2},
                           %w: !fhe.pt {fhe.slots = 2}) -> !fhe.ct {
      %sum = fhe.add %a, %b
      %weighed = fhe.mul %sum, %w
      return %weighed
    }"""
    program = optimize(text, target=target, levels=True, modulus=786433)
    keys, strangers = program.keys(), program.keys()
    public = pickle.loads(pickle.dumps(keys.public))
    a, b = sent(public.encrypt_argument(0, [1, 2])), pickle.loads(pickle.dumps(public.encrypt_argument(1, [10, 20])))
    w = public.encrypt_argument(2, [700_000, 3])
    assert keys.decrypt(program.evaluate(public, [w, b, a])) == [[11 * 700_000 % 786433, 66]]
    for parts, cause in [
        ([a, w], "no part for the argument at index 1"),
        ([a, b, b, w], "argument at index 1 is there twice"),
        ([a, strangers.public.encrypt_argument(1, 1), w], "argument at index 1 was encrypted with other keys"),
        ([a, replace(b, index=7), w], "index 7 is none of this program's"),
        ([a, [10, 20], w], "item 1 of the parts is a `list`"),
        ([a, replace(b, index=2), replace(w, index=1)], "argument 2 of this query is not encrypted"),
    ]:
        with pytest.raises(Error, match=cause):
            program.evaluate(public, parts)
    with pytest.raises(Error, match="an index is from 0 to 2"):
        public.encrypt_argument(3, 1)
    with pytest.raises(Error, match="use `encrypt_argument`"):
        public.encrypt([1, 2])


def test_a_stream_holds_several_objects_and_the_secret_does_not_pickle(tmp_path: Path) -> None:
    program = model([1, 2, 3, 4])
    keys, stream = program.keys(), io.BytesIO()
    for saved in (program.interface, keys.public, keys.public.encrypt(X)):
        saved.save(stream)
    stream.seek(0)
    interface, public, query = load(stream), load(stream), load(stream)
    assert isinstance(interface, Interface) and pickle.loads(pickle.dumps(interface)) == interface
    answer = pickle.loads(pickle.dumps(program.evaluate(public, query)))
    assert keys.decrypt(answer) == [[pytest.approx((X @ [1, 2, 3, 4]) ** 2, abs=0.02)]]
    with pytest.raises(TypeError, match="secret key does not pickle"):
        pickle.dumps(keys)
    with open(tmp_path / "text", "w") as text, pytest.raises(Error, match="binary file object"):
        keys.public.save(text)
    for bad, cause in ((stream, "cut short"), (b"relin-opt 1", "wrap bytes in `io.BytesIO`")):
        with pytest.raises(Error, match=cause):
            load(bad)


def test_a_lattigo_server_bootstraps_in_another_process_and_outlives_a_bad_query(tmp_path: Path) -> None:
    text = trace(lambda x: ((x * x - 0.5) ** 2 - 0.5) ** 4, slots=4)
    program = optimize(text, target="lattigo-ckks", max_depth=3)
    with pytest.warns(UserWarning, match="nothing is known of the data"):
        keys = program.keys(insecure=True, ring_dimension=1024)
    query = keys.public.encrypt(X)
    bad = replace(query, items=[replace(query.items[0], ciphertext=query.items[0].ciphertext[:2000])])
    with pytest.raises(Error, match="cannot read a ciphertext"):
        program.evaluate(keys.public, bad)
    server = (
        "import pickle, sys; program, public, query = pickle.load(sys.stdin.buffer); "
        "program.evaluate(public, query).save(sys.argv[1])"
    )
    subprocess.run(
        [sys.executable, "-c", server, tmp_path / "answer"],
        input=pickle.dumps((program, keys.public, query)),
        check=True,
    )
    assert program.report["bootstraps"] > 0
    assert keys.decrypt(load(tmp_path / "answer"))[0] == pytest.approx(((X * X - 0.5) ** 2 - 0.5) ** 4, abs=1e-3)


@pytest.mark.parametrize("target", ["seal-bgv", "openfhe-bfv", "lattigo-bfv"])
def test_threads_serve_several_clients(target: str) -> None:
    program = optimize(trace(lambda x: x * x - 50, slots=2), target=target, samples=[[-9, 9]])
    clients = [program.keys() for _ in range(3)]

    def ask(number: int) -> list[list[float]]:
        keys = clients[number % 3]
        return keys.decrypt(program.evaluate(keys.public, keys.public.encrypt([number, -1])))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(ask, range(12))) == [[[number**2 - 50, -49]] for number in range(12)]


@pytest.mark.parametrize("name", SAVED)
def test_the_first_saved_files_still_serve_their_program(name: str) -> None:
    function, keywords = SAVED[name]
    program = optimize(trace(function, slots=2), **keywords)
    keys, query, answer = (load(ROOT / "tests" / "saved" / f"{name}.{kind}") for kind in ("keys", "query", "answer"))
    wanted = pytest.approx(function(np.array(ARGUMENT)), abs=1e-3)
    assert keys.decrypt(answer)[0] == wanted
    for public, own in ((keys.public, query), (sent(keys.public), keys.public.encrypt(ARGUMENT))):
        assert keys.decrypt(program.evaluate(public, own))[0] == wanted
    other = optimize(trace(lambda x: x + x, slots=2), **keywords)
    assert keys.decrypt(other.evaluate(keys.public, query))[0] == pytest.approx([2, 4], abs=1e-3)
    with pytest.raises(Error, match=r"for another program.* spends"):
        optimize(trace(lambda x: x**1024, slots=2), **keywords).evaluate(keys.public, query)
