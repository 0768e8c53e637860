"""Each rule of each runnable target against the library itself. Needs the SEAL and OpenFHE bindings."""

import functools
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT, report, run
from relin_opt.process import precision
from relin_opt.runners.connect import connect
from relin_opt.runners.fit import Call
from relin_opt.runners.library import NAMES, KeyPair, Parameters, default_ring_dimension
from relin_opt.runners.rehearsal import Outcome, Rehearsal, Script, rehearse
from relin_opt.runners.trace import Trace

TOOL = [sys.executable, "-m", "relin_opt.fhe"]
HEAD = "func.func @f(%x: !fhe.ct, %y: !fhe.ct, %w: !fhe.pt) -> !fhe.ct<2> {\n%p = fhe.mul %x, %y\n%q = fhe.square %y\n"
# Each puts a long value to one use, in %r.
RULES = {
    "equal sum": "%r = fhe.add %p, %q",
    "equal difference": "%r = fhe.sub %p, %q",
    "long + short": "%r = fhe.add %p, %x",
    "short + long": "%r = fhe.add %x, %p",
    "long - short": "%r = fhe.sub %p, %x",
    "short - long": "%r = fhe.sub %x, %p",
    "long + its own copy": "%c = fhe.relin %p to 2\n%r = fhe.add %p, %c",
    "long + plain": "%r = fhe.add %p, %w",
    "long - plain": "%r = fhe.sub %p, %w",
    "plain - long": "%r = fhe.sub %w, %p",
    "long * plain": "%r = fhe.mul %p, %w",
    "negation": "%r = fhe.neg %p",
    "long * short": "%r = fhe.mul %p, %x",
    "short * long": "%r = fhe.mul %x, %p",
    "long * long": "%r = fhe.mul %p, %q",
    "long squared": "%r = fhe.square %p",
    "4 + 3": "%c = fhe.mul %p, %x\n%r = fhe.add %c, %q",
    "3 - 4": "%c = fhe.mul %p, %x\n%r = fhe.sub %q, %c",
    "4 + 4": "%c = fhe.mul %p, %x\n%d = fhe.mul %y, %q\n%r = fhe.add %c, %d",
    "4 * plain": "%c = fhe.mul %p, %x\n%r = fhe.mul %c, %w",
}
EVERY_OP = f"""{HEAD}%s = fhe.add %p, %q
%low = fhe.rescale %s
%r = affine.for %i = 0 to 3 iter_args(%sum = %low) -> (!fhe.ct) {{
  %turned = fhe.rotate %sum by -1
  %weighted = fhe.sub %w, %turned
  affine.yield %weighted
}}
%one = fhe.constant 1
%cube = fhe.mul %r, %x
%plus = fhe.add %cube, %one
return %plus
}}"""


def longest(target: str) -> int:
    return 5 if target.startswith("openfhe") else 3


@functools.cache
def keys(target: str) -> KeyPair:
    return connect(Parameters(target, default_ring_dimension(target), depth=6), [1, -1], longest(target))


def execute(target: str, program: str) -> Outcome:
    return Rehearsal.under(keys(target), Call(program.encode(), ["--seed=1", "--slots=4"])).outcome()


def with_rule(rule: str) -> str:
    return f"{HEAD}{RULES[rule]}\n%short = fhe.relin %r to 2\nreturn %short\n}}"


def is_legal(target: str, program: str) -> bool:
    command = ["relin-opt", "check", f"--target={target}", f"--max-length={longest(target)}"]
    return subprocess.run(command, input=program, capture_output=True, text=True, check=False).returncode == 0


@pytest.mark.parametrize("target", NAMES)
def test_what_the_target_allows_decrypts_correctly(target: str) -> None:
    allowed = [rule for rule in RULES if is_legal(target, with_rule(rule))]
    assert len(allowed) == {"openfhe-bfv": 8, "openfhe-bgv": 20, "openfhe-ckks": 20}.get(target, 12)
    assert [rule for rule in allowed if not execute(target, with_rule(rule)).correct] == []


@pytest.mark.parametrize("target", NAMES)
@pytest.mark.parametrize("strategy", ["optimal", "lazy", "eager"])
def test_an_optimized_program_decrypts_correctly(target: str, strategy: str) -> None:
    flags = [f"--target={target}", f"--strategy={strategy}", f"--max-length={longest(target)}"]
    assert execute(target, run("relin-opt", *flags, stdin=EVERY_OP)).correct


@pytest.mark.parametrize("rule", ["long + short", "long + plain"])
def test_openfhe_bfv_does_get_wrong_what_its_target_forbids(rule: str) -> None:
    """In a process of its own, since the library may abort."""

    def attempt(program: str, *flags: str) -> "subprocess.CompletedProcess[str]":
        command = [*TOOL, "run", "--target=openfhe-bfv", *flags, "-", "2", "3", "1"]
        return subprocess.run(command, input=program, capture_output=True, text=True, check=False)

    right = "8\n" if rule == "long + short" else "7\n"
    assert "this has length" in attempt(with_rule(rule)).stderr
    unchecked = attempt(with_rule(rule), "--unchecked")
    assert unchecked.returncode != 0 and unchecked.stdout != right
    assert attempt(run("relin-opt", "--target=openfhe-bfv", stdin=with_rule(rule))).stdout == right


