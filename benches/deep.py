"""Programs that need bootstraps, through HEIR and on Lattigo, beside stock HEIR at the same depth.

With the argument `secure`, it runs one of them once at 128-bit security.
"""

import itertools
import json
import os
import random
import statistics
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from relin_opt.heir.call import Call
from relin_opt.heir.pipeline import compile_program
from relin_opt.heir.program import HeirProgram, numbers_for, signatures
from relin_opt.heir.tools import checked
from relin_opt.process import Error, captured, precision
from relin_opt.runners import golang, measure_depth
from relin_opt.runners.library import Parameters
from relin_opt.runners.measure import as_target_file, measure_levels
from rows import ROOT, ROUNDS, Row, encoding_once, predictions, print_header, print_row

DEPTH = 10
RING = 1 << 11
STRAIGHT = ["inverse", "sort4", "training", "residual"]
# With their arguments.
LOOPS = {"short_loop": [0.9], "power_loop": [0.995], "newton_loop": [1.25, 0.02]}
# With its default, stock HEIR's bootstraps panic.
OPTIONS = f"min-slot-count=64 greedy-level-budget={DEPTH} greedy-modulus-switch-after-mul=true"
STOCK, UNROLLED = "stock HEIR", "unrolled"
OURS = {"--max-depth": [f"--max-depth={DEPTH}", "-q"], "and --regroup": [f"--max-depth={DEPTH}", "--regroup", "-q"]}


@dataclass
class Variant:
    plan: bytes
    code: golang.Emitted
    seconds: float = float("inf")
    bits: int = 0

    def figures(self, *flags: str) -> dict[str, int]:
        return dict(json.loads(captured([*flags, "--report=-", "-o", os.devnull], self.plan)[0]))

    def __str__(self) -> str:
        bootstraps = self.figures()["executed_bootstraps"]
        return f"{bootstraps}, {self.seconds:.3g} s, {self.bits} bits" if self.bits > 0 else f"{bootstraps}, wrong"


def program_of(name: str, ring: int | None = RING) -> HeirProgram:
    return HeirProgram((ROOT / "tests" / "deep" / "heir" / f"{name}.mlir").read_bytes(), "ckks", "f", OPTIONS, ring)


def arguments_of(name: str, program: HeirProgram) -> list[golang.Numbers]:
    numbers = itertools.cycle(LOOPS.get(name, [0.45, 0.15, 0.35, 0.25]))
    return [
        numbers_for(ty, str(x), random.Random(0))
        for ty, x in zip(signatures(program.source)["f"], numbers, strict=False)
    ]


def ours(program: HeirProgram, flags: Sequence[str]) -> Variant:
    plan = compile_program(program.source, Call.of(program.flags()), flags, "relin-opt")
    return Variant(plan, program.optimized(flags))


def variants_of(name: str, program: HeirProgram) -> dict[str, Variant]:
    """Those of stock HEIR are left out where it refuses the program."""
    theirs, variants = {STOCK: program}, {}
    if name in LOOPS:
        theirs[UNROLLED] = replace(program, source=checked(["--full-loop-unroll"], program.source, "to unroll"))
    for label, each in theirs.items():
        try:
            variants[label] = Variant(each.front(), each.stock())
        except Error as error:
            print(f"{name}, {label}: {error}", file=sys.stderr)
    return variants | {label: ours(program, flags) for label, flags in OURS.items()}


def predicted_ms(variant: Variant) -> float:
    """With prices measured now, at the plan's own depth."""
    depth = variant.figures("--levels")["depth"]
    parameters = Parameters("lattigo-ckks", RING, depth, scale_bits=45)
    prices = as_target_file(parameters, "measured", "", measure_levels(parameters, 9)[1])
    bootstrap = measure_depth.seconds(measure_depth.bootstrapping(parameters, RING, depth), 3)
    target = f"{prices}bootstrap.base = {round(bootstrap * 1e6)}\n"
    return predictions({"": variant.plan}, target, ["--levels"])[""]


def run(name: str) -> tuple[dict[str, Variant], float]:
    """With the model's time for `--max-depth`."""
    program = program_of(name)
    variants, arguments = variants_of(name, program), arguments_of(name, program)
    codes = {label: encoding_once(variant.code) for label, variant in variants.items()}
    predicted = []
    with tempfile.TemporaryDirectory() as folder:
        executable = golang.build({"clear": program.clear(), **codes}, Path(folder))
        (clear,) = golang.execute([executable], [("clear", arguments)])
        for _ in range(ROUNDS):
            outcomes = golang.execute([executable], [(label, arguments) for label in variants])
            for variant, outcome in zip(variants.values(), outcomes, strict=True):
                variant.seconds = min([variant.seconds, *outcome.seconds])
                variant.bits = 0 if outcome.panic else precision(outcome.results, clear.results)
            predicted.append(predicted_ms(variants["--max-depth"]))
    if any(variants[label].bits < 8 for label in OURS):
        sys.exit(f"{name} does not decrypt correctly")
    return variants, min(predicted)


def as_row(name: str, variants: Mapping[str, Variant]) -> Row:
    return Row(name, "deep", {label: variant.seconds * 1e3 for label, variant in variants.items()})


def tables() -> list[Row]:
    """It returns the rows with no loop."""
    rows = []
    print_header(["program", STOCK, "HEIR, loop unrolled", "`--max-depth 10`", "and `--regroup`", "model"])
    for name in [*STRAIGHT, *LOOPS]:
        variants, predicted = run(name)
        cells = [str(variants.get(label, "")) for label in (STOCK, UNROLLED, *OURS)]
        print_row([name, *cells, f"{predicted / 1e3 / variants['--max-depth'].seconds - 1:+.0%}"])
        rows += [as_row(name, variants)] * (name in STRAIGHT)
    for label in OURS:
        gain = statistics.geometric_mean(row.baseline() / row.measured[label] for row in rows)
        print(f"without loops, `{label}` is {gain:.2f} times as fast, in the geometric mean")
    return rows


def secure() -> None:
    program = program_of("inverse", None)
    arguments, variant = arguments_of("inverse", program), ours(program, OURS["--max-depth"])
    with tempfile.TemporaryDirectory() as folder:
        executable = golang.build({"clear": program.clear(), "ours": variant.code}, Path(folder))
        usage = Path(folder, "usage")
        command = ["time", "--format=%e %M", f"--output={usage}", str(executable)]
        clear, outcome = golang.execute(command, [("clear", arguments), ("ours", arguments)])
        seconds, kilobytes = map(float, usage.read_text().split())
    variant.seconds, variant.bits = outcome.seconds[0], precision(outcome.results, clear.results)
    print(f"inverse, secure: {variant}; with its keys, {seconds:.0f} s and {kilobytes / 2**20:.1f} GiB")


if __name__ == "__main__":
    if sys.argv[1:] == ["secure"]:
        secure()
    else:
        tables()
