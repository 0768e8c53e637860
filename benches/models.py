"""Trained models through HEIR, on Lattigo at secure parameters, beside stock HEIR with its best options.

models.py MODELS-FOLDER [MODEL...]    `fraud` and `digits`
"""

import gzip
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import digits
import numpy as np
from relin_opt.heir.program import HeirProgram
from relin_opt.process import captured
from relin_opt.runners import golang
from rows import BEST_OPTIONS, STOCK, Row, encoding_once, good_bits, print_header, print_row
from torch_programs import Array

# Those that `fraud` was published with.
AUTHORS = "greedy-level-budget=15 greedy-modulus-switch-after-mul=true first-mod-bits=30 scaling-mod-bits=24"
TUNED = "its authors' options"
FLAGS = "--max-depth auto --regroup"
GOAL = "--precision 10"
# The stock variants take long, and are only timed.
STOCK_ROWS = 4


@dataclass(frozen=True)
class Model:
    source: bytes
    entry: str
    slots: int
    samples: Array
    rows: Array

    def program(self, options: str = "") -> HeirProgram:
        return HeirProgram(
            self.source, "ckks", self.entry, f"min-slot-count={self.slots} {options}".strip(), is_from_torch=True
        )


def model(name: str, folder: Path) -> Model:
    if name == "digits":
        network, samples, rows = digits.trained()
        return Model(network.text(), "f", 1024, samples, rows)
    source = gzip.decompress((folder / f"{name}.mlir.gz").read_bytes())
    rows = np.loadtxt(folder / "fraud.csv", delimiter=",")
    return Model(source, "cc_fraud", 8192, rows, rows)


def in_the_clear(own: Model) -> list[Array]:
    with tempfile.TemporaryDirectory() as folder:
        executable = golang.build({"clear": own.program().clear()}, Path(folder))
        return [
            outcome.results for outcome in golang.execute([executable], [("clear", [row.tolist()]) for row in own.rows])
        ]


def compared(name: str, own: Model) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        samples = Path(folder, "samples.npy")
        np.save(samples, own.samples)
        start = time.perf_counter()
        codes = {STOCK: own.program(BEST_OPTIONS).stock()}
        heirs_seconds = time.perf_counter() - start
        codes |= {TUNED: own.program(AUTHORS).stock()} if name == "fraud" else {}
        goal = [*GOAL.split(), f"--samples={samples}"]
        codes |= {FLAGS: own.program(BEST_OPTIONS).optimized(FLAGS.split()), GOAL: own.program().optimized(goal)}
        front = own.program(BEST_OPTIONS).front()
        ours_seconds = [seconds_of(front, flags) for flags in (FLAGS.split(), goal)]
        executable = golang.build({variant: encoding_once(code) for variant, code in codes.items()}, Path(folder, "go"))
        # The variants take turns, row by row.
        jobs = [
            (variant, place)
            for place in range(len(own.rows))
            for variant in codes
            if variant.startswith("-") or place < STOCK_ROWS
        ]
        outcomes = golang.execute([executable], [(variant, [own.rows[place].tolist()]) for variant, place in jobs])
    clear = in_the_clear(own)
    row, cells = Row(name, "models", {}), dict.fromkeys([STOCK, TUNED, FLAGS, GOAL], "")
    for variant in codes:
        runs = [
            (outcome, clear[place]) for (other, place), outcome in zip(jobs, outcomes, strict=True) if other == variant
        ]
        if any(outcome.panic for outcome, _ in runs):
            sys.exit(f"{name} panics with {variant}: {runs[0][0].panic}")
        # The first run encodes the weights.
        row.measured[variant] = 1e3 * min(outcome.seconds[0] for outcome, _ in runs[1:STOCK_ROWS])
        bits = [good_bits(outcome.results, wanted, clear) for outcome, wanted in runs]
        row.bits[variant] = min(bits)
        labels = sum(np.argmax(outcome.results[0]) == np.argmax(wanted[0]) for outcome, wanted in runs)
        ring = codes[variant].code.partition("LogN: ")[2].partition(",")[0]
        cell = f"{row.measured[variant]:,.0f} ms, N = 2^{ring}, {min(bits):.0f} bits, {labels} of {len(runs)} labels"
        cells[variant] = cell
    print_row(
        [name, *cells.values(), f"{heirs_seconds:.1f} s; " + ", ".join(f"{seconds:.1f} s" for seconds in ours_seconds)]
    )
    return row


def seconds_of(front: bytes, flags: Sequence[str]) -> float:
    start = time.perf_counter()
    captured(flags, front)
    return time.perf_counter() - start


def table(folder: Path, names: Sequence[str] = ("fraud", "digits")) -> list[Row]:
    print_header(["model", STOCK, TUNED, f"`{FLAGS}`", f"`{GOAL}`", "compile time of HEIR; ours"])
    return [compared(name, model(name, folder)) for name in names]


if __name__ == "__main__":
    table(Path(sys.argv[1]), *[sys.argv[2:]] * bool(sys.argv[2:]))
