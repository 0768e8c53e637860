"""What HEIR emits from our placements, compiled with Go and run on Lattigo.

`LATTIGO_SEEDS=1000-1500` runs other random programs.
"""

import json
import math
import os
import random
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest
import tomllib
from conftest import ROOT, folder, report, run
from random_programs import Case, random_case
from relin_opt.heir.call import Call
from relin_opt.heir.pipeline import compile_program
from relin_opt.heir.program import HeirProgram, numbers_for, signatures
from relin_opt.heir.tools import checked
from relin_opt.process import Error
from relin_opt.runners.golang import Emitted, build, execute, go

SCHEMES = ["bgv", "bfv", "ckks"]
SEEDS = range(*map(int, os.environ.get("LATTIGO_SEEDS", "0-80").split("-")))
DECRYPT = {"sum_and_fresh": ([2, 3, 5], 24), "sum_times_itself": ([2, 3, 5], 272), "rotated_sum": ([2, 3, 5, 7], 82)}


def failures(cases: Mapping[str, tuple[Case, Emitted]], scratch: Path) -> dict[str, str]:
    executable = build({name: emitted for name, (_, emitted) in cases.items()}, scratch)
    outcomes = execute([executable], [(name, case.arguments) for name, (case, _) in cases.items()])
    return {
        name: outcome.panic or f"{outcome.results} for {case.results}"
        for (name, (case, _)), outcome in zip(cases.items(), outcomes, strict=True)
        if outcome.panic or not case.program.agrees(outcome.results, case.results)
    }


def compiled(cases: Mapping[str, Case], flags: Sequence[str] = ()) -> dict[str, tuple[Case, Emitted]]:
    """Leaves out a program only if HEIR refuses it without us too."""

    def attempt(case: Case) -> Emitted | None:
        try:
            return case.program.optimized(["--quiet", *flags])
        except Error as error:
            assert "heir-opt failed" in str(error), case.program.source.decode()
            with pytest.raises(Error):
                case.program.stock()
            return None

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        codes = pool.map(attempt, cases.values())
    return {name: (case, code) for (name, case), code in zip(cases.items(), codes, strict=True) if code}


def piped_by_hand(program: HeirProgram) -> Emitted:
    *to_scheme, lowering = program.flags()
    placed = compile_program(program.source, Call.of(to_scheme), ["--quiet"])
    return program.emit(checked([lowering], placed, "on the way to Lattigo"))


def decrypt_cases() -> dict[str, Case]:
    cases = {}
    for name, (numbers, result) in DECRYPT.items():
        text = (ROOT / "tests" / "decrypt" / f"{name}.mlir").read_text()
        real = re.sub(r"(add|mul)i", r"\1f", text).replace("i32", "f32").replace("<1>", "<1.0>")
        for scheme in SCHEMES:
            program = HeirProgram((real if scheme == "ckks" else text).encode(), scheme, "f")
            cases[f"{name} {scheme}"] = Case(program, [[number] * 8 for number in numbers], [[result] * 8])
    return cases


def test_random_programs_decrypt_to_the_clear_result(tmp_path: Path) -> None:
    cases = compiled({str(seed): random_case(seed) for seed in SEEDS})
    assert failures(cases, tmp_path) == {}
    schemes = Counter(case.program.scheme for case, _ in cases.values())
    assert len(cases) >= 0.8 * len(SEEDS) and all(schemes[scheme] >= len(SEEDS) / 8 for scheme in SCHEMES)
    sources = b"".join(case.program.source for case, _ in cases.values())
    assert all(feature in sources for feature in (b"affine.for", b"rotate", b"tensor<16x", b"dense<", b"%w,"))


@pytest.mark.parametrize(
    ("flags", "scheme", "seeds"),
    [
        (["--levels"], "ckks", SEEDS[:40]),
        (["--levels", "--rescale-long"], "ckks", SEEDS[40:55]),
        (["--regroup"], None, SEEDS[:40]),
        (["--regroup", "--levels"], "ckks", SEEDS[40:65]),
    ],
    ids=["levels", "rescale-long", "regroup", "both"],
)
def test_random_programs_decrypt_with_the_other_passes(
    flags: list[str], scheme: str | None, seeds: range, tmp_path: Path
) -> None:
    cases = compiled({str(seed): random_case(seed, scheme, "--regroup" in flags) for seed in seeds}, flags)
    assert len(cases) >= 0.75 * len(seeds) and failures(cases, tmp_path) == {}
    # The flags did something.
    for case, _ in list(cases.values())[:12]:
        front = compile_program(case.program.source, Call.of(case.program.flags()), [], "front").decode()
        figures = report(front, *flags)
        if figures["regroupings"] > 0 or ("--regroup" not in flags and figures["cost"] < figures["eager_cost"]):
            return
    pytest.fail("no program was changed")


