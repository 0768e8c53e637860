"""Programs through HEIR's whole pipeline, with relin-opt in the slot, to emitted code."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT, folder, report, run

TOOL = [sys.executable, "-m", "relin_opt.heir"]
EMIT = {"openfhe": "--emit-openfhe-pke", "lattigo": "--emit-lattigo"}
# Relins executed under the target `heir`, and under the OpenFHE and Lattigo targets that the module names.
EXECUTED = {
    "correlate": (8, 1, 1),
    "matmul": (9, 6, 6),
    "power": (3, 3, 3),
    "shared_product": (2, 2, 2),
    "accumulate_ckks": (1, 1, 1),
    "dot_bfv": (2, 2, 1),
    "nested_ckks": (1, 1, 1),
    "polynomial_ckks": (3, 3, 3),
    "slices_ckks": (1, 1, 1),
    "unequal_bgv": (2, 1, 2),
    "wide_ckks": (4, 4, 4),
}


def source(name: str) -> Path:
    own = ROOT / "tests" / "heir" / f"{name}.mlir"
    return own if own.exists() else folder("HEIR_CASES_DIR") / f"{name}.mlir"


def flags_of(path: Path, backend: str) -> list[str]:
    header = dict(re.findall(r"^// (scheme|flags): (.*)$", path.read_text(), re.MULTILINE))
    scheme = header["scheme"]
    return [f"--annotate-module=backend={backend} scheme={scheme}", f"--mlir-to-{scheme}={header['flags']}"]


@pytest.mark.parametrize("backend", EMIT)
@pytest.mark.parametrize("target", ["--target=heir", ""])
@pytest.mark.parametrize("name", EXECUTED)
def test_heir_lowers_the_result(name: str, target: str, backend: str, tmp_path: Path) -> None:
    path, figures = source(name), tmp_path / "report.json"
    options = f"--relin-opt={target} --report={figures}"
    lowered = run(*TOOL, path, *flags_of(path, backend), f"--scheme-to-{backend}", options)
    code, ours = run("heir-translate", EMIT[backend], stdin=lowered), json.loads(figures.read_text())
    assert ours["executed_relins"] == EXECUTED[name][0 if target else 1 + list(EMIT).index(backend)]
    assert ours["optimal"]
    assert len(re.findall(r"(?:->|\.)Relinearize\w*\(", code)) == ours["relins"]


@pytest.mark.parametrize("name", ["correlate", "matmul", "power", "shared_product"])
def test_every_form_of_the_same_ir_gets_the_same_placement(name: str) -> None:
    given = (folder("HEIR_CASES_DIR") / f"{name}.mgmt.mlir").read_text()
    expected = run("heir-opt", stdin=run("relin-opt", stdin=given))
    generic = run("heir-opt", "--mlir-print-op-generic", "--mlir-print-debuginfo", stdin=given)
    assert run("heir-opt", stdin=run("relin-opt", stdin=generic)) == expected
    assert run("heir-opt", stdin=run("relin-opt", "--emit=generic", stdin=given)) == expected
    assert report(expected)["cost"] == report(given)["cost"]


@pytest.mark.parametrize("name", ["correlate", "matmul", "nested_ckks", "polynomial_ckks", "unequal_bgv"])
def test_heirs_own_analysis_finds_the_dimensions_that_we_wrote(name: str) -> None:
    def dimensions(text: str) -> list[bool]:
        lines = [line for line in text.splitlines() if "mgmt.init" not in line]
        return ["dimension = 3" in attribute for attribute in re.findall(r"#mgmt\.mgmt<.*?>", "".join(lines))]

    path = source(name)
    ours = run("heir-opt", stdin=run(*TOOL, path, *flags_of(path, "openfhe"), "--stop-after=relin-opt"))
    assert any(dimensions(ours))
    assert dimensions(run("heir-opt", "--annotate-mgmt", stdin=ours)) == dimensions(ours)


@pytest.mark.parametrize("path", sorted(ROOT.glob("snapshots/heir/*.mlir")), ids=lambda path: path.stem)
@pytest.mark.parametrize("emit", ["ir", "generic"])
def test_heir_reads_the_snapshots(path: Path, emit: str) -> None:
    assert "mgmt.relinearize" in run("heir-opt", stdin=run("relin-opt", path, "--emit", emit))


@pytest.mark.parametrize(
    ("flags", "program", "message"),
    [
        (["--canonicalize", "--stop-after=front"], "", "give one of --mlir-to-bgv"),
        (["--mlir-to-bgv=no-such-option=1"], "", "heir-opt refused its flags"),
        (["--mlir-to-bgv"], "func.func @f(", "heir-opt failed before relin-opt"),
    ],
)
def test_a_failure_writes_nothing(flags: list[str], program: str, message: str, tmp_path: Path) -> None:
    output = tmp_path / "out.mlir"
    done = subprocess.run([*TOOL, *flags, "-o", output], input=program, capture_output=True, text=True, check=False)
    assert done.returncode == 1 and message in done.stderr and not output.exists()


@pytest.mark.parametrize(
    ("lowering", "is_manual"),
    [
        ("--scheme-to-openfhe", True),
        ("--scheme-to-openfhe=entry-function=ENTRY", True),
        ("--scheme-to-openfhe=scaling-technique-fixed-manual=false", False),
    ],
)
def test_levels_set_openfhe_to_manual_scaling_or_say_so(lowering: str, is_manual: bool) -> None:
    path = source("polynomial_ckks")
    entry = re.findall(r"func.func @(\w+)", path.read_text())[0]
    command = [*TOOL, str(path), *flags_of(path, "openfhe"), lowering.replace("ENTRY", entry), "--relin-opt=--levels"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert ("scalingTechniqueFixedManual = true" in done.stdout) == is_manual
    assert ("then these levels have no effect" in done.stderr) != is_manual
    assert "FIXEDMANUAL" in run("heir-translate", EMIT["openfhe"], stdin=done.stdout) or not is_manual


@pytest.mark.parametrize("name", ["correlate", "matmul", "accumulate_ckks", "nested_ckks", "polynomial_ckks"])
def test_heirs_own_analysis_finds_the_levels_that_we_wrote(name: str) -> None:
    def levels(text: str) -> list[str]:
        return re.findall(r"level = (\d+)", "".join(line for line in text.splitlines() if "mgmt.init" not in line))

    path = source(name)
    ours = run(*TOOL, path, *flags_of(path, "lattigo"), "--relin-opt=--levels", "--stop-after=relin-opt")
    run("relin-opt", "check", "--levels", "--optimal", stdin=ours)
    assert levels(run("heir-opt", "--annotate-mgmt", stdin=ours)) == levels(run("heir-opt", stdin=ours))
