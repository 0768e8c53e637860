"""Undoes the buffer reuses of HEIR's `lattigo-alloc-to-inplace` that Lattigo gets wrong.

That pass lets an op write into any dead ciphertext, whatever its length. Lattigo never shortens the output of a
sum, so the stale third polynomial of a dead product becomes part of the result:

    %p = mul_new %a, %b
    %s = add %q, %p, into %q      // %p is dead now, and has length 3
    %t = add %b, %c, into %p      // garbage; this becomes `add_new %b, %c`

Two more kinds go wrong with any placement. In BGV and BFV, a sum or a product of unequal scales cannot write into
its second operand, so the operands change places. And a `cse` after the pass can merge two buffers, so that one is
not dead after all.

A reuse stays if it is known to be safe. Otherwise the op allocates, and later reuses of the old buffer go to the
new one. The input is heir-opt's generic form, which has one op to a line.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

OP = re.compile(r'(\s*)(%[\w$.-]+) = "lattigo\.(bgv|ckks|rlwe)\.(\w+)"\(([^)]*)\)(.*?) : \(([^)]*)\)( -> .*)', re.S)
OPERANDS = re.compile(r'(?:(%[\w$.-]+) = )?"([\w.]+)"\(([^)]*)\)')
CIPHERTEXT = "!lattigo.rlwe.ciphertext"
ROTATIONS = {"rotate", "rotate_columns", "rotate_rows"}
SUMS = {"add", "sub"}
# Each has a twin, named with `_new`, which allocates.
IN_PLACE = SUMS | ROTATIONS | {"mul", "relinearize", "rescale", "negate", "drop_level"}

# 2, 3, or None for a ciphertext from memory, a loop or a call.
Length = int | None


@dataclass
class Op:
    indent: str
    result: str
    scheme: str
    name: str
    operands: list[str]
    attributes: str
    types: list[str]
    tail: str

    @staticmethod
    def of(line: str, aliases: Mapping[str, str]) -> "Op | None":
        found = OP.fullmatch(line)
        if found is None:
            return None
        indent, result, scheme, name, operands, attributes, types, tail = found.groups()
        spelt_out = [aliases.get(ty, ty) for ty in types.split(", ")]
        return Op(indent, result, scheme, name, operands.split(", "), attributes, spelt_out, tail)

    def __str__(self) -> str:
        head = f'{self.indent}{self.result} = "lattigo.{self.scheme}.{self.name}"({", ".join(self.operands)})'
        return f"{head}{self.attributes} : ({', '.join(self.types)}){self.tail}"

    def places(self) -> tuple[list[int], int | None]:
        """Which operands are the ciphertexts that it reads, and which is the buffer that it writes."""
        places = [index for index, name in enumerate(self.types) if name == CIPHERTEXT]
        return (places[:-1], places[-1]) if self.name in IN_PLACE else (places, None)

    def inputs(self) -> list[str]:
        return [self.operands[index] for index in self.places()[0]]


def last_reads(lines: list[str], aliases: Mapping[str, str]) -> dict[str, float]:
    """The last line that reads each value. One that is yielded or passed on may be read at any time, and one that is
    stored for as long as its memory is. A debug call only reads."""
    last: dict[str, float] = {}
    ops = [found for found in map(OPERANDS.search, lines) if found]
    # Memory that no other name can reach but its casts.
    own_memory = {found[1] for found in ops if found[2] == "memref.alloc"}
    for other in (found for found in ops if found[2] not in ("memref.store", "memref.cast", "func.call")):
        own_memory.difference_update(other[3].split(", "))
    for number, line in reversed(list(enumerate(lines))):
        found = OPERANDS.search(line)
        if found is None:
            continue
        name, values = found[2], found[3].split(", ")
        until: float = number
        if op := Op.of(line, aliases):
            values = op.inputs()
        elif name == "memref.store":
            value, memory, *_ = values
            values, until = [value], last.get(memory, math.inf) if memory in own_memory else math.inf
        elif name == "memref.cast":
            until = last.get(found[1], number)
        elif not (name == "func.call" and "callee = @__heir_debug" in line):
            until = math.inf
        last.update({value: max(until, last.get(value, 0)) for value in values})
    return last


class Function:
    """A buffer is named by the value that allocated it."""

    def __init__(self, lines: list[str], aliases: Mapping[str, str]) -> None:
        self.aliases = aliases
        self.last_read = last_reads(lines, aliases)
        self.lengths: dict[str, Length] = {}
        self.homes: dict[str, str] = {}
        self.holders: dict[str, str] = {}
        self.replacements: dict[str, str] = {}
        # Two buffers in one, so HEIR's idea of its level cannot be trusted.
        self.merged: set[str] = set()

    def home(self, value: str) -> str:
        return self.homes.get(value, value)

    def result_length(self, op: Op) -> Length:
        name, lengths = op.name.removesuffix("_new"), [self.lengths.get(value) for value in op.inputs()]
        if name in ROTATIONS or name == "relinearize":
            return 2
        if name == "mul" and len(lengths) == 2:
            return 3
        if name in IN_PLACE and (3 in lengths or set(lengths) == {2}):
            return 3 if 3 in lengths else 2
        return None

    def is_safe(self, op: Op, buffer: str) -> bool:
        homes = [self.home(value) for value in op.inputs()]
        if buffer in homes:
            return buffer == homes[0] or op.name != "sub" or op.scheme != "bgv"
        if buffer in self.merged:
            return False
        # These set their output's length themselves.
        if op.name in ("mul", "relinearize"):
            return True
        held = self.lengths.get(self.holders.get(buffer, buffer))
        return held is not None and (held == self.result_length(op) or (held == 2 and op.name in SUMS))

    def choose_buffer(self, op: Op, place: int, number: int) -> str:
        buffer = self.home(op.operands[place])
        while buffer in self.replacements:
            buffer = op.operands[place] = self.replacements[buffer]
        if self.last_read.get(self.holders.get(buffer, buffer), 0) > number:
            self.merged.add(buffer)
        elif self.is_safe(op, buffer):
            if op.scheme == "bgv" and self.home(op.inputs()[0]) != buffer and buffer in map(self.home, op.inputs()):
                first, second = op.places()[0]
                op.operands[first], op.operands[second] = op.operands[second], op.operands[first]
            return buffer
        elif buffer not in self.merged:
            self.replacements[buffer] = op.result
        del op.operands[place], op.types[place]
        op.name += "_new"
        return op.result

    def rewrite(self, number: int, line: str) -> str:
        op = Op.of(line, self.aliases)
        if op is None:
            return line
        place = op.places()[1]
        buffer = op.result if place is None else self.choose_buffer(op, place, number)
        self.lengths[op.result] = self.result_length(op)
        self.homes[op.result] = buffer
        self.holders[buffer] = op.result
        return str(op)


def undo_unsafe_reuses(generic: str) -> str:
    """The IR is one module, with value names that are unique in their function."""
    aliases = dict(re.findall(r"^(![\w$.-]+) = (.*)$", generic, flags=re.MULTILINE))
    rewritten = []
    for text in re.split(r'^(?= *"func\.func")', generic, flags=re.MULTILINE):
        lines = text.splitlines(keepends=True)
        function = Function(lines, aliases)
        rewritten += [function.rewrite(number, line) for number, line in enumerate(lines)]
    return "".join(rewritten)
