"""These tests need tools beyond Rust. `.ci/run` installs them; one that is missing fails the test."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]


def folder(variable: str) -> Path:
    assert variable in os.environ, f"set {variable}: see docs/development.md"
    return Path(os.environ[variable])


def run(*command: object, stdin: str = "") -> str:
    done = subprocess.run([str(word) for word in command], input=stdin, capture_output=True, text=True, check=False)
    assert done.returncode == 0 and "error:" not in done.stderr, done.stderr[:3000]
    return done.stdout


def report(program: str, *flags: object) -> dict[str, Any]:
    return dict(json.loads(run("relin-opt", *flags, "-o", os.devnull, "--report", "-", stdin=program)))
