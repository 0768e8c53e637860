"""What a client and a server hand each other, and what the client keeps."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, TypeAlias

from relin_opt.api import files
from relin_opt.api.files import PathLike
from relin_opt.api.plaintexts import Plaintext, slots_of
from relin_opt.api.tape import MOST_SLOTS
from relin_opt.api.values import padded
from relin_opt.process import Error
from relin_opt.runners.execute import Encrypted, Evaluator, decrypt
from relin_opt.runners.library import Garbage, Parameters
from relin_opt.runners.openfhe import OpenFhe, OpenFheSecret
from relin_opt.runners.seal import Seal, SealSecret
from relin_opt.runners.trace import Argument


@dataclass(frozen=True)
class Origin:
    """What keys were made for. All that comes of them carries it."""

    # A digest of the optimized program's text.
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

    def __repr__(self) -> str:
        size = sum(len(item.ciphertext) for item in self.items)
        return f"<relin_opt.{type(self).__name__}: {len(self.items)} values, {size:,} bytes>"

    def save(self, path: PathLike) -> None:
        """Writes the file whole or not at all. `relin_opt.load` reads it."""
        items = [{"slots": item.slots, "numbers": item.numbers, "drift": item.drift} for item in self.items]
        header = {"kind": type(self).__name__, "origin": asdict(self.origin), "items": items}
        files.write(path, header, [item.ciphertext for item in self.items])


class Query(Message):
    """Encrypted arguments, for `Result.evaluate`. Those that the program takes as plaintexts are in the clear."""


class Answer(Message):
    """Encrypted results, for `Keys.decrypt`."""


def expect(value: object, kind: type, purpose: str) -> None:
    if not isinstance(value, kind):
        hint = "; the server gets `keys.public` alone" if isinstance(value, Keys) else ""
        raise Error(f"{purpose} takes the type `{kind.__name__}`, but got `{type(value).__name__}`{hint}")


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
    if not is_number(item.drift) or not item.drift > 0:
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
        if not item.ciphertext and len(item.numbers) != item.slots:
            raise Error(f"{subject} says that it has {item.slots} numbers, but has {len(item.numbers)}")


class PublicKeys:
    """All that it takes to encrypt and to evaluate, and nothing that can decrypt.

    Attributes:
        parameters: the ring, the depth and the rest.
        rotations: the amounts that it has keys for.
    """

    def __init__(
        self,
        library: Seal | OpenFhe,
        origin: Origin,
        function: str | None,
        arguments: Sequence[Argument],
        rotations: Sequence[int],
    ) -> None:
        self._library, self._origin, self._function, self._arguments = library, origin, function, arguments
        self.parameters, self.rotations = library.parameters, list(rotations)

    def __repr__(self) -> str:
        return f"<relin_opt.PublicKeys: {self.parameters.target}, {self.parameters}>"

    def encrypt(self, *arguments: Plaintext) -> Query:
        """Takes a number, a list or an array for each argument of the program."""
        if len(arguments) != len(self._arguments):
            raise Error(f"the program takes {len(self._arguments)} arguments, but got {len(arguments)}")
        evaluator = Evaluator(self._library)
        items = []
        for place, (given, argument) in enumerate(zip(arguments, self._arguments, strict=True), 1):
            numbers = self._checked(slots_of(given), argument, f"argument {place}")
            if remark := argument.remark_on(numbers):
                warnings.warn(f"argument {place} {remark}", stacklevel=2)
            if argument.kind == "ciphertext":
                filled = padded(numbers * (argument.slots // len(numbers))) if argument.slots else numbers
                value = evaluator.encrypt(filled)
                items.append(Item(len(numbers), [], value.drift, self._library.ciphertext_to_bytes(value.handle)))
            else:
                items.append(Item(len(numbers), numbers))
        return Query(self._origin, items)

    def _checked(self, numbers: list[float], argument: Argument, subject: str) -> list[float]:
        most = most_slots(self.parameters)
        if argument.slots and len(numbers) not in (1, argument.slots):
            raise Error(f"{subject} has {len(numbers)} numbers, but the program takes {argument.slots}")
        if len(numbers) > most:
            raise Error(f"{subject} has {len(numbers)} numbers, but the keys have {most} slots: trace with `slots`")
        if self.parameters.scheme != "ckks" and any(number % 1 for number in numbers):
            raise Error(f"{subject} has a number that is not whole: use CKKS for reals")
        return numbers

    def _open(self, item: Item) -> Encrypted:
        try:
            return Encrypted(self._library.ciphertext_from_bytes(item.ciphertext), item.drift)
        except (RuntimeError, ValueError) as error:
            raise Error(
                f"{self._library.version} cannot read a ciphertext ({error}): use one version on both sides"
            ) from error

    def _header(self, kind: str) -> files.Header:
        return {
            "kind": kind,
            "origin": asdict(self._origin),
            "parameters": asdict(self.parameters),
            "function": self._function,
            "arguments": list(map(asdict, self._arguments)),
            "rotations": self.rotations,
        }

    def save(self, path: PathLike) -> None:
        """Writes the file whole or not at all. `relin_opt.load` reads it."""
        files.write(path, self._header("PublicKeys"), self._library.to_bytes())


class Keys:
    """The client's keys, the secret one included. Hand on only `public`."""

    def __init__(self, public: PublicKeys, secret: SealSecret | OpenFheSecret) -> None:
        self.public, self._secret = public, secret

    def __repr__(self) -> str:
        return f"<relin_opt.Keys, with the secret: {self.public.parameters.target}, {self.public.parameters}>"

    def decrypt(self, answer: Answer) -> list[list[float]]:
        """One list for each result. Nothing here can check them, and those of CKKS must not go back to the server."""
        expect(answer, Answer, "`decrypt`")
        public = self.public
        if answer.origin != public._origin:
            raise Error("this answer was made with other keys: decrypt it with those that encrypted its query")
        for place, item in enumerate(answer.items, 1):
            check_item(item, public.parameters, f"result {place} of this answer")
        values = [(public._open(item) if item.ciphertext else item.numbers, item.slots) for item in answer.items]
        try:
            return [decrypt(self._secret, public.parameters, value, slots) for value, slots in values]
        except Garbage as error:
            raise Error(f"cannot decrypt this answer: {error}; make keys with more `headroom`") from error

    def save(self, path: PathLike) -> None:
        """Writes a file that only its owner can read, whole or not at all. `relin_opt.load` reads it."""
        parts = [self._secret.to_bytes(), *self.public._library.to_bytes()]
        files.write(path, self.public._header("Keys"), parts, is_secret=True)


