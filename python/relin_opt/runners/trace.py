"""What `relin-opt run --trace` prints: the ops that run, in order, and the results in the clear."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from relin_opt.process import Error, captured
from relin_opt.runners import bands
from relin_opt.runners.bands import Band
from relin_opt.runners.library import USUAL_MODULUS, Parameters

Step = dict[str, Any]
ONLY_WHOLE = "BFV and BGV have only whole numbers, and cannot divide: divide after decryption, or use CKKS"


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
    slots: int
    modulus: int | None
    arguments: list[Argument]
    result_slots: list[int | None]
    # Those of the whole program, whether they ran or not.
    rotations: list[int]
    steps: list[Step]
    outputs: list[int]
    results: list[list[float]]
    # What `--samples` has stated: the parameters, and with `--precision` the error that each result may have.
    parameters: Mapping[str, Any] | None = None
    errors: Sequence[float] = ()
    result_bands: Sequence[Band] = ()
    # Whether other arguments may run other ops.
    branches: bool = False

    @staticmethod
    def of(program: bytes, parameters: Parameters, arguments: Sequence[str]) -> "Trace":
        """`arguments` are those of `relin-opt run`. With no modulus given, the program's own counts."""
        numbers = (
            ["--real"]
            if parameters.scheme == "ckks"
            else [f"--modulus={parameters.modulus}"] * (parameters.modulus > 0)
        )
        try:
            run = json.loads(captured(["run", "-", "--trace", *numbers, *arguments], program)[0])
        except Error as error:
            raise Error(str(error).replace("`--real` computes on reals", ONLY_WHOLE)) from None
        nothing = [()] * len(run["arguments"])
        triples = zip(run["arguments"], run.get("ranges", []) + nothing, run.get("columns", []) + nothing, strict=False)
        run["arguments"] = [
            Argument(own["kind"], own["slots"], tuple(span), bands.read(columns)) for own, span, columns in triples
        ]
        run["result_bands"] = bands.read(run.get("result_bands", []))
        run["branches"] = any(argument.kind == "integer" for argument in run["arguments"])
        trace = Trace(**{field: run[field] for field in Trace.__dataclass_fields__ if field in run})
        if trace.rotations and trace.slots.bit_count() != 1:
            raise Error(
                f"a program that rotates needs a power of two as its number of slots, but has {trace.slots}: "
                f"trace it with `slots={trace.slots}`, or pad its arguments"
            )
        return trace

    def states_parameters_for(self, target: str) -> bool:
        return self.parameters is not None and target == f"{self.parameters['library']}-{self.parameters['scheme']}"

    def inputs(self) -> list[list[float]]:
        """The numbers of each argument that is a ciphertext."""
        return [step["value"] for step in self.steps if step["op"] == "ciphertext"]

    def bootstraps(self) -> list[Step]:
        return [step for step in self.steps if step["op"] == "bootstrap"]


def spread(numbers: Sequence[float], slots: int) -> list[float]:
    """Repeats the numbers over all slots, so that a rotation wraps round where the trace's does."""
    return (list(numbers) * (slots // len(numbers) + 1))[:slots]


def domain_left(program: bytes, arguments: Sequence[str]) -> str:
    """The command's warning, if these arguments of `relin-opt run` take a series out of its domain."""
    return captured(["run", "-", "--real", *arguments], program)[1].strip().removeprefix("warning: ")


def has_default_modulus(program: bytes, asked: Parameters) -> bool:
    """Whether the scheme has a modulus, and neither the caller nor the program has chosen it."""
    is_chosen = re.search(rb"fhe\.modulus|fhe\.ranges|, modulus = (?!%d\b)" % USUAL_MODULUS, program)
    return asked.scheme != "ckks" and not (asked.modulus or is_chosen or is_bristol(program))


def without_modulus(program: bytes, asked: Parameters, arguments: Sequence[str]) -> list[list[float]]:
    """The results as plain whole numbers. There are none if the user has stated the modulus, and so wants residues."""
    is_from_samples = asked.scheme != "ckks" and b"fhe.ranges" in program and b"fhe.modulus" not in program
    if not (has_default_modulus(program, asked) or is_from_samples):
        return []
    run = json.loads(captured(["run", "-", "--trace", "--real", *arguments], program)[0])
    return list(run["results"])


def is_bristol(program: bytes) -> bool:
    """IR cannot begin with a digit."""
    return program.removeprefix(b"\xef\xbb\xbf").lstrip()[:1].isdigit()
