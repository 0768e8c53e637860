"""Trained models, and what else the wrapper's steps could lose: through HEIR, and on Lattigo."""

import gzip
import itertools
import json
import re
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, folder, report, run
from random_programs import Case
from relin_opt import lattigo
from relin_opt.heir import pipeline
from relin_opt.heir.call import Call
from relin_opt.heir.program import HeirProgram
from relin_opt.process import Error, captured, precision
from relin_opt.runners.golang import Emitted, build, execute
from test_lattigo import failures

ANNOTATE = "--annotate-module=backend=lattigo scheme=ckks"
LONG_CHAIN = "greedy-modulus-switch-after-mul=true greedy-level-budget=40"
# Those that `fraud` and `kitnet` were published with.
AUTHORS = (
    "min-slot-count=8192 greedy-level-budget=15 greedy-modulus-switch-after-mul=true first-mod-bits=30 "
    "scaling-mod-bits=24"
)
PRIMES = [36028797017456641, 35184371138561, 35184372121601]


def wrong(name: str) -> Path:
    return ROOT / "tests" / "wrong" / f"{name}.mlir"


def model(name: str) -> bytes:
    return gzip.decompress((folder("MODELS_DIR") / f"{name}.mlir.gz").read_bytes())


def fraud_in_numpy(source: bytes, rows: np.ndarray) -> np.ndarray:
    """With true sigmoids, from the file's own weights. A blob begins with its alignment."""
    blobs = re.findall(r'torch_tensor_([\d_]+)_torch.float32: "0x.{8}(\w+)"', source.decode())
    weights = {shape: np.frombuffer(bytes.fromhex(digits), "<f4") for shape, digits in blobs}
    for outputs, inputs in ((128, 82), (64, 128), (2, 64)):
        rows = rows @ weights[f"{outputs}_{inputs}"].reshape(outputs, inputs).T + weights[str(outputs)]
        rows = 1 / (1 + np.exp(-rows)) if outputs > 2 else rows
    return rows


def test_fraud_agrees_with_the_clear_model(tmp_path: Path) -> None:
    program = HeirProgram(model("fraud"), "ckks", "cc_fraud", f"min-slot-count=1024 {LONG_CHAIN}", is_from_torch=True)
    rows = np.loadtxt(folder("MODELS_DIR") / "fraud.csv", delimiter=",")
    labels = fraud_in_numpy(program.source, rows).argmax(axis=1)
    chosen = [*np.flatnonzero(labels == 0)[:2], *np.flatnonzero(labels == 1)[:2]]
    assert len(chosen) == 4
    codes = {"no flags": program.optimized(), "all flags": program.optimized(["--max-depth=auto", "--regroup"])}
    goal = ["--precision=10", f"--samples={folder('MODELS_DIR') / 'fraud.csv'}"]
    codes["a goal"] = replace(program, options="min-slot-count=1024").optimized(goal)
    assert "LogN: 14" in codes["a goal"].code and "LogN: 15" in codes["no flags"].code
    executable = build({"clear": program.clear(), **codes}, tmp_path)
    done = iter(execute([executable], [(name, [rows[row].tolist()]) for row in chosen for name in ["clear", *codes]]))
    front = program.front()
    for row in chosen:
        clear, *outcomes = itertools.islice(done, 1 + len(codes))
        evaluated = json.loads(b"[[%s]]" % captured(["run", "-", str(rows[row].tolist())], front)[0])
        assert precision(evaluated, clear.results) >= 16
        for outcome in outcomes:
            assert program.agrees(outcome.results, clear.results), outcome
            assert np.argmax(outcome.results[0]) == labels[row]


