"""Takes a heir-opt command line apart: its input, its passes, and the options that are no passes."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from relin_opt.heir.tools import launch
from relin_opt.process import Error

# These would spoil the IR between two steps.
PRINTING = re.compile(
    r"mlir-print-(op-generic|skip-regions|value-users|local-scope|unique|always|elementsattrs)"
    r"|mlir-(elide|pretty|use-nameloc|output-format)|emit-bytecode|elide-resource|output-split-marker"
)


@dataclass
class Call:
    files: list[str] = field(default_factory=list)
    # Each as it was written: a flag, or an element of --pass-pipeline.
    passes: list[str] = field(default_factory=list)
    every_step: list[str] = field(default_factory=list)
    last_step: list[str] = field(default_factory=list)
    # Our own flag: the CKKS ring, in place of the one that would be chosen.
    ring_dimension: int | None = None
    # Those of the pipeline that we have set, and the user has not.
    added_options: str = ""

    @staticmethod
    def of(words: Sequence[str], ring_dimension: int | None = None) -> "Call":
        call, rest = Call(ring_dimension=ring_dimension), iter(words)
        for word in rest:
            name = name_of(word)
            if word == "-" or not word.startswith("-"):
                call.files.append(word)
                continue
            if general_options().get(name) and "=" not in word:
                word = f"{word}={next(rest, '')}"
            if name == "pass-pipeline":
                call.passes += elements(word.partition("=")[2])
            elif name not in general_options():
                call.passes.append(word)
            elif PRINTING.match(name):
                call.last_step.append(word)
            else:
                call.every_step.append(word)
        return call


def name_of(word: str) -> str:
    """The name of a flag or of a pass, without its options."""
    return re.split(r"[={(]", word.lstrip("-"), maxsplit=1)[0].strip()


def option_of(name: str, option: str) -> str | None:
    """The value of one option of a pass, as `expanded` gives it."""
    found = re.search(rf"(?<=[{{ ]){option}=([^ }}]+)", name)
    return found[1] if found else None


def with_option(name: str, option: str, value: str) -> str:
    """A flag or a pass, with one more option."""
    if name.startswith("-"):
        return f"{name}{' ' if '=' in name else '='}{option}={value}"
    return f"{name_of(name)}{{{name.partition('{')[2].removesuffix('}')} {option}={value}}}"


@functools.cache
def general_options() -> dict[str, bool]:
    """The options that are no passes, and whether each needs a value. Passes are indented further."""
    found = re.findall(r"^  --?([\w-]+)(=<(?!value))?", launch(["--help"]).stdout.decode(), re.MULTILINE)
    return {name: bool(value) for name, value in found}


def elements(pipeline: str) -> list[str]:
    """The passes of `builtin.module(…)`: it splits at the commas that are outside all other brackets and quotes."""
    inside = re.fullmatch(r"\s*[\w.]+\((.*)\)\s*", pipeline, re.DOTALL)
    if inside is None:
        raise Error("write the pipeline as `builtin.module(PASS, …)`")
    passes, depth = [""], 0
    for token in re.findall(r'"[^"]*"|.', inside[1], re.DOTALL):
        depth += (token in ("(", "{")) - (token in (")", "}"))
        if token == "," and depth == 0:
            passes.append("")
        else:
            passes[-1] += token
    return [name.strip() for name in passes if name.strip()]


def as_flags(passes: Sequence[str]) -> list[str]:
    if all(name.startswith("-") for name in passes):
        return list(passes)
    return [f"--pass-pipeline=builtin.module({','.join(passes)})"]


@functools.cache
def expanded(*passes: str) -> list[str]:
    """The single passes that these passes and pipelines stand for."""
    dump = launch([*as_flags(passes), "--dump-pass-pipeline"], b"module {}").stderr.decode(errors="replace")
    found = re.search(r"^builtin\.module\($.*?^\)", dump, re.MULTILINE | re.DOTALL)
    if found is None:
        raise Error(f"heir-opt refused its flags:\n{dump.strip()}")
    # `option=` with no value would take the next option as its value.
    return [re.sub(r"(?<=[{ ])[\w-]+=(?=[ }])", "", " ".join(name.split())) for name in elements(found[0])]
