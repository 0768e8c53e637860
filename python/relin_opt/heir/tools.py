"""Finding and running heir-opt and heir-translate."""

import importlib.util
import os
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from relin_opt.process import Error, find

# Set for what we launch, so that a heir-opt that is really this tool fails at once.
NESTED = "RELIN_OPT_INSIDE_HEIR"
# heir-opt says this of any module with no `backend.*`, as HEIR's Python front end makes them, and carries on.
HARMLESS = "Unable to find backend attribute"


def locate(program: str) -> str:
    """The wheel's own binary comes before its command, which starts a Python first."""
    wheel = importlib.util.find_spec("heir")
    if wheel and wheel.origin and program.upper().replace("-", "_") not in os.environ:
        binary = Path(wheel.origin).with_name(program)
        if binary.is_file():
            return str(binary)
    return find(program, "install it with `pip install 'relin-opt[heir]'` or `pip install heir-py`")


def environment() -> dict[str, str]:
    return {**os.environ, NESTED: "1"}


def launch(flags: Sequence[str], stdin: bytes = b"", program: str = "heir-opt") -> "subprocess.CompletedProcess[bytes]":
    command = [locate(program), *flags]
    return subprocess.run(command, input=stdin, capture_output=True, env=environment(), check=False)


def checked(flags: Sequence[str], stdin: bytes, step: str, program: str = "heir-opt") -> bytes:
    """Its stdout. Its messages go to our stderr."""
    done = launch(flags, stdin, program)
    messages = done.stderr.decode(errors="replace")
    sys.stderr.write(messages)
    # heir-opt can report an error and still exit with 0.
    if done.returncode != 0 or re.search(rf"(^|: )error: (?!{HARMLESS})", messages, re.MULTILINE):
        raise Error(f"{program} failed {step}")
    return done.stdout
