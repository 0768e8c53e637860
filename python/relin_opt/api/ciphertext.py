"""Turns a Python function into `fhe` IR, by calling it on values that note what is done to them."""

import inspect
import numbers
import re
from collections.abc import Callable, Sequence
from typing import NoReturn, cast

from relin_opt.api.plaintexts import Plaintext, slots_of, spelt
from relin_opt.process import Error

CIPHERTEXT = "!fhe.ct<2>"


class Tape:
    """The ops of one trace, each once, with the names that each takes."""

    def __init__(self) -> None:
        self.names: dict[str, str] = {}
        self.operands: dict[str, Sequence[str]] = {}

    def op(self, kind: str, operands: Sequence[str], rest: str = "") -> str:
        text = f"fhe.{kind} {', '.join(operands)}{rest}"
        name = self.names.setdefault(text, f"%{len(self.names)}")
        self.operands[name] = operands
        return name

    def constant(self, value: object) -> str:
        slots = list(map(spelt, slots_of(value)))
        return self.op("constant", [], slots[0] if len(slots) == 1 else f"[{', '.join(slots)}]")

    def lines(self, results: Sequence[str]) -> list[str]:
        """Of the ops that the results need."""
        needed = set(results)
        for name in reversed(self.names.values()):
            needed.update(self.operands[name] if name in needed else ())
        return [f"  {name} = {text}\n" for text, name in self.names.items() if name in needed]


def refuse(problem: str) -> Callable[..., NoReturn]:
    def method(*_: object, **__: object) -> NoReturn:
        raise Error(problem)

    return method


def is_all(value: object, number: int) -> bool:
    """A list is not left out even then, since it sets the number of slots."""
    return not isinstance(value, Ciphertext) and slots_of(value) == [number]


class Ciphertext:
    """What a traced function gets for each argument: a vector of encrypted slots. All ops work slot by slot."""

    # NumPy then leaves `array * ciphertext` to us.
    __array_ufunc__ = None

    def __init__(self, tape: Tape, name: str) -> None:
        self._tape = tape
        self._name = name

    def __repr__(self) -> str:
        return f"<ciphertext {self._name}>"

    def _op(self, kind: str, *operands: object, rest: str = "") -> "Ciphertext":
        names = [name_in(self._tape, operand) for operand in operands]
        return Ciphertext(self._tape, self._tape.op(kind, names, rest))

    def __add__(self, other: "Ciphertext | Plaintext") -> "Ciphertext":
        return self if is_all(other, 0) else self._op("add", self, other)

    def __sub__(self, other: "Ciphertext | Plaintext") -> "Ciphertext":
        if isinstance(other, Ciphertext) and name_in(self._tape, other) == self._name:
            return in_clear(0)
        return self if is_all(other, 0) else self._op("sub", self, other)

    def __rsub__(self, other: Plaintext) -> "Ciphertext":
        return -self if is_all(other, 0) else self._op("sub", other, self)

    def __mul__(self, other: "Ciphertext | Plaintext") -> "Ciphertext":
        if isinstance(other, Ciphertext):
            is_square = name_in(self._tape, other) == self._name
            return self._op("square", self) if is_square else self._op("mul", self, other)
        if not any(slots_of(other)):
            return in_clear(0)
        return self if is_all(other, 1) else -self if is_all(other, -1) else self._op("mul", self, other)

    def __radd__(self, other: Plaintext) -> "Ciphertext":
        return self + other

    def __rmul__(self, other: Plaintext) -> "Ciphertext":
        return self * other

    def __neg__(self) -> "Ciphertext":
        return self._op("neg", self)

    def __pos__(self) -> "Ciphertext":
        return self

    def __truediv__(self, other: Plaintext) -> "Ciphertext":
        if isinstance(other, Ciphertext):
            self.__rtruediv__(other)
        if not all(slots_of(other)):
            raise Error("division by zero")
        return self * [1 / slot for slot in slots_of(other)]

    def __pow__(self, exponent: int) -> "Ciphertext":
        """At the least depth: as many products in a row as it takes to double 1 up to the exponent."""
        if not isinstance(exponent, numbers.Real) or exponent < 0 or exponent % 1 != 0:
            raise Error("an exponent has to be a whole number from 0 up: only products can make a power")
        rest = int(exponent)
        square, result = self, in_clear(1)
        while rest:
            result = result * square if rest % 2 else result
            square, rest = square * square, rest // 2
        return result

    def rotate(self, by: int) -> "Ciphertext":
        """Slot `i` gets what slot `i + by` had."""
        if not isinstance(by, numbers.Integral):
            raise Error("a rotation needs a whole number of slots")
        return self._op("rotate", self, rest=f" by {int(by)}") if by else self

    __bool__ = refuse(
        "cannot branch on a ciphertext: its value is hidden while the program runs; "
        "compute both sides and blend them, as in `c * a + (1 - c) * b`"
    )
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = __abs__ = refuse(
        "cannot compare a ciphertext: only sums and products are possible, so approximate it by a polynomial"
    )
    __rtruediv__ = __rfloordiv__ = __rmod__ = refuse(
        "cannot divide by a ciphertext: only sums and products are possible, so approximate 1/x by a polynomial"
    )
    __floordiv__ = __mod__ = __round__ = __rpow__ = __float__ = __int__ = __index__ = refuse(
        "cannot read or round a ciphertext's value: only sums and products are possible, so use a polynomial"
    )
    __getitem__ = __iter__ = __len__ = refuse(
        "cannot take a ciphertext's slots apart: use `rotate`, and a product with a list of 0s and 1s"
    )
    __hash__ = object.__hash__


