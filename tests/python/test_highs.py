"""Our optimum against that of HiGHS, on the program that `--emit lp` prints and on one for bootstraps."""

import random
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


Op = tuple[str, int, int]


def deep_circuit(seed: int, size: int) -> list[Op]:
    """Values 0 and 1 are the arguments. No two ops are equal, and all lead to the last."""
    draw, ops = random.Random(seed), list[Op]()
    while len(ops) < size:
        count = len(ops) + 2
        a, b = sorted(draw.randrange(max(0, count - [4, 8, 16][seed % 3]), count) for _ in range(2))
        if (op := (draw.choice(["mul", "add"]), a, b)) not in ops:
            ops.append(op)
    used = {value for _, *operands in ops for value in operands}
    for loose in [value for value in range(2, size + 1) if value not in used]:
        ops.append(("sub", loose, len(ops) + 1))
    return ops


def fewest_bootstraps(ops: list[Op], depth: int) -> int:
    """From the rules alone: a value is made no higher than its operands allow, and a bootstrap lifts it."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    usable, bootstraps = [highs.addVariable(0, depth) for _ in range(2)], []
    for name, *operands in ops:
        made = highs.addVariable(0, depth)
        for operand in operands:
            highs.addConstr(made <= usable[operand] - (name == "mul"))
        bootstraps.append(highs.addBinary())
        usable.append(highs.addVariable(0, depth))
        highs.addConstr(usable[-1] <= made + depth * bootstraps[-1])
    highs.minimize(sum(bootstraps))
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return round(highs.getObjectiveValue())


@pytest.mark.parametrize("seed", range(12))
def test_bootstraps_on_100_ops(seed: int, tmp_path: Path) -> None:
    ops, depth = deep_circuit(seed, 100), [3, 5, 7, 4][seed % 4]
    body = "".join(f"%{index} = fhe.{name} %{a}, %{b}\n" for index, (name, a, b) in enumerate(ops, 2))
    program = f"func.func @f(%0: !fhe.ct, %1: !fhe.ct) -> !fhe.ct<2> {{\n{body}return %{len(ops) + 1}\n}}\n"
    target = tmp_path / "flat.toml"
    rules = run("relin-opt", "targets", "lattigo-ckks").split("[costs]")[0]
    target.write_text(f"{rules}[costs]\nrelin = [10, 11]\nbootstrap.base = 1000000\n")
    ours = report(program, f"--target={target}", f"--max-depth={depth}")
    assert ours["least_bootstraps"] <= fewest_bootstraps(ops, depth) == ours["bootstraps"] > 0
