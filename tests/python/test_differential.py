"""Wherever stock HEIR's result is right on Lattigo, ours is right, under every flag.

`DIFFERENTIAL_SEEDS=1000-1500` runs other programs.
"""

import os
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from random_programs import Case
from relin_opt.heir.program import HeirProgram
from relin_opt.process import Error, precision
from relin_opt.runners.golang import Emitted, Outcome, build, execute
from torch_programs import random_network
from varied_programs import varied_case

# These find faults: a result with no room, a loop's start that its body uses, folded rotations, and double scales.
FINDS = [78, 115, 1002, 1045, 1077, 1078, 1083, 1476]
ASKED = os.environ.get("DIFFERENTIAL_SEEDS")
SEEDS = list(range(*map(int, ASKED.split("-")))) if ASKED else [*range(40), *FINDS]
BATCH = 48
BATCHES = [SEEDS[start : start + BATCH] for start in range(0, len(SEEDS), BATCH)]
STOCK = "stock"
# A seed, and our flags or `STOCK`.
Run = tuple[int, str]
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


def compiled(case: Case, flags: str) -> Emitted | Error:
    try:
        return case.program.stock() if flags == STOCK else case.program.optimized(["--quiet", *flags.split()])
    except Error as error:
        return error


def outcomes_of(cases: dict[int, Case], runs: list[Run], folder: Path) -> dict[Run, Outcome]:
    """A refusal counts as a panic."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        codes = dict(zip(runs, pool.map(lambda run: compiled(cases[run[0]], run[1]), runs), strict=True))
        # Flags often change nothing, and equal code has to run only once.
        names = {(seed, code): f"{seed} {flags}" for (seed, flags), code in codes.items() if isinstance(code, Emitted)}
        executable = build({name: code for (_, code), name in names.items()}, folder)
        jobs = ([(name, cases[seed].arguments)] for (seed, _), name in names.items())
        done = dict(zip(names, pool.map(lambda job: execute([executable], job)[0], jobs), strict=True))
    return {run: done.get((run[0], code)) or Outcome([], [], str(code)) for run, code in codes.items()}


def is_right_with_margin(case: Case, outcome: Outcome) -> bool:
    is_right = not outcome.panic and case.program.agrees(outcome.results, case.results)
    return is_right and (case.program.scheme != "ckks" or precision(outcome.results, case.results) >= STOCK_BITS)


@pytest.mark.parametrize("seeds", BATCHES, ids=lambda seeds: f"from {seeds[0]}")
def test_what_stock_heir_gets_right_stays_right(seeds: list[int], tmp_path: Path) -> None:
    drawn = {seed: varied_case(seed) for seed in seeds}
    cases = {seed: case for seed, (case, _) in drawn.items()}
    stock = outcomes_of(cases, [(seed, STOCK) for seed in seeds], tmp_path / "stock")
    right = [seed for (seed, _), outcome in stock.items() if is_right_with_margin(cases[seed], outcome)]
    compared = Counter(drawn[seed][1] for seed in right)
    runs = [(seed, flags) for seed in right for flags in flag_sets(seed, drawn[seed][1])]
    wrong = {
        f"{seed} {flags}": f"{cases[seed].program.options}: {ours.panic or ours.results} for {cases[seed].results}"[
            :400
        ]
        for (seed, flags), ours in outcomes_of(cases, runs, tmp_path / "ours").items()
        if ours.panic or not cases[seed].program.agrees(ours.results, cases[seed].results)
    }
    print(f"compared: {dict(compared)}")
    assert not wrong, "\n".join(f"{name}: {problem}" for name, problem in wrong.items())
    assert compared.total() >= len(seeds) / 3 and (len(compared) == 4 or len(seeds) < BATCH)


def test_small_networks_agree_with_the_clear_model(tmp_path: Path) -> None:
    """Dense and convolutional ones, with weights as resources and as arguments."""
    seeds = SEEDS[:30] if ASKED else range(6)
    codes, jobs = {}, []
    for seed in seeds:
        network, size = random_network(seed)
        rows = np.random.default_rng(seed).uniform(-1, 1, (21, size))
        files = []
        for place, samples in enumerate([rows[1:], *(numbers.reshape(1, -1) for _, numbers in network.arguments)]):
            np.save(tmp_path / f"{seed}_{place}.npy", samples)
            files.append(f"--samples={tmp_path / f'{seed}_{place}.npy'}")
        program = HeirProgram(network.text(), "ckks", "f", "min-slot-count=128", 2048, is_from_torch=True)
        flags = ["--max-depth=auto", "--regroup"] if seed % 2 else ["--precision=16", *files]
        codes |= {f"{seed} clear": program.clear(), f"{seed} ours": program.optimized(["--quiet", *flags])}
        arguments = [rows[0].tolist(), *(numbers.ravel().tolist() for _, numbers in network.arguments)]
        jobs += [(f"{seed} clear", arguments), (f"{seed} ours", arguments)]
    outcomes = execute([build(codes, tmp_path / "go")], jobs)
    for seed, clear, ours in zip(seeds, outcomes[::2], outcomes[1::2], strict=True):
        assert not ours.panic and precision(ours.results, clear.results) >= STOCK_BITS, (seed, ours, clear)
