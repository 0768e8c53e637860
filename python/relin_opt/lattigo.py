"""Runs a HEIR program on Lattigo, with relin-opt and with stock HEIR, and checks the decrypted results."""

import argparse
import math
import random
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from relin_opt.golang import Emitted, Numbers, Outcome, build, execute
from relin_opt.heir import compile_program
from relin_opt.heir_call import Call
from relin_opt.heir_tools import checked, locate
from relin_opt.process import LEAST_PRECISION, Error, exit_status, positive, precision, write

EXAMPLE = """example:
  relin-opt-lattigo examples/heir_sums.mlir --scheme bgv 2 3 5"""

# On a BGV or BFV loop, stock heir-opt can run for minutes and take all memory.
STOCK_SECONDS = 60
STOCK_KIB = 6 << 20


@dataclass(frozen=True)
class HeirProgram:
    source: bytes
    scheme: str
    entry: str
    # Those of --mlir-to-SCHEME.
    options: str = ""

    def flags(self) -> list[str]:
        return [self.annotation(), f"--mlir-to-{self.scheme}={self.options}", self.lowering()]

    def annotation(self) -> str:
        return f"--annotate-module=backend=lattigo scheme={self.scheme}"

    def lowering(self) -> str:
        return f"--scheme-to-lattigo=entry-function={self.entry}"

    def emit(self, lowered: bytes) -> Emitted:
        return Emitted(checked(["--emit-lattigo"], lowered, "to emit Go", "heir-translate").decode(), self.entry)

    def optimized(self, options: Sequence[str] = ()) -> Emitted:
        return self.emit(compile_program(self.source, Call.of(self.flags()), options))

    def stock(self) -> Emitted:
        capped = ["sh", "-c", f'ulimit -v {STOCK_KIB} 2>/dev/null; exec "$@"', "sh", locate("heir-opt")]
        command = [*capped, "--mlir-disable-threading", *self.flags()]
        try:
            done = subprocess.run(command, input=self.source, capture_output=True, timeout=STOCK_SECONDS, check=False)
        except subprocess.TimeoutExpired as error:
            raise Error(f"heir-opt took more than {STOCK_SECONDS} s") from error
        problem = re.search(r"error: (.*)", done.stderr.decode(errors="replace"))
        if problem or done.returncode != 0:
            raise Error(f"heir-opt failed: {problem[1] if problem else f'status {done.returncode}'}")
        return self.emit(done.stdout)

    def clear(self) -> Emitted:
        """The program with no secrets, which HEIR lowers to plain Go."""
        public = re.sub(rb"(?<!!)\bsecret\.secret\b", b"was.secret", self.source)
        flags = ["--secret-forget-secrets", self.annotation(), "--tensor-ext-to-tensor", self.lowering()]
        return self.emit(checked(flags, public, "on the program in the clear"))

    def agrees(self, results: Sequence[Numbers], clear: Sequence[Numbers]) -> bool:
        if list(map(len, results)) != list(map(len, clear)):
            return False
        return precision(results, clear) >= LEAST_PRECISION if self.scheme == "ckks" else results == clear


def signatures(source: bytes) -> dict[str, list[str]]:
    """The argument types of each public function."""
    generic = checked(["--mlir-print-op-generic", "--mlir-print-local-scope"], source, "to read the program").decode()
    found = re.findall(r'function_type = \((.*?)\) -> .*?sym_name = "([^"]*)"(.*)', generic)
    types = re.compile(r"tensor<[^>]*>|\b(?:[if]\d+|index)\b")
    return {name: types.findall(inputs) for inputs, name, rest in found if '"private"' not in rest}


def numbers_for(ty: str, text: str | None, draw: random.Random) -> Numbers:
    """Those of an argument: as given, or else small random ones."""
    size = math.prod(map(int, re.findall(r"(\d+)x", ty)))
    is_real = re.search(r"f\d+>?$", ty) is not None
    if text is None:
        return [round(draw.uniform(-1, 1), 3) if is_real else draw.randint(-3, 3) for _ in range(size)]
    try:
        numbers = [float(word) if is_real else int(word) for word in text.strip("[]").split(",")]
    except ValueError as error:
        raise Error(f"`{text}` is no list of numbers for `{ty}`") from error
    if len(numbers) not in (1, size) or not all(map(math.isfinite, numbers)):
        raise Error(f"`{ty}` takes one finite number, or {size} with commas between")
    return numbers * (size // len(numbers))


def verdict(program: HeirProgram, outcome: Outcome, clear: Outcome) -> str:
    if outcome.panic:
        return f"panics: {outcome.panic}"
    quality = "as in the clear" if program.agrees(outcome.results, clear.results) else "WRONG"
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

    program = HeirProgram(source, arguments.scheme, entry, arguments.options)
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
    if ours.panic or not program.agrees(ours.results, clear.results):
        raise Error("this is not the result in the clear; a number may have outgrown the plaintext space")


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="relin-opt-lattigo",
        description=__doc__,
        epilog=EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("file", metavar="FILE", help="HEIR's input; - for stdin")
    parser.add_argument(
        "arguments", nargs="*", metavar="ARG", help="a number for all elements, or a list such as 1,2,3"
    )
    parser.add_argument("--scheme", required=True, choices=["bgv", "bfv", "ckks"])
    parser.add_argument("--options", default="", help='those of --mlir-to-SCHEME, such as "min-slot-count=8"')
    parser.add_argument("--function", metavar="NAME", help="the function to run, if there are several")
    parser.add_argument("--relin-opt", default="", metavar="FLAGS", help='such as --relin-opt="--target heir"')
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for the arguments that are not given")
    parser.add_argument("--rounds", type=positive, default=7, metavar="N", help="the time is the least of this many")
    arguments = parser.parse_intermixed_args()
    return exit_status(lambda: compare(arguments))


if __name__ == "__main__":
    sys.exit(main())
