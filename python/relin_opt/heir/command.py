"""heir-opt, with relin-opt placing the relins of its BGV, BFV and CKKS pipelines."""

import argparse
import os
import re
import shlex
import sys
from collections.abc import Sequence

from relin_opt.heir.call import Call
from relin_opt.heir.pipeline import REUSE_BUFFERS, SCHEME_PIPELINES, compile_program, warn_of_idle
from relin_opt.heir.tools import NESTED, environment, locate
from relin_opt.process import Error, exit_status, ring_dimension, write

EXAMPLE = """example:
  relin-opt-heir prog.mlir --annotate-module="backend=lattigo scheme=ckks" \\
      --mlir-to-ckks="min-slot-count=8" --scheme-to-lattigo -o out.mlir

Every other flag goes to heir-opt."""


def concerns_us(words: Sequence[str]) -> bool:
    names = "|".join(SCHEME_PIPELINES + REUSE_BUFFERS)
    return any(re.search(rf"(^--?|[(,]\s*)({names})\b", word) for word in words)


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="relin-opt-heir",
        usage="%(prog)s [FILE] HEIR-FLAG... [-o OUT] [--relin-opt=FLAGS] [--stop-after STEP]",
        description=__doc__,
        epilog=EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("-o", "--o", dest="output", metavar="OUT", help="write here instead of to stdout")
    parser.add_argument("--relin-opt", default="", metavar="FLAGS", help='such as --relin-opt="--target heir"')
    parser.add_argument("--stop-after", choices=["front", "relin-opt"], help="print the IR at this point")
    parser.add_argument(
        "--ring-dimension", type=ring_dimension, metavar="N", help="for CKKS on Lattigo, even if insecure"
    )
    # LLVM takes one dash for two, and argparse would read `-operation-balancer` as `-o peration-balancer`.
    words = [f"-{word}" if re.match(r"-[a-z][\w-]{2,}", word) else word for word in sys.argv[1:]]
    ours, others = parser.parse_known_args(words)

    def job() -> None:
        if NESTED in os.environ:
            raise Error("the heir-opt that was found is relin-opt-heir itself: set HEIR_OPT to the real one")
        if not concerns_us(others) and not ours.stop_after:
            warn_of_idle(shlex.split(ours.relin_opt))
            output = ["-o", ours.output] if ours.output else []
            os.execve(locate("heir-opt"), ["heir-opt", *others, *output], environment())
        call = Call.of(others, ours.ring_dimension)
        if len(call.files) > 1:
            parser.error(f"expected one input, got {shlex.join(call.files)}; write a pass's options as --pass=OPTIONS")
        source = sys.stdin.buffer.read() if call.files in ([], ["-"]) else b""
        write(ours.output, compile_program(source, call, shlex.split(ours.relin_opt), ours.stop_after))

    return exit_status(job)
