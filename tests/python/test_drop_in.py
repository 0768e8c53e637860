"""`relin-opt-heir` in the place of `heir-opt`."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT, run

TOOL = [sys.executable, "-m", "relin_opt.heir"]
SUMS = ROOT / "examples" / "heir_sums.mlir"
REAL = re.sub(r"(add|mul)i", r"\1f", SUMS.read_text()).replace("i32", "f32").replace("%s5, %a :", "%s5, %ab :")
ANNOTATE = "--annotate-module=backend=lattigo scheme="


def outcome(*command: object, stdin: str = "") -> tuple[int, str, str]:
    done = subprocess.run(list(map(str, command)), input=stdin, capture_output=True, text=True, check=False)
    return done.returncode, done.stdout, done.stderr


@pytest.fixture
def installed(tmp_path: Path) -> Path:
    """The command, as a wheel installs it."""
    script = tmp_path / "bin" / "relin-opt-heir"
    script.parent.mkdir()
    script.write_text((ROOT / "python/data/scripts/relin-opt-heir").read_text().replace("python", sys.executable, 1))
    script.chmod(0o755)
    return script


@pytest.mark.parametrize(
    "words",
    [
        [SUMS, "--canonicalize", "--mlir-print-op-generic"],
        [SUMS, "-operation-balancer", "--mlir-elide-elementsattrs-if-larger", "4"],
        ["--version"],
        ["no-such-file.mlir"],
        [SUMS, "--mlir-to-secret-arithmetic"],
    ],
)
def test_a_call_with_no_scheme_pipeline_passes_through(words: list[str]) -> None:
    assert outcome(*TOOL, *words) == outcome("heir-opt", *words)


@pytest.mark.parametrize(
    "words",
    [
        [f"{ANNOTATE}ckks", "--torch-linalg-to-ckks=min-slot-count=8"],
        [f"{ANNOTATE}ckks", "-mlir-to-ckks", "--mlir-elide-elementsattrs-if-larger", "4", "--verify-each"],
        [
            "--pass-pipeline",
            "builtin.module(annotate-module{backend=lattigo scheme=ckks}, mlir-to-ckks, scheme-to-lattigo)",
        ],
        [
            f"{ANNOTATE}ckks",
            "--mlir-to-ckks",
            "--scheme-to-lattigo",
            "--mlir-print-op-generic",
            "--mlir-print-debuginfo",
        ],
        ["--mlir-to-ckks"],
    ],
)
def test_each_way_to_ask_for_a_pipeline_is_optimized(words: list[str]) -> None:
    status, output, _ = outcome(*TOOL, *words, stdin=REAL)
    assert (status, output.count("ckks.relinearize")) == (0, 1)
    assert outcome("heir-opt", *words, stdin=REAL)[1].count("ckks.relinearize") > 1


def test_each_piece_of_a_split_file_is_optimized() -> None:
    output = run(*TOOL, f"{ANNOTATE}ckks", "--mlir-to-ckks", "--split-input-file", stdin=f"{REAL}// -----\n{REAL}")
    assert [piece.count("ckks.relinearize") for piece in output.split("// -----")] == [1, 1]


def test_a_pipeline_with_no_slot_runs_as_stock_with_a_warning() -> None:
    words = ["--annotate-module=backend=openfhe scheme=ckks", "--mlir-to-ckks=ciphertext-management-style=orbit-ilp"]
    # HEIR's own scale analysis fails on arithmetic in this style.
    program = "func.func @f(%a: f32 {secret.secret}) -> f32 { return %a : f32 }"
    status, output, messages = outcome(*TOOL, *words, stdin=program)
    assert (status, output) == (0, run("heir-opt", *words, stdin=program))
    assert "warning: this pipeline has no slot" in messages


def test_a_result_that_is_exposed_to_heirs_buffers_gets_a_warning() -> None:
    flags = [SUMS, f"{ANNOTATE}bgv", "--mlir-to-bgv"]
    front = run(*TOOL, *flags, "--stop-after=front")
    assert "relin-opt-heir" in outcome("relin-opt", stdin=front)[2]
    assert "warning" in outcome(*TOOL, *flags)[2]
    assert "warning" not in outcome(*TOOL, *flags, "--scheme-to-lattigo")[2]


def test_lowering_in_a_call_of_its_own_is_as_safe() -> None:
    flags = [ROOT / "tests/decrypt/sum_and_fresh.mlir", f"{ANNOTATE}bgv", "--mlir-to-bgv"]
    placed = run(*TOOL, *flags)
    assert run(*TOOL, "--scheme-to-lattigo", stdin=placed) == run(*TOOL, *flags, "--scheme-to-lattigo")
    assert run(*TOOL, "--scheme-to-lattigo", stdin=placed) != run("heir-opt", "--scheme-to-lattigo", stdin=placed)


def test_heirs_python_front_end_takes_it(installed: Path, tmp_path: Path) -> None:
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "heir.md").read_text(), re.DOTALL)
    # With `debug`, the front end keeps what heir-opt gave it.
    (tmp_path / "example.py").write_text(example.replace("config=config", "config=config, debug=True"))
    environment = {**os.environ, "PATH": f"{installed.parent}:{os.environ['PATH']}", "TMPDIR": str(tmp_path)}
    subprocess.run([sys.executable, tmp_path / "example.py"], env=environment, capture_output=True, check=True)
    (output,) = (path.read_text() for path in tmp_path.glob("*/*.out.mlir"))
    assert (output.count("bgv.mul "), output.count("bgv.relinearize")) == (2, 1)


def test_it_does_not_call_itself_for_ever(installed: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("HEIR_OPT", str(installed))
    status, _, messages = outcome(installed, "--version")
    assert status == 1 and "set HEIR_OPT to the real one" in messages