def test_64_triple_products_need_one_relin() -> None:
    program = run("relin-opt", "--target=openfhe-ckks", "--max-length=4", stdin=run("relin-opt", "gen", "triples"))
    assert program.count("fhe.relin") == 1
    assert execute("openfhe-ckks", program).correct


@pytest.mark.parametrize("target", ["seal-ckks", "openfhe-bfv"])
def test_a_measured_target_file_can_be_used(target: str, tmp_path: Path) -> None:
    path = tmp_path / "mine.toml"
    run(*TOOL, "measure", f"--target={target}", "--ring-dimension=8192", "--depth=2", "--repeats=1", "-o", path)
    figures = report(EVERY_OP, f"--target={path}")
    assert (figures["target"], figures["costs_in_microseconds"], figures["optimal"]) == (f"my-{target}", True, True)
    assert figures["cost"] > 0


@pytest.mark.parametrize("target", ["seal-ckks", "openfhe-ckks"])
@pytest.mark.parametrize("flags", [[], ["--rescale-long"], ["--regroup"]], ids=str)
@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/levels/*.mlir")), ids=lambda path: path.stem)
def test_planned_levels_are_precise(target: str, flags: list[str], path: Path) -> None:
    planned = run("relin-opt", path, f"--target={target}", "--levels", *flags)
    script = Script(Call(planned.encode(), ["--seed=1", "--slots=64"]), [f"--target={target}"])
    used, outcome = script.plan.parameters, rehearse(script)
    assert used.depth == report(planned, f"--target={target}", "--levels", *flags)["depth"]
    assert outcome.bits_left >= (8 if "--rescale-long" in flags else 15)


@pytest.mark.parametrize("target", NAMES)
@pytest.mark.parametrize(
    "name", ["common_factor", "dependent_sums", "fresh_accumulator", "interleaved_sum", "invariant_product"]
)
def test_a_regrouped_program_decrypts_to_what_its_input_computes(target: str, name: str) -> None:
    given = (ROOT / "snapshots" / "regroup" / f"{name}.mlir").read_text()
    regrouped = run("relin-opt", f"--target={target}", "--regroup", stdin=given)
    clear = Trace.of(given.encode(), ["--seed=1", "--slots=4"] + ["--real"] * target.endswith("ckks")).results
    outcome = execute(target, regrouped)
    assert outcome.correct and precision(outcome.results, clear) >= 15


def test_openfhe_adds_a_fresh_plaintext_at_any_level_and_scale() -> None:
    """HEIR's code encodes every plaintext so, and with `--levels` it runs under manual scaling."""
    openfhe, secret = keys("openfhe-ckks")
    plain = openfhe.encode([0.5] * 16384, 0, 1)
    low = openfhe.drop_levels(openfhe.encrypt(plain), 4)
    total = openfhe.add_plain(openfhe.mul_plain(low, plain), plain)
    assert secret.decrypt(openfhe.rescale(total))[0] == pytest.approx(0.75, abs=1e-4)


def python_blocks(page: str) -> list[str]:
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/serving.md"])
def test_the_python_example_decrypts_to_what_its_comment_says(
    page: str, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.chdir(tmp_path)
    example, *sequels = python_blocks(page)
    ((wanted,),) = json.loads(example.rpartition("nearly ")[2])
    printed = run(sys.executable, "-W", "error", "-c", "\n".join([example, *sequels]))
    assert json.loads(printed.splitlines()[-1]) == [pytest.approx([wanted], abs=1e-2 * wanted)]


def test_the_tutorial_decrypts_the_right_label() -> None:
    printed = run(sys.executable, "-W", "error::UserWarning", "-c", "\n".join(python_blocks("docs/tutorial.md")))
    assert printed.splitlines()[-1] == "label: 7 and in the clear: 7"


@pytest.mark.parametrize(("place", "library"), [(0, "seal"), (1, "openfhe")])
def test_the_docs_hand_the_chosen_parameters_to_a_library(place: int, library: str) -> None:
    example = [ROOT / "examples" / "score.mlir", "--samples", ROOT / "examples" / "rows.csv", "--precision=12"]
    report = run("relin-opt", *example, f"--target={library}-ckks", "--report=-", "-o", os.devnull)
    chosen = json.loads(report)["parameters"]
    modulus_bits = {
        "seal": "context.first_context_data().total_coeff_modulus_bit_count()",
        "openfhe": "int(context.GetElementParams().GetModulus()).bit_length()",
    }
    script = f"chosen = {chosen}\n{python_blocks('docs/parameters.md')[place]}print({modulus_bits[library]})"
    assert int(run(sys.executable, "-c", script)) == pytest.approx(sum(chosen["prime_bits"]), abs=1)
