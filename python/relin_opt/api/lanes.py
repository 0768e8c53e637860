"""What NumPy gets when it makes an array of a ciphertext, as it does of each one in a list.

Left alone, it would take the ciphertext for one number. It gets a *lane* for each slot instead. Lanes of one slot can
be combined, so `np.dot([2, 3], [x, y])` is right. Lanes of two slots cannot, so `np.sum([x, y])` raises.
"""

import functools
import importlib
import numbers
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

from relin_opt.api.refusals import FROZEN, LANES
from relin_opt.process import Error


def slotwise(op: Callable[[Any, Any], Any], is_reflected: bool = False) -> Callable[["Lane", object], "Lane"]:
    def method(lane: "Lane", other: object) -> "Lane":
        slots = {lane.slot, other.slot if isinstance(other, Lane) else None} - {None}
        if len(slots) > 1 or not isinstance(other, Lane | numbers.Real):
            raise Error(LANES)
        operands = lane.of, other.of if isinstance(other, Lane) else other
        return Lane(op(*reversed(operands)) if is_reflected else op(*operands), next(iter(slots), None))

    return method


@dataclass(frozen=True, eq=False)
class Lane:
    # A `Ciphertext`.
    of: Any
    # Which slot, and of how many; `None` for a ciphertext of one number.
    slot: tuple[int, int] | None

    __add__ = __radd__ = slotwise(operator.add)
    __mul__ = __rmul__ = slotwise(operator.mul)
    __sub__, __rsub__ = slotwise(operator.sub), slotwise(operator.sub, is_reflected=True)
    __truediv__, __rtruediv__ = slotwise(operator.truediv), slotwise(operator.truediv, is_reflected=True)
    __pow__ = slotwise(operator.pow)

    def __neg__(self) -> "Lane":
        return Lane(-self.of, self.slot)

    def refuse(self, *_: object) -> NoReturn:
        raise Error(LANES)

    __bool__ = __float__ = __int__ = __abs__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = refuse
    exp = log = sqrt = sin = cos = tanh = conjugate = refuse


def whole(value: object) -> Any:  # noqa: ANN401
    """The ciphertext that these lanes are, or the value as it is if it has none."""
    is_array = getattr(value, "dtype", None) == "O"
    lanes: Any = value.tolist() if is_array else value  # type: ignore[attr-defined]
    lanes = [lanes] if isinstance(lanes, Lane) else lanes
    if not isinstance(lanes, list) or not lanes or not isinstance(lanes[0], Lane):
        return value
    first = lanes[0]
    slots = [(slot, len(lanes)) for slot in range(len(lanes))] if first.slot or len(lanes) > 1 else [None]
    for lane, slot in zip(lanes, slots, strict=True):
        if not isinstance(lane, Lane) or lane.slot != slot or lane.of._value != first.of._value:
            raise Error(LANES)
    return first.of


@functools.cache
def array_type() -> Any:  # noqa: ANN401
    """`np.asanyarray`, which `numpy.polynomial` calls, keeps this type. It hands each op back to the ciphertext."""

    def on_ufunc(_: object, ufunc: object, method: str, *inputs: object, **options: object) -> object:
        if "out" in options:
            raise Error(FROZEN)
        return getattr(ufunc, method)(*map(whole, inputs), **options)

    def on_function(_: object, function: Any, __: object, inputs: Sequence[object], options: Any) -> object:  # noqa: ANN401
        return whole(_).__array_function__(function, (), inputs, options)

    methods = {"__array_ufunc__": on_ufunc, "__array_function__": on_function}
    return type("Lanes", (importlib.import_module("numpy").ndarray,), methods)


def as_lanes(ciphertext: object, size: int | None, is_copy: bool) -> Any:  # noqa: ANN401
    """Only a copy can be written to: a change of any other would have to reach the ciphertext."""
    array = importlib.import_module("numpy").empty(() if size is None else size, dtype=object)
    array[...] = Lane(ciphertext, None) if size is None else [Lane(ciphertext, (slot, size)) for slot in range(size)]
    array.flags.writeable = is_copy
    return array.view(array_type())
