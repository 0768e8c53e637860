"""Runs a heir-opt pipeline with relin-opt in the place of HEIR's relinearization pass."""

import argparse
import re
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from relin_opt.process import ToolError, exit_status, find, relin_opt, write

EXAMPLE = """example:
  relin-opt-heir prog.mlir --annotate-module="backend=openfhe scheme=ckks" \\
      --mlir-to-ckks="min-slot-count=8" --scheme-to-openfhe -o out.mlir

Every other flag goes to heir-opt. Write each as --flag or --flag=value."""

SCHEME_PIPELINE = re.compile(r"--?mlir-to-(bgv|bfv|ckks)(=|$)")
# These hold for every step; other printing flags would spoil the IR between the steps.
EVERY_STEP = re.compile(r"--?(allow-unregistered-dialect|mlir-print-debuginfo|mlir-disable-threading)")
LAST_STEP = re.compile(r"--?(mlir-print-|mlir-elide-|emit-bytecode)")


def launch(flags: Sequence[str], source: bytes) -> "subprocess.CompletedProcess[bytes]":
    program = find("heir-opt", "install it with `pip install heir-py`")
    return subprocess.run([program, *flags], input=source, capture_output=True, check=False)


def heir_opt(flags: Sequence[str], source: bytes, step: str) -> bytes:
    done = launch(flags, source)
    messages = done.stderr.decode(errors="replace")
    sys.stderr.write(messages)
    # heir-opt can report an error and still exit with 0.
    if done.returncode != 0 or re.search(r"(^|: )error: ", messages, re.MULTILINE):
        raise ToolError(f"heir-opt failed {step}")
    return done.stdout


def split_passes(pipeline: str) -> list[str]:
    """Splits at the commas that are outside all brackets and quotes."""
    passes, depth = [""], 0
    for token in re.findall(r'"[^"]*"|.', pipeline, re.DOTALL):
        depth += (token in ("(", "{")) - (token in (")", "}"))
        if token == "," and depth == 0:
            passes.append("")
        else:
            passes[-1] += token
    # `option=` with no value would take the next option as its value.
    return [re.sub(r"(?<=[{ ])[\w-]+=(?=[ }])", "", " ".join(name.split())) for name in passes]


def halves(flags: Sequence[str]) -> tuple[list[str], list[str]]:
    """The passes that the flags stand for, before and after the slot."""
    dump = launch([*flags, "--dump-pass-pipeline"], b"module {}").stderr.decode(errors="replace")
    found = re.search(r"^builtin\.module\($(.*?)^\)", dump, re.MULTILINE | re.DOTALL)
    if found is None:
        raise ToolError(f"heir-opt refused its flags:\n{dump.strip()}")
    passes = [name for name in split_passes(found[1]) if not name.startswith("optimize-relinearization")]
    slots = [index for index, name in enumerate(passes) if name.startswith("secret-insert-mgmt-")]
    if not slots:
        raise ToolError("this pipeline has no secret-insert-mgmt pass, so it has no slot for relin-opt")
    return passes[: slots[-1] + 1], passes[slots[-1] + 1 :]


def compile_program(source: bytes, flags: Sequence[str], options: Sequence[str], stop_after: str | None) -> bytes:
    shared = [flag for flag in flags if EVERY_STEP.match(flag)]
    printing = [flag for flag in flags if LAST_STEP.match(flag) and flag not in shared]
    passes = [flag for flag in flags if flag not in shared + printing]
    ends = [index + 1 for index, flag in enumerate(passes) if SCHEME_PIPELINE.match(flag)]
    if not ends:
        raise ToolError("give one of --mlir-to-bgv, --mlir-to-bfv and --mlir-to-ckks")
    # --scheme-to-lattigo does not survive the dump, so what follows --mlir-to-* runs as it was given.
    (front, back), rest = halves(passes[: ends[0]]), passes[ends[0] :] + printing

    def run(half: list[str], text: bytes, step: str) -> bytes:
        return heir_opt([f"--pass-pipeline=builtin.module({','.join(half)})", *shared], text, step)

    text = run(front, source, "before relin-opt")
    if stop_after == "front":
        return text
    text = relin_opt(["-", *options], text)
    if stop_after == "relin-opt":
        return text
    text = run(back, text, "after relin-opt")
    return heir_opt([*rest, *shared], text, "in its last step") if rest else text


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="relin-opt-heir",
        usage="%(prog)s [FILE] HEIR-FLAG... [-o OUT] [--relin-opt=FLAGS] [--stop-after STEP]",
        description=__doc__,
        epilog=EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("-o", dest="output", metavar="OUT", help="write here instead of to stdout")
    parser.add_argument("--relin-opt", default="", metavar="FLAGS", help='such as --relin-opt="--target heir"')
    parser.add_argument("--stop-after", choices=["front", "relin-opt"], help="print the IR at this point")
    ours, others = parser.parse_known_args()
    files = [word for word in others if word == "-" or not word.startswith("-")]
    if len(files) > 1:
        parser.error(f"expected one input, got {shlex.join(files)}; write flags as --flag=value")

    def job() -> None:
        source = sys.stdin.buffer.read() if files in ([], ["-"]) else Path(files[0]).read_bytes()
        flags = [word for word in others if word not in files]
        write(ours.output, compile_program(source, flags, shlex.split(ours.relin_opt), ours.stop_after))

    return exit_status(job)


if __name__ == "__main__":
    sys.exit(main())
