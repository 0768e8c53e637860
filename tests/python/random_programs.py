"""Seeded random inputs for HEIR, each with arguments and the results that they must give."""

import operator
import random
from dataclasses import dataclass

from relin_opt.heir.program import HeirProgram

ARITHMETIC = {"add": operator.add, "sub": operator.sub, "mul": operator.mul}
DEEPEST = 3
# With its default model HEIR refuses most BGV programs.
BGV_NOISE_MODEL = " noise-model=bgv-noise-mp24"


@dataclass(frozen=True)
class Case:
    program: HeirProgram
    arguments: list[list[float]]
    results: list[list[float]]


@dataclass(frozen=True)
class Value:
    name: str
    slots: list[float]
    # Products on the longest path to it. `None` for a plaintext.
    depth: int | None


def rotated(slots: list[float], by: int) -> list[float]:
    return slots[by:] + slots[:by]


class Builder:
    def __init__(self, seed: int, scheme: str, badly_grouped: bool = False) -> None:
        self.badly_grouped = badly_grouped
        self.draw = random.Random(seed)
        self.scheme, self.is_real = scheme, scheme == "ckks"
        # "wide" has two ciphertexts to a tensor.
        self.kind = self.draw.choice(["rotations", "rotations", "wide", "loops" if self.is_real else "wide"])
        self.size = 16 if self.kind == "wide" else 8
        # What the differential test varies.
        self.deepest, self.largest, self.magnitudes = DEEPEST, 16 if self.is_real else 30000, [1]
        self.type = f"tensor<{self.size}x{'f32' if self.is_real else 'i32'}>"
        self.lines: list[str] = []
        self.values: list[Value] = []
        self.unused: list[Value] = []

    def options(self) -> str:
        if self.kind == "loops":
            return "min-slot-count=8 enable-arithmetization=false"
        # HEIR leaves BGV's and BFV's other slots zero, so a rotation needs copies of the message beside it.
        slots = 8 if self.is_real or self.kind == "wide" else 1024
        return f"min-slot-count={slots}{BGV_NOISE_MODEL if self.scheme == 'bgv' else ''}"

    def numbers(self) -> list[float]:
        choices = [x / 8 for x in range(-8, 9) if x] if self.is_real else [-3, -2, -1, 1, 2, 3]
        return self.draw.choices(choices, k=self.size)

    def emit(self, text: str, slots: list[float], depth: int | None) -> Value:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {text}")
        return Value(name, slots, depth)

    def spell(self, op: str, a: str, b: str) -> str:
        return f"arith.{op}{'f' if self.is_real else 'i'} {a}, {b} : {self.type}"

    def pick(self, deepest: int = 99) -> Value:
        """Mostly a value that nothing uses yet, so that sums gather products."""
        fresh = [value for value in self.unused if value.depth <= deepest]
        others = [value for value in self.values if value.depth <= deepest]
        return self.draw.choice(fresh if fresh and self.draw.random() < 0.7 else others)

    def keep(self, result: Value, *operands: Value) -> None:
        self.values.append(result)
        self.unused = [value for value in self.unused if value not in operands] + [result]

    def binary(self, op: str, a: Value, b: Value) -> None:
        slots = list(map(ARITHMETIC[op], a.slots, b.slots))
        # HEIR folds a zero away, and a large number outgrows the plaintext space.
        if 0 < max(map(abs, slots)) < self.largest:
            depth = max(a.depth or 0, b.depth or 0) + (op == "mul")
            self.keep(self.emit(self.spell(op, a.name, b.name), slots, depth), a, b)

    def constant(self) -> Value:
        slots = self.numbers()
        return self.emit(f"arith.constant dense<{slots}> : {self.type}", slots, None)

    def rotation(self) -> None:
        a, by = self.pick(), self.draw.randint(1, 3)
        shift = self.emit(f"arith.constant {by} : index", [], None)
        text = f"tensor_ext.rotate {a.name}, {shift.name} : {self.type}, index"
        self.keep(self.emit(text, rotated(a.slots, by), a.depth), a)

    def loop(self) -> None:
        """A running sum of products with a rotating value."""
        x, y, trips = self.pick(0), self.pick(0), self.draw.randint(2, 5)
        op = self.draw.choice(["add", "sub"])
        if self.draw.random() < 0.7:
            factor = self.pick(0)
            start = self.emit(self.spell("mul", x.name, factor.name), list(map(operator.mul, x.slots, factor.slots)), 1)
        else:
            start = self.emit(f"arith.constant dense<0.0> : {self.type}", [0.0] * self.size, None)
        self.keep(self.running_sum(op, start, x, y, trips, True), x, y)

    def plain(self, op: str, a: Value, b: Value) -> Value:
        slots = list(map(ARITHMETIC[op], a.slots, b.slots))
        return self.emit(self.spell(op, a.name, b.name), slots, max(a.depth or 0, b.depth or 0) + (op == "mul"))

    def bad_grouping(self, secrets: list[Value], weight: Value) -> None:
        """One of the shapes that `--regroup` rewrites."""
        a, b, c = self.draw.sample(secrets, 3)
        sign = self.draw.choice(["add", "sub"])
        shape = "loop" if self.kind == "loops" else self.draw.choice(["factor", "weight", "interleaved", "dependent"])
        if shape == "loop":
            return self.keep(self.running_sum(sign, a, b, c, self.draw.randint(2, 5), self.draw.random() < 0.6))
        if shape in ("factor", "weight"):
            factor = a if shape == "factor" else weight
            first = self.plain(sign, self.plain("mul", factor, b), self.plain("mul", c, c))
            return self.keep(self.plain(sign, first, self.plain("mul", c, factor)))
        aa, bb, cc = (self.plain("mul", x, x) for x in (a, b, c))
        if shape == "interleaved":
            first = self.plain("sub", self.plain("mul", a, weight), aa)
            return self.keep(self.plain(sign, self.plain("add", first, self.plain("mul", b, self.constant())), bb))
        for x, y in ((aa, bb), (cc, bb), (aa, cc)):
            self.keep(self.plain("mul", self.plain("sub", x, y), self.draw.choice(secrets)))

    def running_sum(self, op: str, start: Value, x: Value, y: Value, trips: int, turns: bool) -> Value:
        """Unless `y` turns, the term is the same on every trip."""
        total = start.slots
        for trip in range(trips):
            total = list(map(ARITHMETIC[op], total, map(operator.mul, x.slots, rotated(y.slots, trip * turns))))
        one = self.emit("arith.constant 1 : index", [], None)
        name, types = f"%loop{len(self.lines)}", f"{self.type}, {self.type}"
        self.lines += [
            f"{name}:2 = affine.for %i = 0 to {trips} iter_args(%sum = {start.name}, %y = {y.name}) -> ({types}) {{",
            f"  %term = {self.spell('mul', x.name, '%y' if turns else y.name)}",
            f"  %next = {self.spell(op, '%sum', '%term')}",
            f"  %turned = tensor_ext.rotate %y, {one.name} : {self.type}, index",
            f"  affine.yield %next, %turned : {types}",
            "}",
        ]
        if not turns:
            # HEIR cannot lower a carried value that nothing uses.
            self.keep(Value(f"{name}#1", rotated(y.slots, trips), 0))
        return Value(f"{name}#0", total, 1)

    def step(self, weight: Value) -> None:
        roll = self.draw.random()
        if roll < 0.36:
            deepest = self.draw.choice([0, 0, self.deepest - 1])
            self.binary("mul", self.pick(deepest), self.pick(deepest))
        elif roll < 0.76:
            self.binary(self.draw.choice(["add", "add", "sub"]), self.pick(), self.pick())
        elif roll < 0.9 or self.kind == "wide":
            operands = [self.pick(self.deepest - 1), weight if self.draw.random() < 0.3 else self.constant()]
            self.draw.shuffle(operands)
            self.binary(self.draw.choice(list(ARITHMETIC)), *operands)
        else:
            self.rotation()

    def argument(self, index: int) -> Value:
        magnitude = self.magnitudes[index % len(self.magnitudes)]
        return Value(f"%x{index}", [magnitude * number for number in self.numbers()], 0)

    def body(self, secrets: list[Value], weight: Value) -> None:
        if self.badly_grouped:
            self.bad_grouping(secrets, weight)
        elif self.kind == "loops":
            self.loop()
        for _ in range(self.draw.randint(5, 14)):
            self.step(weight)

    def results(self, secrets: list[Value]) -> list[Value]:
        for _ in range(len(self.unused) - self.draw.randint(1, 3)):
            self.binary("add", *self.unused[:2])
        return self.unused[-3:]

    def function(self, name: str) -> tuple[str, list[list[float]], list[list[float]]]:
        secrets = [self.argument(index) for index in range(self.draw.randint(2, 4) + self.badly_grouped)]
        weight = Value("%w", self.numbers(), None)
        self.lines, self.values, self.unused = [], list(secrets), []
        self.binary("mul", secrets[0], secrets[1])
        self.body(secrets, weight)
        results = self.results(secrets)
        parameters = [f"{value.name}: {self.type} {{secret.secret}}" for value in secrets] + [f"%w: {self.type}"]
        types = ", ".join([self.type] * len(results))
        body = "".join(f"  {line}\n" for line in self.lines)
        returned = ", ".join(value.name for value in results)
        text = f"func.func @{name}({', '.join(parameters)}) -> ({types}) {{\n{body}  return {returned} : {types}\n}}\n"
        return text, [value.slots for value in [*secrets, weight]], [value.slots for value in results]


def random_case(seed: int, scheme: str | None = None, badly_grouped: bool = False) -> Case:
    builder = Builder(seed, scheme or ["ckks", "bgv", "ckks", "bfv"][seed % 4], badly_grouped)
    entry = builder.draw.choice(["f", "compute", "step_2"])
    text, arguments, results = builder.function(entry)
    return Case(HeirProgram(text.encode(), builder.scheme, entry, builder.options()), arguments, results)
