"""Asks the command for a plan. It settles the parameters that the caller has left open."""

import json
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from relin_opt.process import Error, ask
from relin_opt.runners.library import Parameters
from relin_opt.runners.steps import Steps

ONLY_WHOLE = "BFV and BGV have only whole numbers, and cannot divide: divide after decryption, or use CKKS"


@dataclass(frozen=True)
class Floor:
    """What the parameters have at least, whatever one call needs: for the program, or for an earlier run."""

    depth: int = 0
    ring_dimension: int = 0
    slots: int = 1

    def raised_to(self, parameters: Parameters, slots: int) -> "Floor":
        ring_dimension = max(self.ring_dimension, parameters.ring_dimension)
        return Floor(max(self.depth, parameters.depth), ring_dimension, max(self.slots, slots))

    def flag(self) -> str:
        return f"--at-least={self.depth}:{self.ring_dimension}:{self.slots}"


@dataclass(frozen=True)
class Call:
    """A program whose relins are placed, and its arguments."""

    program: bytes
    # Of `relin-opt run`.
    flags: Sequence[str] = ()
    # Each as a list with commas.
    arguments: Sequence[str] = ()

    @contextmanager
    def words(self) -> Iterator[list[str]]:
        """With each argument in a file, since thousands of slots are too long for a command line."""
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, str(index)) for index in range(len(self.arguments))]
            for path, argument in zip(paths, self.arguments, strict=True):
                path.write_text(argument)
            yield [*self.flags, *(f"@{path}" for path in paths)]

    def domain_left(self) -> str:
        """The command's warning, if it takes a series out of its domain."""
        with self.words() as words:
            return "\n".join(ask(["run", "-", "--real", *words], self.program).warnings)


def planned(call: Call, flags: Sequence[str]) -> tuple[Steps, list[str]]:
    """With the warnings. `flags` are those of `relin-opt plan`."""
    with call.words() as words:
        try:
            reply = ask(["plan", "-", "--output=-", *flags, *words], call.program, in_keywords=True)
        except Error as error:
            raise Error(str(error).replace("`real` computes on reals", ONLY_WHOLE)) from None
    return Steps.of(reply.output), reply.warnings


def under(parameters: Parameters) -> str:
    """The flag that plans for keys with these."""
    return f"--keys={json.dumps(asdict(parameters))}"
