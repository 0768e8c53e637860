"""Trained models through HEIR, on Lattigo at secure parameters, beside stock HEIR with its best options.

models.py MODELS-FOLDER [MODEL...]    `fraud`, `kitnet` and `digits`; or `lenet`, which runs once in a small ring
"""

import gzip
import importlib
import os
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import digits
import numpy as np
from relin_opt.heir.call import Call
from relin_opt.heir.pipeline import compile_program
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
    if name == "fraud":
        rows = np.loadtxt(folder / "fraud.csv", delimiter=",")
        return Model(source, "cc_fraud", 8192, rows, rows)
    if name == "kitnet":
        rows = np.random.default_rng(0).uniform(0, 1, (28, 5))
        return Model(source, "main", 8192, rows[:20], rows[20:])
    images = importlib.import_module("sklearn.datasets").load_digits().images[:1].repeat(4, axis=1).repeat(4, axis=2)
    rows = ((images - images.mean()) / images.std()).reshape(len(images), -1)
    return Model(source, "lenet", 8192, rows, rows)


def in_the_clear(name: str, own: Model) -> list[Array]:
    """HEIR's layouts for `kitnet` and `lenet` are wrong before we get them. So there it is what those compute."""
    if name in ("kitnet", "lenet"):
        front = own.program(BEST_OPTIONS).front()
        outputs = (
            captured(["run", "-", f"[{','.join(map(str, row))}]"], front)[0].decode().split() for row in own.rows
        )
        return [[np.array(line.split(","), float) for line in lines] for lines in outputs]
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
    clear = in_the_clear(name, own)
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


def lenet(own: Model) -> None:
    """At secure parameters its encoded diagonals take more memory than most machines have."""
    clear = in_the_clear("lenet", own)
    program = replace(
        own.program("greedy-modulus-switch-after-mul=true greedy-level-budget=60"), ring_dimension=2 * own.slots
    )
    code = program.emit(compile_program(own.source, Call.of(program.flags(), program.ring_dimension), FLAGS.split()))
    # By default Go lets its heap grow to twice what is live.
    os.environ["GOGC"] = "5"
    with tempfile.TemporaryDirectory() as folder:
        (outcome,) = golang.execute([golang.build({"ours": code}, Path(folder))], [("ours", [own.rows[0].tolist()])])
    if outcome.panic:
        sys.exit(f"lenet panics: {outcome.panic}")
    print(f"lenet: {outcome.seconds[0]:.0f} s, {good_bits(outcome.results, clear[0], clear):.1f} bits")
    print(f"decrypted: {np.round(outcome.results[0], 4).tolist()}")


def table(folder: Path, names: Sequence[str] = ("fraud", "kitnet", "digits")) -> list[Row]:
    print_header(["model", STOCK, TUNED, f"`{FLAGS}`", f"`{GOAL}`", "compile time of HEIR; ours"])
    return [compared(name, model(name, folder)) for name in names]


if __name__ == "__main__":
    if sys.argv[2:] == ["lenet"]:
        lenet(model("lenet", Path(sys.argv[1])))
    else:
        table(Path(sys.argv[1]), *[sys.argv[2:]] * bool(sys.argv[2:]))