class Number(int):
    """What `x ** 0`, `x * 0` and `x - x` give. Libraries refuse a ciphertext with no secret in it."""

    def rotate(self, _: int) -> "Number":
        return self


def in_clear(number: int) -> Ciphertext:
    """It does all that a ciphertext does."""
    return cast(Ciphertext, Number(number))


def name_in(tape: Tape, value: object) -> str:
    if not isinstance(value, Ciphertext):
        return tape.constant(value)
    if value._tape is not tape:
        raise Error("this ciphertext is from another trace")
    return value._name


def parameters_of(function: Callable[..., object], count: int | None) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    if count is None and any(p.kind == p.VAR_POSITIONAL for p in parameters):
        raise Error("this function takes any number of arguments: say how many, with `arguments=N`")
    count = sum(p.default is p.empty for p in positional) if count is None else count
    names = [p.name for p in positional[:count]]
    if len(names) == count and all(name.isascii() for name in names):
        return [f"%{name}" for name in names]
    return [f"%x{index}" for index in range(count)]


def trace(function: Callable[..., object], arguments: int | None = None) -> str:
    """The function as `fhe` IR, for `optimize`.

    It is called once, with a `Ciphertext` for each parameter that has no default, or with `arguments` of them. It may
    use `+`, `-`, `*`, `**`, `sum()`, `rotate` and a division by a plaintext. Numbers, lists and NumPy arrays are
    plaintexts. It returns one result, or a tuple or list of them.
    """
    tape = Tape()
    parameters = parameters_of(function, arguments)
    returned = function(*(Ciphertext(tape, name) for name in parameters))
    returned = returned.tolist() if hasattr(returned, "tolist") else returned
    results = list(returned) if isinstance(returned, tuple | list) else [returned]
    if returned is None or not results:
        raise Error("the traced function returns nothing")
    names = [name_in(tape, result) for result in results]
    types = [CIPHERTEXT if isinstance(result, Ciphertext) else "!fhe.pt" for result in results]
    name = getattr(function, "__name__", "")
    name = name if re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) else "f"
    head = f"func.func @{name}({', '.join(f'{parameter}: {CIPHERTEXT}' for parameter in parameters)})"
    return f"{head} -> ({', '.join(types)}) {{\n{''.join(tape.lines(names))}  return {', '.join(names)}\n}}\n"
