"""What a traced function computes with. Each operator and NumPy call gives what NumPy gives, or raises `Error`."""

import functools
import inspect
import numbers
from collections.abc import Callable, Sequence
from typing import Any, NoReturn, ParamSpec, TypeAlias, cast

from relin_opt.api import linear, values
from relin_opt.api.lanes import Lane, as_lanes, whole
from relin_opt.api.plaintexts import Plaintext, slots_of
from relin_opt.api.polynomials import Series
from relin_opt.api.recurrences import gathered
from relin_opt.api.refusals import BRANCH, COMPARE, DIVIDE, FROZEN, INDEX, READ, STALE, NotAnAttribute, unsupported
from relin_opt.api.tape import Tape
from relin_opt.api.values import Secret, Value
from relin_opt.process import Error

Operand: TypeAlias = "Ciphertext | Plaintext"
Arguments = ParamSpec("Arguments")
ARITHMETIC: dict[str, Callable[[Value, Value], Value]] = {"add": values.add, "sub": values.sub, "mul": values.mul}


def refuse(problem: str) -> Callable[..., NoReturn]:
    def method(*_: object, **__: object) -> NoReturn:
        raise Error(problem)

    return method


def refuse_other_arguments(name: str, function: Callable[..., object], /, *inputs: object, **options: object) -> None:
    try:
        inspect.signature(function).bind(*inputs, **options)
    except TypeError as error:
        remedy = "write `a = a + x` for `a += x`" if "out" in options else "leave those out"
        raise Error(f"`{name}` of a ciphertext does not take these arguments ({error}): {remedy}") from None


def checked_call(method: Callable[Arguments, "Ciphertext"]) -> Callable[Arguments, "Ciphertext"]:
    """For a method to which NumPy's arrays take more arguments."""

    @functools.wraps(method)
    def checked(*inputs: Arguments.args, **options: Arguments.kwargs) -> "Ciphertext":
        refuse_other_arguments(method.__name__, method, *inputs, **options)
        return method(*inputs, **options)

    return checked


