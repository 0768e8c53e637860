"""What the tools share: running the programs that they drive, and judging a result."""

import argparse
import json
import math
import os
import secrets
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

# A CKKS result counts as correct with this many good bits.
LEAST_PRECISION = 8


class Error(Exception):
    """A failure that the user can act on. The commands show it without a traceback."""


# Its name in the first release.
ToolError = Error


def warn(problem: str, remedy: str) -> None:
    """As the command does."""
    print(f"warning: {problem}\n  help: {remedy}", file=sys.stderr)


def find(program: str, remedy: str) -> str:
    """The program named by its environment variable, else beside this Python, else on PATH."""
    variable = program.upper().replace("-", "_")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    found = shutil.which(os.environ.get(variable, program), path=path)
    if found is None:
        raise Error(f"cannot find {program}: {remedy}, or set {variable} to its path")
    return found


def command() -> str:
    return find("relin-opt", "install it with `pip install .` or `cargo install --path .` in its checkout")


def captured(arguments: Sequence[str], stdin: bytes) -> tuple[bytes, str]:
    """relin-opt's stdout and stderr. If it fails, its diagnostic is the error."""
    done = subprocess.run([command(), *arguments], input=stdin, capture_output=True, check=False)
    messages = done.stderr.decode(errors="replace")
    if done.returncode != 0:
        raise Error(messages.strip().removeprefix("error: ") or f"relin-opt exited with status {done.returncode}")
    return done.stdout, messages


class Reply(NamedTuple):
    output: bytes
    warnings: list[str]
    summary: str


def ask(arguments: Sequence[str], stdin: bytes, in_keywords: bool = False) -> Reply:
    """What relin-opt says, by its kind. `in_keywords` has each flag in it spelt as Python's keyword."""
    call = [command(), *arguments[:1], "--json-messages", *arguments[1:]]
    done = subprocess.run(call, input=stdin, capture_output=True, check=False)
    said: dict[str, list[str]] = {"error": [], "warning": [], "note": []}
    for line in done.stderr.decode(errors="replace").split("\n"):
        if line.startswith("{"):
            message = json.loads(line)
            said[message["kind"]].append(message["in_keywords" if in_keywords else "text"])
        elif line:
            # A wrong call is refused before the flag is read.
            said["error"].append(line.removeprefix("error: "))
    if done.returncode != 0:
        raise Error("\n".join(said["error"]) or f"relin-opt exited with status {done.returncode}")
    return Reply(done.stdout, said["warning"], "\n".join(said["note"]))


def relin_opt(arguments: Sequence[str], stdin: bytes = b"") -> bytes:
    """Its stdout. Its summary and diagnostics go straight to our stderr."""
    done = subprocess.run([command(), *arguments], input=stdin, stdout=subprocess.PIPE, check=False)
    if done.returncode != 0:
        raise Error(f"relin-opt exited with status {done.returncode}")
    return done.stdout


def write(path: str | None, content: bytes) -> None:
    """Writes to stdout, or replaces a file in one step."""
    if path is None or path == "-":
        sys.stdout.buffer.write(content)
        sys.stdout.flush()
        return
    replace_file(Path(path), [content])


def replace_file(path: Path, parts: Sequence[bytes], mode: int = 0o666) -> None:
    """Whole or not at all. What is no plain file, such as a pipe, is written to."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        target.write_bytes(b"".join(parts))
        return
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}")
    try:
        with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
            file.writelines(parts)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def exit_status(job: Callable[[], None]) -> int:
    try:
        job()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (Error, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


def positive(text: str) -> int:
    if not text.isdigit() or int(text) == 0:
        raise argparse.ArgumentTypeError("expected a whole number from 1 up")
    return int(text)


def ring_dimension(text: str) -> int:
    if positive(text).bit_count() != 1 or not 256 <= int(text) <= 1 << 17:
        raise argparse.ArgumentTypeError("expected a power of two from 256 to 131072")
    return int(text)


def precision(results: Sequence[Sequence[float]], clear: Sequence[Sequence[float]], least_size: float = 0) -> int:
    """The good bits of the worst slot. A slot above 1 is judged by its own size, and a smaller one by that of its
    result, which counts as at least `least_size`. A result of zeros has no size, and is judged by 1."""
    errors = [2.0**-52]
    for result, wanted in zip(results, clear, strict=True):
        largest = max(map(abs, wanted), default=0)
        size = min(max(largest, least_size), 1) if largest else 1
        errors += [abs(got - exact) / max(size, abs(exact)) for got, exact in zip(result, wanted, strict=True)]
    if not all(map(math.isfinite, errors)):
        return 0
    return max(0, math.floor(-math.log2(max(errors))))
