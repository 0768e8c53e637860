"""A program's interface, and the keys that a client makes of it."""

import hashlib
import io
import json
import secrets
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, NoReturn, TypeAlias

from relin_opt.api import files
from relin_opt.api.files import File
from relin_opt.api.messages import Answer, Item, Origin, Part, Query, check_item, most_slots
from relin_opt.api.plaintexts import Plaintext, slots_of
from relin_opt.api.values import padded
from relin_opt.process import Error
from relin_opt.runners import causes
from relin_opt.runners.connect import backend, connect
from relin_opt.runners.execute import Encrypted, Evaluator, decrypt
from relin_opt.runners.library import LATTIGO, NAMES, Garbage, Library, Parameters, Secret
from relin_opt.runners.security import is_secure
from relin_opt.runners.trace import Argument


@dataclass(frozen=True, repr=False)
class Interface:
    """All that a client needs to know of a program. It holds no op and no weight.

    Attributes:
        parameters: the ring, the primes and the rest.
        function: the one to run, if the program has several.
        arguments: the kind and the size of each, and the range of its samples.
        rotations: the amounts that the program needs keys for.
        result_sizes: how many numbers each result has, where the program says.
        longest: the longest ciphertext that is relinearized.
        levels: those that the program spends.
        basis: where the parameters are from. The program has "stated" them, they were "fitted" to its ops, or they were
            only "tried", since the noise model assures none. It is `None` in the first keys that could be saved.
    """

    parameters: Parameters
    function: str | None
    arguments: tuple[Argument, ...]
    rotations: tuple[int, ...]
    result_sizes: tuple[int | None, ...] = ()
    longest: int = 3
    levels: int = 0
    basis: Literal["stated", "fitted", "tried"] | None = None

    def __repr__(self) -> str:
        sizes = ", ".join(f"{argument.kind}[{argument.slots or '?'}]" for argument in self.arguments)
        return f"<relin_opt.Interface: ({sizes}), {self.parameters.target}, {self.parameters}>"

    def keys(self, *, insecure: bool = False) -> "Keys":
        """New keys. They are good for each program with this interface.

        Args:
            insecure: allows parameters with no security, for tests. A server alone cannot talk a client into those.
        """
        parameters = self.parameters
        if not (insecure or is_secure(parameters)):
            raise Error(f"this interface's parameters are not secure ({parameters}): for a test, give `insecure=True`")
        parameters = replace(parameters, insecure=parameters.insecure and insecure)
        try:
            library, secret = connect(parameters, self.rotations, self.longest)
        except (RuntimeError, ValueError) as error:
            raise Error(f"{parameters.target} cannot make keys for {parameters}: {error}") from error
        digest = hashlib.sha256(json.dumps(asdict(self)).encode()).hexdigest()
        origin = Origin(digest, secrets.token_hex(16))
        return Keys(PublicKeys(library, origin, replace(self, parameters=library.parameters)), secret)

    def save(self, path: File) -> None:
        """To a path, whole or not at all, or to a binary file object. `relin_opt.load` reads it."""
        files.write(path, {"kind": "Interface", **asdict(self)}, [])


def expect(value: object, kind: type, purpose: str) -> None:
    if not isinstance(value, kind):
        hint = "; the server gets `keys.public` alone" if isinstance(value, Keys) else ""
        raise Error(f"{purpose} takes the type `{kind.__name__}`, but got `{type(value).__name__}`{hint}")


