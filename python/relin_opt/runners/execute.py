"""Encrypts, executes a schedule, and decrypts. Only the last takes the secret."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from relin_opt.process import Error
from relin_opt.runners.library import Handle, Library, Parameters, Secret
from relin_opt.runners.progress import Progress, status
from relin_opt.runners.scales import Scales
from relin_opt.runners.schedule import Clear, Op, Schedule
from relin_opt.runners.trace import spread

# No double holds the small numbers beside a larger one.
LARGEST_NUMBER = 2.0**60
# A mismatch of two scales that is far below the noise.
NEGLIGIBLE = 2.0**-36


@dataclass(frozen=True)
class Encrypted:
    handle: Handle
    # See `scales.py`.
    drift: float


def refuse_huge(numbers: Sequence[float | None], subject: str) -> None:
    if any(number is None or abs(number) > LARGEST_NUMBER for number in numbers):
        raise Error(f"{subject} has a number above 2^60, which is too large for CKKS: divide it by a constant first")


def decrypt(secret: Secret, parameters: Parameters, value: Encrypted | Clear, slots: int) -> list[float]:
    numbers = secret.decrypt(value.handle)[:slots] if isinstance(value, Encrypted) else spread(value, slots)
    if parameters.scheme != "ckks":
        return [int(number) % parameters.modulus for number in numbers]
    return [number / value.drift for number in numbers] if isinstance(value, Encrypted) else list(numbers)


class Evaluator:
    def __init__(self, library: Library) -> None:
        self.library, self.scales = library, Scales(library)
        # In the library's ops alone, over the last run: no keys, encoding, encryption or decryption.
        self.seconds = 0.0

    def encode(self, numbers: Sequence[float], drift: float, spent: int, power: int) -> Handle:
        parameters = self.library.parameters
        if parameters.scheme == "ckks":
            refuse_huge(numbers, "an argument or a constant")
            numbers = [number * drift for number in numbers]
        level = 0 if parameters.scheme == "bfv" else spent
        return self.library.encode(spread(numbers, parameters.ring_dimension // 2), level, power)

    def encrypt(self, numbers: Sequence[float]) -> Encrypted:
        drift = self.scales.exact(0, 1)
        return Encrypted(self.library.encrypt(self.encode(numbers, drift, 0, 1)), drift)

    def run(self, schedule: Schedule, inputs: Sequence[Encrypted]) -> list[Encrypted | Clear]:
        """The inputs stay as they are."""
        parameters, ops = self.library.parameters, schedule.ops
        if schedule.depth() > parameters.depth:
            raise Error(
                f"the program spends {schedule.depth()} levels, but the keys have {parameters.depth}: raise `depth`"
            )
        last_users = {operand: op for op in ops for operand in op.operands}
        kept = {output for output in schedule.outputs if isinstance(output, Op)}
        progress = Progress(len(ops), sum(op.kind == "bootstrap" for op in ops))
        values: dict[Op, Encrypted] = {}
        self.seconds = 0.0
        with status(""):
            for index, op in enumerate(ops):
                progress.begin(index, op.kind == "bootstrap")
                try:
                    values[op] = (
                        inputs[op.by] if op.kind == "input" else self.step(op, *map(values.__getitem__, op.operands))
                    )
                except (RuntimeError, ValueError) as error:
                    raise Error(f"{parameters.target} refused a `{op.kind}` at {parameters}: {error}") from error
                for operand in {operand for operand in op.operands if last_users[operand] is op} - kept:
                    del values[operand]
        return [values[output] if isinstance(output, Op) else output for output in schedule.outputs]

    def step(self, op: Op, *operands: Encrypted) -> Encrypted:
        library = self.library
        match op.kind, operands:
            case "one", []:
                return self.encrypt([1])
            case "add" | "sub", [a, b]:
                return self.timed(library.add if op.kind == "add" else library.sub, a.drift, a, b.handle)
            case "mul", [a, b]:
                return self.timed(library.mul, a.drift * b.drift, a, b.handle)
            case "square", [a]:
                return self.timed(library.square, a.drift**2, a)
            case "add_plain", [a]:
                return self.timed(library.add_plain, a.drift, a, self.encode(op.plain, a.drift, op.spent, op.power))
            case "mul_plain", [a]:
                return self.scaled(a, op.plain, op.spent, op.power)
            case "rotate", [a]:
                return self.timed(library.rotate, a.drift, a, op.by % (library.parameters.ring_dimension // 2))
            case "rescale", [a]:
                return self.rescaled(a, op.spent - 1)
            case "drop", [a]:
                return self.lowered(a, op, op.spent)
            case "bootstrap", [a]:
                lowest = self.lowered(a, op, library.parameters.depth)
                return self.timed(library.bootstrap, lowest.drift, lowest)
        return self.timed(library.neg if op.kind == "neg" else library.relin, operands[0].drift, operands[0])

    def timed(self, op: Callable[..., Handle], drift: float, a: Encrypted, *others: object) -> Encrypted:
        start = time.perf_counter()
        handle = op(a.handle, *others)
        self.seconds += time.perf_counter() - start
        return Encrypted(handle, drift)

    def scaled(self, a: Encrypted, plain: Clear, spent: int, power: int) -> Encrypted:
        drift = self.scales.exact(spent, power)
        return self.timed(self.library.mul_plain, drift, a, self.encode(plain, drift / a.drift, spent, 1))

    def rescaled(self, a: Encrypted, spent: int) -> Encrypted:
        return self.timed(self.library.rescale, a.drift / self.scales.ratio(spent), a)

    def lowered(self, a: Encrypted, op: Op, spent: int) -> Encrypted:
        """An exact drop takes its last level by a product with nearly 1, and a rescale."""
        levels, power = spent - op.operands[0].spent, op.operands[0].power
        is_off = not math.isclose(a.drift, self.scales.exact(spent, power), rel_tol=NEGLIGIBLE)
        if not (levels and op.is_exact and is_off):
            return self.timed(self.library.drop_levels, a.drift, a, levels)
        above = self.timed(self.library.drop_levels, a.drift, a, levels - 1)
        return self.rescaled(self.scaled(above, [1], spent - 1, power + 1), spent - 1)
