"""Runs a HEIR program on Lattigo, with relin-opt and with stock HEIR, and checks the decrypted results."""

import argparse
import random
import re
import shlex
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from relin_opt.heir.program import LEAST_SIZE, HeirProgram, numbers_for, signatures
from relin_opt.process import Error, exit_status, positive, precision, ring_dimension, warn, write
from relin_opt.runners.golang import Emitted, Numbers, Outcome, build, execute

EXAMPLE = """example:
  relin-opt-lattigo examples/heir_sums.mlir --scheme bgv 2 3 5"""


def verdict(program: HeirProgram, outcome: Outcome | str, clear: Outcome | str) -> str:
    if isinstance(outcome, str):
        return outcome
    if outcome.panic:
        return f"panics: {outcome.panic}"
    time = f"{min(outcome.seconds) * 1e3:.1f} ms"
    if isinstance(clear, str) or clear.panic:
        return f"{time}, not checked"
    quality = "as in the clear" if program.agrees(outcome.results, clear.results) else "WRONG"
    if program.scheme == "ckks" and list(map(len, outcome.results)) == list(map(len, clear.results)):
        quality += f", with {precision(outcome.results, clear.results, LEAST_SIZE)} good bits"
    return f"{time}, {quality}"


def outcome_of(code: Emitted, inputs: Sequence[Numbers], rounds: int) -> Outcome:
    """Each variant is a process of its own, so one that runs out of memory takes no other with it."""
    with tempfile.TemporaryDirectory() as folder:
        return execute([build({"only": code}, Path(folder))], [("only", inputs)], rounds)[0]


def attempt(emit: Callable[[], Emitted], inputs: Sequence[Numbers], rounds: int) -> Outcome | str:
    """For what is only compared with. A text says why it failed."""
    try:
        return outcome_of(emit(), inputs, rounds)
    except Error as error:
        return " ".join(str(error).split())[:300]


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
    ours = outcome_of(program.optimized(shlex.split(arguments.relin_opt)), inputs, arguments.rounds)
    write(None, "".join(",".join(f"{x:.6g}" for x in row) + "\n" for row in ours.results).encode())
    clear, stock = attempt(program.clear, inputs, 1), attempt(program.stock, inputs, arguments.rounds)
    for name, outcome in (("relin-opt", ours), ("stock HEIR", stock)):
        print(f"{name + ':':<12}{verdict(program, outcome, clear)}", file=sys.stderr)
    if ours.panic:
        raise Error("Lattigo gave up on the program, for the reason above")
    if isinstance(clear, str) or clear.panic:
        failure = clear if isinstance(clear, str) else clear.panic
        warn(f"the result is not checked, since the program fails in the clear: {failure}", "compare it with your own")
    elif not program.agrees(ours.results, clear.results):
        cause = "a number may have outgrown the plaintext space"
        if arguments.scheme == "ckks":
            cause = "a number may be too large for the last level or a bootstrap, or too small for the scale"
        if isinstance(stock, Outcome) and not stock.panic and program.agrees(ours.results, stock.results):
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
