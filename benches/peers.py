"""relin-opt beside heir-opt and HiGHS, and on programs of a million ops. Whole processes, one at a time."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from rows import print_header, print_row
from shapes import DEEP_SHAPES, SHAPES

CIRCUITS = ["adder64", "mult64", "FP-add", "aes_128", "sha256"]
TIMEOUT = 60
HEIR_PASS = "--optimize-relinearization=allow-mixed-degree-operands=false"
HIGHS = """
import sys, highspy
highs = highspy.Highs()
highs.setOptionValue("output_flag", False)
highs.setOptionValue("mip_rel_gap", 0.0)
highs.readModel(sys.argv[1])
highs.run()
print(round(highs.getObjectiveValue()), highs.modelStatusToString(highs.getModelStatus()))
"""
Row = list[str]


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    stdout: str
    stderr: str

    def __str__(self) -> str:
        shown = f"{self.seconds * 1e3:.0f} ms" if self.seconds < 1 else f"{self.seconds:.2f} s"
        return f"{shown}, {self.megabytes:.0f} MB"


def measure(folder: Path, repeats: int, *command: object, timeout: int = TIMEOUT) -> Measured | None:
    """The least time and the peak memory; `None` after the time-out."""
    peak, output, times = folder / "peak", folder / "output", []
    # A child of this process would count this process's memory as its own.
    words = ["time", "--format=%M", f"--output={peak}", "timeout", str(timeout), *map(str, command)]
    for _ in range(repeats):
        with output.open("wb") as stdout:
            start = time.perf_counter()
            done = subprocess.run(words, stdout=stdout, stderr=subprocess.PIPE, text=True, check=False)
            times.append(time.perf_counter() - start)
        if done.returncode == 124:
            return None
        if done.returncode != 0 or "error:" in done.stderr:
            sys.exit(f"{command[0]} failed: {done.stderr[:500]}")
    return Measured(min(times), int(peak.read_text()) / 1024, output.read_text(), done.stderr)


def ours(folder: Path, repeats: int, *arguments: object) -> Measured:
    return measure(folder, repeats, "relin-opt", *arguments) or sys.exit("relin-opt timed out")


def heir(bristol: Path, folder: Path) -> Iterator[Row]:
    yield [
        "circuit",
        "relins given",
        "relin-opt",
        "its relins",
        "HEIR's pass",
        "its relins",
        "HEIR, no pass",
        "speed-up",
    ]
    # The command on PATH is a Python shim, whose start-up is not HEIR's doing.
    binary = next(Path(sys.prefix).glob("lib/*/site-packages/heir/heir-opt"))
    for name in CIRCUITS:
        raw, path = folder / "raw.mlir", folder / "heir.mlir"
        ours(folder, 1, "gen", "bristol", bristol / f"{name}.txt", "--dialect=heir", "-o", raw)
        subprocess.run([binary, raw, "-o", path], check=True)
        own = ours(folder, 31, path, "--target=heir")
        theirs, bare = measure(folder, 3, binary, path, HEIR_PASS), measure(folder, 5, binary, path)
        given, left = (f"{text.count('mgmt.relinearize'):,}" for text in (path.read_text(), own.stdout))
        peer = [str(theirs), f"{theirs.stdout.count('mgmt.relinearize'):,}"] if theirs else [f"over {TIMEOUT} s", ""]
        yield [name, given, str(own), left, *peer, str(bare), f"{theirs.seconds / own.seconds:.0f}" if theirs else ""]


def highs(bristol: Path, folder: Path) -> Iterator[Row]:
    yield ["circuit", "longest", "cost", "proved", "relin-opt", "HiGHS", "its cost"]
    for name in CIRCUITS:
        for limit in ("3", "4", "no limit"):
            arguments = [bristol / f"{name}.txt", *([f"--max-length={limit}"] if limit.isdigit() else [])]
            own = ours(folder, 11 if limit == "3" else 3, *arguments)
            row = [
                name,
                limit,
                re.findall(r"cost ([\d,]+)", own.stderr)[0],
                "yes" if "proved optimal" in own.stderr else "no",
            ]
            if limit == "3":
                yield [*row, str(own), "", ""]
                continue
            ours(folder, 1, *arguments, "--emit=lp", "-o", folder / "plain.lp")
            theirs = measure(folder, 1, sys.executable, "-c", HIGHS, folder / "plain.lp")
            cost, status = theirs.stdout.split(maxsplit=1) if theirs else ("", "")
            found = f"{int(cost):,}" if status.strip() == "Optimal" else status.strip()
            yield [*row, str(own), str(theirs or f"over {TIMEOUT} s"), found]


def in_turn(folder: Path, commands: list[list[object]]) -> list[Measured]:
    """The least time of each command. They take turns, so that a slow spell of the machine falls on all."""
    rounds = [[ours(folder, 1, *command, "-o", os.devnull) for command in commands] for _ in range(3)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]


def sizes(folder: Path, shape: Callable[[int], str], small: int = 10**5) -> list[Path]:
    paths = [folder / "small.mlir", folder / "large.mlir"]
    for path, ops in zip(paths, (small, 10 * small), strict=True):
        path.write_text(shape(ops))
    return paths


def scale(_: Path, folder: Path) -> Iterator[Row]:
    yield ["shape", "100,000 ops", "1,000,000 ops", "with `--report`", "with `--regroup`"]
    for name, shape in SHAPES.items():
        small, large = sizes(folder, shape)
        extras = [[], [f"--report={folder / 'report.json'}"], ["--regroup"]]
        commands: list[list[object]] = [[small], *([large, *extra] for extra in extras)]
        yield [name, *map(str, in_turn(folder, [[*command, "--max-length=3"] for command in commands]))]


def levels(_: Path, folder: Path) -> Iterator[Row]:
    yield ["shape", "100,000 ops", "1,000,000 ops", "ratio of times"]
    for name, shape in SHAPES.items():
        runs = in_turn(folder, [[path, "--levels", "--target=seal-ckks"] for path in sizes(folder, shape)])
        yield [name, *map(str, runs), f"{runs[1].seconds / runs[0].seconds:.1f}"]


def deep(_: Path, folder: Path) -> Iterator[Row]:
    yield ["shape", "10,000 ops", "100,000 ops", "ratio of times"]
    for name, shape in DEEP_SHAPES.items():
        paths = sizes(folder, shape, 10**4)
        runs = in_turn(folder, [[path, "--max-depth=10", "--target=lattigo-ckks"] for path in paths])
        yield [name, *map(str, runs), f"{runs[1].seconds / runs[0].seconds:.1f}"]


def others(bristol: Path, folder: Path) -> Iterator[Row]:
    yield ["call", "time", "relins", "sums"]
    report = f"--report={folder / 'report.json'}"
    for name, *flags in [
        ["aes_128.txt", "--max-length=3"],
        ["aes_128.txt", "--max-length=3", report],
        ["aes_128.txt", "--max-length=3", "--regroup"],
        ["sha256.txt", "--target=openfhe-bgv", "--max-length=5", "--time-limit=3", report],
        ["sha256.txt", "--target=openfhe-bgv", "--max-length=5", "--time-limit=10", report],
    ]:
        run = ours(folder, 31 if name.startswith("aes") else 3, bristol / name, *flags)
        call = " ".join([name, *flags]).replace(report, "--report")
        yield [f"`{call}`", str(run), *(f"{run.stdout.count(op):,}" for op in ("fhe.relin", "fhe.add"))]


def main() -> None:
    tables: dict[str, Callable[[Path, Path], Iterator[Row]]] = {
        table.__name__: table for table in (heir, highs, scale, levels, deep, others)
    }
    with tempfile.TemporaryDirectory() as folder:
        for table in sys.argv[2:] or tables:
            rows = tables[table](Path(sys.argv[1]), Path(folder))
            print_header(next(rows))
            for row in rows:
                print_row(row)


if __name__ == "__main__":
    main()
