"""A file as written, as the upstream tool prints it, and in generic form gets one report.

`FORMS_SEEDS=1000-2000` runs other random programs.
"""

import os
import re
import subprocess
from pathlib import Path
from typing import Any

import pytest
from conftest import ROOT, folder, report, run
from relin_opt.heir.tools import locate
from upstream_programs import upstream_program

SEEDS = range(*map(int, os.environ.get("FORMS_SEEDS", "0-100").split("-")))
MLIR_OPT = ["mlir-opt", "--allow-unregistered-dialect"]
FILES = [*ROOT.glob("snapshots/*/*.mlir"), *ROOT.glob("tests/*/*.mlir"), *ROOT.glob("examples/*.mlir")]
FILES += folder("HEIR_CASES_DIR").glob("*.mlir")
# It has custom forms that no upstream tool knows.
UNREADABLE = {"unknown_ops"}


def figures(text: str) -> dict[str, Any]:
    """The report, without the names and lines that printing changes."""
    found = report(text)
    kept = ("function", "from", "to", "runs", "cost")
    found["placement"] = sorted([str(relin[key]) for key in kept] for relin in found["placement"])
    return found


def assert_one_report(text: str, tool: list[str]) -> None:
    expected = figures(text)
    assert figures(run(*tool, stdin=text)) == expected
    assert figures(run(*tool, "--mlir-print-op-generic", "--mlir-print-debuginfo", stdin=text)) == expected


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("is_heir", [True, False], ids=["heir", "fhe"])
def test_random_programs(is_heir: bool, seed: int) -> None:
    text, tool = upstream_program(seed, is_heir), [locate("heir-opt")] if is_heir else MLIR_OPT
    assert_one_report(text, tool)
    # The upstream tool takes what we print, too.
    for emit in ("ir", "generic"):
        placed = run(*tool, stdin=run("relin-opt", f"--emit={emit}", stdin=text))
        assert report(placed)["cost"] == report(text)["cost"]


@pytest.mark.parametrize(
    "path",
    [path for path in FILES if path.parent.name != "errors" and path.stem not in UNREADABLE],
    ids=lambda path: path.stem,
)
def test_our_files(path: Path) -> None:
    for text in path.read_text().split("// -----\n"):
        if not re.sub(r"//.*", "", text).strip():
            continue
        if subprocess.run([locate("heir-opt")], input=text, text=True, capture_output=True).returncode == 0:
            assert_one_report(text, [locate("heir-opt")])
            continue
        # MLIR cannot read the custom form of `fhe`, so we spell it out first.
        generic = run("relin-opt", "--emit=generic", stdin=text)
        # Its false statement is taken out, and the target that it names with it.
        target = ["--target=seal-ckks"] * (path.stem == "stale_parameters")
        assert report(generic, *target)["cost"] == report(text)["cost"]
        assert_one_report(generic, MLIR_OPT)
