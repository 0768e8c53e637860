"""`optimize` and its result. All placing is the command's."""

import json
import os
import tempfile
import warnings
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from relin_opt.api.plaintexts import Plaintext, slots_of, spelt
from relin_opt.process import Error, captured
from relin_opt.runners.execute import Trace
from relin_opt.runners.fit import execute
from relin_opt.runners.library import NAMES, Parameters


class Result:
    """A verified rewrite. It prints as its summary, and a notebook shows its picture.

    Attributes:
        text: the rewritten IR.
        report: the figures that the command's `--report` writes.
        summary: the command's one line on them.
        parameters: those of the last `run`.
    """

    def __init__(self, program: bytes, flags: Sequence[str]) -> None:
        self._program, self._flags = program, list(flags)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "report.json")
            text, messages = captured([*flags, f"--report={path}"], program)
            self.report: dict[str, Any] = json.loads(path.read_bytes())
        self.text = text.decode()
        remarks, _, summary = messages.rstrip().rpartition("\n")
        self.summary = summary.removeprefix("<stdin>: ")
        self.parameters: Parameters | None = None
        for warning in f"\n{remarks}".split("\nwarning: ")[1:]:
            warnings.warn(warning, stacklevel=3)

    def __repr__(self) -> str:
        return f"<relin_opt.Result: {self.summary}>"

    def __str__(self) -> str:
        return self.summary

    @cached_property
    def diff(self) -> str:
        """A unified diff from the input to `text`."""
        return captured([*self._flags, "--emit=diff"], self._program)[0].decode()

    def svg(self, around: str | None = None, depth: int = 3) -> str:
        """A picture of the result; of a large one, only what is within `depth` edges of the value `around`."""
        part = [f"--around={around}", f"--depth={depth}"] if around else []
        return captured([*self._flags, "--emit=svg", *part], self.text.encode())[0].decode()

    def _repr_svg_(self) -> str | None:
        try:
            return self.svg()
        except Error:
            return None

    def run(
        self,
        *arguments: Plaintext,
        library: str | None = None,
        function: str | None = None,
        depth: int | None = None,
        ring_dimension: int | None = None,
        scale_bits: int = 40,
        modulus: int = 65537,
    ) -> list[list[float]]:
        """Encrypts the arguments, runs the program, and gives one decrypted list for each result.

        It raises `Error` unless they are the results in the clear: exactly, or for CKKS to 8 bits.

        Args:
            arguments: a number for all slots, or a list or array with one for each.
            library: such as "seal-ckks"; by default, the target.
            function: the one to run, if there are several.
            depth: by default, the least that the program needs.
            ring_dimension: by default, the smallest that holds that depth at 128-bit security.
            scale_bits: for CKKS.
            modulus: for BFV and BGV, whose results are residues from 0 up.
        """
        library = library or self.report["target"]
        if library not in NAMES:
            raise Error(f"`{library}` cannot be run from Python: the `target` or `library` is one of {NAMES}")
        parameters = Parameters(library, ring_dimension or 0, depth or 0, modulus, scale_bits)
        rules = [f"--target={library}", f"--max-length={max(self.report['max_length'], 3)}"]
        # Both libraries can rescale a long ciphertext, whatever the target that the result is for.
        captured(["check", *rules, "--rescale-long"], self.text.encode())
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, str(index)) for index in range(len(arguments))]
            for path, argument in zip(paths, arguments, strict=True):
                path.write_text(",".join(map(spelt, slots_of(argument))))
            chosen = [f"--function={function}"] if function else []
            trace = Trace.of(self.text.encode(), parameters, [*chosen, *(f"@{path}" for path in paths)])
        self.parameters, outcome = execute(trace, parameters)
        return outcome.results


def optimize(
    text: str,
    *,
    target: "str | os.PathLike[str] | None" = None,
    levels: bool = False,
    rescale_long: bool = False,
    regroup: bool = False,
    strategy: Literal["optimal", "lazy", "eager"] = "optimal",
    max_length: int | None = None,
    mul_cost: int | None = None,
    relin_cost: int | None = None,
    time_limit: float | None = None,
    safe_buffers: bool = False,
    manual_scaling: bool = False,
) -> Result:
    """Places the relins of a program: `fhe` IR as `trace` gives it, HEIR's IR, or a Bristol circuit.

    Each keyword is the command's flag of that name, and `target` is a built-in name or a file. Bad input raises `Error`
    with the command's diagnostic, and its warnings become Python's.
    """
    if not isinstance(text, str):
        raise Error(f"expected a program's text, but got a `{type(text).__name__}`; `trace` makes that of a function")
    values = {
        "target": target and os.fspath(target),
        "strategy": strategy,
        "max-length": max_length,
        "mul-cost": mul_cost,
        "relin-cost": relin_cost,
        "time-limit": time_limit,
    }
    switches = {
        "levels": levels,
        "rescale-long": rescale_long,
        "regroup": regroup,
        "safe-buffers": safe_buffers,
        "manual-scaling": manual_scaling,
    }
    flags = [f"--{flag}={value}" for flag, value in values.items() if value is not None]
    return Result(text.encode(), flags + [f"--{flag}" for flag, is_set in switches.items() if is_set])
