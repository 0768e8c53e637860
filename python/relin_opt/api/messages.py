"""What travels between a client and a server for each call, and the checks of what it says of itself."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field

from relin_opt import files
from relin_opt.api.tape import MOST_SLOTS
from relin_opt.files import File
from relin_opt.process import Error
from relin_opt.runners.bands import Band
from relin_opt.runners.library import Parameters
from relin_opt.runners.trace import Argument

# No chain of primes takes a scale further from its power of two.
MOST_DRIFT = 2.0**64


@dataclass(frozen=True)
class Origin:
    """What keys were made for. All that comes of them carries it."""

    # A digest of the interface. The first keys that could be saved have one of the optimized program's text.
    program: str
    # A random name of the key pair.
    keys: str


@dataclass(frozen=True)
class Item:
    """An argument or a result: a ciphertext in its library's own bytes, or numbers that are not secret."""

    slots: int
    numbers: list[float] = field(default_factory=list)
    drift: float = 1
    ciphertext: bytes = b""


@dataclass(frozen=True)
class Message:
    origin: Origin
    items: Sequence[Item]
    # The name and the version of the library that wrote the ciphertexts. The first files do not say.
    library: str = field(default="", kw_only=True)

    def __repr__(self) -> str:
        size = sum(len(item.ciphertext) for item in self.items)
        return f"<relin_opt.{type(self).__name__}: {len(self.items)} values, {size:,} bytes>"

    def _header(self) -> files.Header:
        items = [{"slots": item.slots, "numbers": item.numbers, "drift": item.drift} for item in self.items]
        return {"kind": type(self).__name__, "origin": asdict(self.origin), "library": self.library, "items": items}

    def save(self, path: File) -> None:
        """To a path, whole or not at all, or to a binary file object. `relin_opt.load` reads it."""
        files.write(path, self._header(), [item.ciphertext for item in self.items])


class Query(Message):
    """Encrypted arguments, for `Result.evaluate`. Those that the program takes as plaintexts are in the clear."""


@dataclass(frozen=True, repr=False)
class Part(Message):
    """One argument, from the party that has it. `Result.evaluate` takes a list with one for each argument."""

    index: int

    def _header(self) -> files.Header:
        return super()._header() | {"index": self.index}


@dataclass(frozen=True, repr=False)
class Answer(Message):
    """Encrypted results, for `Keys.decrypt`."""

    # What is ordinary for each result. A retrained program has other bands than the interface that it keeps.
    bands: Sequence[Band] = ()

    def _header(self) -> files.Header:
        return super()._header() | {"bands": self.bands}


def most_slots(parameters: Parameters) -> int:
    return parameters.ring_dimension // 2 if parameters.batches else 1


def check_item(item: Item, parameters: Parameters, subject: str) -> None:
    """What an item says of itself is its sender's word, so it is checked before anything is built on it."""

    def is_number(number: object) -> bool:
        return isinstance(number, int) or (isinstance(number, float) and math.isfinite(number))

    # A program may return more plain numbers than the keys have slots.
    most = most_slots(parameters) if item.ciphertext else MOST_SLOTS
    if not isinstance(item.slots, int) or not 1 <= item.slots <= most:
        raise Error(f"{subject} says that it has {str(item.slots)[:30]} numbers, but there is room for 1 to {most}")
    if not isinstance(item.numbers, list) or not all(map(is_number, item.numbers)):
        raise Error(f"{subject} holds something that is not a number")
    if not item.ciphertext and not item.numbers:
        raise Error(f"{subject} has neither a ciphertext nor numbers")
    if not is_number(item.drift) or not 1 / MOST_DRIFT < item.drift < MOST_DRIFT:
        raise Error(f"{subject} states a scale that no ciphertext has")


def check_query(query: Query, arguments: Sequence[Argument], parameters: Parameters) -> None:
    if len(query.items) != len(arguments):
        raise Error(f"the program takes {len(arguments)} arguments, but this query has {len(query.items)}")
    for place, (item, argument) in enumerate(zip(query.items, arguments, strict=True), 1):
        subject = f"argument {place} of this query"
        if argument.slots and item.slots not in (1, argument.slots):
            stated = str(item.slots)[:30]
            raise Error(f"{subject} says that it has {stated} numbers, but the program takes {argument.slots}")
        check_item(item, parameters, subject)
        if bool(item.ciphertext) != (argument.kind == "ciphertext"):
            has = "is encrypted" if item.ciphertext else "is not encrypted"
            raise Error(f"{subject} {has}, but the program takes a {argument.kind}: make it with `encrypt`")
        if parameters.scheme != "ckks" and any(number % 1 for number in item.numbers):
            raise Error(f"{subject} has a number that is not whole: use CKKS for reals")
        if not item.ciphertext and len(item.numbers) != item.slots:
            raise Error(f"{subject} says that it has {item.slots} numbers, but has {len(item.numbers)}")


def joined(parts: Iterable[Part], origin: Origin, arguments: int) -> Query:
    """`origin` is that of the keys, and the program takes so many arguments."""
    items: dict[int, Item] = {}
    library = ""
    for place, part in enumerate(parts):
        if not isinstance(part, Part):
            raise Error(f"item {place} of the parts is a `{type(part).__name__}`: make each with `encrypt_argument`")
        subject = f"the part for the argument at index {str(part.index)[:30]}"
        if part.origin != origin:
            raise Error(f"{subject} was encrypted with other keys: each party needs the same `public`")
        if not isinstance(part.index, int) or not 0 <= part.index < arguments or len(part.items) != 1:
            raise Error(f"{subject} is none of this program's, which takes {arguments} arguments")
        if part.index in items:
            raise Error(f"{subject} is there twice: give one part for each argument")
        items[part.index], library = part.items[0], part.library
    if missing := [str(index) for index in range(arguments) if index not in items]:
        raise Error(f"there is no part for the argument at index {', '.join(missing)}: give one for each argument")
    return Query(origin, [items[index] for index in range(arguments)], library=library)