class PublicKeys:
    """All that it takes to encrypt and to evaluate, and nothing that can decrypt.

    Attributes:
        interface: what they were made for.
        parameters: the ring, the depth and the rest.
        rotations: the amounts that it has keys for.
    """

    def __init__(self, library: Library, origin: Origin, interface: Interface) -> None:
        self._library, self._origin, self.interface = library, origin, interface
        self.parameters, self.rotations = library.parameters, list(interface.rotations)

    def __repr__(self) -> str:
        return f"<relin_opt.PublicKeys: {self.parameters.target}, {self.parameters}>"

    def __reduce__(self) -> tuple[Any, tuple[io.BytesIO]]:
        buffer = io.BytesIO()
        self.save(buffer)
        buffer.seek(0)
        return load, (buffer,)

    def encrypt(self, *arguments: Plaintext) -> Query:
        """Takes a number, a list or an array for each argument of the program."""
        takes = len(self.interface.arguments)
        if len(arguments) != takes:
            hint = "; to encrypt only your own, use `encrypt_argument`" * (len(arguments) < takes)
            raise Error(f"the program takes {takes} arguments, but got {len(arguments)}{hint}")
        return Query(self._origin, [self._item(index, given) for index, given in enumerate(arguments)])

    def encrypt_argument(self, index: int, value: Plaintext) -> Part:
        """One argument, counted from 0. One that the program takes as a plaintext stays in the clear, so a server can
        make that part itself."""
        takes = len(self.interface.arguments)
        if not isinstance(index, int) or not 0 <= index < takes:
            raise Error(f"the program takes {takes} arguments, so an index is from 0 to {takes - 1}, but got {index!r}")
        return Part(self._origin, [self._item(index, value)], index)

    def _item(self, index: int, given: Plaintext) -> Item:
        argument, subject = self.interface.arguments[index], f"argument {index + 1}"
        numbers = self._checked(slots_of(given), argument, subject)
        if remark := argument.remark_on(numbers):
            causes.warn(f"{subject} {remark}")
        if argument.kind != "ciphertext":
            return Item(len(numbers), numbers)
        filled = padded(numbers * (argument.slots // len(numbers))) if argument.slots else numbers
        value = Evaluator(self._library).encrypt(filled)
        return Item(len(numbers), [], value.drift, self._library.ciphertext_to_bytes(value.handle))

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
        return {"kind": kind, "origin": asdict(self._origin), **asdict(self.interface)}

    def save(self, path: File) -> None:
        """To a path, whole or not at all, or to a binary file object. `relin_opt.load` reads it."""
        files.write(path, self._header("PublicKeys"), self._library.to_bytes())


class Keys:
    """The client's keys, the secret one included. Hand on only `public`."""

    def __init__(self, public: PublicKeys, secret: Secret) -> None:
        self.public, self._secret = public, secret

    def __repr__(self) -> str:
        return f"<relin_opt.Keys, with the secret: {self.public.parameters.target}, {self.public.parameters}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("the secret key does not pickle, so that it cannot travel by accident: use `public`, or `save`")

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
            return public.parameters.read([decrypt(self._secret, public.parameters, *pair) for pair in values])
        except Garbage as error:
            raise Error(f"cannot decrypt this answer: {error}; make keys with more `headroom`") from error

    def save(self, path: File) -> None:
        """To a file that only its owner can read, whole or not at all, or to a binary file object."""
        parts = [self._secret.to_bytes(), *self.public._library.to_bytes()]
        files.write(path, self.public._header("Keys"), parts, is_secret=True)


Saved: TypeAlias = Interface | Keys | PublicKeys | Query | Part | Answer


def interface_in(header: files.Header) -> Interface:
    parameters = Parameters(**header["parameters"])
    if parameters.target not in NAMES + LATTIGO:
        raise ValueError(f"there is no library `{parameters.target:.30}`")
    arguments = tuple(Argument(own["kind"], own["slots"], tuple(own.get("span", ()))) for own in header["arguments"])
    later = {key: header[key] for key in ("longest", "levels", "basis") if key in header}
    sizes = tuple(header.get("result_sizes", ()))
    return Interface(parameters, header["function"], arguments, tuple(header["rotations"]), sizes, **later)


def restored(header: files.Header, parts: list[bytes]) -> Saved:
    kind = header["kind"]
    if kind == "Interface":
        return interface_in(header)
    origin = Origin(**header["origin"])
    if kind in ("Query", "Part", "Answer"):
        items = [Item(**item, ciphertext=part) for item, part in zip(header["items"], parts, strict=True)]
        if kind == "Part":
            return Part(origin, items, header["index"])
        return Query(origin, items) if kind == "Query" else Answer(origin, items)
    interface = interface_in(header)
    parameters = interface.parameters
    shared = parts[1:] if kind == "Keys" else parts
    # The library would set up for any parameters before it reads a key. A true one has over a byte for each of these.
    primes = max(len(parameters.prime_bits), parameters.depth)
    if not 0 < parameters.ring_dimension * primes <= len(shared[0]) or parameters.depth < 0:
        raise ValueError("its parameters are not those of its keys")
    library = backend(parameters.target).from_bytes(parameters, shared)
    public = PublicKeys(library, origin, replace(interface, parameters=library.parameters))
    return Keys(public, library.secret_from_bytes(parts[0])) if kind == "Keys" else public


def load(path: File) -> Any:  # noqa: ANN401
    """What `save` wrote, from a path or a binary file object: an `Interface`, `Keys`, `PublicKeys`, a `Query`, a `Part`
    or an `Answer`."""
    try:
        return restored(*files.read(path))
    except (RuntimeError, ValueError, LookupError, TypeError) as error:
        remedy = "use one version of the library on both sides"
        raise Error(f"cannot read what {files.name_of(path)} holds ({error}): {remedy}") from error
