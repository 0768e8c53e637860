"""`optimize` and its result. All placing is the command's."""

import contextlib
import json
import numbers
import os
import tempfile
import threading
import warnings
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from relin_opt.api.keys import Interface, Keys, PublicKeys, argument_in, expect
from relin_opt.api.messages import Answer, Part, Query
from relin_opt.api.plaintexts import Plaintext, argument_of, spelt
from relin_opt.api.plan import Plan, integers_of, whole_query
from relin_opt.api.samples import ask_with, tables
from relin_opt.files import File, write_pieces
from relin_opt.process import Error
from relin_opt.runners import causes
from relin_opt.runners.connect import connect
from relin_opt.runners.fit import ONLY_WHOLE, Call, Floor, planned
from relin_opt.runners.library import LATTIGO, NAMES, KeyPair, Parameters
from relin_opt.runners.rehearsal import Script, rehearse, try_out

FLAGS_OF_SAMPLES = ("--precision", "--function", "--ring-dimension", "--scale-bits", "--insecure", "--parameters")
# A server keeps this many plans: one for each interface, and for each value of the loop bounds and conditions.
KNOWN_PLANS = 16
# For a plan whose loop bounds and conditions do not matter yet.
ANY_INTEGERS = "--seed=0"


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
            reply = ask_with(samples, [*flags, f"--report={path}"], program, columns)
            self.report: dict[str, Any] = json.loads(path.read_bytes())
        self.text = reply.output.decode()
        self.summary = reply.summary.removeprefix("<stdin>: ")
        self.parameters: Parameters | None = None
        self._keys: dict[object, KeyPair] = {}
        self._making_keys = threading.Lock()
        # What the runs that passed have needed, by their keywords.
        self._floors: dict[tuple[Parameters, str | None], Floor] = {}
        # The one that `optimize` was given.
        self._published: Interface | None = None
        # The latest is last.
        self._plans: dict[tuple[Interface, tuple[int, ...] | None], Plan] = {}
        for warning in reply.warnings:
            warnings.warn(warning, stacklevel=3)

    def __getstate__(self) -> dict[str, Any]:
        """A copy, or a pickle, has no keys and no samples."""
        state = {**vars(self), "_keys": {}, "_making_keys": None, "_plans": {}}
        if self._samples:
            flags = [flag for flag in self._flags if flag.partition("=")[0] not in FLAGS_OF_SAMPLES]
            state.update(diff=self.diff, _samples=[], _flags=flags)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(
            {"_samples": [], "_columns": b"", "_published": None, "_plans": {}, **state}, _making_keys=threading.Lock()
        )

    def __repr__(self) -> str:
        return f"<relin_opt.Result: {self.summary.splitlines()[0]}>"

    def __str__(self) -> str:
        return self.summary

    @cached_property
    def diff(self) -> str:
        """A unified diff from the input to `text`."""
        return ask_with(self._samples, [*self._flags, "--emit=diff"], self._program, self._columns).output.decode()

    def svg(self, around: str | None = None, depth: int = 3) -> str:
        """A picture of the result; of a large one, only what is within `depth` edges of the value `around`."""
        part = [f"--around={around}", f"--depth={depth}"] if around else []
        program = self._program if self._samples else self.text.encode()
        return ask_with(self._samples, [*self._flags, "--emit=svg", *part], program, self._columns).output.decode()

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
        given = [argument_of(own, f"argument {place}") for place, own in enumerate(arguments, 1)]
        flags, spelling = naming(function), [",".join(map(spelt, own)) for own in given]
        left = Call(self._program, flags, spelling).domain_left() if asked.scheme == "ckks" else ""
        try:
            least = Floor(self.report["depth"] or 0).flag()
            script = Script(Call(self.text.encode(), flags, spelling), [*asked.flags(), least])
            for place, (argument, own) in enumerate(zip(script.interface["arguments"], given, strict=True), 1):
                if remark := argument_in(argument).remark_on(own):
                    warnings.warn(f"argument {place} {remark}", stacklevel=2)
            outcome = rehearse(script, self._kept_keys)
        except Error as error:
            if left:
                raise Error(f"the decrypted result is wrong, since {left}") from error
            raise
        if left:
            warnings.warn(left, stacklevel=2)
        self.parameters = script.plan.parameters
        self._floors[asked, function] = self._floor(asked, function).raised_to(self.parameters, script.slots)
        return self.parameters.read(outcome.results)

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
        query = whole_query(public, query)
        return self._plan(public.interface, integers_of(public.interface, query))._answer(public, query)

    def save(self, path: File, *, interface: Interface | None = None, integers: Sequence[int] = ()) -> None:
        """Writes the plan: all that a server needs. `relin_opt.load` reads it, and the result can `evaluate`.

        Args:
            path: a path, which is written whole or not at all, or a binary file object.
            interface: the one that the clients have; by default, the one that `optimize` was given, or else its own.
            integers: the loop bounds and conditions among the arguments, in order. A plan is for one value of each.
        """
        interface = interface or self._published or self.interface
        expect(interface, Interface, "`interface`")
        takes = sum(argument.kind == "integer" for argument in interface.arguments)
        if len(integers) != takes or not all(isinstance(own, numbers.Integral) for own in integers):
            raise Error(f"the program takes {takes} loop bounds and conditions: give `integers` one number for each")
        write_pieces(path, [self._plan(interface, tuple(map(int, integers)))._steps.saved])

    def _interface(self, asked: Parameters, function: str | None, headroom: int) -> Interface:
        function = function or self._function_of_samples
        call = Call(self.text.encode(), [*naming(function), ANY_INTEGERS])
        flags = [self._floor(asked, function).flag(), f"--headroom={whole_number('headroom', headroom)}"]
        steps, remarks = planned(call, [*asked.flags(), *flags])
        interface = Plan(steps).interface
        if interface.basis == "tried":
            try_out(call, interface.parameters)
        for remark in remarks:
            causes.warn(remark)
        return interface

    def _plan(self, interface: Interface, integers: tuple[int, ...] | None) -> Plan:
        """It raises unless keys for this interface serve the program."""
        plan = self._plans.get((interface, integers))
        if plan is None:
            try:
                plan = self._new_plan(interface, integers)
            except Error as error:
                plan = self._replanned_for(interface, error)._new_plan(interface, integers)
        others = [pair for pair in self._plans.items() if pair[0] != (interface, integers)]
        self._plans = dict([*others, ((interface, integers), plan)][-KNOWN_PLANS:])
        return plan

    def _new_plan(self, interface: Interface, integers: tuple[int, ...] | None) -> Plan:
        values = f"--integers={','.join(map(str, integers))}" if integers else ANY_INTEGERS
        with interface._flag() as flag:
            steps, remarks = planned(Call(self.text.encode(), naming(interface.function)), [flag, values])
        for remark in remarks:
            causes.warn(remark)
        return Plan(steps)

    def _replanned_for(self, interface: Interface, refusal: Error) -> "Result":
        """Another release may choose other parameters for the same call. So keys that have others get a program of
        their own, if the goal can be met with them."""
        if interface.basis == "stated" and self._samples and not self._columns:
            flags = [*self._flags, f"--parameters={interface.parameters.for_command()}"]
            with contextlib.suppress(Error):
                return Result(self._program, flags, self._samples, columns_of(interface))
        raise refusal

    @property
    def _function_of_samples(self) -> str | None:
        return next((flag.partition("=")[2] for flag in self._flags if flag.startswith("--function=")), None)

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
        # A Bristol circuit's IR does not say that its numbers are bits.
        if is_bristol(self._program):
            if library.endswith("ckks"):
                raise Error("a Bristol circuit computes modulo 2, which CKKS cannot: use a BFV or BGV target")
            modulus = modulus or 2
        given = {"ring_dimension": ring, "depth": depth, "modulus": modulus, "scale_bits": scale_bits}
        ring, depth, modulus, scale_bits = (whole_number(name, number or 0) for name, number in given.items())
        return Parameters(library, ring, depth, modulus, scale_bits, insecure=insecure)

    def _floor(self, asked: Parameters, function: str | None) -> Floor:
        return self._floors.get((asked, function), Floor(self.report["depth"] or 0))

    def _kept_keys(self, parameters: Parameters, rotations: Sequence[int], longest: int) -> KeyPair:
        """Only the last ones are kept, since they can take gigabytes."""
        request = (parameters, tuple(rotations), longest)
        with self._making_keys:
            if request not in self._keys or not self._keys[request].library.is_alive():
                self._keys.clear()
                self._keys[request] = connect(parameters, rotations, longest)
            return self._keys[request]


def naming(function: str | None) -> list[str]:
    return [f"--function={function}"] if function else []


def is_bristol(program: bytes) -> bool:
    """IR cannot begin with a digit."""
    return program.removeprefix(b"\xef\xbb\xbf").lstrip()[:1].isdigit()


def columns_of(interface: Interface) -> bytes:
    """For the command's `--columns`."""
    return json.dumps([argument.bands for argument in interface.arguments]).encode()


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
    # A mean, or any other division, is a product with a fraction.
    if fraction := result.report.get("fraction"):
        raise Error(f"the program has the constant {fraction}, but {ONLY_WHOLE}")
    if interface is not None:
        result._plan(interface, None)
        result._published = interface
    return result
