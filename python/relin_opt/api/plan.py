"""A plan: all that a server needs of a program."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from relin_opt import files
from relin_opt.api import keys
from relin_opt.api.keys import Interface, PublicKeys, expect, filled, interface_in
from relin_opt.api.messages import Answer, Item, Part, Query, check_query, joined
from relin_opt.files import File
from relin_opt.process import Error
from relin_opt.runners import bands
from relin_opt.runners.execute import Encrypted, Evaluator
from relin_opt.runners.steps import Steps

# The command takes a loop bound in a word.
INTEGERS = range(-(1 << 63), 1 << 63)


class Plan:
    """An optimized program with nothing left to decide, and no data in it. `Result.save` writes one.

    Attributes:
        interface: what its clients make keys of.
        integers: the loop bounds and conditions that it is for.
        microseconds: the estimated time of its steps, if the target's prices are times.
    """

    def __init__(self, steps: Steps) -> None:
        self._steps = steps
        self.interface = interface_in(steps.header["interface"])
        self.integers: tuple[int, ...] = tuple(steps.header["integers"])
        self.microseconds: int | None = steps.header["microseconds"]

    def __repr__(self) -> str:
        parameters = self.interface.parameters
        return f"<relin_opt.Plan: {len(self._steps.steps):,} steps, {parameters.target}, {parameters}>"

    def evaluate(self, public: PublicKeys, query: Query | Iterable[Part]) -> Answer:
        """As `Result.evaluate`. The keys are those of its own interface."""
        query = whole_query(public, query)
        if apart_from_security(public.interface) != apart_from_security(self.interface):
            raise Error("these keys are for another interface than the plan: save the program with that `interface`")
        if (integers := integers_of(public.interface, query)) != self.integers:
            remedy = "save a plan for those, or serve with the program itself"
            raise Error(f"this plan is for the loop bounds and conditions {self.integers}, not {integers}: {remedy}")
        return self._answer(public, query)

    def _answer(self, public: PublicKeys, query: Query) -> Answer:
        slots, header = self._slots(query), self._steps.header
        arguments = [
            public._open_fresh(item, query.library, f"argument {place} of this query", header["interface"]["drift"])
            if item.ciphertext
            else filled(item.numbers, own)
            for place, (item, own) in enumerate(zip(query.items, self.interface.arguments, strict=True), 1)
        ]
        try:
            outputs = Evaluator(public._library, self._steps).run(arguments)
        except (LookupError, TypeError, ZeroDivisionError) as error:
            raise Error("this plan has been edited, and is unsound: `relin-opt plan` says where") from error
        items = []
        for output, stated in zip(outputs, self.interface.result_sizes or [None] * len(outputs), strict=True):
            size = min(stated or slots, slots)
            if isinstance(output, Encrypted):
                items.append(Item(size, [], output.drift, public._library.ciphertext_to_bytes(output.handle)))
            else:
                items.append(Item(size, output))
        return Answer(query.origin, items, bands.read(header["result_bands"]), library=public._library.version)

    def _slots(self, query: Query) -> int:
        """An argument whose size the program does not state can bring more."""
        own = int(self._steps.header["slots"])
        sizes = [
            item.slots
            for item, argument in zip(query.items, self.interface.arguments, strict=True)
            if not argument.slots
        ]
        slots = max([own, *sizes])
        if misfits := [size for size in sizes if size not in (1, slots)] + [own] * bool(slots % own):
            remedy = "give each argument and constant one number, or one for every slot"
            raise Error(f"a list has {misfits[0]} numbers, but there are {slots} slots: {remedy}")
        if self.interface.rotations and slots.bit_count() != 1:
            remedy = f"trace it with `slots={slots}`, or pad its arguments"
            raise Error(
                f"a program that rotates needs a power of two as its number of slots, but has {slots}: {remedy}"
            )
        return slots


def apart_from_security(interface: Interface) -> Interface:
    """A client decides by itself whether to allow weak parameters."""
    return replace(interface, parameters=replace(interface.parameters, insecure=False))


def whole_query(public: PublicKeys, query: Query | Iterable[Part]) -> Query:
    """Checked against the keys' interface."""
    expect(public, PublicKeys, "`evaluate` first")
    if isinstance(query, Iterable) and not isinstance(query, str | bytes):
        query = joined(query, public._origin, len(public.interface.arguments))
    expect(query, Query, "`evaluate` second")
    if query.origin != public._origin:
        raise Error("this query was encrypted with other keys: pass the `public` that encrypted it")
    check_query(query, public.interface.arguments, public.parameters)
    return query


def integers_of(interface: Interface, query: Query) -> tuple[int, ...]:
    integers = []
    for place, (item, argument) in enumerate(zip(query.items, interface.arguments, strict=True), 1):
        if argument.kind != "integer":
            continue
        if len(item.numbers) != 1 or item.numbers[0] % 1 or int(item.numbers[0]) not in INTEGERS:
            raise Error(f"argument {place} of this query is a loop bound or a condition, but is not a whole number")
        integers.append(int(item.numbers[0]))
    return tuple(integers)


def load(path: File) -> Any:  # noqa: ANN401
    """What `save` wrote, from a path or a binary file object: a `Plan`, an `Interface`, `Keys`, `PublicKeys`, a
    `Query`, a `Part` or an `Answer`."""

    def restore(header: files.Header, parts: list[bytes]) -> object:
        if header["kind"] == "Plan":
            return Plan(Steps(header, parts, files.name_of(path)))
        return keys.restored(header, parts)

    return keys.load(path, restore)
