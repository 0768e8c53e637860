"""A client and a server: keys, queries and answers, as objects and as files. And bootstraps, on each library."""

import gc
import io
import os
import stat
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import relin_opt
from relin_opt import Error, Result, files, load, optimize, trace
from relin_opt.runners import ckks, openfhe
from relin_opt.runners.library import Parameters

LIBRARIES = [f"{library}-{scheme}" for library in ("seal", "openfhe") for scheme in ("ckks", "bfv", "bgv")]
BOOTSTRAPPING = ["openfhe-ckks", "lattigo-ckks"]
X = [1, 2, 3, 6, 4]
SERVER = """
import sys, relin_opt
text, target, folder = sys.argv[1:]
program = relin_opt.optimize(text, target=target, levels=target.endswith("ckks"))
program.evaluate(relin_opt.load(f"{folder}/public"), relin_opt.load(f"{folder}/query")).save(f"{folder}/answer")
"""


def squares(x: Any) -> Any:
    return np.sum(x * x), x * 3


def program_for(target: str, function: Any = squares) -> Result:
    return optimize(trace(function, slots=5), target=target, levels=target.endswith("ckks"))


def iterated(x: Any) -> Any:
    for _ in range(5):
        x = x * x - 0.5
    return x


def reachable(root: object) -> Iterator[object]:
    """By data, and not by the classes and modules that any object knows."""
    seen, pending = set(), [root]
    while pending:
        item = pending.pop()
        if id(item) not in seen and not isinstance(item, type | type(sys)) and not callable(item):
            seen.add(id(item))
            pending += gc.get_referents(item)
            yield item


@pytest.mark.parametrize("target", LIBRARIES)
def test_a_server_in_another_process_needs_only_the_public_files(target: str, tmp_path: Path) -> None:
    keys = program_for(target).keys()
    keys.save(tmp_path / "secret")
    keys.public.save(tmp_path / "public")
    load(tmp_path / "public").encrypt(X).save(tmp_path / "query")
    subprocess.run([sys.executable, "-c", SERVER, trace(squares, slots=5), target, tmp_path], check=True)
    for client in (keys, load(tmp_path / "secret")):
        total, tripled = client.decrypt(load(tmp_path / "answer"))
        assert total == pytest.approx([66], abs=1e-3) and tripled == pytest.approx([3, 6, 9, 18, 12], abs=1e-3)


@pytest.mark.parametrize("target", ["seal-ckks", "openfhe-bgv"])
def test_the_public_half_cannot_reach_the_secret(target: str, tmp_path: Path) -> None:
    def secrets_in(root: object) -> list[str]:
        names = (type(item).__name__ for item in reachable(root))
        return [
            name
            for name in names
            if any(word in name for word in ("Secret", "Private", "Decrypt", "KeyGen", "KeyPair"))
        ]

    keys = program_for(target).keys()
    assert secrets_in(keys) and not secrets_in(keys.public)
    keys.save(tmp_path / "secret")
    keys.public.save(tmp_path / "public")
    secret, *shared = files.read(tmp_path / "secret")[1]
    sample = secret[-4096:-4032]
    assert len(set(sample)) > 16 and sample not in (tmp_path / "public").read_bytes()
    assert list(map(len, files.read(tmp_path / "public")[1])) == list(map(len, shared))
    assert not secrets_in(load(tmp_path / "public")) and not hasattr(keys.public, "decrypt")
    assert len(repr(keys)) < 150
    with pytest.raises(Error, match=r"the server gets `keys\.public` alone"):
        program_for(target).evaluate(keys, keys.public.encrypt(X))


def test_a_secret_file_is_its_owners_alone(tmp_path: Path) -> None:
    path = tmp_path / "secret"
    path.write_text("older")
    path.chmod(0o644)
    before = os.umask(0)
    try:
        program_for("seal-bfv").keys().save(path)
    finally:
        os.umask(before)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600 and os.listdir(tmp_path) == ["secret"]


