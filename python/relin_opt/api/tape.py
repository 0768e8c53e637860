"""The ops of one trace, and their text."""

from collections.abc import Sequence

from relin_opt.api.plaintexts import spelt

# The slots of the largest ring.
MOST_SLOTS = 1 << 16


def period(size: int) -> int:
    """A vector is filled up with zeros to this many slots, and then repeated over all of them."""
    return 1 << (size - 1).bit_length()


class Tape:
    """Each op once, with the names that it takes."""

    def __init__(self, lanes: int) -> None:
        self.names: dict[str | tuple[float, ...], str] = {}
        self.operands: dict[str, Sequence[str]] = {}
        # The longest period of any value whose size is known.
        self.slots = 1
        # How many numbers NumPy is shown of a ciphertext of unknown size, and whether it has asked.
        self.lanes, self.showed_lanes = lanes, False

    def add(self, key: str | tuple[float, ...], operands: Sequence[str]) -> str:
        name = self.names.setdefault(key, f"%{len(self.names)}")
        self.operands[name] = operands
        return name

    def op(self, kind: str, operands: Sequence[str], rest: str = "") -> str:
        return self.add(f"fhe.{kind} {', '.join(operands)}{rest}", operands)

    def constant(self, numbers: Sequence[float]) -> str:
        return self.add(tuple(numbers), [])

    def spell(self, key: str | tuple[float, ...]) -> str:
        if isinstance(key, str):
            return key
        if len(key) == 1:
            return f"fhe.constant {spelt(key[0])}"
        return f"fhe.constant [{', '.join([*map(spelt, key)] * max(self.slots // len(key), 1))}]"

    def lines(self, results: Sequence[str]) -> list[str]:
        """Of the ops that the results need."""
        needed = set(results)
        for name in reversed(self.names.values()):
            needed.update(self.operands[name] if name in needed else ())
        return [f"  {name} = {self.spell(key)}\n" for key, name in self.names.items() if name in needed]
