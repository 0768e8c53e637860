"""Programs that go wrong with no error, in stock HEIR or under a careless flag. Each is right, or gets a warning."""

import re
import shlex
from pathlib import Path

import pytest
from conftest import ROOT, report
from random_programs import Case
from relin_opt.heir.bfv_scale import keep_scales_equal
from relin_opt.heir.buffers import undo_unsafe_reuses
from relin_opt.heir.call import Call, as_flags
from relin_opt.heir.pipeline import Steps, compile_program
from relin_opt.heir.program import HeirProgram, numbers_for, signatures
from relin_opt.heir.tools import checked
from relin_opt.process import Error, captured
from relin_opt.runners.golang import build, execute
from test_lattigo import failures

FIRST_MUL = "greedy-modulus-switch-before-first-mul=true"
DEEP = ["inverse", "sort4", "training", "residual"]


def case(name: str, options: str, arguments: list[float], results: list[float], ring: int | None = None) -> Case:
    source = (ROOT / "tests" / "wrong" / f"{name}.mlir").read_bytes()
    program = HeirProgram(source, "bfv" if b"muli" in source else "ckks", "f", f"min-slot-count=8 {options}", ring)
    return Case(program, [[number] * 8 for number in arguments], [[number] * 8 for number in results])


def deep_cases(names: list[str], options: str, scratch: Path) -> dict[str, Case]:
    """In a small ring, with the results of their own clear code."""
    sources = {name: (ROOT / "tests" / "deep" / "heir" / f"{name}.mlir").read_bytes() for name in names}
    programs = {
        name: HeirProgram(text, "ckks", "f", f"min-slot-count=64 {options}", 512) for name, text in sources.items()
    }
    arguments = {
        name: [numbers_for(ty, str(0.45 - index / 20), None) for index, ty in enumerate(signatures(text)["f"])]
        for name, text in sources.items()
    }
    clear = build({name: program.clear() for name, program in programs.items()}, scratch / "clear")
    outcomes = execute([clear], list(arguments.items()))
    return {name: Case(programs[name], arguments[name], o.results) for name, o in zip(names, outcomes, strict=True)}


def test_each_case_decrypts_to_its_result(tmp_path: Path) -> None:
    cases = {
        "--levels": case("double_scale_argument", FIRST_MUL, [0.5, 0.8], [0.66]),
        "--levels -q": case("large_shallow_result", "", [0.5, 30], [0.0625, 900]),
        "--levels --headroom=1": case("large_shallow_result", "", [10, 30], [10_000, 900]),
        "--levels --quiet": case("carried_double_scale", "greedy-level-budget=4", [0.2, 0.5], [0.1], 512),
        "--quiet": case("large_modulus", "plaintext-modulus=4295294977", [2, 3], [67]),
    }
    emitted = {flags: (one, one.program.optimized(shlex.split(flags))) for flags, one in cases.items()}
    for name, result in (("approximated", 0.4526), ("evaluated", 0.875)):
        one = case(name, "", [0.5], [result])
        emitted[name] = (one, one.program.clear())
    assert failures(emitted, tmp_path) == {}


def test_double_scale_arguments_are_seen_in_a_pipe_by_hand(tmp_path: Path) -> None:
    one = case("double_scale_argument", FIRST_MUL, [0.5, 0.8], [0.66])
    *to_scheme, lowering = one.program.flags()
    placed = captured(["--levels"], one.program.front())[0]
    assert captured(["--levels"], placed)[0] == placed
    scheme = checked(as_flags(Steps.of(to_scheme).back), placed, "in the back half")
    code = one.program.emit(compile_program(scheme, Call.of([lowering]), []))
    assert failures({"piped": (one, code)}, tmp_path) == {}


