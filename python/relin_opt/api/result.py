"""`optimize` and its result. All placing is the command's."""

import hashlib
import json
import numbers
import os
import re
import secrets
import tempfile
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from relin_opt.api.keys import Answer, Item, Keys, Origin, PublicKeys, Query, check_query, expect
from relin_opt.api.plaintexts import Plaintext, slots_of, spelt
from relin_opt.api.samples import captured_with, tables
from relin_opt.process import Error, captured
from relin_opt.runners import fit
from relin_opt.runners.causes import warn_of_wrapping
from relin_opt.runners.connect import connect
from relin_opt.runners.execute import Encrypted, Evaluator
from relin_opt.runners.library import LATTIGO, NAMES, KeyPair, Parameters
from relin_opt.runners.rehearsal import keys_to_serve, rehearse
from relin_opt.runners.schedule import Schedule
from relin_opt.runners.trace import ONLY_WHOLE, Trace, has_default_modulus, is_bristol, without_modulus

FLAGS_OF_SAMPLES = ("--precision", "--function", "--ring-dimension", "--scale-bits", "--insecure")


class Result:
    """A verified rewrite. It prints as its summary, and a notebook shows its picture.

    Attributes:
        text: the rewritten IR.
        report: the figures that the command's `--report` writes.
        summary: the command's few lines on them.
        parameters: those of the last `run`.
    """

    def __init__(self, program: bytes, flags: Sequence[str], samples: Sequence[bytes] = ()) -> None:
        self._program, self._flags, self._samples = program, list(flags), list(samples)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "report.json")
            text, messages = captured_with(samples, [*flags, f"--report={path}"], program)
            self.report: dict[str, Any] = json.loads(path.read_bytes())
        self.text = text.decode()
        remarks, _, self.summary = f"\n{messages}".rstrip().rpartition("\n<stdin>: ")
        self.parameters: Parameters | None = None
        self._keys: dict[object, KeyPair] = {}
        self._making_keys = threading.Lock()
        # What the runs that passed have needed, by their keywords.
        self._floors: dict[tuple[Parameters, str | None], fit.Floor] = {}
        self._random_traces: dict[tuple[Parameters, str | None], Trace] = {}
        for warning in remarks.split("\nwarning: ")[1:]:
            warnings.warn(warning, stacklevel=3)

    def __getstate__(self) -> dict[str, Any]:
        """A copy, or a pickle, has no keys and no samples."""
        state = {**vars(self), "_keys": {}, "_making_keys": None}
        if self._samples:
            flags = [flag for flag in self._flags if flag.partition("=")[0] not in FLAGS_OF_SAMPLES]
            state.update(diff=self.diff, _samples=[], _flags=flags)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_samples": [], **state}, _making_keys=threading.Lock())

    def __repr__(self) -> str:
        return f"<relin_opt.Result: {self.summary.splitlines()[0]}>"

    def __str__(self) -> str:
        return self.summary

    @cached_property
    def diff(self) -> str:
        """A unified diff from the input to `text`."""
        return captured_with(self._samples, [*self._flags, "--emit=diff"], self._program)[0].decode()

    def svg(self, around: str | None = None, depth: int = 3) -> str:
        """A picture of the result; of a large one, only what is within `depth` edges of the value `around`."""
        part = [f"--around={around}", f"--depth={depth}"] if around else []
        program = self._program if self._samples else self.text.encode()
        return captured_with(self._samples, [*self._flags, "--emit=svg", *part], program)[0].decode()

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
        scale_bits: int | None = None,
        modulus: int | None = None,
        insecure: bool = False,
    ) -> list[list[float]]:
        """Makes keys, encrypts the arguments, evaluates the program, and gives one decrypted list for each result.

        It raises `Error` unless they are the results in the clear: exactly, or for CKKS to 8 bits. The next run with
        the same parameters uses the same keys. A program that was optimized with `samples` states its parameters, so
        it needs none of the keywords.

        Args:
            arguments: a number for all slots, or a list or array with one for each.
            library: such as "seal-ckks"; by default, the target.
            function: the one to run, if there are several.
            depth: by default, the least that the program and its results need.
            ring_dimension: by default, the smallest that holds that depth at 128-bit security.
            scale_bits: for CKKS; 40, or what the library's bootstrap needs.
            modulus: for BFV and BGV, whose results are residues from 0 up; the program's own, or else 65537.
            insecure: allows a small ring with no security, for tests.
        """
        asked = self._asked(library, depth, ring_dimension, scale_bits, modulus, insecure)
        text = self.text.encode()
        with run_flags(function, [slots_of(argument) for argument in arguments]) as flags:
            trace = Trace.of(text, asked, flags)
            whole = without_modulus(text, asked, flags)
        for place, (argument, given) in enumerate(zip(trace.arguments, arguments, strict=False), 1):
            if remark := argument.remark_on(slots_of(given)):
                warnings.warn(f"argument {place} {remark}", stacklevel=2)
        # The room that CKKS needs follows from the data, but the noise of BFV and BGV need not be searched for again.
        start = fit.Floor(self.report["depth"] or 0) if asked.scheme == "ckks" else self._floor(asked, function)
        parameters, outcome = rehearse(trace, asked, start, self._kept_keys)
        self.parameters = parameters
        self._floors[asked, function] = self._floor(asked, function).raised_to(parameters)
        warn_of_wrapping(whole, parameters.modulus)
        return outcome.results

    def keys(
        self,
        *,
        headroom: int = 0,
        library: str | None = None,
        function: str | None = None,
        depth: int | None = None,
        ring_dimension: int | None = None,
        scale_bits: int | None = None,
        modulus: int | None = None,
        insecure: bool = False,
    ) -> Keys:
        """New keys for this program, on SEAL or OpenFHE. The keywords are those of `run`, and one more.

        They have the parameters that `samples` has stated, or else those that a `run` with the same keywords has found.
        With neither, a warning says how large a result may be.

        Args:
            headroom: the levels that each result has left, at least. Each multiplies the room of a CKKS result by the
                scale. For BFV and BGV it is more room for noise.
        """
        asked = self._asked(library, depth, ring_dimension, scale_bits, modulus, insecure)
        if asked.target not in NAMES:
            raise Error(f"`{asked.target}` can only `run`: for keys that a server can use, take SEAL or OpenFHE")
        trace = self._random_trace(asked, function)
        knows_slots = all(argument.slots or argument.kind == "integer" for argument in trace.arguments)
        settled = fit.settled(asked, trace, self.report["bootstraps"] > 0, knows_slots)
        has_run = (asked, function) in self._floors
        floor, longest = self._floor(asked, function), self.report["max_length"]
        pair: Any = keys_to_serve(trace, settled, floor, whole_number("headroom", headroom), longest, has_run)
        if not has_run and has_default_modulus(self.text.encode(), asked):
            limit = f"a result outside 0 to {settled.modulus - 1:,} wraps round with no error"
            remedy = "`run` the program on typical data first, or state the `modulus`"
            warnings.warn(f"nothing is known of the data, and {limit}: {remedy}", stacklevel=2)
        origin = Origin(self._digest, secrets.token_hex(16))
        return Keys(PublicKeys(pair.library, origin, function, trace.arguments, trace.rotations), pair.secret)

    def evaluate(self, public: PublicKeys, query: Query) -> Answer:
        """Runs the program on encrypted arguments. It needs no secret, and sees no secret value."""
        expect(public, PublicKeys, "`evaluate` first")
        expect(query, Query, "`evaluate` second")
        for subject, origin in (("this query is", query.origin), ("these keys are", public._origin)):
            if origin.program != self._digest:
                raise Error(f"{subject} for another program: both sides need the same `text`")
        if query.origin != public._origin:
            raise Error("this query was encrypted with other keys: pass the `public` that encrypted it")
        # The keys say what the arguments are too, but they are the client's word.
        check_query(query, self._random_trace(public.parameters, public._function).arguments, public.parameters)
        stand_ins = [[0] * item.slots if item.ciphertext else item.numbers for item in query.items]
        with run_flags(public._function, stand_ins) as flags:
            trace = Trace.of(self.text.encode(), public.parameters, flags)
        inputs = [public._open(item) for item in query.items if item.ciphertext]
        outputs = Evaluator(public._library).run(Schedule(trace, public.parameters.scheme), inputs)
        items = [
            Item(len(clear), [], output.drift, public._library.ciphertext_to_bytes(output.handle))
            if isinstance(output, Encrypted)
            else Item(len(clear), output)
            for output, clear in zip(outputs, trace.results, strict=True)
        ]
        return Answer(query.origin, items)

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()

    def _asked(
        self,
        library: str | None,
        depth: int | None,
        ring: int | None,
        scale_bits: int | None,
        modulus: int | None,
        insecure: bool,
    ) -> Parameters:
        library = library or self.report["target"]
        if library not in NAMES + LATTIGO:
            raise Error(f"`{library}` cannot be run from Python: the `target` or `library` is one of {NAMES + LATTIGO}")
        rules = [f"--target={library}", f"--max-length={max(self.report['max_length'], 3)}"]
        # Each library can rescale a long ciphertext, whatever the target that the result is for.
        captured(["check", *rules, "--rescale-long"], self.text.encode())
        # A Bristol circuit's IR does not say that its numbers are bits.
        if is_bristol(self._program):
            if library.endswith("ckks"):
                raise Error("a Bristol circuit computes modulo 2, which CKKS cannot: use a BFV or BGV target")
            modulus = modulus or 2
        given = {"ring_dimension": ring, "depth": depth, "modulus": modulus, "scale_bits": scale_bits}
        ring, depth, modulus, scale_bits = (whole_number(name, number or 0) for name, number in given.items())
        return Parameters(library, ring, depth, modulus, scale_bits, insecure=insecure)

    def _floor(self, asked: Parameters, function: str | None) -> fit.Floor:
        return self._floors.get((asked, function), fit.Floor(self.report["depth"] or 0))

    def _random_trace(self, parameters: Parameters, function: str | None) -> Trace:
        """Only the last one is kept. It depends on no parameter but the scheme and the modulus."""
        numbers = Parameters(parameters.target, 0, 0, parameters.modulus)
        trace = self._random_traces.get((numbers, function))
        if trace is None:
            with run_flags(function, []) as flags:
                trace = Trace.of(self.text.encode(), numbers, [*flags, "--seed=0"])
            self._random_traces = {(numbers, function): trace}
        return trace

    def _kept_keys(self, parameters: Parameters, rotations: Sequence[int], longest: int) -> KeyPair:
        """Only the last ones are kept, since they can take gigabytes."""
        request = (parameters, tuple(rotations), longest)
        with self._making_keys:
            if request not in self._keys or not self._keys[request].library.is_alive():
                self._keys.clear()
                self._keys[request] = connect(parameters, rotations, longest)
            return self._keys[request]


