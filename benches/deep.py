"""Deep programs through HEIR, on Lattigo, beside stock HEIR.

deep.py secure        at secure parameters, where stock HEIR has its best options, and needs no bootstrap
deep.py bootstraps    in a small ring, all at a depth of 10
deep.py iteration     at secure parameters, a program that no chain holds; it takes 17 GB
"""

import itertools
import json
import os
import random
import statistics
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from relin_opt.heir.call import Call
from relin_opt.heir.pipeline import compile_program
from relin_opt.heir.program import HeirProgram, numbers_for, signatures
from relin_opt.heir.tools import checked
from relin_opt.process import Error, captured
from relin_opt.runners import golang
from rows import BEST_OPTIONS, ROOT, STOCK, Row, encoding_once, good_bits, print_header, print_row

DEPTH = 10
SMALL_RING = 1 << 11
# The smallest that holds the keys of a bootstrap securely. Stock HEIR would take a smaller one.
SECURE_RING = 1 << 16
STRAIGHT = ["inverse", "sort4", "training", "residual"]
# With their arguments.
LOOPS = {"short_loop": [0.9], "power_loop": [0.995], "newton_loop": [1.25, 0.02]}
TOO_DEEP = "iteration"
UNROLLED = "stock HEIR, unrolled"
# With its default, stock HEIR's bootstraps panic.
AT_DEPTH = f"greedy-level-budget={DEPTH} greedy-modulus-switch-after-mul=true"
SAMPLES = 20


def program_of(name: str, options: str, ring: int | None) -> HeirProgram:
    folder = ROOT / ("benches" if name == TOO_DEEP else "tests/deep/heir")
    return HeirProgram((folder / f"{name}.mlir").read_bytes(), "ckks", "f", f"min-slot-count=64 {options}", ring)


def samples_of(name: str, program: HeirProgram, folder: Path) -> tuple[list[golang.Numbers], list[str]]:
    """One call, and the flags for more like it. Each number is up to 2% below a typical one."""
    call, flags = [], []
    typical = itertools.cycle(LOOPS.get(name, [0.45, 0.15, 0.35, 0.25]))
    for place, (ty, number) in enumerate(zip(signatures(program.source)["f"], typical, strict=False)):
        size = len(numbers_for(ty, "0", random.Random(0)))
        rows = (number * np.random.default_rng(place).uniform(0.98, 1, (1 + SAMPLES, size))).astype("f4")
        np.save(folder / f"{place}.npy", rows[1:])
        call.append(rows[0].tolist())
        flags.append(f"--samples={folder / f'{place}.npy'}")
    return call, flags


def figures(plan: bytes, *flags: str) -> dict[str, int]:
    return dict(json.loads(captured([*flags, "--report=-", "-o", os.devnull], plan)[0]))


def compared(name: str, stock: Mapping[str, HeirProgram], ours: HeirProgram, flags: Sequence[str], rounds: int) -> Row:
    """A flag of `--samples` stands for the program's own. Each variant runs alone, since its keys can be large."""
    row, cells = Row(name, "deep programs", {}), []
    with tempfile.TemporaryDirectory() as folder:
        call, samples = samples_of(name, ours, Path(folder))
        plans, codes, predictions = {}, {}, {}
        for label, program in stock.items():
            try:
                plans[label], codes[label] = program.front(), program.stock()
            except Error as error:
                print(f"{name}, {label}: {error}", file=sys.stderr)
        for label in flags:
            words = [
                "-q",
                *label.replace("--samples", "").split(),
                *samples * ("--samples" in label or "--precision" in label),
            ]
            report = f"--report={folder}/report.json"
            plans[label] = compile_program(
                ours.source, Call.of(ours.flags(), ours.ring_dimension), [*words, report], "relin-opt"
            )
            predictions[label] = json.loads(Path(folder, "report.json").read_bytes())["precision"]
            codes[label] = ours.optimized(words)
        executable = golang.build(
            {"clear": ours.clear(), **{label: encoding_once(code) for label, code in codes.items()}}, Path(folder, "go")
        )
        (clear,) = golang.execute([executable], [("clear", call)])
        for label in [*stock, *flags]:
            outcome = golang.execute([executable], [(label, call)], rounds)[0] if label in codes else None
            bits = good_bits(outcome.results, clear.results, [clear.results]) if outcome and not outcome.panic else 0
            if outcome is None or bits < 1:
                cells.append("refused" if outcome is None else "wrong")
                continue
            row.measured[label], row.bits[label] = 1e3 * min(outcome.seconds), bits
            ring = f", N = 2^{codes[label].code.partition('LogN: ')[2].partition(',')[0]}" * (not ours.ring_dimension)
            bootstraps = figures(plans[label])["executed_bootstraps"]
            count = f", {bootstraps} bootstrap{'s' * (bootstraps > 1)}" * bool(bootstraps)
            predicted = f" (predicted {predictions[label]})" if predictions.get(label) else ""
            cells.append(f"{min(outcome.seconds):.3g} s{ring}{count}, {bits:.0f} bits{predicted}")
    print_row([name, *cells])
    return row


def print_gains(rows: Sequence[Row], flags: Sequence[str]) -> None:
    for label in flags:
        gain = statistics.geometric_mean(row.baseline() / row.measured[label] for row in rows)
        print(f"`{label}` is {gain:.2f} times as fast, in the geometric mean")


def secure() -> list[Row]:
    flags = ["--max-depth auto --regroup", "--precision 10"]
    print_header(["program", STOCK, *(f"`{label}`" for label in flags)])
    programs = {name: program_of(name, BEST_OPTIONS, None) for name in STRAIGHT}
    rows = [compared(name, {STOCK: program}, program, flags, 1) for name, program in programs.items()]
    print_gains(rows, flags)
    return rows


def unrolled(program: HeirProgram) -> HeirProgram:
    """Stock HEIR does far better with a loop that is written out."""
    return replace(program, source=checked(["--full-loop-unroll"], program.source, "to unroll"))


def bootstraps() -> None:
    flags = [f"--max-depth {DEPTH}", f"--max-depth {DEPTH} --regroup", f"--max-depth {DEPTH} --regroup --samples"]
    print_header(["program", STOCK, *(f"`{label}`" for label in flags)])
    programs = {name: program_of(name, AT_DEPTH, SMALL_RING) for name in [*STRAIGHT, *LOOPS]}
    rows = [compared(name, {STOCK: programs[name]}, programs[name], flags, 2) for name in STRAIGHT]
    print_gains(rows, flags)
    print_header(["loop", STOCK, UNROLLED, *(f"`{label}`" for label in flags)])
    for name in LOOPS:
        compared(name, {STOCK: programs[name], UNROLLED: unrolled(programs[name])}, programs[name], flags, 2)


def iteration() -> None:
    # No secure parameters hold more levels beside a bootstrap.
    program = program_of(TOO_DEEP, "greedy-level-budget=12 greedy-modulus-switch-after-mul=true", SECURE_RING)
    flags = "--max-depth auto --regroup"
    # By default Go lets its heap grow to twice what is live.
    os.environ["GOGC"] = "20"
    print_header(["program", UNROLLED, f"`{flags}`"])
    compared(TOO_DEEP, {UNROLLED: unrolled(program)}, program, [flags], 1)


if __name__ == "__main__":
    {"secure": secure, "bootstraps": bootstraps, "iteration": iteration}[sys.argv[1]]()