class Ciphertext:
    """What a traced function gets for each argument: a vector of encrypted numbers, which acts as a NumPy array."""

    def __init__(self, tape: Tape, content: Value | Series, ndim: int = 1) -> None:
        self._tape = tape
        self._held = content
        self.ndim = ndim
        # For what NumPy is shown in an array: the ciphertext that it stands for.
        self._original: Ciphertext | None = None
        self._computed: Value | None = None

    @property
    def _content(self) -> Value | Series:
        # `np.array` copies and `np.asarray` does not, and an older NumPy does not say which one has asked.
        if self._original is not None and self._original._held is not self._held:
            raise Error(STALE)
        return self._held

    @property
    def _value(self) -> Value:
        content = self._content
        if not isinstance(content, Series):
            return content
        if self._computed is None:
            self._computed = content.value()
        return self._computed

    def _become(self, result: "Ciphertext") -> "Ciphertext":
        """What `+=` and its kin give. As in NumPy, an array changes under all its names, and one number does not."""
        sizes = values.size_of(self._value), values.size_of(result._value)
        has_grown = None not in sizes and sizes[0] != sizes[1]
        if not self.ndim or not result.ndim or has_grown:
            return result
        if self._original is not None:
            raise Error(FROZEN)
        self._held, self._computed = result._content, result._computed
        return self

    def _with(self, content: Value | Series, ndim: int | None = None) -> "Ciphertext":
        return Ciphertext(self._tape, content, self.ndim if ndim is None else ndim)

    def _operand(self, operand: object) -> "Ciphertext":
        operand = whole(operand)
        if isinstance(operand, Ciphertext):
            return operand
        is_number = isinstance(operand, numbers.Real) or getattr(operand, "ndim", 1) == 0
        return self._with(tuple(slots_of(operand)), 0 if is_number else 1)

    def _binary(self, kind: str, first: object, second: object) -> "Ciphertext":
        a, b = self._operand(first), self._operand(second)
        content = gathered(kind, a._content, b._content) or ARITHMETIC[kind](a._value, b._value)
        return self._with(content, max(a.ndim, b.ndim))

    def __repr__(self) -> str:
        return f"<ciphertext {self._held.name}>" if isinstance(self._held, Secret) else "<ciphertext>"

    def __add__(self, other: Operand) -> "Ciphertext":
        return self._binary("add", self, other)

    def __radd__(self, other: Plaintext) -> "Ciphertext":
        return self + other

    def __sub__(self, other: Operand) -> "Ciphertext":
        return self._binary("sub", self, other)

    def __rsub__(self, other: Plaintext) -> "Ciphertext":
        return self._binary("sub", other, self)

    def __mul__(self, other: Operand) -> "Ciphertext":
        return self._binary("mul", self, other)

    def __rmul__(self, other: Plaintext) -> "Ciphertext":
        return self * other

    def __neg__(self) -> "Ciphertext":
        return self * -1

    def __pos__(self) -> "Ciphertext":
        return self.copy()

    def __iadd__(self, other: Operand) -> "Ciphertext":
        return self._become(self + other)

    def __isub__(self, other: Operand) -> "Ciphertext":
        return self._become(self - other)

    def __imul__(self, other: Operand) -> "Ciphertext":
        return self._become(self * other)

    def __itruediv__(self, other: Plaintext) -> "Ciphertext":
        return self._become(self / other)

    def __ipow__(self, exponent: int) -> "Ciphertext":
        return self._become(self**exponent)

    def __imatmul__(self, other: Operand) -> "Ciphertext":
        return self._become(self @ other)

    def __truediv__(self, other: Plaintext) -> "Ciphertext":
        divisor = self._operand(other)
        if isinstance(divisor._value, Secret):
            raise Error(DIVIDE)
        if not all(divisor._value):
            raise Error("division by zero")
        return self * divisor._with(tuple(1 / number for number in divisor._value))

    def __rtruediv__(self, other: Plaintext) -> "Ciphertext":
        return self._operand(other) / self

    def __pow__(self, exponent: int) -> "Ciphertext":
        if not isinstance(exponent, numbers.Real) or exponent < 0 or exponent % 1 != 0:
            raise Error("an exponent has to be a whole number from 0 up: only products can make a power")
        return self._with(values.power(self._value, int(exponent)))

    def __matmul__(self, other: Operand) -> "Ciphertext":
        return self._product(other, is_first=True, takes_numbers=False)

    def __rmatmul__(self, other: Plaintext) -> "Ciphertext":
        return self._product(other, is_first=False, takes_numbers=False)

    def _product(self, other: object, is_first: bool, takes_numbers: bool) -> "Ciphertext":
        plain: Any = other.tolist() if hasattr(other, "tolist") else other
        if isinstance(plain, list | tuple) and plain and not isinstance(plain[0], numbers.Real | Lane) and self.ndim:
            rows = [tuple(slots_of(row)) for row in plain]
            if len(set(map(len, rows))) > 1:
                raise Error("the rows of this matrix differ in length")
            return self._with(linear.matrix_times(list(zip(*rows, strict=True)) if is_first else rows, self._value))
        vector = self._operand(other)
        if takes_numbers and 0 in (self.ndim, vector.ndim):
            return self * vector
        if not self.ndim or self.shape != vector.shape:
            raise Error(f"a dot product needs two vectors of one size, but got shapes {self.shape} and {vector.shape}")
        return (self * vector).sum()

    @checked_call
    def dot(self, other: Operand) -> "Ciphertext":
        return self._product(other, is_first=True, takes_numbers=True)

    def _reduced(self, value: Value, axis: int | None, keepdims: bool) -> "Ciphertext":
        if axis not in (None, 0, -1):
            raise Error(f"a ciphertext has no axis {axis}: it is one vector")
        return self._with(value, self.ndim if keepdims else 0)

    @checked_call
    def sum(self, axis: int | None = None, *, keepdims: bool = False) -> "Ciphertext":
        return self._reduced(linear.total(self._value, "`sum`"), axis, keepdims)

    @checked_call
    def mean(self, axis: int | None = None, *, keepdims: bool = False) -> "Ciphertext":
        size = linear.known_size(self._value, "`mean`")
        return self.sum(axis, keepdims=keepdims) / size

    @checked_call
    def var(self, axis: int | None = None, *, ddof: float = 0, keepdims: bool = False) -> "Ciphertext":
        size = linear.known_size(self._value, "`var`")
        return ((self - self.mean()) ** 2).sum(axis, keepdims=keepdims) / max(size - ddof, 0)

    @checked_call
    def rotate(self, by: int) -> "Ciphertext":
        """Number `i` gets what number `i + by` had."""
        if not isinstance(by, numbers.Integral):
            raise Error("a rotation needs a whole number of slots")
        return self._with(linear.rotate(self._value, int(by)))

    @checked_call
    def copy(self) -> "Ciphertext":
        return self._with(self._content)

    def __copy__(self) -> "Ciphertext":
        return self.copy()

    def __deepcopy__(self, _: object) -> "Ciphertext":
        return self.copy()

    @property
    def T(self) -> "Ciphertext":
        return self

    @property
    def size(self) -> int:
        return linear.known_size(self._value, "this")

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.size,) if self.ndim else ()

    def __len__(self) -> int:
        if not self.ndim:
            raise Error("this ciphertext is one number, which has no `len`")
        return self.size

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(name) if name.startswith("_") else NotAnAttribute(unsupported(name))

    def __array__(self, dtype: object = None, copy: object = None) -> Any:  # noqa: ANN401
        size = values.size_of(self._value)
        self._tape.showed_lanes |= size is None
        shown = self.copy()
        shown._original = self
        return as_lanes(shown, (size or self._tape.lanes) if self.ndim else None, is_copy=bool(copy))

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: object, **options: object) -> "Ciphertext":  # noqa: ANN401
        name = ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}"
        return cast(Ciphertext, self._dispatch(name, inputs, options))

    def __array_function__(self, function: Any, _: object, inputs: Sequence[object], options: dict[str, object]) -> Any:  # noqa: ANN401
        prefix = function.__module__.removeprefix("numpy").lstrip(".")
        return self._dispatch(f"{prefix}.{function.__name__}".lstrip("."), inputs, options)

    def _dispatch(self, name: str, inputs: Sequence[object], options: dict[str, object]) -> Any:  # noqa: ANN401
        if name not in NUMPY:
            raise Error(unsupported(name))
        refuse_other_arguments(f"np.{name}", NUMPY[name], self, *inputs, **options)
        return NUMPY[name](self, *map(whole, inputs), **options)

    __bool__ = refuse(BRANCH)
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = __abs__ = refuse(COMPARE)
    __rfloordiv__ = __rmod__ = refuse(DIVIDE)
    __floordiv__ = __mod__ = __round__ = __rpow__ = __float__ = __int__ = __index__ = __complex__ = refuse(READ)
    __and__ = __or__ = __xor__ = __rand__ = __ror__ = __rxor__ = __invert__ = __lshift__ = __rshift__ = refuse(READ)
    __getitem__ = __setitem__ = __iter__ = __reversed__ = __contains__ = refuse(INDEX)
    __hash__ = object.__hash__


