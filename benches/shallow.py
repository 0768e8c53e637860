"""CKKS programs that need no bootstrap, on SEAL.

shallow.py goal     `--precision 10`, beside eager and beside EVA at its least scale for that goal
shallow.py rings    the estimate beside the measured time, in each ring
"""

import importlib
import re
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import relin_opt
from convert import compiled_by_eva
from encrypted import REFERENCE, reference
from relin_opt.runners.connect import connect
from relin_opt.runners.fit import Call as Run
from relin_opt.runners.library import Parameters
from relin_opt.runners.measure import target_file
from relin_opt.runners.rehearsal import Rehearsal, Script, rehearse
from relin_opt.runners.trace import Trace
from rows import ROUNDS, Row, good_bits, print_header, print_row

GOAL, SLOTS, SAMPLES = 10, 64, 20
# EVA's scale has to meet the goal on this many inputs, each with new keys.
TRIALS = 8
Call = Sequence[Any]


def calls_for(text: bytes) -> list[Call]:
    arguments = len(Trace.of(text, ["--real", "--seed=0"]).arguments)
    return [tuple(call) for call in np.random.default_rng(0).uniform(-1, 1, (SAMPLES, arguments, SLOTS))]


def run_of(text: bytes, call: Call) -> Run:
    return Run(text, arguments=[",".join(map(repr, argument.tolist())) for argument in call])


def trace_of(text: bytes, call: Call) -> Trace:
    with run_of(text, call).words() as words:
        return Trace.of(text, ["--real", *words])


def rehearsal_of(text: str, call: Call, asked: Parameters) -> Rehearsal:
    script = Script(run_of(text.encode(), call), asked.flags())
    rehearse(script)
    return Rehearsal(script.keys(), script)


def evas_best(traces: Sequence[Trace]) -> tuple[Any, Any, int]:
    """Its program and its parameters at the least scale whose own runs meet the goal."""
    eva_seal = importlib.import_module("eva.seal")
    clear = [trace.results for trace in traces]
    room = max(1, int(np.log2(np.abs(clear).max())) + 5)
    for scale_bits in range(16, 61):
        program, parameters, signature = compiled_by_eva(traces[0], scale_bits, room)
        for trace in traces[:TRIALS]:
            inputs = {
                f"x{place}": step["value"] for place, step in enumerate(trace.steps) if step["op"] == "ciphertext"
            }
            try:
                public, secret = eva_seal.generate_keys(parameters)
                outputs = secret.decrypt(public.execute(program, public.encrypt(inputs, signature)), signature)
            except (RuntimeError, ValueError):
                break
            if good_bits([outputs[f"r{place}"] for place in range(len(trace.results))], trace.results, clear) < GOAL:
                break
        else:
            return program, parameters, scale_bits
    sys.exit("EVA meets the goal at no scale")


