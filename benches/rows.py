"""What the benchmarks share: a row of times, the model's predictions, and printing."""

import json
import math
import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from relin_opt.heir import pipeline
from relin_opt.process import captured
from relin_opt.runners import golang

ROOT = Path(__file__).parents[1]
# A shared machine has slow spells of several seconds, so the least of a few times can still be 15% too high.
ROUNDS = 9
# Stock HEIR places no bootstrap with these until a program is 40 levels deep, and no idle rescale.
BEST_OPTIONS = " ".join(f"{option}={value}" for option, value in pipeline.BEST_OPTIONS.items())
STOCK = "stock HEIR"
Results = Sequence[Sequence[float]]


@dataclass
class Row:
    program: str
    library: str
    # In ms, by variant. The first is the baseline.
    measured: dict[str, float]
    predicted: dict[str, float] = field(default_factory=dict)
    # The precision of a CKKS variant's worst run.
    bits: dict[str, float] = field(default_factory=dict)

    def baseline(self) -> float:
        return next(iter(self.measured.values()))


def predictions(plans: Mapping[str, bytes], target: str, flags: Sequence[str]) -> dict[str, float]:
    """What `check` says that each plan costs under a target file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "measured.toml")
        path.write_text(target)
        command = ["check", f"--target={path}", "--report=-", "--rescale-long", *flags]
        return {name: json.loads(captured(command, plan)[0])["cost"] / 1e3 for name, plan in plans.items()}


def encoding_once(emitted: golang.Emitted) -> golang.Emitted:
    """As on the other libraries, the time leaves out the encoding of plaintexts. A server does that once."""
    call = re.search(r"([\w, ]+) := (\w+__preprocessing)(\(.*\))", emitted.code)
    definition = call and re.search(rf"^func {call[2]}\(.*?\) \((.*)\) \{{$", emitted.code, re.MULTILINE)
    if not (call and definition):
        return emitted
    types = definition[1].split(", ")
    kept = ", ".join(f"encoded{place}" for place in range(len(types)))
    once = f"if encoded0 == nil {{ {kept} = {call[2]}{call[3]} }}; {call[1]} := {kept}"
    variables = "".join(f"var encoded{place} {ty}\n" for place, ty in enumerate(types))
    return replace(emitted, code=f"{emitted.code.replace(call[0], once)}\n{variables}")


def good_bits(results: Results, clear: Results, all_clear: Sequence[Results]) -> float:
    """Of the worst result, as `--precision` counts them: beside the largest that it is on any input."""
    sizes = [max(abs(number) for each in all_clear for number in each[place]) for place in range(len(clear))]
    errors = [max(abs(a - b) for a, b in zip(*pair, strict=True)) for pair in zip(results, clear, strict=True)]
    return -math.log2(max(2.0**-52, *(error / size for error, size in zip(errors, sizes, strict=True))))


def print_row(cells: Sequence[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def print_header(cells: Sequence[str]) -> None:
    print()
    print_row(cells)
    print_row(["---"] * len(cells))
