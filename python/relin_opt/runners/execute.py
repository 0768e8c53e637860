"""Executes the trace that `relin-opt run --trace` prints, under real encryption."""

import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from relin_opt.process import LEAST_PRECISION, Error, captured, precision
from relin_opt.runners.library import Handle, Library, Parameters

Step = dict[str, Any]


@dataclass(frozen=True)
class Trace:
    slots: int
    steps: list[Step]
    outputs: list[int]
    results: list[list[float]]

    @staticmethod
    def of(program: bytes, parameters: Parameters, arguments: Sequence[str]) -> "Trace":
        """`arguments` are those of `relin-opt run`."""
        numbers = "--real" if parameters.scheme == "ckks" else f"--modulus={parameters.modulus}"
        run = json.loads(captured(["run", "-", "--trace", numbers, *arguments], program)[0])
        trace = Trace(run["slots"], run["steps"], run["outputs"], run["results"])
        if trace.rotations() and trace.slots.bit_count() != 1:
            raise Error(f"a program that rotates needs a power of two as its number of slots, but has {trace.slots}")
        return trace

    def rotations(self) -> list[int]:
        return sorted({step["by"] % self.slots for step in self.steps if step["op"] == "rotate"} - {0})

    def longest(self) -> int:
        lengths: list[int] = []
        for step in self.steps:
            taken = [lengths[step[key]] for key in "ab" if key in step]
            if step["op"] in ("mul", "square") and all(taken):
                lengths.append(taken[0] + taken[-1] - 1)
            else:
                lengths.append(step.get("length") or step.get("to") or max(taken, default=0))
        return max(lengths, default=2)


@dataclass(frozen=True)
class Ciphertext:
    handle: Handle
    spent: int = 0
    power: int = 1


Value = Ciphertext | list[float]


@dataclass(frozen=True)
class Outcome:
    results: list[list[float]]
    correct: bool
    # In the library's ops alone: no keys, encoding, encryption or decryption.
    seconds: float
    # The least over the results: of noise budget, or for CKKS of precision.
    bits_left: int


