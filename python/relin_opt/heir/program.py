"""One input for HEIR, as Go for Lattigo: with relin-opt, with stock HEIR, and in the clear."""

import math
import random
import re
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from relin_opt.heir.call import Call, as_flags, expanded
from relin_opt.heir.parameters import write_parameters
from relin_opt.heir.pipeline import GENERATE, STATED, compile_program, end_of
from relin_opt.heir.tools import checked, locate
from relin_opt.process import LEAST_PRECISION, Error, captured, precision
from relin_opt.runners.golang import Emitted, Numbers

# On a BGV or BFV loop, stock heir-opt can run for minutes and take all memory.
STOCK_SECONDS = 60
STOCK_KIB = 6 << 20
# HEIR's clear code computes in 32-bit floats, so a result of 0 can come out of it as 2^-20. Nothing finer is judged.
LEAST_SIZE = 2.0 ** (LEAST_PRECISION - 20)


@dataclass(frozen=True)
class HeirProgram:
    source: bytes
    scheme: str
    entry: str
    # Those of --mlir-to-SCHEME.
    options: str = ""
    # For CKKS, in place of the ring that would be chosen.
    ring_dimension: int | None = None
    # Whether it is written as torch-mlir does, and takes --torch-linalg-to-ckks.
    is_from_torch: bool = False

    def flags(self) -> list[str]:
        pipeline = "torch-linalg-to-ckks" if self.is_from_torch else f"mlir-to-{self.scheme}"
        return [self.annotation(), f"--{pipeline}={self.options}", self.lowering()]

    def annotation(self) -> str:
        return f"--annotate-module=backend=lattigo scheme={self.scheme}"

    def lowering(self) -> str:
        return f"--scheme-to-lattigo=entry-function={self.entry}"

    def emit(self, lowered: bytes) -> Emitted:
        return Emitted(checked(["--emit-lattigo"], lowered, "to emit Go", "heir-translate").decode(), self.entry)

    def optimized(self, options: Sequence[str] = ()) -> Emitted:
        return self.emit(compile_program(self.source, Call.of(self.flags(), self.ring_dimension), options))

    def front(self) -> bytes:
        """What relin-opt is given."""
        return compile_program(self.source, Call.of(self.flags()), [], "front")

    def stock(self) -> Emitted:
        if self.ring_dimension is None or STATED in self.source or "parameter-file" in self.options:
            return self.by_heir_alone()
        passes = expanded(*self.flags()[:2])
        generate = passes[end_of([GENERATE], passes) - 1]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "parameters.json")
            write_parameters(path, self.front(), generate, self.ring_dimension)
            return replace(self, options=f"{self.options} parameter-file={path}".strip()).by_heir_alone()

    def by_heir_alone(self) -> Emitted:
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
        """The program with no secrets, which HEIR lowers to plain Go. A `math` op is its polynomial there too."""
        # Only secrets are approximated, and with a back end named its kernels would stay.
        unnamed = re.sub(rb"\bbackend\.(?=lattigo|openfhe)", b"was.", self.source)
        approximated = checked(self.approximation(), unnamed, "to approximate the program")
        public = re.sub(rb"(?<!!)\bsecret\.secret\b", b"was.secret", approximated)
        flags = ["--secret-forget-secrets", self.annotation(), "--tensor-ext-to-tensor", self.lowering()]
        # A convolution leaves indices that heir-translate cannot print.
        flags += ["--lower-affine"] * (b"linalg.conv" in public or b"linalg.pooling" in public)
        return self.emit(checked(flags, public, "on the program in the clear"))

    def approximation(self) -> list[str]:
        """The passes that turn functions into polynomials. The torch pipeline first has to find its activations."""
        if not self.is_from_torch:
            return ["--math-to-polynomial-approximation"]
        passes = expanded(self.flags()[1])
        return as_flags(passes[: end_of(["lower-polynomial-eval"], passes)])

    def agrees(self, results: Sequence[Numbers], clear: Sequence[Numbers]) -> bool:
        if list(map(len, results)) != list(map(len, clear)):
            return False
        if self.scheme != "ckks":
            return results == clear
        return precision(results, clear, LEAST_SIZE) >= LEAST_PRECISION


def signatures(source: bytes) -> dict[str, list[str]]:
    """The argument types of each public function."""
    generic = checked(["--mlir-print-op-generic", "--mlir-print-local-scope"], source, "to read the program").decode()
    found = re.findall(r'function_type = \((.*?)\) -> .*?sym_name = "([^"]*)"(.*)', generic)
    types = re.compile(r"tensor<[^>]*>|\b(?:[if]\d+|index)\b")
    return {name: types.findall(inputs) for inputs, name, rest in found if '"private"' not in rest}


def numbers_for(ty: str, text: str | None, draw: random.Random) -> Numbers:
    """Those of an argument: as given, from the file of an `@FILE`, or else small random ones."""
    size = math.prod(map(int, re.findall(r"(\d+)x", ty)))
    is_real = re.search(r"f\d+>?$", ty) is not None
    if text is None:
        return [round(draw.uniform(-1, 1), 3) if is_real else draw.randint(-3, 3) for _ in range(size)]
    if text.startswith("@"):
        # The command reads lists as people save them.
        identity = b"func.func @f(%x: !fhe.pt) -> !fhe.pt { return %x }"
        text = captured(["run", "-", "--real", text], identity)[0].decode().strip()
    try:
        numbers = [float(word) if is_real else int(word) for word in text.strip("[]").split(",")]
    except ValueError as error:
        raise Error(f"`{text[:60]}` is no list of numbers for `{ty}`") from error
    if len(numbers) not in (1, size) or not all(map(math.isfinite, numbers)):
        raise Error(f"`{ty}` takes one finite number, or {size} with commas between")
    return numbers * (size // len(numbers))