def test_kitnet_is_planned_where_heir_matches_levels_by_a_rescale(tmp_path: Path) -> None:
    program = HeirProgram(model("kitnet"), "ckks", "main", AUTHORS, is_from_torch=True)
    front = program.front().decode()
    assert report(front, "--levels")["kept_parts"] == 0
    assert report(front, "--max-depth=auto").items() >= {"depth": 18, "bootstraps": 0}.items()
    with pytest.raises(Error, match=r"(?s)adds each plaintext at that scale.*<stdin>:\d+:.*--argument-scale single"):
        captured(["--max-depth=auto", "--argument-scale=double"], front.encode())
    program = replace(program, options=f"min-slot-count=1024 {LONG_CHAIN}", ring_dimension=2048)
    # HEIR's layouts for this model are wrong, so what it computes is stock's result and not the clear one.
    codes = {"stock": program.stock(), "ours": program.optimized(["--max-depth=auto"])}
    stock, ours = execute([build(codes, tmp_path)], [(name, [[0.1, 0.5, 0.3, 0.9, 0.2]]) for name in codes])
    assert precision(ours.results, stock.results) >= 16


def test_weights_in_the_file_and_stated_parameters_are_kept(tmp_path: Path) -> None:
    weighs = HeirProgram(wrong("weights_lost").read_bytes(), "ckks", "weigh")
    stated = HeirProgram(wrong("stated_parameters").read_bytes(), "ckks", "fourth")
    attribute = re.search(rb", ckks.schemeParam = [^>]*>", stated.source)[0]
    special = [1152921504607338497, 1152921504608747521]
    parameters = {"logN": 14, "Q": PRIMES, "P": special, "logDefaultScale": 45}
    (tmp_path / "parameters.json").write_text(json.dumps(parameters))
    in_a_file = HeirProgram(
        stated.source.replace(attribute, b""), "ckks", "fourth", f"parameter-file={tmp_path / 'parameters.json'}"
    )
    shallower = replace(stated, source=stated.source.replace(b"return %f", b"return %s"))
    cases = {
        "weights": Case(weighs, [[1] * 4], [[1, 2, 3, 4]]),
        "stated": Case(stated, [[0.5] * 1024], [[0.0625] * 1024]),
        "in a file": Case(in_a_file, [[0.5] * 1024], [[0.0625] * 1024]),
        "shallower": Case(shallower, [[0.5] * 1024], [[0.25] * 1024]),
    }
    emitted = {
        f"{name} {flags}": (case, case.program.optimized(flags))
        for name, case in cases.items()
        for flags in ([], ["--levels"], ["--max-depth=auto", "--regroup"], ["--max-depth=10"])
    }
    assert all(str(PRIMES)[1:-1] in code.code for name, (_, code) in emitted.items() if "weights" not in name)
    assert failures(emitted, tmp_path / "go") == {}
    for program in (stated, in_a_file):
        eighth = program.source.replace(b"return %f", b"%e = arith.mulf %f, %f : tensor<1024xf32>\nreturn %e")
        (tmp_path / "eighth.mlir").write_bytes(eighth)
        for flag in ("--levels", "--max-depth=auto"):
            done = command("heir", tmp_path / "eighth.mlir", *program.flags(), f"--relin-opt={flag}")
            assert "needs 3 levels, but the parameters that this module states have 2" in done.stderr
            assert done.returncode == 1


