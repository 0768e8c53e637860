"""HEIR's input as relin-opt evaluates it: to give its functions domains, and to check HEIR's layouts."""

import contextlib
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from relin_opt.heir.tools import checked
from relin_opt.process import Error, captured, warn

GENERALIZED = ["--linalg-generalize-named-ops", "--mlir-print-op-generic"]


def values_of(options: Sequence[str], flag: str) -> list[str]:
    """Those that relin-opt's options give the flag."""
    pairs = zip(options, [*options[1:], ""], strict=False)
    return [word.partition("=")[2] or after for word, after in pairs if word.partition("=")[0] == flag]


def has_secret(source: bytes) -> bool:
    return b"secret." in source


def quietly(flags: Sequence[str], text: bytes) -> bytes | None:
    """What heir-opt makes of it, if it can."""
    with contextlib.suppress(Error), contextlib.redirect_stderr(io.StringIO()):
        return checked(flags, text, "")
    return None


def with_domains(text: bytes, options: Sequence[str]) -> bytes:
    """The IR before HEIR's approximations. Its named ops have to stay, so the domains are found in a copy."""
    flags = [f"{flag}={value}" for flag in ("--samples", "--function") for value in values_of(options, flag)]
    generalized = quietly(GENERALIZED, text)
    try:
        domains = captured(["domains", *flags], generalized)[0].decode().splitlines() if generalized else []
    except Error:
        # The pass itself says what is wrong with the samples, or that a domain is left.
        return text
    if not any(line.split()[1:] for line in domains):
        return text
    generic = checked(["--mlir-print-op-generic"], text, "to print its input").decode()
    is_quiet = "--quiet" in options or "-q" in options
    # The bodies of `linalg` ops are not listed.
    bodies = [
        body.span() for body in re.finditer(r'^( *)\S.*"linalg\.\w+".*\(\{$(?s:.*?)^\1\}\)', generic, re.MULTILINE)
    ]
    pieces, position = [], 0
    for name, *ends in map(str.split, domains):
        ops = re.compile(rf'"{re.escape(name)}"\(.*?(}}?) : \(').finditer(generic, position)
        found = next((op for op in ops if not any(start < op.start() < end for start, end in bodies)), None)
        if found is None:
            return text
        pieces.append(generic[position : found.start(1)])
        position = found.start(1)
        if ends:
            entries = f"domain_lower = {ends[0]} : f64, domain_upper = {ends[1]} : f64"
            pieces.append(f", {entries}" if found[1] else f" {{{entries}}}")
            if not is_quiet:
                warn_of_domain(name, ends)
    return "".join([*pieces, generic[position:]]).encode()


def warn_of_domain(name: str, ends: Sequence[str]) -> None:
    problem = f"the samples leave HEIR's default domain for `{name}`, so it gets [{', '.join(ends)}]"
    warn(problem, "to choose for yourself, give the op a `domain_lower`, a `domain_upper` and a `degree`")


@contextlib.contextmanager
def as_flags_of_relin_opt(source: bytes, approximated: bytes | None) -> Iterator[list[str]]:
    """`--source` and `--approximated`, each if heir-opt can print it and relin-opt can read it."""
    with TemporaryDirectory() as folder:
        flags = []
        for flag, text in (("source", source), ("approximated", approximated)):
            printed = text and quietly(["--wrap-generic", *GENERALIZED], text)
            if printed:
                Path(folder, flag).write_bytes(printed)
                flags.append(f"--{flag}={Path(folder, flag)}")
        # Without its polynomials, a source says nothing of the layouts.
        yield flags if len(flags) == 1 + bool(approximated) else []
