"""Builds and runs Go code against Lattigo, with the module in `go/`."""

import json
import re
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from relin_opt.process import Error, find

MODULE = Path(__file__).parent.with_name("go")
Numbers = Sequence[float]


def go(arguments: Sequence[str], folder: Path = MODULE) -> str:
    program = find("go", "install Go 1.23 or later")
    done = subprocess.run([program, *arguments], cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise Error(f"`go {arguments[0]}` failed:\n{done.stderr.strip()[:3000]}")
    return done.stdout


@dataclass(frozen=True)
class Emitted:
    """What heir-translate made of a module, and the function to run."""

    code: str
    entry: str

    def functions(self) -> dict[str, str]:
        """The entry function and its helpers, by their suffix. HEIR capitalizes the names."""
        names = re.findall(r"^func (\w+)\(", self.code, re.MULTILINE)
        pattern = re.compile(rf"(?i:{re.escape(self.entry)})(__(?:configure|encrypt__|decrypt__)\w*|)")
        functions = {found[1]: name for name in names if (found := pattern.fullmatch(name))}
        if "" not in functions:
            raise Error(f"HEIR emitted no function `{self.entry}`")
        return functions


@dataclass(frozen=True)
class Outcome:
    results: list[list[float]]
    # The entry function's time in each round.
    seconds: list[float]
    # Empty unless the program or Lattigo gave up.
    panic: str


def build(programs: Mapping[str, Emitted], folder: Path) -> Path:
    """One executable that can run any of the programs."""
    shutil.copytree(MODULE, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    imports, entries = ['"relinopt/runner"'], []
    for index, (name, program) in enumerate(programs.items()):
        package = f"program{index}"
        functions = ", ".join(f'"{suffix}": {function}' for suffix, function in program.functions().items())
        code = re.sub(r"^package \w+", f"package {package}", program.code, count=1, flags=re.MULTILINE)
        (folder / package).mkdir()
        (folder / package / "code.go").write_text(f"{code}\nvar Functions = map[string]any{{{functions}}}\n")
        imports.append(f'"relinopt/{package}"')
        entries.append(f"{json.dumps(name)}: {package}.Functions")
    main = f"func main() {{ runner.Main(map[string]runner.Program{{{', '.join(entries)}}}) }}"
    (folder / "main.go").write_text(f"package main\nimport ({'; '.join(imports)})\n{main}\n")
    go(["build", "-trimpath", "-o", "programs", "."], folder)
    return folder / "programs"


def execute(
    command: Sequence[str | Path], jobs: Sequence[tuple[str, Sequence[Numbers]]], rounds: int = 1
) -> list[Outcome]:
    """Each job is a program's name and its arguments. `command` ends in what `build` returned."""
    request = {"Jobs": [{"Program": name, "Arguments": arguments} for name, arguments in jobs], "Rounds": rounds}
    done = subprocess.run(command, input=json.dumps(request), capture_output=True, text=True, check=False)
    if done.returncode != 0:
        cause = done.stderr[:3000] or "it may have run out of memory"
        raise Error(f"the compiled program failed with status {done.returncode}:\n{cause}")
    return [
        Outcome([list(map(float, row)) for row in raw["results"] or []], raw["seconds"] or [], raw["panic"])
        for raw in json.loads(done.stdout)
    ]
