"""The ops of one trace, and their text."""

import struct
from collections.abc import Sequence

from relin_opt.api.plaintexts import spelt

# The slots of the largest ring.
MOST_SLOTS = 1 << 16
# A constant with this many numbers is written in binary, as a resource of MLIR's.
LARGE = 256
# A resource begins with its alignment.
ALIGNMENT = struct.pack("<I", 8)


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

    def text(self, results: Sequence[str]) -> tuple[str, str]:
        """The lines of the ops that the results need, and the section with their resources."""
        needed = set(results)
        for name in reversed(self.names.values()):
            needed.update(self.operands[name] if name in needed else ())
        resources: list[str] = []
        lines = [f"  {name} = {self.spell(key, resources)}\n" for key, name in self.names.items() if name in needed]
        entries = ",\n".join(f'      weights{place}: "0x{blob}"' for place, blob in enumerate(resources))
        section = f"{{-#\n  dialect_resources: {{\n    builtin: {{\n{entries}\n    }}\n  }}\n#-}}\n"
        return "".join(lines), section if resources else ""

    def spell(self, key: str | tuple[float, ...], resources: list[str]) -> str:
        if isinstance(key, str):
            return key
        if len(key) == 1:
            return f"fhe.constant {spelt(key[0])}"
        numbers = key * max(self.slots // len(key), 1)
        # A float does not hold each digit of a larger whole number.
        if len(numbers) < LARGE or max(map(abs, key)) >= 2**53:
            return f"fhe.constant [{', '.join(map(spelt, numbers))}]"
        resources.append((ALIGNMENT + struct.pack(f"<{len(numbers)}d", *numbers)).hex().upper())
        return f"fhe.constant {{value = dense_resource<weights{len(resources) - 1}> : tensor<{len(numbers)}xf64>}}"
