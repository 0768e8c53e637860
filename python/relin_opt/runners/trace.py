"""What `relin-opt run --trace` prints: the arguments, the ops that run, and the results in the clear."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from relin_opt.process import ask
from relin_opt.runners import bands
from relin_opt.runners.bands import Band

Step = dict[str, Any]


@dataclass(frozen=True)
class Argument:
    # "ciphertext", "plaintext" or "integer".
    kind: str
    # Its `fhe.slots`.
    slots: int | None
    # The least and the largest number of its samples, if the program had any.
    span: Sequence[float] = ()
    # Which numbers are ordinary in each of its columns.
    bands: Sequence[Band] = ()

    def remark_on(self, numbers: Sequence[float]) -> str | None:
        """If one of them is unlike its column of the samples. A single number stands for all."""
        odd = bands.first_odd(self.bands, spread(numbers, max(self.slots or 1, len(numbers))))
        remedy = "check its unit, or optimize again with samples like this one"
        return odd and f"{odd}, so any result may be wrong with no error: {remedy}"


@dataclass(frozen=True)
class Trace:
    """It is for tools that translate a program. What runs under encryption is a plan."""

    slots: int
    arguments: list[dict[str, Any]]
    rotations: list[int]
    steps: list[Step]
    outputs: list[int]
    results: list[list[float]]

    @staticmethod
    def of(program: bytes, arguments: Sequence[str]) -> "Trace":
        """`arguments` are those of `relin-opt run`."""
        run = json.loads(ask(["run", "-", "--trace", *arguments], program).output)
        return Trace(**{field: run[field] for field in Trace.__dataclass_fields__})


def spread(numbers: Sequence[float], slots: int) -> list[float]:
    """Repeats the numbers over all slots, so that a rotation wraps round where the program's does."""
    return (list(numbers) * (slots // len(numbers) + 1))[:slots]
