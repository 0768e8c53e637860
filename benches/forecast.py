"""How well `--samples` predicts the precision, and whether `--precision` keeps its word, on real encryption.

forecast.py PART [LIBRARY...]    PART is `random`, `typical`, `goals` or `speed`
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from relin_opt import Error
from rows import print_header, print_row
from sampled_programs import random_case, typical_cases

LIBRARIES = ["seal", "openfhe", "lattigo"]
PROGRAMS = 200
# With new data and new keys each time.
RUNS = 15
# The model's formulas follow the ring, and in this one the keys take a fifth of the time.
SMALL_RING = 2048
GOALS = {"seal": 300, "openfhe": 100, "lattigo": 100}
# A result with fewer bits counts as wrong.
FEW_BITS = 8


def random_programs(libraries: Sequence[str]) -> None:
    print_header(["library", "programs", "within 2 bits", "over 1 bit too hopeful", "wrong with no warning", "refused"])
    for library in libraries:
        misses, silent, refused = [], 0, 0
        for seed in range(PROGRAMS):
            case = random_case(seed)
            try:
                program, remarks = case.optimized(library, levels=True, ring_dimension=SMALL_RING, insecure=True)
            except Error:
                refused += 1
                continue
            measured = statistics.median(case.bits(program, RUNS))
            misses.append(program.report["precision"] - measured)
            silent += measured < FEW_BITS and not remarks
            if not -2 <= misses[-1] <= 1:
                print(f"{library}, seed {seed}: {misses[-1]:+.1f} bits from {measured:.1f}", file=sys.stderr)
        near, hopeful = np.mean(np.abs(misses) <= 2), np.mean(np.array(misses) > 1)
        print_row([library, str(len(misses)), f"{near:.1%}", f"{hopeful:.1%}", str(silent), str(refused)])


def typical(libraries: Sequence[str]) -> None:
    print_header(["program", "library", "goal", "ring", "scale", "predicted", "median of 20", "worst", "chosen in"])
    for name, (case, goal) in typical_cases().items():
        for library in libraries:
            start = time.perf_counter()
            program, _ = case.optimized(library, precision=goal)
            seconds = time.perf_counter() - start
            bits, parameters = case.bits(program, 20), program.report["parameters"]
            sizes = [f"2^{parameters['ring_dimension'].bit_length() - 1}", f"2^{parameters['scale_bits']}"]
            figures = [str(program.report["precision"]), f"{statistics.median(bits):.1f}", f"{min(bits):.1f}"]
            print_row([name, library, str(goal), *sizes, *figures, f"{seconds:.2f} s"])


def goals(libraries: Sequence[str]) -> None:
    """At the secure parameters that are chosen. Each program runs once."""
    print_header(["library", "programs", "met", "refused", "missed", "fewest bits to spare"])
    for library in libraries:
        spare, refused = [], 0
        first = 1000 * (1 + LIBRARIES.index(library))
        for seed in range(first, first + GOALS[library]):
            case, goal = random_case(seed), int(np.random.default_rng(seed).integers(4, 31))
            try:
                program, _ = case.optimized(library, precision=goal)
            except Error:
                refused += 1
                continue
            spare.append(case.bits(program, 1)[0] - goal)
            if spare[-1] < 0:
                print(f"{library}, seed {seed}: {spare[-1]:+.1f} bits from the goal of {goal}", file=sys.stderr)
        missed = sum(bits < 0 for bits in spare)
        print_row([library, *map(str, [GOALS[library], len(spare) - missed, refused, missed]), f"{min(spare):.1f}"])


def speed(_: Sequence[str]) -> None:
    """On 64 slots and 20 samples. Few values are live at once."""
    print_header(["ops", "without samples", "with samples"])
    for ops in (10_000, 100_000):
        lines = ["func.func @f(%x0: !fhe.ct) -> !fhe.ct {", "%weight = fhe.constant 0.001"]
        for step in range(ops // 4):
            lines += [f"%t{step} = fhe.rotate %x0 by {step % 7}", f"%p{step} = fhe.mul %t{step}, %x0"]
            lines += [f"%w{step} = fhe.mul %p{step}, %weight", f"%x{step + 1} = fhe.add %x{step}, %w{step}"]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "in.mlir").write_text("\n".join([*lines, f"return %x{ops // 4}", "}"]))
            np.save(Path(folder, "rows.npy"), np.random.default_rng(0).uniform(-1, 1, (20, 64)))
            command = ["time", "--format=%e s, %M kB", "relin-opt", "in.mlir", "--target=seal-ckks", "-q", "-o", "out"]
            runs = (
                subprocess.run(command + flags, cwd=folder, capture_output=True, text=True, check=True)
                for flags in (["--levels"], ["--levels", "--samples=rows.npy"])
            )
            print_row([f"{ops:,}", *(run.stderr.strip() for run in runs)])


if __name__ == "__main__":
    parts = {"random": random_programs, "typical": typical, "goals": goals, "speed": speed}
    parts[sys.argv[1]](sys.argv[2:] or LIBRARIES)
