"""A trace as the library's own ops, each with its level and its scale. It needs no keys and no secret value.

It adds only what a library cannot do without: drops and upscales where two operands differ, and for BGV, if nobody has
placed any, a modulus switch before a product is multiplied again. Ops on plaintexts alone are done here.
"""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, field

from relin_opt.process import Error
from relin_opt.runners.trace import Step, Trace, spread

Clear = list[float]
IN_CLEAR = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "square": operator.mul}


class Varying(Clear):
    """Numbers that depend on an argument, so that the next call may have others."""


@dataclass(eq=False)
class Op:
    kind: str
    operands: Sequence["Op"] = ()
    # How many levels it has spent. For BFV with no placed switches, how many products in a row.
    spent: int = 0
    power: int = 1
    length: int = 2
    # A rotation's or a drop's amount, or an input's place.
    by: int = 0
    plain: Clear = field(default_factory=list)
    # Whether a sum further on needs this at the very scale of its level.
    is_exact: bool = False


class Schedule:
    def __init__(self, trace: Trace, target: str) -> None:
        self.scheme, self.slots, self.modulus = target.split("-")[1], trace.slots, trace.modulus
        # Whether `--levels` has placed the modulus switches of BFV or BGV, for this library.
        self.is_planned = self.scheme != "ckks" and trace.states_parameters_for(target)
        has_switches = self.is_planned or any(step["op"] == "rescale" for step in trace.steps)
        self.switches = self.scheme == "bgv" and not has_switches
        self.has_levels = self.scheme != "bfv" or self.is_planned
        self.ops: list[Op] = []
        self.made: dict[tuple[str, Op, int], Op] = {}
        self.inputs = 0
        values: list[Op | Clear] = []
        # The arguments are the first steps.
        arguments = sum(argument.kind != "integer" for argument in trace.arguments)
        for place, step in enumerate(trace.steps):
            operands = [values[step[key]] for key in "ab" if key in step]
            value = self.step(step, operands)
            varies = place < arguments or any(isinstance(operand, Varying) for operand in operands)
            values.append(Varying(value) if varies and isinstance(value, list) else value)
        self.outputs = [values[output] for output in trace.outputs]
        self.mark_exact()

    def depth(self) -> int:
        """The levels for each rescale, and for the scale that is left."""
        return max([0 if self.is_planned else 1, *(op.spent + op.power - 1 for op in self.ops)])

    def longest(self) -> int:
        return max([3, *(op.length for op in self.ops)])

    def step(self, step: Step, operands: list[Op | Clear]) -> Op | Clear:
        kind = step["op"]
        match kind, operands:
            case "ciphertext", []:
                return self.arrive(step["length"])
            case "plaintext", []:
                return list(step["value"])
            case "add" | "sub" | "mul", [Op() as a, Op() as b]:
                return self.product(a, b) if kind == "mul" else self.sum(kind, a, b)
            case ("mul", [Op() as a, list() as plain]) | ("mul", [list() as plain, Op() as a]):
                return self.scaled(self.switched(a), plain)
            case ("add", [Op() as a, list() as plain]) | ("add", [list() as plain, Op() as a]):
                return self.like("add_plain", a, plain=plain)
            case "sub", [Op() as a, list() as plain]:
                return self.like("add_plain", a, plain=[-number for number in plain])
            case "sub", [list() as plain, Op() as b]:
                return self.like("add_plain", self.like("neg", b), plain=plain)
            case "square", [Op() as a]:
                return self.product(a, a)
            case "neg", [Op() as a]:
                return self.like("neg", a)
            case "rotate", [Op() as a]:
                return self.like("rotate", a, by=step["by"]) if step["by"] % self.slots else a
            case "relin", [Op() as a] if step["to"] == 2:
                return self.push(Op("relin", [a], a.spent, a.power))
            case "rescale", [Op() as a]:
                return self.rescaled(a)
            case "drop", [Op() as a]:
                return self.lowered(a, a.spent + step["by"])
            case "upscale", [Op() as a]:
                return self.raised(a, a.power + 1)
            case "bootstrap", [Op() as a] if self.scheme == "ckks":
                return self.push(Op("bootstrap", [self.single(a)]))
            case _, [list() as first, *rest] if isinstance(second := (rest or [first])[0], list):
                return self.in_clear(step, first, second)
        if kind == "relin":
            raise Error(f"no library can relinearize to length {step['to']}: optimize for the library's own target")
        raise Error(f"only CKKS can bootstrap, and this is {self.scheme.upper()}: use a CKKS target")

    def push(self, op: Op) -> Op:
        self.ops.append(op)
        return op

    def like(self, kind: str, a: Op, by: int = 0, plain: Clear | None = None) -> Op:
        return self.push(Op(kind, [a], a.spent, a.power, a.length, by, plain or []))

    def once(self, op: Op) -> Op:
        """Management that several uses may ask for."""
        key = (op.kind, op.operands[0], op.by)
        if key not in self.made:
            self.made[key] = self.push(op)
        return self.made[key]

    def arrive(self, length: int) -> Op:
        value = self.push(Op("input", by=self.inputs))
        self.inputs += 1
        # Only a product makes a ciphertext longer.
        for _ in range(length - 2):
            value = self.product(value, self.push(Op("one")))
        return value

    def grown(self, spent: int, power: int) -> tuple[int, int]:
        if self.is_planned:
            return spent, 1
        return (spent, power) if self.has_levels else (spent + 1, 1)

    def product(self, a: Op, b: Op) -> Op:
        a, b = self.switched(a), self.switched(b)
        spent = max(a.spent, b.spent)
        operands = [a] if a is b else [self.lowered(a, spent), self.lowered(b, spent)]
        state = self.grown(spent, a.power + b.power)
        return self.push(Op("square" if a is b else "mul", operands, *state, a.length + b.length - 1))

    def scaled(self, a: Op, plain: Clear) -> Op:
        return self.push(Op("mul_plain", [a], *self.grown(a.spent, a.power + 1), a.length, plain=plain))

    def sum(self, kind: str, a: Op, b: Op) -> Op:
        spent, power = max(a.spent, b.spent), max(a.power, b.power)
        operands = [self.raised(self.lowered(operand, spent), power) for operand in (a, b)]
        return self.push(Op(kind, operands, spent, power, max(a.length, b.length)))

    def lowered(self, a: Op, spent: int) -> Op:
        is_there = a.spent == spent or not self.has_levels
        return a if is_there else self.once(Op("drop", [a], spent, a.power, a.length, spent - a.spent))

    def raised(self, a: Op, power: int) -> Op:
        while self.scheme == "ckks" and a.power < power:
            a = self.once(Op("mul_plain", [a], a.spent, a.power + 1, a.length, plain=[1]))
        return a

    def rescaled(self, a: Op) -> Op:
        a = self.raised(a, 2)
        return self.once(Op("rescale", [a], a.spent + 1, max(a.power - 1, 1), a.length)) if self.has_levels else a

    def single(self, a: Op) -> Op:
        while a.power > 1:
            a = self.rescaled(a)
        return a

    def switched(self, a: Op) -> Op:
        return self.single(a) if self.switches else a

    def in_clear(self, step: Step, a: Clear, b: Clear) -> Clear:
        size = max(len(a), len(b))
        if step["op"] == "rotate":
            return a[step["by"] % size :] + a[: step["by"] % size]
        op = IN_CLEAR.get(step["op"], lambda x, _: -x)
        results = list(map(op, spread(a, size), spread(b, size)))
        return [number % self.modulus for number in results] if self.modulus else results

    def mark_exact(self) -> None:
        """A sum needs equal scales. Two operands have them if both go back to one value through ops that keep the
        scale, or if both are exact. A drop can be made so, and a plaintext factor makes its product so."""
        origins: dict[Op, Op] = {}
        for op in self.ops:
            keeps = op.kind in ("add", "sub", "neg", "add_plain", "rotate", "relin")
            origins[op] = origins[op.operands[0]] if keeps else op
        for op in reversed(self.ops):
            is_mixed = op.kind in ("add", "sub") and origins[op.operands[0]] is not origins[op.operands[1]]
            for operand in op.operands:
                operand.is_exact |= is_mixed or (op.is_exact and op.kind not in ("drop", "mul_plain"))