def test_a_missing_rescale_before_a_bootstrap_is_mended_or_named(tmp_path: Path) -> None:
    cases = deep_cases(DEEP, "", tmp_path)
    carried = case("carried_double_scale", "greedy-level-budget=4", [], [])
    for one in [*cases.values(), carried]:
        front = one.program.front()
        assert re.search(r"will fail when it runs.*help: add `--levels`", captured([], front)[1], re.DOTALL)
        with pytest.raises(Error, match="double scale"):
            captured(["check", "--levels"], front)
        assert "will fail" not in captured(["--levels"], front)[1]
    emitted = {name: (one, one.program.optimized(["--levels", "-q"])) for name, one in cases.items()}
    assert failures(emitted, tmp_path / "go") == {}


def test_openfhe_keeps_its_own_scaling_where_it_bootstraps(capfd: pytest.CaptureFixture[str]) -> None:
    options = "scaling-mod-bits=55 first-mod-bits=60 greedy-level-budget=3 greedy-modulus-switch-after-mul=true"
    flags = ["--annotate-module=backend=openfhe scheme=ckks", f"--mlir-to-ckks={options}", "--scheme-to-openfhe"]

    def code(name: str, *ours: str) -> bytes:
        lowered = compile_program(case(name, "", [], []).program.source, Call.of(flags), ours)
        return checked(["--emit-openfhe-pke"], lowered, "to emit", "heir-translate")

    assert code("openfhe_bootstrap", "--levels") == code("openfhe_bootstrap")
    assert "all levels are kept as given: placed levels need OpenFHE's manual scaling" in capfd.readouterr().err
    assert b"FIXEDMANUAL" in code("large_shallow_result", "--levels")


def test_weak_bootstrapping_keys_get_a_warning(capfd: pytest.CaptureFixture[str]) -> None:
    case("large_shallow_result", "", [], []).program.optimized()
    assert "not secure" not in capfd.readouterr().err
    case("weak_ring", "", [], []).program.optimized()
    assert "1,631 bits at N = 2^15, where 128-bit security allows 868" in capfd.readouterr().err


def test_bfv_warns_where_no_primes_will_do(capfd: pytest.CaptureFixture[str]) -> None:
    primes = "Q = [1152921504606830593], P = [1152921504606748673]"
    module = f"scheme.bfv logN = 13, {primes}, plaintextModulus = 1125899908022273"
    assert keep_scales_equal(module) == module and "may decrypt to garbage" in capfd.readouterr().err


def test_flags_for_a_call_with_no_slot_get_a_warning(capfd: pytest.CaptureFixture[str]) -> None:
    compile_program(b"module {}", Call.of(["--cse"]), ["--levels"])
    assert "`--relin-opt=--levels` has no effect" in capfd.readouterr().err


def test_an_estimate_says_what_it_leaves_out() -> None:
    front = case("weak_ring", "", [], []).program.front()
    assert report(front.decode(), "--target=seal-ckks")["unpriced_bootstraps"] == 1
    assert "without 1 bootstrap" in captured(["--target=seal-ckks"], front)[1]


@pytest.mark.parametrize(("callee", "allocates"), [("__heir_debug_0", False), ("keeps_it", True)])
@pytest.mark.parametrize("in_memory", [False, True])
def test_a_debug_call_keeps_no_value_alive(callee: str, allocates: bool, in_memory: bool) -> None:
    ct = "!lattigo.rlwe.ciphertext"
    stored = [
        f'%m = "memref.alloc"() : () -> memref<1x{ct}>',
        f'"memref.store"(%a, %m, %i) : ({ct}, memref<1x{ct}>, index) -> ()',
        f'%c = "memref.cast"(%m) : (memref<1x{ct}>) -> memref<?x{ct}>',
    ]
    lines = [
        *stored * in_memory,
        f'"func.call"({"%c" if in_memory else "%a"}) <{{callee = @{callee}}}> : ({ct}) -> ()',
        f'%p = "lattigo.ckks.mul"(%e, %a, %b, %a) : (!lattigo.ckks.evaluator, {ct}, {ct}, {ct}) -> {ct}',
    ]
    assert ("mul_new" in undo_unsafe_reuses("\n".join(lines) + "\n")) == allocates
