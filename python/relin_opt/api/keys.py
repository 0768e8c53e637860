"""A program's interface, and the keys that a client makes of it."""

import hashlib
import io
import json
import math
import secrets
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NoReturn, TypeAlias

from relin_opt import files
from relin_opt.api.messages import MOST_DRIFT, Answer, Item, Origin, Part, Query, check_item, most_slots
from relin_opt.api.plaintexts import Plaintext, argument_of
from relin_opt.api.values import padded
from relin_opt.files import File
from relin_opt.process import Error, ask
from relin_opt.runners import bands, causes
from relin_opt.runners.bands import Band
from relin_opt.runners.connect import backend, connect
from relin_opt.runners.execute import Encrypted, decrypt, encrypt
from relin_opt.runners.library import LATTIGO, NAMES, Garbage, Library, Parameters, Secret
from relin_opt.runners.security import is_secure
from relin_opt.runners.trace import Argument

# Releases round the drift of a new encryption differently, by far less than this.
SAME_DRIFT = 2.0**-36


@dataclass(frozen=True, repr=False)
class Interface:
    """All that a client needs to know of a program. It holds no op and no weight.

    Attributes:
        parameters: the ring, the primes and the rest.
        function: the one to run, if the program has several.
        arguments: the kind and the size of each, the range of its samples, and what is ordinary in each column.
        rotations: the amounts that the program needs keys for.
        result_sizes: how many numbers each result has, where the program says.
        longest: the longest ciphertext that is relinearized.
        levels: those that the program spends.
        basis: where the parameters are from. The program has "stated" them, they were "fitted" to its ops, or they were
            only "tried", since the noise model assures none. It is `None` in the first keys that could be saved.
        result_bands: the range of each result on the samples, and what is ordinary for it.
        drift: the true scale of a new CKKS encryption, over its power of two. The first interfaces do not say.
    """

    parameters: Parameters
    function: str | None
    arguments: tuple[Argument, ...]
    rotations: tuple[int, ...]
    result_sizes: tuple[int | None, ...] = ()
    longest: int = 3
    levels: int = 0
    basis: Literal["stated", "fitted", "tried"] | None = None
    result_bands: tuple[Band, ...] = ()
    drift: float | None = field(default=None, compare=False)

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

    @contextmanager
    def _flag(self) -> Iterator[str]:
        """The one that gives it to the command."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "the interface")
            path.write_text(json.dumps(asdict(self)))
            try:
                yield f"--interface={path}"
            except Error as error:
                raise Error(str(error).replace(f"{folder}/", "")) from None


def filled(numbers: list[float], argument: Argument) -> list[float]:
    """One period of its slots."""
    return list(padded(numbers * (argument.slots // len(numbers)))) if argument.slots else numbers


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
        items = [self._item(index, given) for index, given in enumerate(arguments)]
        return Query(self._origin, items, library=self._library.version)

    def encrypt_argument(self, index: int, value: Plaintext) -> Part:
        """One argument, counted from 0. One that the program takes as a plaintext stays in the clear, so a server can
        make that part itself."""
        takes = len(self.interface.arguments)
        if not isinstance(index, int) or not 0 <= index < takes:
            raise Error(f"the program takes {takes} arguments, so an index is from 0 to {takes - 1}, but got {index!r}")
        return Part(self._origin, [self._item(index, value)], index, library=self._library.version)

    def _item(self, index: int, given: Plaintext) -> Item:
        argument, subject = self.interface.arguments[index], f"argument {index + 1}"
        numbers = self._checked(argument_of(given, subject), argument, subject)
        if remark := argument.remark_on(numbers):
            causes.warn(f"{subject} {remark}")
        if argument.kind != "ciphertext":
            return Item(len(numbers), numbers)
        value = encrypt(self._library, filled(numbers, argument), self._drift)
        return Item(len(numbers), [], value.drift, self._library.ciphertext_to_bytes(value.handle))

    @cached_property
    def _drift(self) -> float:
        if self.interface.drift is not None or self.parameters.scheme != "ckks":
            return self.interface.drift or 1
        with self.interface._flag() as flag:
            return float(
                json.loads(ask(["parameters", f"--target={self.parameters.target}", flag], b"").output)["drift"]
            )

    def _checked(self, numbers: list[float], argument: Argument, subject: str) -> list[float]:
        most = most_slots(self.parameters)
        if argument.slots and len(numbers) not in (1, argument.slots):
            raise Error(f"{subject} has {len(numbers)} numbers, but the program takes {argument.slots}")
        if len(numbers) > most:
            raise Error(f"{subject} has {len(numbers)} numbers, but the keys have {most} slots: trace with `slots`")
        if self.parameters.scheme != "ckks" and any(number % 1 for number in numbers):
            raise Error(f"{subject} has a number that is not whole: use CKKS for reals")
        return numbers

    def _open(self, item: Item, writer: str = "") -> Encrypted:
        """`writer` is the library that it came from."""
        try:
            return Encrypted(self._library.ciphertext_from_bytes(item.ciphertext), item.drift)
        except (RuntimeError, ValueError) as error:
            whose = f" of {writer:.60}" if writer else ""
            remedy = "use one version on both sides"
            raise Error(f"{self._library.version} cannot read a ciphertext{whose} ({error}): {remedy}") from error

    def _open_fresh(self, item: Item, writer: str, subject: str, drift: float) -> Encrypted:
        """A program is planned for new encryptions. On any other it gives garbage."""
        value = self._open(item, writer)
        has_drift = math.isclose(value.drift, drift, rel_tol=SAME_DRIFT)
        if not (has_drift and self._library.is_fresh(value.handle)):
            raise Error(f"{subject} has another level, scale or length than a new encryption: make it with `encrypt`")
        return value

    def _header(self, kind: str) -> files.Header:
        own = {"kind": kind, "origin": asdict(self._origin), "library": self._library.version}
        return own | asdict(self.interface)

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
        """One list for each result, with a warning if one is far from those of the samples.

        In any scheme, neither they nor that warning may go back to the server: they can give the secret key away.
        """
        expect(answer, Answer, "`decrypt`")
        public = self.public
        if answer.origin != public._origin:
            raise Error("this answer was made with other keys: decrypt it with those that encrypted its query")
        for place, item in enumerate(answer.items, 1):
            check_item(item, public.parameters, f"result {place} of this answer")
        values = [public._open(item, answer.library) if item.ciphertext else item.numbers for item in answer.items]
        pairs = zip(values, answer.items, strict=True)
        try:
            residues = [decrypt(self._secret, public.parameters, value, item.slots) for value, item in pairs]
        except Garbage as error:
            cause = "the query may be unlike the samples, or the keys may need more `headroom`"
            raise Error(f"cannot decrypt this answer: {error}; {cause}") from error
        except (RuntimeError, ValueError) as error:
            raise Error(f"{public._library.version} cannot decrypt this answer: {error}") from error
        results = public.parameters.read(residues)
        causes.warn_of_odd(results, answer.bands or public.interface.result_bands)
        return results

    def save(self, path: File) -> None:
        """To a file that only its owner can read, whole or not at all, or to a binary file object."""
        parts = [self._secret.to_bytes(), *self.public._library.to_bytes()]
        files.write(path, self.public._header("Keys"), parts, is_secret=True)


Saved: TypeAlias = Interface | Keys | PublicKeys | Query | Part | Answer


def interface_in(header: files.Header) -> Interface:
    parameters = Parameters(**header["parameters"])
    if parameters.target not in NAMES + LATTIGO:
        raise ValueError(f"there is no library `{parameters.target:.30}`")
    later = {key: header[key] for key in ("longest", "levels", "basis", "drift") if key in header}
    if later.get("drift") is not None and not 1 / MOST_DRIFT < later["drift"] < MOST_DRIFT:
        raise ValueError("it states a scale that no ciphertext has")
    return Interface(
        parameters,
        header["function"],
        tuple(map(argument_in, header["arguments"])),
        tuple(header["rotations"]),
        tuple(header.get("result_sizes", ())),
        result_bands=bands.read(header.get("result_bands", ())),
        **later,
    )


def argument_in(own: files.Header) -> Argument:
    span = tuple(own.get("span", ()))
    return Argument(own["kind"], own["slots"], span, bands.read(own.get("bands", ())) or bands.of_span(span))


def restored(header: files.Header, parts: list[bytes]) -> Saved:
    kind = header["kind"]
    if kind == "Interface":
        return interface_in(header)
    origin = Origin(**header["origin"])
    if kind in ("Query", "Part", "Answer"):
        items = [Item(**item, ciphertext=part) for item, part in zip(header["items"], parts, strict=True)]
        writer = str(header.get("library", ""))
        if kind == "Part":
            return Part(origin, items, header["index"], library=writer)
        if kind == "Answer":
            return Answer(origin, items, bands.read(header.get("bands", ())), library=writer)
        return Query(origin, items, library=writer)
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


def load(path: File, restore: Callable[[files.Header, list[bytes]], object] = restored) -> Any:  # noqa: ANN401
    header, parts = files.read(path)
    try:
        return restore(header, parts)
    except (RuntimeError, ValueError, LookupError, TypeError, OverflowError) as error:
        writer = f", which for this file is {str(header['library'])[:60]}" if header.get("library") else ""
        remedy = f"use one version of the library on both sides{writer}"
        raise Error(f"cannot read what {files.name_of(path)} holds ({error}): {remedy}") from error