def timer_of(dot: str, parameters: Any) -> Callable[[], float]:  # noqa: ANN401
    """Runs EVA's ops on the same SEAL as ours, with no encoding. Times do not depend on the numbers or the scale."""
    *chain, special = parameters.prime_bits
    own = Parameters(
        "seal-ckks",
        parameters.poly_modulus_degree,
        len(chain) - 1,
        prime_bits=tuple(chain),
        special_prime_bits=(special,),
    )
    library: Any = connect(own, sorted(parameters.rotations)).library
    labels = dict(re.findall(r'^(t\d+) \[label="([^"]*)"', dot, re.MULTILINE))
    operands: dict[str, dict[int, str]] = {term: {} for term in labels}
    for source, term, slot in re.findall(r'^(t\d+) -> (t\d+) \[label="(\d+)"', dot, re.MULTILINE):
        operands[term][int(slot)] = source
    numbers = np.random.default_rng(0).uniform(100, 200, own.ring_dimension // 2)
    plains = [library.encode(numbers, spent, 0) for spent in range(len(chain))]

    def rescaled(a: Any) -> Any:  # noqa: ANN401
        result = library.evaluator.rescale_to_next(a)
        result.scale(1.0)
        return result

    def seconds() -> float:
        values: dict[str, Any] = {}
        total = 0.0
        for term, label in labels.items():
            kind, _, by = label.removesuffix(")").partition("(")
            taken = [values[name] for name in operands[term].values() if name in values]
            if kind.startswith("Input"):
                levels = re.findall(rf'^{term}_EncodeAtLevelAttribute .*"level=(\d+)"', dot, re.MULTILINE)
                values[term] = library.drop_levels(library.encrypt(plains[0]), int(levels[0]) if levels else 0)
            elif taken and kind != "Output":
                a, start = taken[0], time.perf_counter()
                plain = plains[len(chain) - a.coeff_modulus_size()]
                match kind, len(taken):
                    case "Mul", 2:
                        values[term] = library.square(a) if a is taken[1] else library.mul(a, taken[1])
                    case "Mul", 1:
                        values[term] = library.mul_plain(a, plain)
                    case "Add" | "Sub", _:
                        values[term] = library.add(a, taken[1]) if taken[1:] else library.add_plain(a, plain)
                    case "RotateLeftConst", _:
                        values[term] = library.rotate(a, int(by) % (own.ring_dimension // 2))
                    case "ModSwitch", _:
                        values[term] = library.drop_levels(a, 1)
                    case _:
                        values[term] = {"Negate": library.neg, "Rescale": rescaled, "Relinearize": library.relin}[kind](
                            a
                        )
                total += time.perf_counter() - start
        return total

    return seconds


def with_goal(name: str) -> Row:
    text = reference(name)
    calls = calls_for(text)
    traces = [trace_of(text, call) for call in calls]
    asked = Parameters("seal-ckks", 0, 0, scale_bits=0)
    eager = rehearsal_of(
        relin_opt.optimize(text.decode(), target="seal-ckks", levels=True, strategy="eager").text, calls[0], asked
    )
    ours = rehearsal_of(
        relin_opt.optimize(text.decode(), target="seal-ckks", samples=calls, precision=GOAL).text, calls[0], asked
    )
    program, parameters, scale_bits = evas_best(traces)
    timers = {"eager": eager.seconds, "EVA": timer_of(program.to_DOT(), parameters), "--precision 10": ours.seconds}
    times = [[timer() for timer in timers.values()] for _ in range(ROUNDS)]
    row = Row(name, "CKKS on SEAL", dict(zip(timers, (1e3 * np.min(times, axis=0)).tolist(), strict=True)))
    rings = [eager.parameters.ring_dimension, parameters.poly_modulus_degree, ours.parameters.ring_dimension]
    scales = [eager.parameters.scale_bits, scale_bits, ours.parameters.scale_bits]
    cells = [
        f"{own:.1f} ms, N = 2^{ring.bit_length() - 1}, scale 2^{scale}"
        for own, ring, scale in zip(row.measured.values(), rings, scales, strict=True)
    ]
    print_row([name, *cells])
    return row


def goal() -> list[Row]:
    print_header(["program", "eager", "EVA", "`--precision 10`"])
    rows = [with_goal(name) for name in REFERENCE]
    gain = statistics.geometric_mean(row.baseline() / row.measured["--precision 10"] for row in rows)
    print(f"`--precision 10` is {gain:.2f} times as fast as eager, in the geometric mean")
    return rows


def error_of_estimate(target: str, measured_ring: int, ring: int) -> float:
    """With prices that are measured now, in the ring of the built-in ones. The estimate has to follow the ring."""
    text = reference("polynomial15")
    calls = calls_for(text)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{target}.toml")
        path.write_text(target_file(Parameters(target, measured_ring, 6), target, 3))
        keywords: dict[str, Any] = {"target": path, "samples": calls, "levels": True, "insecure": True}
        program = relin_opt.optimize(text.decode(), ring_dimension=ring, **keywords)
    rehearsal = rehearsal_of(program.text, calls[0], Parameters(target, 0, 0, scale_bits=0, insecure=True))
    measured = statistics.median(rehearsal.seconds() for _ in range(3))
    return float(program.report["microseconds"] / 1e6 / measured - 1)


def rings() -> None:
    """A shared machine has slow spells, so each cell is the median of three, each with prices of its own."""
    logs = range(12, 17)
    print_header(["library", *(f"2^{log}" for log in logs)])
    # Lattigo's runner encodes inside each op, so its estimates are compared in `models.py` and `deep.py`.
    for target, ring in (("seal-ckks", 16384), ("openfhe-ckks", 32768)):
        errors = [statistics.median(error_of_estimate(target, ring, 1 << log) for _ in range(3)) for log in logs]
        print_row([target, *(f"{error:+.0%}" for error in errors)])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"goal": goal, "rings": rings}[sys.argv[1]]()
