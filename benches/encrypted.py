"""What each single flag gains at the usual parameters: real running times, beside the model's predictions."""

import re
import statistics
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from convert import arguments_of, by_eva, for_heir
from relin_opt.heir.call import Call
from relin_opt.heir.pipeline import compile_program
from relin_opt.heir.program import HeirProgram
from relin_opt.process import captured
from relin_opt.runners import golang
from relin_opt.runners.connect import connect
from relin_opt.runners.fit import Call as Run
from relin_opt.runners.library import Library, Parameters
from relin_opt.runners.measure import as_target_file, prices_at, target_file
from relin_opt.runners.rehearsal import Rehearsal, Script
from relin_opt.runners.trace import Trace
from rows import BEST_OPTIONS, ROOT, ROUNDS, Row, encoding_once, predictions, print_header, print_row

REFERENCE = ["sobel", "polynomial15", "logistic", "covariance"]
ARGUMENTS = ["--seed=1", "--slots=64"]
# The first variant runs twice over, under this name too. The difference is the machine's noise.
AGAIN = "again"


def placed(program: bytes, *flags: str) -> bytes:
    return captured(flags, program)[0]


def reference(name: str) -> bytes:
    return (ROOT / "tests" / "levels" / f"{name}.mlir").read_bytes()


def generated(kind: str) -> bytes:
    return placed(b"", "gen", *kind.split())


def prices_of(library: Library) -> str:
    parameters = library.parameters
    spent = [0] if parameters.scheme == "bfv" else range(parameters.depth, -1, -1)
    return as_target_file(parameters, "measured", "", [prices_at(library, levels, 3) for levels in spent])


def holding_all(calls: Sequence[Run], target: str) -> tuple[Parameters, list[int], int]:
    """The smallest secure parameters that hold each call, with the rotations and the length that they need keys for."""
    scripts = [Script(call, Parameters(target, 0, 0).flags()) for call in calls]
    largest = max((own.plan.parameters for own in scripts), key=lambda each: (each.ring_dimension, each.depth))
    rotations = [by for own in scripts for by in own.interface["rotations"]]
    return largest, rotations, max(own.interface["longest"] for own in scripts)


def on_library(name: str, target: str, plans: dict[str, bytes], flags: Sequence[str] = ()) -> Row:
    """All plans run under the smallest secure parameters that hold each of them."""
    calls = {variant: Run(plan, ARGUMENTS) for variant, plan in plans.items()}
    # EVA's plan has other constants, so its result is not judged.
    largest, rotations, longest = holding_all([call for variant, call in calls.items() if variant != "EVA"], target)
    keys = connect(largest, [1, *rotations], longest)
    rehearsals = {variant: Rehearsal.under(keys, call) for variant, call in calls.items()}
    rehearsals[AGAIN] = Rehearsal.under(keys, next(iter(calls.values())))
    if not all(rehearsal.outcome().correct for variant, rehearsal in rehearsals.items() if variant != "EVA"):
        sys.exit(f"{name} does not decrypt correctly")
    times: dict[str, list[float]] = {variant: [] for variant in rehearsals}
    predicted = []
    for _ in range(ROUNDS):
        for variant, rehearsal in rehearsals.items():
            times[variant].append(rehearsal.seconds() * 1e3)
        predicted.append(predictions(plans, prices_of(keys.library), flags))
    least = {variant: min(samples) for variant, samples in times.items()}
    return Row(name, target, least, {variant: min(each[variant] for each in predicted) for variant in plans})


def with_levels(name: str) -> Row:
    program, flags = reference(name), ["--target=seal-ckks", "--levels"]
    eager = placed(program, *flags, "--strategy=eager")
    plans = {
        "eager": eager,
        "lazy": placed(program, *flags, "--strategy=lazy"),
        "relins": placed(eager, "--target=seal-ckks"),
        "--levels": placed(program, *flags),
        "--rescale-long": placed(program, *flags, "--rescale-long"),
        "EVA": by_eva(Trace.of(program, ["--real", *ARGUMENTS])),
    }
    return on_library(name, "seal-ckks", plans, ["--levels"])