@pytest.mark.parametrize("first", [0, 2])
def test_a_loop_that_rotates_by_its_counter_is_peeled(first: int, tmp_path: Path) -> None:
    text = (ROOT / "tests" / "heir" / "turned_by_counter_ckks.mlir").read_text().replace("= 0 to", f"= {first} to")
    program = HeirProgram(text.encode(), "ckks", "f", "min-slot-count=8 enable-arithmetization=false")
    x, y = [slot / 8 for slot in range(8)], [1 - slot / 5 for slot in range(8)]
    start = [x[(slot + 1) % 8] * y[(slot + 1) % 8] for slot in range(8)]
    clear = [start[slot] + sum(x[slot] * y[(slot + by) % 8] for by in range(first, 6)) for slot in range(8)]
    figures = tmp_path / "report.json"
    cases = compiled({"peeled": Case(program, [x, y], [clear])}, ["--regroup", f"--report={figures}"])
    assert len(cases) == 1 and failures(cases, tmp_path / "go") == {}
    assert json.loads(figures.read_text()).items() >= {"regroupings": 1, "executed_relins": 2}.items()


def test_levels_are_planned_through_a_kernel(tmp_path: Path) -> None:
    source = (ROOT / "tests" / "levels" / "heir" / "exponential.mlir").read_bytes()
    a, b = [x / 10 for x in range(-4, 4)], [0.5] * 8
    clear = [math.exp(x * x - y * y) * x + y * y for x, y in zip(a, b, strict=True)]
    case = Case(HeirProgram(source, "ckks", "f", "min-slot-count=8"), [a, b], [clear])
    figures = tmp_path / "report.json"
    cases = compiled({"exponential": case}, ["--levels", f"--report={figures}"])
    assert len(cases) == 1 and failures(cases, tmp_path / "go") == {}
    assert json.loads(figures.read_text()).items() >= {"kept_parts": 0, "relins": 2, "eager_relins": 3}.items()


@pytest.mark.parametrize("flags", [[], ["--target=heir"], ["--strategy=lazy"]], ids=str)
def test_mixed_lengths_decrypt(flags: list[str], tmp_path: Path) -> None:
    cases = compiled(decrypt_cases(), flags)
    assert len(cases) == 9 and failures(cases, tmp_path) == {}


def test_bfv_keeps_the_noise_that_heir_expects(tmp_path: Path) -> None:
    """These add values of several depths, and outgrow HEIR's parameters if Lattigo has to match their scales."""
    cases = compiled({str(seed): random_case(seed, "bfv") for seed in (19, 31, 55, 171)})
    assert len(cases) == 4 and failures(cases, tmp_path) == {}


def test_the_same_programs_are_wrong_with_heirs_own_buffers(tmp_path: Path) -> None:
    cases = {name: (case, piped_by_hand(case.program)) for name, case in decrypt_cases().items()}
    assert {name.split()[1] for name in failures(cases, tmp_path)} == set(SCHEMES)


def test_the_heir_cases_decrypt(tmp_path: Path) -> None:
    paths = [*ROOT.glob("tests/heir/*.mlir"), *folder("HEIR_CASES_DIR").glob("*.mlir")]
    programs, arguments = {}, {}
    for path in (path for path in paths if ".mgmt" not in path.name):
        header = dict(re.findall(r"^// (scheme|flags): (.*)$", path.read_text(), re.MULTILINE))
        ((entry, types),) = signatures(path.read_bytes()).items()
        programs[path.stem] = HeirProgram(path.read_bytes(), header["scheme"], entry, header["flags"])
        draw = random.Random(1)
        arguments[path.stem] = [numbers_for(ty, None, draw) for ty in types]
    clear = build({name: program.clear() for name, program in programs.items()}, tmp_path / "clear")
    results = dict(zip(programs, execute([clear], list(arguments.items())), strict=True))
    cases = compiled({name: Case(programs[name], arguments[name], results[name].results) for name in programs})
    assert len(cases) == 12 and failures(cases, tmp_path / "encrypted") == {}


