"""`optimize` and its result. All placing is the command's."""

import contextlib
import hashlib
import json
import numbers
import os
import re
import tempfile
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from relin_opt.api import serving
from relin_opt.api.keys import Interface, Keys, PublicKeys, expect
from relin_opt.api.messages import Answer, Item, Part, Query, check_query, joined
from relin_opt.api.plaintexts import Plaintext, argument_of, spelt
from relin_opt.api.samples import captured_with, tables
from relin_opt.process import Error, captured
from relin_opt.runners import causes, exact, fit
from relin_opt.runners.causes import warn_of_wrapping
from relin_opt.runners.connect import connect
from relin_opt.runners.execute import Encrypted, Evaluator
from relin_opt.runners.library import LATTIGO, NAMES, KeyPair, Parameters
from relin_opt.runners.rehearsal import parameters_to_serve, rehearse
from relin_opt.runners.schedule import Schedule
from relin_opt.runners.trace import ONLY_WHOLE, Trace, domain_left, has_default_modulus, is_bristol, without_modulus

FLAGS_OF_SAMPLES = ("--precision", "--function", "--ring-dimension", "--scale-bits", "--insecure", "--parameters")
# A server remembers this many as fitting its program.
KNOWN_INTERFACES = 16


class Result:
    """A verified rewrite. It prints as its summary, and a notebook shows its picture.

    Attributes:
        text: the rewritten IR.
        report: the figures that the command's `--report` writes.
        summary: the command's few lines on them.
        parameters: those of the last `run`.
    """

    def __init__(
        self, program: bytes, flags: Sequence[str], samples: Sequence[bytes] = (), columns: bytes = b""
    ) -> None:
        self._program, self._flags, self._samples, self._columns = program, list(flags), list(samples), columns
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "report.json")
            text, messages = captured_with(samples, [*flags, f"--report={path}"], program, columns)
            self.report: dict[str, Any] = json.loads(path.read_bytes())
        self.text = text.decode()
        remarks, _, self.summary = f"\n{messages}".rstrip().rpartition("\n<stdin>: ")
        self.parameters: Parameters | None = None
        self._keys: dict[object, KeyPair] = {}
        self._making_keys = threading.Lock()
        # What the runs that passed have needed, by their keywords.
        self._floors: dict[tuple[Parameters, str | None], fit.Floor] = {}
        self._random_traces: dict[tuple[Parameters, str | None], Trace] = {}
        # The interfaces that this program has proved to fit, the latest last.
        self._served: dict[Interface, None] = {}
        self._replanned: dict[Interface, Result | None] = {}
        for warning in remarks.split("\nwarning: ")[1:]:
            warnings.warn(warning, stacklevel=3)

    def __getstate__(self) -> dict[str, Any]:
        """A copy, or a pickle, has no keys and no samples."""
        state = {**vars(self), "_keys": {}, "_making_keys": None, "_replanned": {}}
        if self._samples:
            flags = [flag for flag in self._flags if flag.partition("=")[0] not in FLAGS_OF_SAMPLES]
            state.update(diff=self.diff, _samples=[], _flags=flags)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(
            {"_samples": [], "_columns": b"", "_served": {}, "_replanned": {}, **state}, _making_keys=threading.Lock()
        )

    def __repr__(self) -> str:
        return f"<relin_opt.Result: {self.summary.splitlines()[0]}>"

    def __str__(self) -> str:
        return self.summary

    @cached_property
    def diff(self) -> str:
        """A unified diff from the input to `text`."""
        return captured_with(self._samples, [*self._flags, "--emit=diff"], self._program, self._columns)[0].decode()

    def svg(self, around: str | None = None, depth: int = 3) -> str:
        """A picture of the result; of a large one, only what is within `depth` edges of the value `around`."""
        part = [f"--around={around}", f"--depth={depth}"] if around else []
        program = self._program if self._samples else self.text.encode()
        return captured_with(self._samples, [*self._flags, "--emit=svg", *part], program, self._columns)[0].decode()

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
            modulus: for BFV and BGV; the program's own, or else 65537. The results are residues from 0 up, unless the
                samples had negative numbers.
            insecure: allows a small ring with no security, for tests.
        """
        asked = self._asked(library, depth, ring_dimension, scale_bits, modulus, insecure)
        function = function or self._function_of_samples
        text = self.text.encode()
        call = [argument_of(given, f"argument {place}") for place, given in enumerate(arguments, 1)]
        with run_flags(function, call) as flags:
            trace = Trace.of(text, asked, flags)
            whole = without_modulus(text, asked, flags)
            left = domain_left(self._program, flags) if asked.scheme == "ckks" else ""
        for place, (argument, given) in enumerate(zip(trace.arguments, call, strict=False), 1):
            if remark := argument.remark_on(given):
                warnings.warn(f"argument {place} {remark}", stacklevel=2)
        try:
            parameters, outcome = rehearse(trace, asked, fit.Floor(self.report["depth"] or 0), self._kept_keys)
        except Error as error:
            if left:
                raise Error(f"the decrypted result is wrong, since {left}") from error
            raise
        if left:
            warnings.warn(left, stacklevel=2)
        self.parameters = parameters
        self._floors[asked, function] = self._floor(asked, function).raised_to(parameters, trace.slots)
        warn_of_wrapping(whole, parameters)
        return parameters.read(outcome.results)

    @property
    def interface(self) -> Interface:
        """All that a client needs to make keys and queries: sizes, ranges, parameters and rotations, and no weight."""
        return self.interface_with(insecure="--insecure" in self._flags)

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
        """New keys for this program's interface. The keywords are those of `run`, and one more.

        They have the parameters that the program states, or else those that a `run` with the same keywords has found.
        With neither, a warning says how large a result may be.

        Args:
            headroom: the levels that each result has left, at least. Each multiplies the room of a CKKS result by the
                scale. For BFV and BGV it is the noise budget of one more product.
        """
        asked = self._asked(library, depth, ring_dimension, scale_bits, modulus, insecure)
        return self._interface(asked, function, headroom).keys(insecure=insecure)

    def interface_with(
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
    ) -> Interface:
        """The interface under the keywords of `keys`."""
        asked = self._asked(library, depth, ring_dimension, scale_bits, modulus, insecure)
        return self._interface(asked, function, headroom)

    def evaluate(self, public: PublicKeys, query: Query | Iterable[Part]) -> Answer:
        """Runs the program on a query, or on a part for each argument. It needs no secret, and sees no secret value.

        The keys may be those of any program with the same interface.
        """
        expect(public, PublicKeys, "`evaluate` first")
        interface, parameters = public.interface, public.parameters
        if isinstance(query, Iterable) and not isinstance(query, str | bytes):
            query = joined(query, public._origin, len(interface.arguments))
        expect(query, Query, "`evaluate` second")
        if interface.basis is not None:
            if replanned := self._replanned_for(interface):
                return replanned.evaluate(public, query)
            self._check_serves(interface)
        elif public._origin.program != self._digest:
            if self._as_first_released._digest != public._origin.program:
                raise Error("these keys are for another program: such old ones need the same `text`, so make new ones")
            return self._as_first_released.evaluate(public, query)
        if query.origin != public._origin:
            raise Error("this query was encrypted with other keys: pass the `public` that encrypted it")
        # The keys say what the arguments are too, but they are the client's word.
        check_query(query, self._random_trace(parameters, interface.function).arguments, parameters)
        stand_ins = [[0] * item.slots if item.ciphertext else item.numbers for item in query.items]
        with run_flags(interface.function, stand_ins) as flags:
            trace = Trace.of(self.text.encode(), parameters, flags)
        schedule = Schedule(trace, parameters.target)
        is_modelled = parameters.scheme != "ckks" and interface.basis == "fitted"
        if is_modelled and trace.branches and not exact.holds(parameters, trace, schedule):
            raise Error("with these loop bounds and conditions the noise outgrows the keys: make keys with `headroom`")
        secrets = [(item, place) for place, item in enumerate(query.items, 1) if item.ciphertext]
        inputs = [public._open_fresh(item, query.library, f"argument {place} of this query") for item, place in secrets]
        outputs = Evaluator(public._library).run(schedule, inputs)
        items = [
            Item(len(clear), [], output.drift, public._library.ciphertext_to_bytes(output.handle))
            if isinstance(output, Encrypted)
            else Item(len(clear), output)
            for output, clear in zip(outputs, trace.results, strict=True)
        ]
        return Answer(query.origin, items, trace.result_bands, library=public._library.version)

    def _interface(self, asked: Parameters, function: str | None, headroom: int) -> Interface:
        function = function or self._function_of_samples
        trace = self._random_trace(asked, function)
        knows_slots = all(argument.slots or argument.kind == "integer" for argument in trace.arguments)
        settled = fit.settled(asked, trace, self.report["bootstraps"] > 0, knows_slots)
        has_run = (asked, function) in self._floors
        floor, headroom = self._floor(asked, function), whole_number("headroom", headroom)
        parameters, is_assured = parameters_to_serve(trace, settled, floor, headroom, has_run)
        if not has_run and has_default_modulus(self.text.encode(), asked):
            limit = f"a result outside 0 to {settled.modulus - 1:,} wraps round with no error"
            remedy = "give `samples`, `run` the program on typical data first, or state the `modulus`"
            causes.warn(f"nothing is known of the data, and {limit}: {remedy}")
        schedule = Schedule(trace, asked.target)
        return Interface(
            parameters,
            function,
            tuple(trace.arguments),
            tuple(trace.rotations),
            tuple(trace.result_slots),
            max(self.report["max_length"], schedule.longest()),
            fit.least_depth(schedule),
            "stated" if serving.has_stated(parameters, trace) else "fitted" if is_assured else "tried",
            tuple(trace.result_bands),
        )

    def _check_serves(self, interface: Interface) -> None:
        if interface in self._served:
            return
        trace = self._random_trace(interface.parameters, interface.function)
        if cause := serving.misfit(interface, trace, self.report["max_length"], self.report["bootstraps"] > 0):
            remedy = "give `optimize` the old `interface`, or have the clients make new keys"
            raise Error(f"these keys are for another program's interface, since {cause}: {remedy}")
        self._served = dict.fromkeys([*self._served, interface][-KNOWN_INTERFACES:])

    def _replanned_for(self, interface: Interface) -> "Result | None":
        """Another release may choose other parameters for the same call. So keys that have others get a plan of their
        own, if the goal can be met with them."""
        if interface in self._served or interface.basis != "stated" or not self._samples or self._columns:
            return None
        if interface not in self._replanned:
            trace = self._random_trace(interface.parameters, interface.function)
            other = None
            if not serving.has_stated(interface.parameters, trace):
                flags = [*self._flags, f"--parameters={interface.parameters.for_command()}"]
                with contextlib.suppress(Error):
                    other = Result(self._program, flags, self._samples, columns_of(interface))
            self._replanned = dict([*self._replanned.items(), (interface, other)][-KNOWN_INTERFACES:])
            return other
        return self._replanned.get(interface)

    @property
    def _function_of_samples(self) -> str | None:
        return next((flag.partition("=")[2] for flag in self._flags if flag.startswith("--function=")), None)

    @cached_property
    def _as_first_released(self) -> "Result":
        """The first saved keys name their program by its text, and `regroup` has gained rewrites since."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return Result(self._program, [*self._flags, "--regroup-as-first-released"], self._samples)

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


