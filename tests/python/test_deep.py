"""`--max-depth` on HEIR's IR, through its back half and on Lattigo; and on the public networks, by the model."""

import gzip
import json
import re
from dataclasses import replace
from pathlib import Path

import pytest
from conftest import ROOT, folder, report, run
from random_programs import Case
from relin_opt.heir.call import Call
from relin_opt.heir.pipeline import compile_program
from relin_opt.heir.program import HeirProgram
from relin_opt.process import Error
from test_hazards import deep_cases
from test_lattigo import failures

# By program and depth.
FEWEST = {
    "inverse": {6: 4, 10: 2},
    "sort4": {6: 6, 10: 3},
    "training": {6: 4, 10: 3},
    "residual": {6: 7, 10: 3},
    "kernels": {11: 2},
    "short_loop": {10: 0},
}
# In seconds, as written and with each doubling as a sum: what a trial of the same search reached.
NETWORKS = {
    "resnet20_silu": (2952, 1585),
    "resnet20_relu": (4223, 2324),
    "squeezenet_silu": (2398, 1734),
    "vgg16_silu": (3402, 2331),
    "mobilenet_silu": (5324, 3411),
    "alexnet_relu": (8100, 4922),
}


def source(name: str) -> bytes:
    return (ROOT / "tests" / "deep" / "heir" / f"{name}.mlir").read_bytes()


def test_the_fewest_bootstraps_decrypt(tmp_path: Path) -> None:
    emitted, figures = {}, tmp_path / "report.json"
    for name, case in deep_cases(list(FEWEST), "", tmp_path).items():
        for depth, fewest in FEWEST[name].items():
            code = case.program.optimized(["-q", f"--max-depth={depth}", f"--report={figures}"])
            assert json.loads(figures.read_text())["executed_bootstraps"] == fewest, (name, depth)
            emitted[f"{name} {depth}"] = (case, code)
        emitted[f"{name} regrouped"] = (case, case.program.optimized(["-q", "--max-depth=7", "--regroup"]))
    assert failures(emitted, tmp_path / "go") == {}


def test_loops_decrypt_with_any_count(tmp_path: Path) -> None:
    def case(name: str, arguments: list[list[float]], result: float) -> Case:
        # Neither of these parts of HEIR takes an unknown count.
        without = "enable-arithmetization=false enable-split-preprocessing=false" * (name == "unknown_count")
        options = f"min-slot-count=8 {without}"
        return Case(HeirProgram(source(name), "ckks", "f", options, 512), arguments, [[result] * 8])

    def newton(trips: int) -> float:
        return (1 - (1 - 1.25 * 0.02) ** 2**trips) / 1.25

    cases = {
        "power": case("power_loop", [[0.995] * 8], 0.995**101),
        "newton": case("newton_loop", [[1.25] * 8, [0.02] * 8], newton(16)),
    }
    for trips in (0, 1, 5, 7):
        cases[f"{trips} trips"] = case("unknown_count", [[1.25] * 8, [0.02] * 8, [trips]], newton(trips))
    emitted = {name: (one, one.program.optimized(["-q", "--max-depth=6"])) for name, one in cases.items()}
    assert failures(emitted, tmp_path) == {}


def test_the_parameters_are_secure_unless_the_ring_is_forced(capfd: pytest.CaptureFixture[str]) -> None:
    program = HeirProgram(source("training"), "ckks", "f", "min-slot-count=64")
    for depth, bootstraps in (("10", True), ("auto", False)):
        code = program.optimized([f"--max-depth={depth}"]).code
        assert set(re.findall(r"LogN: +(?:utils.Pointy\()?(\d+)", code)) == {"16"}
        assert ("Bootstrap(" in code) == bootstraps and "not secure" not in capfd.readouterr().err
    replace(program, ring_dimension=1 << 15).optimized(["--max-depth=10"])
    assert "not secure" in capfd.readouterr().err


def test_openfhe_gets_only_a_plan_with_no_bootstrap(capfd: pytest.CaptureFixture[str]) -> None:
    call = Call.of(["--annotate-module=backend=openfhe scheme=ckks", "--mlir-to-ckks", "--scheme-to-openfhe"])
    assert b"openfhe.bootstrap" not in compile_program(source("inverse"), call, ["--max-depth=20"])
    with pytest.raises(Error):
        compile_program(source("inverse"), call, ["--max-depth=10"])
    assert "manual scaling" in capfd.readouterr().err


@pytest.mark.parametrize("name", NETWORKS)
def test_a_network_costs_no_more_than_its_reference(name: str) -> None:
    networks = folder("NETWORKS_DIR")
    program = gzip.decompress((networks / f"{name}.mlir.gz").read_bytes()).decode()
    flags = [f"--target={networks / 'published.toml'}", "--max-depth=13", "--time-limit=100"]
    as_written, with_free_doublings = NETWORKS[name]
    assert report(program, *flags)["cost"] <= 1.02 * as_written * 1e6
    regrouped = run("relin-opt", *flags, "--regroup", stdin=program)
    checked = json.loads(run("relin-opt", "check", *flags, "--report=-", stdin=regrouped))
    assert round(checked["cost"] / 1e6) <= with_free_doublings