Saved: TypeAlias = Keys | PublicKeys | Query | Answer


def restored(header: files.Header, parts: list[bytes]) -> Saved:
    kind, origin = header["kind"], Origin(**header["origin"])
    if kind in ("Query", "Answer"):
        items = [Item(**item, ciphertext=part) for item, part in zip(header["items"], parts, strict=True)]
        return Query(origin, items) if kind == "Query" else Answer(origin, items)
    parameters = Parameters(**header["parameters"])
    reader = Seal if parameters.target.startswith("seal") else OpenFhe
    shared = parts[1:] if kind == "Keys" else parts
    # The library would set up for any parameters before it reads a key. A true one has over a byte for each of these.
    if not 0 < parameters.ring_dimension * parameters.depth <= len(shared[0]) or parameters.depth < 0:
        raise ValueError("its parameters are not those of its keys")
    library = reader.from_bytes(parameters, shared)
    arguments = [Argument(**argument) for argument in header["arguments"]]
    public = PublicKeys(library, origin, header["function"], arguments, header["rotations"])
    return Keys(public, library.secret_from_bytes(parts[0])) if kind == "Keys" else public


def load(path: PathLike) -> Any:  # noqa: ANN401
    """What `save` wrote: `Keys`, `PublicKeys`, a `Query` or an `Answer`."""
    try:
        return restored(*files.read(path))
    except (RuntimeError, ValueError, LookupError, TypeError) as error:
        raise Error(f"cannot read what {path} holds ({error}): use one version of the library on both sides") from error