@contextmanager
def run_flags(function: str | None, arguments: Sequence[Sequence[float]]) -> Iterator[list[str]]:
    """Those of `relin-opt run`, with each argument in a file."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, str(index)) for index in range(len(arguments))]
        for path, slots in zip(paths, arguments, strict=True):
            path.write_text(",".join(map(spelt, slots)))
        chosen = [f"--function={function}"] if function else []
        yield [*chosen, *(f"@{path}" for path in paths)]


def refuse_fractions(result: Result) -> None:
    """A mean, or any other division, is a product with a fraction."""
    if not re.search(r"-(bfv|bgv)$|^fhe-rs$", result.report["target"]):
        return
    for constant in re.findall(r"^[^/\n]*fhe\.constant ([^:{/\n]*)", result.text, re.MULTILINE):
        for number in re.findall(r"-?\d+\.\d*(?:[eE][-+]?\d+)?|-?\d+[eE]-\d+", constant):
            if not float(number).is_integer():
                raise Error(f"the program has the constant {number}, but {ONLY_WHOLE}")


def whole_number(name: str, number: object) -> int:
    if not isinstance(number, numbers.Integral) or not 0 <= int(number) < 1 << 63:
        raise Error(f"`{name}` is a whole number from 0 up, but got {number!r}")
    return int(number)


def optimize(
    text: str,
    *,
    target: "str | os.PathLike[str] | None" = None,
    samples: Iterable[Any] | None = None,
    precision: int | None = None,
    levels: bool = False,
    max_depth: int | Literal["auto"] | None = None,
    headroom: int | None = None,
    rescale_long: bool = False,
    regroup: bool = False,
    strategy: Literal["optimal", "lazy", "eager"] = "optimal",
    max_length: int | None = None,
    mul_cost: int | None = None,
    relin_cost: int | None = None,
    time_limit: float | None = None,
    safe_buffers: bool = False,
    manual_scaling: bool = False,
    function: str | None = None,
    ring_dimension: int | None = None,
    scale_bits: int | None = None,
    insecure: bool = False,
) -> Result:
    """Places the relins of a program: `fhe` IR as `trace` gives it, HEIR's IR, or a Bristol circuit.

    Each keyword is the command's flag of that name, and `target` is a built-in name or a file. Bad input raises `Error`
    with the command's diagnostic, and its warnings become Python's.

    `samples` are typical calls of a CKKS program: each item is the argument, or a tuple of the arguments. With a
    `precision` in bits too, the cheapest plan and parameters that have it are chosen.
    """
    if not isinstance(text, str):
        raise Error(f"expected a program's text, but got a `{type(text).__name__}`; `trace` makes that of a function")
    values = {
        "target": target and os.fspath(target),
        "strategy": strategy,
        "max-depth": max_depth,
        "headroom": headroom,
        "max-length": max_length,
        "mul-cost": mul_cost,
        "relin-cost": relin_cost,
        "time-limit": time_limit,
        "precision": precision,
        "function": function,
        "ring-dimension": ring_dimension,
        "scale-bits": scale_bits,
    }
    switches = {
        "levels": levels,
        "rescale-long": rescale_long,
        "regroup": regroup,
        "safe-buffers": safe_buffers,
        "manual-scaling": manual_scaling,
        "insecure": insecure,
    }
    flags = [f"--{flag}={value}" for flag, value in values.items() if value is not None]
    flags += [f"--{flag}" for flag, is_set in switches.items() if is_set]
    result = Result(text.encode(), flags, [] if samples is None else tables(samples, text.encode(), function))
    refuse_fractions(result)
    return result
