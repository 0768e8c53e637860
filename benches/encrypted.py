"""Real running times of eager, lazy and optimal placements, each beside the model's prediction."""

import json
import statistics
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from relin_opt.execute import Executor, Trace
from relin_opt.libraries import NAMES, Library, Parameters, connect, default_ring_dimension
from relin_opt.measure import target_file
from relin_opt.process import relin_opt

STRATEGIES = ["eager", "lazy", "optimal"]
REPEATS = 3


@dataclass(frozen=True)
class Case:
    kind: str
    longest: int = 3
    # The built-in costs are for depth 6. A deeper case gets a target file measured on the spot.
    depth: int = 6


def cases(target: str) -> list[Case]:
    usual = ["logistic --features 4 --samples 2", "network --layers 4,4,4,1", "matmul --size 3", "polynomial"]
    triples = [Case("triples", 3), Case("triples", 4)] if target == "openfhe-ckks" else []
    return [*map(Case, usual), Case("sbox", depth=10), *triples]


def row(library: Library, target: str, case: Case) -> list[str]:
    parameters = library.parameters
    rescale = parameters.scheme != "bfv" and case.kind != "triples"
    program = relin_opt(["gen", *case.kind.split(), *(["--rescale"] if rescale else [])])
    reports, executors = [], []
    for strategy in STRATEGIES:
        flags = ["--quiet", f"--target={target}", f"--strategy={strategy}", f"--max-length={case.longest}"]
        reports.append(json.loads(relin_opt([*flags, "--report=-", "--output=/dev/null"], program)))
        executors.append(Executor(library, Trace.of(relin_opt(flags, program), parameters, ["--seed=1", "--slots=8"])))
    outcomes = [executor.outcome() for executor in executors]
    if not all(outcome.correct for outcome in outcomes):
        sys.exit(f"{case} on {parameters.target} does not decrypt correctly")
    # The strategies take turns, so that a slow spell of the machine falls on all of them.
    times: list[list[float]] = [[] for _ in STRATEGIES]
    for _ in range(REPEATS):
        for executor, samples in zip(executors, times, strict=True):
            executor.run()
            samples.append(executor.seconds * 1e3)
    measured = [statistics.median(samples) for samples in times]
    predicted = [report["cost"] / 1e3 for report in reports]
    worst = max((ours / real - 1 for ours, real in zip(predicted, measured, strict=True)), key=abs)
    return [
        case.kind.split()[0] + (f", length {case.longest}" if case.kind == "triples" else ""),
        " / ".join(str(report["executed_relins"]) for report in reports),
        *(f"{real:.0f} ({ours:.0f})" for real, ours in zip(measured, predicted, strict=True)),
        f"{measured[0] / measured[2]:.2f}",
        f"{worst:+.0%}",
        " / ".join(str(outcome.bits_left) for outcome in outcomes),
    ]


def main() -> None:
    header = ["target", "program", "relins", *STRATEGIES, "speed-up", "model's error", "bits left"]
    print(f"| {' | '.join(header)} |\n|" + " --- |" * len(header))
    for name in sys.argv[1:] or NAMES:
        for case in cases(name):
            size = default_ring_dimension(name) if case.depth == 6 else 32768
            library = connect(Parameters(name, size, case.depth), [1] if case.depth != 6 else [], case.longest)
            with tempfile.TemporaryDirectory() as folder:
                target = name
                if case.depth != 6:
                    target = f"{folder}/deep.toml"
                    Path(target).write_text(target_file(library.parameters, name, REPEATS))
                print(f"| {' | '.join([name, *row(library, target, case)])} |", flush=True)


if __name__ == "__main__":
    main()
