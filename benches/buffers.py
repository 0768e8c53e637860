"""What it costs on Lattigo to reuse no buffers, beside reusing the safe ones."""

import sys
import tempfile
from pathlib import Path

from relin_opt.heir.call import Call, as_flags
from relin_opt.heir.pipeline import compile_program, to_lattigo
from relin_opt.heir.program import HeirProgram
from relin_opt.heir.tools import checked
from relin_opt.runners.golang import Emitted, build, execute
from rows import print_header, print_row

ROUNDS = 21


def sum_of_products(terms: int, scheme: str) -> HeirProgram:
    letter, ty = ("f", "tensor<8xf32>") if scheme == "ckks" else ("i", "tensor<8xi32>")
    parameters = ", ".join(f"%x{index}: {ty} {{secret.secret}}" for index in range(8))
    lines = [f"%s0 = arith.mul{letter} %x0, %x0 : {ty}"]
    pairs = [(a, b) for a in range(8) for b in range(a + 1)][1:terms]
    for index, (a, b) in enumerate(pairs, 1):
        lines.append(f"%p{index} = arith.mul{letter} %x{a}, %x{b} : {ty}")
        lines.append(f"%s{index} = arith.add{letter} %s{index - 1}, %p{index} : {ty}")
    body = "\n".join(lines)
    return HeirProgram(
        f"func.func @f({parameters}) -> {ty} {{\n{body}\nreturn %s{len(pairs)} : {ty}\n}}".encode(), scheme, "f"
    )


def without_reuse(program: HeirProgram) -> Emitted:
    *to_scheme, lowering = program.flags()
    placed = compile_program(program.source, Call.of(to_scheme), ["--quiet"])
    passes = [name for name in to_lattigo([lowering]) if name != "lattigo-alloc-to-inplace"]
    return program.emit(checked(as_flags(passes), placed, "on the way to Lattigo"))


def main() -> None:
    print_header(["a sum of 32 products", "safe reuse", "no reuse", "time"])
    for scheme in sys.argv[1:] or ["ckks", "bgv", "bfv"]:
        program = sum_of_products(32, scheme)
        variants = {"safe": program.optimized(["--quiet"]), "none": without_reuse(program)}
        jobs = [(name, [[1] * 8] * 8) for name in variants]
        with tempfile.TemporaryDirectory() as folder:
            executable, peak = build(variants, Path(folder)), Path(folder) / "peak"
            times = [min(outcome.seconds) for outcome in execute([executable], jobs, ROUNDS)]
            cells = []
            for job, seconds in zip(jobs, times, strict=True):
                execute(["time", "--format=%M", f"--output={peak}", executable], [job])
                cells.append(f"{seconds * 1e3:.1f} ms, {int(peak.read_text()) / 1024:.0f} MB")
        print_row([scheme.upper(), *cells, f"{times[1] / times[0] - 1:+.0%}"])


if __name__ == "__main__":
    main()
