"""Finding and running the programs that these tools drive."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path


class ToolError(Exception):
    """A failure that the user can act on. It is shown without a traceback."""


def find(program: str, remedy: str) -> str:
    """The program named by its environment variable, else beside this Python, else on PATH."""
    variable = program.upper().replace("-", "_")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    found = shutil.which(os.environ.get(variable, program), path=path)
    if found is None:
        raise ToolError(f"cannot find {program}: {remedy}, or set {variable} to its path")
    return found


def relin_opt(arguments: Sequence[str], stdin: bytes = b"") -> bytes:
    """Its stdout. Its summary and diagnostics go straight to our stderr."""
    program = find("relin-opt", "install it with `cargo install --path .`")
    done = subprocess.run([program, *arguments], input=stdin, stdout=subprocess.PIPE, check=False)
    if done.returncode != 0:
        raise ToolError(f"relin-opt exited with status {done.returncode}")
    return done.stdout


def write(path: str | None, content: bytes) -> None:
    """Writes to stdout, or replaces a file in one step."""
    if path is None or path == "-":
        sys.stdout.buffer.write(content)
        sys.stdout.flush()
        return
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        target.write_bytes(content)
        return
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def exit_status(job: Callable[[], None]) -> int:
    try:
        job()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ToolError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0