def test_each_of_several_functions_can_be_the_entry(tmp_path: Path) -> None:
    cases, single = {}, decrypt_cases()
    for scheme in SCHEMES:
        parts = {name: single[f"{name} {scheme}"] for name in DECRYPT}
        source = b"".join(case.program.source.replace(b"@f(", f"@{name}(".encode()) for name, case in parts.items())
        for name, case in parts.items():
            cases[f"{name} {scheme}"] = replace(case, program=HeirProgram(source, scheme, name))
    emitted = compiled(cases)
    assert len(emitted) == 9 and failures(emitted, tmp_path) == {}


def test_a_function_that_calls_another_decrypts(tmp_path: Path) -> None:
    cases = {}
    for scheme in SCHEMES:
        case = decrypt_cases()[f"sum_and_fresh {scheme}"]
        ty, letter = ("tensor<8xf32>", "f") if scheme == "ckks" else ("tensor<8xi32>", "i")
        caller = f"""func.func @outer(%a: {ty} {{secret.secret}}, %b: {ty} {{secret.secret}}) -> {ty} {{
          %x = func.call @f(%a, %b, %b) : ({ty}, {ty}, {ty}) -> {ty}
          %y = arith.add{letter} %x, %a : {ty}
          return %y : {ty}
        }}"""
        source = case.program.source.replace(b"func.func", b"func.func private") + caller.encode()
        # HEIR itself gets a call with secrets wrong, unless it is inlined first.
        inlined = checked(["--inline"], source, "to inline")
        cases[scheme] = Case(HeirProgram(inlined, scheme, "outer"), [[2] * 8, [3] * 8], [[20] * 8])
    emitted = compiled(cases)
    assert len(emitted) == 3 and failures(emitted, tmp_path) == {}


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_targets_rules_are_what_lattigo_does(scheme: str) -> None:
    verdicts = json.loads(go(["run", "./probe", f"-scheme={scheme}", "rules"]))
    rules = tomllib.loads(run("relin-opt", "targets", f"lattigo-{scheme}"))["rules"]

    def right(*names: str) -> bool:
        return all(verdicts[name] == "right" for name in names)

    assert right("long + long", "long - long", "relin long", "rescale long")
    assert rules["unequal_sums"] == right("long + short", "short + long")
    differences = right("long - short") and (right("short - long") or "longer_first")
    assert rules.get("unequal_differences", rules["unequal_sums"]) == differences
    assert rules["plaintext_on_long"] == right("long + plain", "long - plain", "long * plain")
    assert (rules["max_length"], verdicts["long * short"], verdicts["rotate long"]) == (3, "refused", "refused")
    assert verdicts["short + short into a used long buffer"] == "wrong"


def test_a_measured_target_can_be_used(tmp_path: Path) -> None:
    flags = ["--target=lattigo-bgv", "--ring-dimension=4096", "--depth=2", "--repeats=3"]
    run(sys.executable, "-m", "relin_opt.fhe", "measure", *flags, "-o", tmp_path / "mine.toml")
    assert len(tomllib.loads((tmp_path / "mine.toml").read_text())["costs"]["relin"]) == 3
    assert run("relin-opt", ROOT / "examples" / "dot.mlir", "--target", tmp_path / "mine.toml").count("fhe.relin") == 1


def lattigo(*arguments: object) -> "subprocess.CompletedProcess[str]":
    command = [
        sys.executable,
        "-m",
        "relin_opt.lattigo",
        ROOT / "examples" / "heir_sums.mlir",
        "--rounds=1",
        *arguments,
    ]
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)


def test_the_command_prints_the_numbers_and_both_times() -> None:
    done = lattigo("--scheme=bgv", 2, 3, 5)
    assert (done.returncode, done.stdout) == (0, "71,71,71,71,71,71,71,71\n")
    assert len(re.findall(r"^(relin-opt|stock HEIR): +[\d.]+ ms, as in the clear$", done.stderr, re.MULTILINE)) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["300", "300", "300"], "not the result in the clear"),
        (["1,2"], "takes one finite number, or 8"),
        (["x"], "no list"),
    ],
)
def test_the_command_fails_on_a_wrong_result_or_argument(arguments: list[str], message: str) -> None:
    done = lattigo("--scheme=bgv", *arguments)
    assert done.returncode == 1 and message in done.stderr