def dot(own: Ciphertext, a: object, b: object, takes_numbers: bool = True) -> Ciphertext:
    if isinstance(a, Ciphertext):
        return a._product(b, True, takes_numbers)
    return own._operand(b)._product(a, False, takes_numbers)


def polyval(own: Ciphertext, p: object, x: object) -> Ciphertext:
    coefficients = getattr(p, "coeffs", p)
    if not isinstance(x, Ciphertext) or isinstance(coefficients, Ciphertext):
        raise Error("`np.polyval` takes plaintext coefficients and a ciphertext: write the sum of products out")
    return x._with(Series(x._value, slots_of(coefficients)[::-1], is_chebyshev=False).value())


def roll(own: Ciphertext, a: Ciphertext, shift: int, axis: int | None = None) -> Ciphertext:
    if axis not in (None, 0, -1) or not isinstance(shift, numbers.Integral):
        raise Error("`np.roll` of a ciphertext takes one whole number of slots, along its only axis")
    return a.rotate(-int(shift))


# Each gets the ciphertext that NumPy dispatched on, and then NumPy's arguments.
NUMPY: dict[str, Callable[..., object]] = {
    "add": lambda own, a, b: own._operand(a) + b,
    "subtract": lambda own, a, b: own._operand(a) - b,
    "multiply": lambda own, a, b: own._operand(a) * b,
    "divide": lambda own, a, b: own._operand(a) / b,
    "true_divide": lambda own, a, b: own._operand(a) / b,
    "power": lambda own, a, b: own._operand(a) ** b,
    "negative": lambda _, a: -a,
    "positive": lambda _, a: +a,
    "copy": lambda _, a: a.copy(),
    "transpose": lambda _, a: a,
    "square": lambda _, a: a * a,
    "matmul": lambda own, a, b: dot(own, a, b, takes_numbers=False),
    "dot": lambda own, a, b: dot(own, a, b),
    "sum": lambda _, a, axis=None, *, keepdims=False: a.sum(axis, keepdims=keepdims),
    "mean": lambda _, a, axis=None, *, keepdims=False: a.mean(axis, keepdims=keepdims),
    "var": lambda _, a, axis=None, *, ddof=0, keepdims=False: a.var(axis, ddof=ddof, keepdims=keepdims),
    "roll": roll,
    "polyval": polyval,
    "shape": lambda _, a: a.shape,
    "size": lambda _, a: a.size,
    "ndim": lambda _, a: a.ndim,
    "zeros_like": lambda _, a: a * 0,
    "ones_like": lambda _, a: a**0,
}