class Executor:
    """Runs the steps as they are. It adds only what a library needs to match levels and scales."""

    def __init__(self, library: Library, trace: Trace) -> None:
        self.library, self.trace, self.seconds = library, trace, 0.0
        self.scheme = library.parameters.scheme
        if 2 * trace.slots > library.parameters.ring_dimension:
            raise Error(f"{trace.slots} slots need a ring dimension of at least {2 * trace.slots}")
        self.inputs = {
            index: self.encrypt(step) for index, step in enumerate(trace.steps) if step["op"] == "ciphertext"
        }

    def run(self) -> list[Value]:
        """Can be repeated on the same encrypted inputs."""
        steps, self.seconds = self.trace.steps, 0.0
        last_use = {step[key]: index for index, step in enumerate(steps) for key in "ab" if key in step}
        last_use.update(dict.fromkeys(self.trace.outputs, len(steps)))
        values: dict[int, Value] = dict(self.inputs)
        for index, step in enumerate(steps):
            operands = [step[key] for key in "ab" if key in step]
            if index not in values:
                try:
                    values[index] = self.step(step, [values[operand] for operand in operands])
                except (RuntimeError, ValueError) as error:
                    raise Error(f"the library refused step {index}, {step['op']}: {error}") from error
            for operand in {operand for operand in operands if last_use[operand] == index}:
                del values[operand]
        return [values[output] for output in self.trace.outputs]

    def outcome(self) -> Outcome:
        outputs = self.run()
        try:
            results = [self.decrypt(output) for output in outputs]
        except RuntimeError:
            # OpenFHE does not decode what it can tell is garbage.
            return Outcome([], False, self.seconds, 0)
        if self.scheme == "ckks":
            bits = precision(results, self.trace.results)
            return Outcome(results, bits >= LEAST_PRECISION, self.seconds, bits)
        budgets = [self.noise_budget(output) for output in outputs if isinstance(output, Ciphertext)]
        return Outcome(results, results == self.trace.results, self.seconds, min(budgets, default=0))

    def step(self, step: Step, operands: list[Value]) -> Value:
        library, op = self.library, step["op"]
        match op, operands:
            case "plaintext", []:
                return self.spread(step["value"], self.trace.slots)
            case "add" | "sub" | "mul", [Ciphertext() as a, Ciphertext() as b]:
                return self.binary(op, a, b)
            case ("mul", [Ciphertext() as a, list() as plain]) | ("mul", [list() as plain, Ciphertext() as a]):
                return self.scaled(a, plain)
            case ("add", [Ciphertext() as a, list() as plain]) | ("add", [list() as plain, Ciphertext() as a]):
                return self.apply(library.add_plain, a, self.encode(plain, a.spent, a.power))
            case "sub", [Ciphertext() as a, list() as plain]:
                return self.step({"op": "add"}, [a, self.in_clear("neg", plain, plain)])
            case "sub", [list() as plain, Ciphertext() as b]:
                return self.step({"op": "add"}, [self.apply(library.neg, b), plain])
            case "square", [Ciphertext() as a]:
                return replace(self.apply(library.square, a), power=2 * a.power)
            case "neg", [Ciphertext() as a]:
                return self.apply(library.neg, a)
            case "rotate", [Ciphertext() as a]:
                by = step["by"] % self.trace.slots
                return self.apply(library.rotate, a, by) if by else a
            case "relin", [Ciphertext() as a] if step["to"] == 2:
                return self.apply(library.relin, a)
            case "rescale", [Ciphertext() as a]:
                return self.rescale(a)
            case "drop", [Ciphertext() as a]:
                return self.drop(a, step["by"])
            case "upscale", [Ciphertext() as a]:
                return self.raised(a, a.power + 1)
            case _, [list() as first, *rest] if isinstance(second := (rest or [first])[0], list):
                return self.in_clear(op, first, second)
        what = f"a relin to length {step['to']}" if op == "relin" else op
        raise Error(f"this tool cannot run {what} on {library.parameters.target}")

    def apply(self, op: Callable[..., Handle], a: Ciphertext, *others: object) -> Ciphertext:
        start = time.perf_counter()
        handle = op(a.handle, *others)
        self.seconds += time.perf_counter() - start
        return replace(a, handle=handle)

    def binary(self, op: str, a: Ciphertext, b: Ciphertext) -> Ciphertext:
        spent = max(a.spent, b.spent)
        a, b = self.lowered(a, spent), self.lowered(b, spent)
        if op == "mul":
            return replace(self.apply(self.library.mul, a, b.handle), power=a.power + b.power)
        a, b = self.raised(a, b.power), self.raised(b, a.power)
        return self.apply(self.library.add if op == "add" else self.library.sub, a, b.handle)

    def lowered(self, a: Ciphertext, spent: int) -> Ciphertext:
        return a if a.spent == spent else replace(self.apply(self.library.drop_levels, a, spent - a.spent), spent=spent)

    def scaled(self, a: Ciphertext, plain: list[float]) -> Ciphertext:
        return replace(self.apply(self.library.mul_plain, a, self.encode(plain, a.spent, 1)), power=a.power + 1)

    def raised(self, a: Ciphertext, power: int) -> Ciphertext:
        while self.scheme == "ckks" and a.power < power:
            a = self.scaled(a, [1])
        return a

    def drop(self, a: Ciphertext, levels: int) -> Ciphertext:
        if self.scheme == "bfv":
            return a
        if a.spent + levels > self.library.parameters.depth:
            raise Error(f"the program goes down more than {self.library.parameters.depth} levels: raise --depth")
        return self.lowered(a, a.spent + levels)

    def rescale(self, a: Ciphertext) -> Ciphertext:
        if self.scheme == "bfv":
            return a
        if a.spent >= self.library.parameters.depth:
            raise Error(f"the program rescales more than {a.spent} times: raise --depth")
        a = self.raised(a, 2)
        return replace(self.apply(self.library.rescale, a), spent=a.spent + 1, power=max(a.power - 1, 1))

    def in_clear(self, op: str, a: list[float], b: list[float]) -> list[float]:
        results = [{"add": x + y, "sub": x - y, "neg": -x}.get(op, x * y) for x, y in zip(a, b, strict=True)]
        return results if self.scheme == "ckks" else [x % self.library.parameters.modulus for x in results]

    @staticmethod
    def spread(numbers: Sequence[float], slots: int) -> list[float]:
        return (list(numbers) * (slots // len(numbers) + 1))[:slots]

    def encode(self, numbers: Sequence[float], spent: int, power: int) -> Handle:
        """Repeats the numbers over all slots, so that a rotation wraps round where the trace's does."""
        return self.library.encode(self.spread(numbers, self.library.parameters.ring_dimension // 2), spent, power)

    def encrypt(self, step: Step) -> Ciphertext:
        value = Ciphertext(self.library.encrypt(self.encode(step["value"], 0, 1)))
        # Only a product makes a ciphertext longer.
        for _ in range(step["length"] - 2):
            value = self.binary("mul", value, Ciphertext(self.library.encrypt(self.encode([1], 0, 1))))
        return value

    def decrypt(self, value: Value) -> list[float]:
        if not isinstance(value, Ciphertext):
            return value
        slots = self.library.decrypt(value.handle)[: self.trace.slots]
        return list(slots) if self.scheme == "ckks" else [x % self.library.parameters.modulus for x in slots]

    def noise_budget(self, value: Ciphertext) -> int:
        """Where the library does not say: how often the ciphertext can be doubled, to within 4."""
        budget = self.library.noise_budget(value.handle)
        if budget is not None:
            return budget
        modulus, bits, wanted = self.library.parameters.modulus, 0, self.decrypt(value)
        while bits < 60 * (self.library.parameters.depth + 2):
            for _ in range(4):
                value = replace(value, handle=self.library.add(value.handle, value.handle))
            wanted = [x * 16 % modulus for x in wanted]
            if self.decrypt(value) != wanted:
                break
            bits += 4
        return bits
