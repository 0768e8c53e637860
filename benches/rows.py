"""What the benchmarks share: a row of times, the model's predictions, and printing."""

import json
import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from relin_opt.process import captured
from relin_opt.runners import golang

ROOT = Path(__file__).parents[1]
# A shared machine has slow spells of several seconds, so the least of a few times can still be 15% too high.
ROUNDS = 9


@dataclass
class Row:
    program: str
    library: str
    # In ms, by variant. The first is the baseline.
    measured: dict[str, float]
    predicted: dict[str, float] = field(default_factory=dict)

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
    """As on the other libraries, the time leaves out the encoding of plaintexts."""
    call = r"(\w+) := (F__preprocessing\(param, encoder\))"
    code = re.sub(call, r"if encoded == nil { encoded = \2 }; \1 := encoded", emitted.code)
    return replace(emitted, code=f"{code}\nvar encoded []*rlwe.Plaintext\n")


def print_row(cells: Sequence[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def print_header(cells: Sequence[str]) -> None:
    print()
    print_row(cells)
    print_row(["---"] * len(cells))
