"""Runs an `fhe` program on SEAL, OpenFHE or Lattigo, or times a library and writes a target file."""

import argparse
import sys
import warnings
from dataclasses import replace
from pathlib import Path

from relin_opt.process import Error, exit_status, positive, relin_opt, write
from relin_opt.runners.fit import Call
from relin_opt.runners.library import LATTIGO, NAMES, USUAL_MODULUS, Parameters, default_ring_dimension
from relin_opt.runners.measure import target_file
from relin_opt.runners.rehearsal import Script, rehearse

EXAMPLES = """examples:
  relin-opt prog.mlir --target seal-bfv | relin-opt-fhe run --target seal-bfv - 2 3
  relin-opt-fhe measure --target openfhe-ckks --ring-dimension 65536 --depth 12 -o mine.toml"""


def run(arguments: argparse.Namespace, parameters: Parameters) -> None:
    program = sys.stdin.buffer.read() if arguments.file == "-" else Path(arguments.file).read_bytes()
    passed = [
        f"--{flag}={value}" for flag in ("function", "seed", "slots") if (value := getattr(arguments, flag)) is not None
    ]
    call = Call(program, [*passed, "--", *arguments.arguments])
    script = Script(call, [*parameters.flags(), "--unchecked"])
    if parameters.scheme == "ckks" and (left := call.domain_left()):
        print(f"warning: {left}", file=sys.stderr)
    if not arguments.unchecked:
        rules = [f"--target={parameters.target}", f"--max-length={script.interface['longest']}"]
        relin_opt(["check", "-", "--quiet", *rules, *(["--rescale-long"] if arguments.rescale_long else [])], program)
    with warnings.catch_warnings(record=True) as remarks:
        parameters, outcome = script.plan.parameters, rehearse(script)
    real = parameters.scheme == "ckks"
    rows = (",".join(f"{x:.6g}" if real else str(x) for x in row) + "\n" for row in parameters.read(outcome.results))
    write(None, "".join(rows).encode())
    for remark in remarks:
        print(f"warning: {remark.message}", file=sys.stderr)
    left = f"{outcome.bits_left} bits of {'precision' if real else 'noise budget'} left"
    summary = f"{parameters.target} ({parameters}): as in the clear, in {outcome.seconds * 1e3:.1f} ms, {left}"
    print(summary, file=sys.stderr)


def measure(arguments: argparse.Namespace, asked: Parameters) -> None:
    parameters = replace(
        asked,
        ring_dimension=asked.ring_dimension or default_ring_dimension(asked.target),
        depth=asked.depth or 6,
        modulus=asked.modulus or USUAL_MODULUS,
        scale_bits=asked.scale_bits or 40,
    )
    text = target_file(parameters, arguments.name or f"my-{parameters.target}", arguments.repeats, arguments.bootstraps)
    write(arguments.output, text.encode())


def main() -> int:
    shared = argparse.ArgumentParser(add_help=False)
    for flag, default in [
        ("--ring-dimension", "the smallest secure one; to measure, that of the built-in costs"),
        ("--depth", "the least that the program needs; to measure, 6"),
        ("--modulus", "for BFV and BGV, the program's own or 65537"),
        ("--scale-bits", "for CKKS, 40 or what a bootstrap needs"),
    ]:
        shared.add_argument(flag, type=positive, default=0, metavar="N", help=f"default: {default}")
    shared.add_argument("--insecure", action="store_true", help="allow a small ring with no security, for tests")
    parser = argparse.ArgumentParser(
        prog="relin-opt-fhe", description=__doc__, epilog=EXAMPLES, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    runner = commands.add_parser("run", parents=[shared], help="run a program, and compare with the clear result")
    runner.add_argument("--target", required=True, choices=NAMES + LATTIGO, help="the library and scheme")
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
    timer.add_argument("--bootstraps", action="store_true", help="time those too, which takes minutes")
    timer.set_defaults(job=measure)

    arguments = parser.parse_args()
    numbers = arguments.ring_dimension, arguments.depth, arguments.modulus, arguments.scale_bits
    parameters = Parameters(arguments.target, *numbers, insecure=arguments.insecure)

    def job() -> None:
        try:
            arguments.job(arguments, parameters)
        except (RuntimeError, ValueError) as error:
            raise Error(f"{arguments.target} failed: {error}") from error

    return exit_status(job)


if __name__ == "__main__":
    sys.exit(main())
