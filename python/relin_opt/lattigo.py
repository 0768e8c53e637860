"""Runs a HEIR program on Lattigo, with relin-opt and with stock HEIR, and checks the decrypted results."""

import argparse
import random
import re
import shlex
import sys
import tempfile
from pathlib import Path

from relin_opt.heir.program import LEAST_SIZE, HeirProgram, numbers_for, signatures
from relin_opt.process import Error, exit_status, positive, precision, ring_dimension, write
from relin_opt.runners.golang import Outcome, build, execute

EXAMPLE = """example:
  relin-opt-lattigo examples/heir_sums.mlir --scheme bgv 2 3 5"""


def verdict(program: HeirProgram, outcome: Outcome, clear: Outcome) -> str:
    if outcome.panic:
        return f"panics: {outcome.panic}"
    quality = "as in the clear" if program.agrees(outcome.results, clear.results) else "WRONG"
    if program.scheme == "ckks" and list(map(len, outcome.results)) == list(map(len, clear.results)):
        quality += f", with {precision(outcome.results, clear.results, LEAST_SIZE)} good bits"
    return f"{min(outcome.seconds) * 1e3:.1f} ms, {quality}"


def compare(arguments: argparse.Namespace) -> None:
    source = sys.stdin.buffer.read() if arguments.file == "-" else Path(arguments.file).read_bytes()
    functions = signatures(source)
    entry = arguments.function or next(iter(functions), "")
    if entry not in functions or (len(functions) > 1 and not arguments.function):
        raise Error(f"choose a public function with --function: {', '.join(functions) or 'there is none'}")
    types, given = functions[entry], arguments.arguments
    if len(given) > len(types):
        raise Error(f"`@{entry}` takes {len(types)} arguments, but got {len(given)}")
    draw = random.Random(arguments.seed)
    inputs = [numbers_for(ty, given[index] if index < len(given) else None, draw) for index, ty in enumerate(types)]

    if arguments.ring_dimension and arguments.scheme != "ckks":
        raise Error("`--ring-dimension` is for CKKS: HEIR's noise model chooses the ring for BGV and BFV")
    if arguments.pipeline == "torch" and arguments.scheme != "ckks":
        raise Error("HEIR's torch pipeline is for CKKS: give `--scheme ckks`")
    looks_like_torch = arguments.scheme == "ckks" and re.search(rb"\blinalg\.generic\b|dense_resource<torch", source)
    is_from_torch = arguments.pipeline == "torch" if arguments.pipeline else bool(looks_like_torch)
    program = HeirProgram(source, arguments.scheme, entry, arguments.options, arguments.ring_dimension, is_from_torch)
    variants = {"clear": program.clear(), "relin-opt": program.optimized(shlex.split(arguments.relin_opt))}
    verdicts = {}
    try:
        variants["stock HEIR"] = program.stock()
    except Error as error:
        verdicts["stock HEIR"] = str(error)
    with tempfile.TemporaryDirectory() as folder:
        executable = build(variants, Path(folder))
        outcomes = dict(
            zip(variants, execute([executable], [(name, inputs) for name in variants], arguments.rounds), strict=True)
        )
    clear, ours = outcomes.pop("clear"), outcomes["relin-opt"]
    if clear.panic:
        raise Error(f"the program fails in the clear: {clear.panic}")
    verdicts |= {name: verdict(program, outcome, clear) for name, outcome in outcomes.items()}

    write(None, "".join(",".join(f"{x:.6g}" for x in row) + "\n" for row in ours.results).encode())
    for name in ("relin-opt", "stock HEIR"):
        print(f"{name + ':':<12}{verdicts[name]}", file=sys.stderr)
    if ours.panic:
        raise Error("Lattigo gave up on the program, for the reason above")
    if not program.agrees(ours.results, clear.results):
        cause = "a number may have outgrown the plaintext space"
        if arguments.scheme == "ckks":
            cause = "a number may be too large for the last level or a bootstrap, or too small for the scale"
        stock = outcomes.get("stock HEIR")
        if stock and not stock.panic and program.agrees(ours.results, stock.results):
            cause += "; stock HEIR gives the same numbers, so the cause is not the placement"
        raise Error(f"this is not the result in the clear; {cause}")


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="relin-opt-lattigo",
        description=__doc__,
        epilog=EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("file", metavar="FILE", help="HEIR's input; - for stdin")
    parser.add_argument(
        "arguments", nargs="*", metavar="ARG", help="a number for all elements, a list such as 1,2,3, or @FILE"
    )
    parser.add_argument("--scheme", required=True, choices=["bgv", "bfv", "ckks"])
    parser.add_argument(
        "--pipeline",
        choices=["mlir", "torch"],
        help="--mlir-to-SCHEME or --torch-linalg-to-ckks (default: the second if the input looks like torch-mlir's)",
    )
    parser.add_argument("--options", default="", help='those of the pipeline, such as "min-slot-count=8"')
    parser.add_argument("--ring-dimension", type=ring_dimension, metavar="N", help="for CKKS, even if insecure")
    parser.add_argument("--function", metavar="NAME", help="the function to run, if there are several")
    parser.add_argument("--relin-opt", default="", metavar="FLAGS", help='such as --relin-opt="--target heir"')
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for the arguments that are not given")
    parser.add_argument("--rounds", type=positive, default=7, metavar="N", help="the time is the least of this many")
    arguments = parser.parse_intermixed_args()
    return exit_status(lambda: compare(arguments))


if __name__ == "__main__":
    sys.exit(main())