def command(tool: str, *words: object) -> "subprocess.CompletedProcess[str]":
    line = [sys.executable, "-m", f"relin_opt.{tool}", *map(str, words)]
    return subprocess.run(line, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("printing", [[], ["--mlir-print-debuginfo"], ["--mlir-print-op-generic"]], ids=str)
def test_what_we_do_not_change_comes_out_as_from_stock_heir(printing: list[str]) -> None:
    words = [wrong("weights_lost"), ANNOTATE, "--mlir-to-ckks", "--scheme-to-lattigo", *printing]
    assert run(sys.executable, "-m", "relin_opt.heir", *words) == run("heir-opt", *words)


def test_locations_survive_a_loop_and_all_flags() -> None:
    path = ROOT / "tests" / "deep" / "heir" / "newton_loop.mlir"
    words = [path, ANNOTATE, "--mlir-to-ckks=min-slot-count=8", "--scheme-to-lattigo", "--mlir-print-debuginfo"]
    output = run(sys.executable, "-m", "relin_opt.heir", *words, "--relin-opt=--max-depth=10 --regroup")
    assert "lattigo.ckks.bootstrap" in output and f'loc("{path}"' in output


def test_the_layouts_are_chosen_once(monkeypatch: pytest.MonkeyPatch) -> None:
    calls, checked = [], pipeline.checked

    def counted(flags: Sequence[str], text: bytes, step: str) -> bytes:
        calls.append(" ".join(flags))
        return checked(flags, text, step)

    monkeypatch.setattr(pipeline, "checked", counted)
    source = (ROOT / "tests" / "deep" / "heir" / "sort4.mlir").read_bytes()
    pipeline.compile_program(source, Call.of([ANNOTATE, "--mlir-to-ckks"]), ["--max-depth=10"])
    assert [sum(name in call for call in calls) for name in ("layout-optimization", "insert-mgmt")] == [1, 2]


def test_a_long_chain_is_as_precise_as_with_stock_heir(tmp_path: Path) -> None:
    source = (ROOT / "tests" / "deep" / "heir" / "residual.mlir").read_bytes()
    program = HeirProgram(source, "ckks", "f", f"min-slot-count=64 {LONG_CHAIN}", 4096)
    codes = {"clear": program.clear(), "stock": program.stock()}
    codes |= {flag: program.optimized(["-q", flag]) for flag in ("--levels", "--max-depth=auto")}
    clear, *outcomes = execute([build(codes, tmp_path)], [(name, [[0.3] * 64]) for name in codes])
    stock, *ours = (precision(outcome.results, clear.results) for outcome in outcomes)
    assert min(ours) >= max(stock, 16)


def with_samples(name: str, rows: np.ndarray, folder: Path, *words: str, goal: int = 10):
    np.save(folder / "rows.npy", rows)
    options = f"--relin-opt=--samples {folder / 'rows.npy'} --precision {goal}"
    return command("heir", wrong(name), ANNOTATE, *words, "--scheme-to-lattigo", options)


def test_chains_of_kernels_meet_their_goal(tmp_path: Path) -> None:
    rows = np.random.default_rng(1).uniform(-2, 2, (22, 16))
    np.save(tmp_path / "rows.npy", rows[:20])
    programs = {
        "three": HeirProgram(wrong("three_kernels").read_bytes(), "ckks", "f"),
        "composite": HeirProgram(wrong("composite").read_bytes(), "ckks", "f", "use-composite-relu=true", None, True),
    }
    codes = {
        (name, goal): program.optimized(["-q", f"--precision={goal}", f"--samples={tmp_path / 'rows.npy'}"])
        for name, program in programs.items()
        for goal in (8, 16)
    }
    executable = build({str(key): code for key, code in codes.items()}, tmp_path / "go")
    jobs = list(itertools.product(codes, rows[20:].tolist()))
    outcomes = execute([executable], [(str(key), [row]) for key, row in jobs])
    for ((name, goal), row), outcome in zip(jobs, outcomes, strict=True):
        clear = json.loads(b"[[%s]]" % captured(["run", "-", str(row)], programs[name].front())[0])
        assert precision(outcome.results, clear) >= goal, (name, goal)


def test_a_wrong_layout_fails_and_a_source_that_cannot_be_evaluated_is_said_to_be(tmp_path: Path) -> None:
    rows = np.random.default_rng(0).uniform(0, 3, (20, 3))
    done = with_samples("narrow_layer", rows, tmp_path, "--torch-linalg-to-ckks")
    assert done.returncode == 1 and not done.stdout and "HEIR has laid this program out wrongly" in done.stderr
    done = with_samples("unknown_function", rows / 4, tmp_path, "--mlir-to-ckks")
    assert "HEIR's input cannot be evaluated" in done.stderr, done.stderr
    assert "the error of its approximations is not known" in done.stderr
    assert done.returncode == 0


def test_a_plain_export_compiles_with_domains_from_the_samples(tmp_path: Path) -> None:
    rows = np.random.default_rng(0).uniform(0, 1, (30, 64))
    done = with_samples("plain_export", rows, tmp_path, "--torch-linalg-to-ckks=min-slot-count=1024")
    assert done.returncode == 0 and "lattigo.ckks" in done.stdout, done.stderr
    for said in (
        "no argument is marked secret",
        "default domain for `arith.maximumf`",
        "HEIR's layouts agree with its input on the samples; its approximations leave about",
        "HEIR alone, with `greedy-modulus-switch-after-mul=true greedy-level-budget=40` added to the call",
    ):
        assert said in done.stderr
    assert "leaves the domain" not in done.stderr


def test_the_wrapper_shows_a_diff_and_writes_no_empty_module() -> None:
    words = [wrong("three_kernels"), ANNOTATE, "--mlir-to-ckks", "--scheme-to-lattigo"]
    assert command("heir", *words, "--relin-opt=--max-depth 20 --emit diff").stdout.startswith("--- a/")
    done = command("heir", *words, "--relin-opt=-o /dev/null")
    assert (done.returncode, done.stdout) == (1, "")


def test_a_bootstrap_gets_a_first_prime_that_lattigo_takes(tmp_path: Path) -> None:
    # Each later square doubles the error of the bootstrap.
    source = wrong("weak_ring").read_bytes().replace(b"return %v12", b"return %v6")
    program = HeirProgram(source, "ckks", "f", "min-slot-count=8 scaling-mod-bits=50", 1024)
    case = Case(program, [[1.0] * 8], [[1.0] * 8])
    assert failures({"large scale": (case, program.optimized(["-q", "--max-depth=4"]))}, tmp_path) == {}
    with pytest.raises(Error, match="needs a `first-mod-bits` of 58 or more, not 55"):
        replace(program, options=f"{program.options} first-mod-bits=55").optimized(["-q", "--max-depth=4"])


def test_the_runner_keeps_our_result_if_the_others_fail(monkeypatch, capfd) -> None:
    for variant in ("stock", "clear"):
        monkeypatch.setattr(HeirProgram, variant, lambda _: Emitted("package x\nfunc Sums() { no }", "sums"))
    monkeypatch.setattr(sys, "argv", ["", str(ROOT / "examples" / "heir_sums.mlir"), "--scheme=bgv", "2", "3", "5"])
    assert lattigo.main() == 0
    output = capfd.readouterr()
    assert output.out.startswith("71,") and "the result is not checked" in output.err


def test_the_runner_takes_torchs_form_and_a_file(tmp_path: Path) -> None:
    (tmp_path / "x.csv").write_text("x\n0.5\n-1\n0\n2\n")
    done = command("lattigo", wrong("torch_sigmoid"), "--scheme=ckks", "--rounds=1", f"@{tmp_path / 'x.csv'}")
    assert done.returncode == 0, done.stderr
    assert list(map(float, done.stdout.split(","))) == pytest.approx([0.622, 0.269, 0.5, 0.881], abs=0.01)


@pytest.mark.parametrize(("depth", "sizes"), [(1, "55:45"), (3, "30:24"), (4, "55:45"), (6, "55:45"), (17, "40:30")])
def test_the_summary_compares_with_the_parameters_that_heir_chooses(depth: int, sizes: str) -> None:
    ty = "tensor<8xf32>"
    squares = "".join(f"%x{n + 1} = arith.mulf %x{n}, %x{n} : {ty}\n" for n in range(depth))
    source = f"func.func @f(%x0: {ty} {{secret.secret}}) -> {ty} {{\n{squares}return %x{depth} : {ty}\n}}"
    first, scale = sizes.split(":")
    program = HeirProgram(
        source.encode(), "ckks", "f", f"min-slot-count=8 {LONG_CHAIN} first-mod-bits={first} scaling-mod-bits={scale}"
    )
    figures = report(program.front().decode(), "--max-depth=auto", f"--heir-sizes={sizes}")
    for parameters, code in (
        (figures["heir_alone"]["parameters"], program.stock().code),
        (figures["parameters"], program.optimized(["-q", "--max-depth=auto"]).code),
    ):
        log_n, *primes = re.findall(r"LogN: (\d+),\s*Q: \[\]uint64\{(.*?)\},\s*P: \[\]uint64\{(.*?)\}", code)[0]
        bits = [[round(np.log2(float(prime))) for prime in own.split(",")] for own in primes]
        assert [1 << int(log_n), *bits] == [
            parameters[key] for key in ("ring_dimension", "prime_bits", "special_prime_bits")
        ]
