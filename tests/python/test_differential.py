"""Wherever stock HEIR's result is right on Lattigo, ours is right, under every flag.

`DIFFERENTIAL_SEEDS=1000-1500` runs other programs.
"""

import os
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from random_programs import Case
from relin_opt.process import Error, precision
from relin_opt.runners.golang import Emitted, build, execute
from varied_programs import varied_case

SEEDS = range(*map(int, os.environ.get("DIFFERENTIAL_SEEDS", "0-48").split("-")))
BATCH = 48
# The flags may cost bits, so stock HEIR counts as right only with some to spare over the 8 that we need.
STOCK_BITS = 14
OF_RELINS = ["", "--regroup", "--strategy=lazy", "--target=heir"]
OF_LEVELS = ["--levels --regroup", "--levels --rescale-long", "--levels --headroom=1", "--levels --strategy=eager"]
OF_DEPTH = ["", "--regroup", "--rescale-long", "--regroup --headroom=1"]


def flag_sets(seed: int, theme: str) -> list[str]:
    """Each seed takes its turn with each."""
    turn = seed // 6 + seed
    if theme == "modular":
        return [OF_RELINS[turn % 4], OF_RELINS[(turn + 1) % 4]]
    of_depth = f"--max-depth={[3, 5, 4, 'auto', 7][turn % 5]} {OF_DEPTH[turn % 4]}".strip()
    return ["--levels", (OF_LEVELS + OF_RELINS[:2])[turn % 6], "--max-depth=auto" if theme == "large" else of_depth]


def compile_all(seed: int) -> dict[str, Emitted | Error]:
    """Nothing if stock HEIR refuses the program."""
    case, theme = varied_case(seed)
    try:
        codes: dict[str, Emitted | Error] = {"stock": case.program.stock()}
    except Error:
        return {}
    for flags in flag_sets(seed, theme):
        try:
            codes[flags] = case.program.optimized(["--quiet", *flags.split()])
        except Error as error:
            codes[flags] = error
    return codes


def is_right_with_margin(case: Case, results: list[list[float]]) -> bool:
    is_right = case.program.agrees(results, case.results)
    return is_right and (case.program.scheme != "ckks" or precision(results, case.results) >= STOCK_BITS)


@pytest.mark.parametrize("seeds", [SEEDS[start : start + BATCH] for start in range(0, len(SEEDS), BATCH)], ids=str)
def test_what_stock_heir_gets_right_stays_right(seeds: range, tmp_path: Path) -> None:
    cases = {seed: varied_case(seed) for seed in seeds}
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        compiled = dict(zip(seeds, pool.map(compile_all, seeds), strict=True))
    codes = {f"{seed} {flags}": code for seed in seeds for flags, code in compiled[seed].items()}
    emitted = {name: code for name, code in codes.items() if isinstance(code, Emitted)}
    jobs = [(name, cases[int(name.split()[0])][0].arguments) for name in emitted]
    outcomes = dict(zip(emitted, execute([build(emitted, tmp_path)], jobs), strict=True))

    compared, wrong = Counter[str](), {}
    for seed, (case, theme) in cases.items():
        stock = outcomes.get(f"{seed} stock")
        if stock is None or stock.panic or not is_right_with_margin(case, stock.results):
            continue
        compared[theme] += 1
        for name in (f"{seed} {flags}" for flags in flag_sets(seed, theme)):
            ours = outcomes.get(name)
            if ours is None or ours.panic or not case.program.agrees(ours.results, case.results):
                problem = ours.panic or f"{ours.results} for {case.results}" if ours else codes[name]
                wrong[name] = f"{theme}, {case.program.options}: {problem}"[:400]
    print(f"compared: {dict(compared)}")
    assert not wrong, "\n".join(f"{name}: {problem}" for name, problem in wrong.items())
    assert compared.total() >= len(seeds) / 2 and (len(compared) == 4 or len(seeds) < BATCH)
