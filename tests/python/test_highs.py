"""Our optimum against that of HiGHS, on the program that `--emit lp` prints."""

from pathlib import Path

import highspy
import pytest
from conftest import ROOT, report, run

SETTINGS = [
    ["--max-length=3"],
    ["--max-length=4"],
    ["--max-length=5", "--relin-cost=25"],
    ["--max-length=64", "--relin-cost=40"],
    ["--relin-cost=6"],
    ["--target=heir"],
    ["--target=openfhe-ckks", "--max-length=4"],
    ["--target=openfhe-bfv", "--max-length=5", "--mul-cost=100"],
]


def assert_same_optimum(program: str, flags: list[str], folder: Path) -> None:
    path = folder / "program.lp"
    run("relin-opt", *flags, "--emit=lp", "-o", path, stdin=program)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    ours = report(program, *flags, "--time-limit=60")
    assert ours["cost"] == ours["lower_bound"] == round(highs.getObjectiveValue())
    assert ours["optimal"] == (ours["opaque_ops"] == 0)


@pytest.mark.parametrize("flags", SETTINGS, ids=" ".join)
@pytest.mark.parametrize("seed", range(12))
def test_random_circuits(seed: int, flags: list[str], tmp_path: Path) -> None:
    shape = [f"--ops={[40, 150, 900][seed % 3]}", f"--window={[6, 40][seed % 2]}", f"--products={25 + 3 * seed}"]
    rescale = ["--rescale"] if seed % 4 == 3 else []
    assert_same_optimum(run("relin-opt", "gen", "random", f"--seed={seed}", *shape, *rescale), flags, tmp_path)


@pytest.mark.parametrize("flags", SETTINGS, ids=" ".join)
@pytest.mark.parametrize("kind", ["logistic", "network", "sbox", "polynomial --degree=4", "triples --terms=9"])
def test_applications(kind: str, flags: list[str], tmp_path: Path) -> None:
    assert_same_optimum(run("relin-opt", "gen", *kind.split()), flags, tmp_path)


@pytest.mark.parametrize("path", sorted(ROOT.glob("snapshots/control/*.mlir")), ids=lambda path: path.stem)
def test_loops_branches_and_calls(path: Path, tmp_path: Path) -> None:
    assert_same_optimum(path.read_text(), [], tmp_path)