def test_a_failed_write_leaves_the_old_file(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    def full(*_: object) -> None:
        raise OSError(28, "No space left on device")

    path, query = tmp_path / "query", program_for("seal-bfv").keys().public.encrypt(X)
    path.write_text("older")
    monkeypatch.setattr(Path, "replace", full)
    with pytest.raises(Error, match="No space left"):
        query.save(path)
    assert path.read_text() == "older" and os.listdir(tmp_path) == ["query"]


def test_the_keys_hold_just_the_rotations_that_are_used(tmp_path: Path) -> None:
    def size(function: Any) -> tuple[list[int], int]:
        public = optimize(trace(function, slots=8), target="seal-ckks", levels=True).keys().public
        public.save(tmp_path / "public")
        return public.rotations, (tmp_path / "public").stat().st_size

    (none, bare), (one, with_one), (three, with_three) = map(size, [lambda x: -x, lambda x: x.rotate(3), np.sum])
    assert (none, one, sorted(three)) == ([], [3], [1, 2, 4])
    assert with_three - bare == pytest.approx(3 * (with_one - bare), rel=0.1)


@pytest.mark.parametrize("target", ["seal-ckks", "openfhe-ckks"])
def test_what_does_not_belong_is_refused(target: str, tmp_path: Path) -> None:
    program, other = program_for(target), program_for(target, lambda x: x * x)
    keys, other_keys = program.keys(), program.keys()
    query = keys.public.encrypt(X)
    answer = program.evaluate(keys.public, query)
    for call, cause in [
        (lambda: other_keys.decrypt(answer), "made with other keys"),
        (lambda: program.evaluate(other_keys.public, query), "encrypted with other keys"),
        (lambda: other.evaluate(keys.public, query), "for another program"),
        (lambda: keys.decrypt(query), "takes the type `Answer`"),
        (lambda: keys.public.encrypt([1, 2]), "has 2 numbers, but the program takes 5"),
        (lambda: load(tmp_path / "missing"), "cannot read"),
    ]:
        with pytest.raises(Error, match=cause):
            call()
    path = tmp_path / "file"
    for saved in (keys, keys.public, query, answer):
        saved.save(path)
        whole = path.read_bytes()
        middle = len(whole) // 2
        damaged = [whole[:size] for size in (0, 5, 40, middle, len(whole) - 1)]
        damaged.append(whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :])
        causes = dict.fromkeys(damaged, "cut short or damaged")
        causes |= {whole.replace(b"relin-opt 1", b"relin-opt 2", 1): "format version 2", b"\x80\x04": "holds no keys"}
        for content, cause in causes.items():
            path.write_bytes(content)
            with pytest.raises(Error, match=cause):
                load(path)


@pytest.mark.parametrize("target", ["seal-ckks", "openfhe-ckks"])
def test_headroom_makes_room_for_a_large_result(target: str) -> None:
    program = program_for(target, lambda x: x * x)
    keys = program.keys(headroom=1)
    assert keys.decrypt(program.evaluate(keys.public, keys.public.encrypt(3000)))[0][0] == pytest.approx(9e6, rel=1e-6)


@pytest.mark.parametrize("target", BOOTSTRAPPING)
def test_bootstraps_run(target: str) -> None:
    program, x = optimize(trace(iterated, slots=4), target=target, max_depth=2), np.array([0.9, -0.3, 0.1, 0.6])
    assert program.report["bootstraps"] == 2
    assert program.run(x, insecure=True)[0] == pytest.approx(iterated(x), abs=2**-9)
    with pytest.raises(Error, match=r"bootstrap at line \d+ .* gets a value of"):
        program.run(x * 3, insecure=True)
    with pytest.raises(Error, match="insecure=True"):
        program.run(x, ring_dimension=4096)


def test_a_server_bootstraps_with_saved_keys(tmp_path: Path) -> None:
    text, x = trace(iterated, slots=4), np.array([0.9, -0.3, 0.1, 0.6])
    keys = optimize(text, target="openfhe-ckks", max_depth=3).keys(insecure=True)
    keys.public.save(tmp_path / "public")
    keys.public.encrypt(x).save(tmp_path / "query")
    server = SERVER.replace('levels=target.endswith("ckks")', "max_depth=3")
    subprocess.run([sys.executable, "-c", server, text, "openfhe-ckks", tmp_path], check=True)
    assert keys.decrypt(load(tmp_path / "answer"))[0] == pytest.approx(iterated(x), abs=2**-9)


def test_seal_says_that_it_has_no_bootstrap() -> None:
    with pytest.raises(Error, match="SEAL cannot bootstrap"):
        optimize(trace(iterated), target="lattigo-ckks", max_depth=2).run(0.5, library="seal-ckks")


@pytest.mark.parametrize("scheme", ["ckks", "bfv", "bgv"])
def test_lattigo_runs_each_scheme(scheme: str) -> None:
    total, tripled = program_for(f"lattigo-{scheme}").run(X)
    assert total == pytest.approx([66], abs=1e-3) and tripled == pytest.approx([3, 6, 9, 18, 12], abs=1e-3)


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_long_run_shows_progress_on_a_terminal(is_terminal: bool, monkeypatch: pytest.MonkeyPatch) -> None:
    screen = io.StringIO()
    monkeypatch.setattr(screen, "isatty", lambda: is_terminal, raising=False)
    monkeypatch.setattr(sys, "stderr", screen)
    relin_opt.optimize(trace(iterated), target="lattigo-ckks", max_depth=3).run(0.5, insecure=True)
    assert ("bootstrap 1 of 1" in screen.getvalue()) == is_terminal


def test_openfhe_has_bootstrap_parameters_at_each_depth() -> None:
    for depth in range(1, 23):
        asked = Parameters("openfhe-ckks", 256, depth, scale_bits=59, bootstraps=True, insecure=True)
        assert openfhe.context_of(ckks.usual(asked, depth), 3).GetRingDimension() == 256
