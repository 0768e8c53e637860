"""Runs an `fhe` program on SEAL or OpenFHE, or times a library and writes a target file."""

import argparse
import sys
from pathlib import Path

from relin_opt.process import Error, exit_status, positive, relin_opt, write
from relin_opt.runners.connect import connect
from relin_opt.runners.execute import Executor, Trace
from relin_opt.runners.library import LATTIGO, NAMES, Parameters, default_ring_dimension
from relin_opt.runners.measure import target_file

EXAMPLES = """examples:
  relin-opt prog.mlir --target seal-bfv | relin-opt-fhe run --target seal-bfv - 2 3
  relin-opt-fhe measure --target openfhe-ckks --ring-dimension 65536 --depth 12 -o mine.toml"""


def run(arguments: argparse.Namespace, parameters: Parameters) -> None:
    program = sys.stdin.buffer.read() if arguments.file == "-" else Path(arguments.file).read_bytes()
    passed = [
        f"--{flag}={value}" for flag in ("function", "seed", "slots") if (value := getattr(arguments, flag)) is not None
    ]
    trace = Trace.of(program, parameters, [*passed, "--", *arguments.arguments])
    longest = max(trace.longest(), 3)
    if not arguments.unchecked:
        rules = [f"--target={parameters.target}", f"--max-length={longest}"]
        relin_opt(["check", "-", "--quiet", *rules, *(["--rescale-long"] if arguments.rescale_long else [])], program)
    library = connect(parameters, trace.rotations(), longest)
    outcome = Executor(library, trace).outcome()
    real = parameters.scheme == "ckks"
    write(
        None, "".join(",".join(f"{x:.6g}" if real else str(x) for x in row) + "\n" for row in outcome.results).encode()
    )
    left = f"{outcome.bits_left} bits of {'precision' if real else 'noise budget'} left"
    if not outcome.correct:
        raise Error(f"this is not the result in the clear ({left}): the program may be too deep for {parameters}")
    print(
        f"{parameters.target} ({parameters}): as in the clear, in {outcome.seconds * 1e3:.1f} ms, {left}",
        file=sys.stderr,
    )


def measure(arguments: argparse.Namespace, parameters: Parameters) -> None:
    text = target_file(parameters, arguments.name or f"my-{parameters.target}", arguments.repeats)
    write(arguments.output, text.encode())


def main() -> int:
    shared = argparse.ArgumentParser(add_help=False)
    shared.add_argument("--ring-dimension", type=positive, metavar="N", help="default: as for the built-in costs")
    shared.add_argument("--depth", type=positive, default=6, metavar="N", help="levels (default: 6)")
    shared.add_argument("--modulus", type=positive, default=65537, metavar="T", help="for BFV and BGV (default: 65537)")
    shared.add_argument("--scale-bits", type=positive, default=40, metavar="N", help="for CKKS (default: 40)")
    parser = argparse.ArgumentParser(
        prog="relin-opt-fhe", description=__doc__, epilog=EXAMPLES, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    runner = commands.add_parser("run", parents=[shared], help="run a program, and compare with the clear result")
    runner.add_argument("--target", required=True, choices=NAMES, help="the library and scheme")
    runner.add_argument("file", metavar="FILE", help="a program whose relins are placed; - for stdin")
    runner.add_argument("arguments", nargs="*", default=[], metavar="ARG", help="as for `relin-opt run`")
    runner.add_argument("--function", metavar="NAME", help="the function to run")
    runner.add_argument("--seed", type=int, metavar="N", help="fill the arguments not given with random numbers")
    runner.add_argument("--slots", type=positive, metavar="N", help="the number of slots")
    runner.add_argument("--rescale-long", action="store_true", help="allow what that flag of relin-opt places")
    runner.add_argument("--unchecked", action="store_true", help="run even a placement that the target forbids")
    runner.set_defaults(job=run)

    timer = commands.add_parser("measure", parents=[shared], help="time the library's ops, and print a target file")
    timer.add_argument("--target", required=True, choices=NAMES + LATTIGO, help="the library and scheme")
    timer.add_argument("-o", dest="output", metavar="OUT", help="write here instead of to stdout")
    timer.add_argument("--name", help="the target's name (default: my-TARGET)")
    timer.add_argument("--repeats", type=positive, default=9, metavar="N", help="timings per op (default: 9)")
    timer.set_defaults(job=measure)

    arguments = parser.parse_args()
    size = arguments.ring_dimension or default_ring_dimension(arguments.target)
    parameters = Parameters(arguments.target, size, arguments.depth, arguments.modulus, arguments.scale_bits)

    def job() -> None:
        try:
            arguments.job(arguments, parameters)
        except (RuntimeError, ValueError) as error:
            raise Error(f"{arguments.target} failed at {parameters}: {error}") from error

    return exit_status(job)


if __name__ == "__main__":
    sys.exit(main())