def columns_of(interface: Interface) -> bytes:
    """For the command's `--columns`."""
    return json.dumps([argument.bands for argument in interface.arguments]).encode()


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
    modulus: int | None = None,
    insecure: bool = False,
    interface: Interface | None = None,
) -> Result:
    """Places the relins of a program: `fhe` IR as `trace` gives it, HEIR's IR, or a Bristol circuit.

    Each keyword is the command's flag of that name, and `target` is a built-in name or a file. Bad input raises `Error`
    with the command's diagnostic, and its warnings become Python's.

    `samples` are typical calls: each item is the argument, or a tuple of the arguments. For CKKS, with a `precision` in
    bits too, the cheapest plan and parameters that have it are chosen. For BFV and BGV they choose the modulus.

    With the `interface` of an earlier program, this one is planned for the same parameters, so that the clients' keys
    stay good, and for the ranges that it has published. It raises `Error` if they cannot.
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
        "modulus": modulus,
    }
    if interface is not None:
        expect(interface, Interface, "`interface`")
        values["target"] = values["target"] or interface.parameters.target
        if interface.basis == "stated":
            values["parameters"] = interface.parameters.for_command()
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
    columns = b"" if interface is None else columns_of(interface)
    rows = [] if samples is None else tables(samples, text.encode(), function)
    result = Result(text.encode(), flags, rows, columns)
    refuse_fractions(result)
    if interface is not None:
        result._check_serves(interface)
    return result