def with_relins(name: str, program: bytes, target: str, *flags: str) -> Row:
    options = [f"--target={target}", *flags]
    plans = {strategy: placed(program, *options, f"--strategy={strategy}") for strategy in ("eager", "lazy")}
    plans["relins"] = placed(program, *options)
    regrouped = placed(program, *options, "--regroup")
    if regrouped != plans["relins"]:
        plans["--regroup"] = regrouped
    return on_library(name, target, plans, flags)


def through_heir(name: str) -> Row:
    trace = Trace.of(reference(name), ["--real", *ARGUMENTS])
    program = HeirProgram(for_heir(trace), "ckks", "f", f"min-slot-count={trace.slots} {BEST_OPTIONS}")
    flags = {"relins": ["--quiet"], "--levels": ["--quiet", "--levels"]}
    variants = {"stock HEIR": program.stock(), **{variant: program.optimized(own) for variant, own in flags.items()}}
    variants[AGAIN] = variants["stock HEIR"]
    jobs = [(variant, [step["value"] for step in arguments_of(trace)]) for variant in variants]
    log_n, primes = re.findall(r"LogN: (\d+),\s*Q: \[\]uint64\{(.*?)\}", variants["--levels"].code)[0]
    parameters = Parameters("lattigo-ckks", 2 ** int(log_n), primes.count(","), scale_bits=45)
    plan = compile_program(program.source, Call.of(program.flags()), flags["--levels"], "relin-opt")
    times: dict[str, list[float]] = {variant: [] for variant in variants}
    predicted = []
    with tempfile.TemporaryDirectory() as folder:
        executable = golang.build({variant: encoding_once(code) for variant, code in variants.items()}, Path(folder))
        for _ in range(3):
            for variant, outcome in zip(variants, golang.execute([executable], jobs, 1 + ROUNDS // 3), strict=True):
                if outcome.panic or not program.agrees(outcome.results, trace.results):
                    sys.exit(f"{name} does not decrypt correctly with {variant}")
                times[variant] += [seconds * 1e3 for seconds in outcome.seconds[1:]]
            predicted.append(predictions({"--levels": plan}, target_file(parameters, "measured", 3), ["--levels"]))
    least = {variant: min(samples) for variant, samples in times.items()}
    return Row(name, "HEIR, Lattigo", least, {"--levels": min(each["--levels"] for each in predicted)})


def rows() -> dict[str, Callable[[], Row]]:
    correlation = (ROOT / "snapshots" / "regroup" / "fresh_accumulator.mlir").read_bytes()
    return {
        **{name: partial(with_levels, name) for name in REFERENCE},
        **{f"heir-{name}": partial(through_heir, name) for name in REFERENCE},
        "network": lambda: with_relins("network", generated("network --layers 2,3,8,1"), "seal-bfv"),
        "correlation": lambda: with_relins("correlation", correlation, "openfhe-ckks"),
        "triples": lambda: with_relins("triples", generated("triples --terms 16"), "openfhe-ckks", "--max-length=4"),
    }


def cells(row: Row) -> list[str]:
    def time(*variants: str) -> str:
        return next((f"{row.measured[variant]:.0f}" for variant in variants if variant in row.measured), "")

    errors = [row.predicted[variant] / row.measured[variant] - 1 for variant in row.predicted]
    noise = abs(row.measured[AGAIN] / row.baseline() - 1)
    times = [
        time("eager", "stock HEIR"),
        *map(time, ["lazy", "relins", "--levels", "--rescale-long", "--regroup", "EVA"]),
    ]
    return [row.program, row.library, *times, f"{noise:.0%}", f"{max(errors, key=abs):+.0%}"]


def main() -> None:
    header = ["program", "library", "baseline", "lazy", "relins", "`--levels`", "and `--rescale-long`", "`--regroup`"]
    header += ["EVA", "noise", "model"]
    print_header(header)
    done = []
    for name in sys.argv[1:] or rows():
        done.append(rows()[name]())
        print_row(cells(done[-1]))
    for library in dict.fromkeys(row.library for row in done if "--levels" in row.measured):
        gains = [row.baseline() / row.measured["--levels"] for row in done if row.library == library]
        print(f"{library}: `--levels` is {statistics.geometric_mean(gains):.2f} times as fast, in the geometric mean")


if __name__ == "__main__":
    main()
