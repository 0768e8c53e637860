"""A plan's file, as a runner reads it. `docs/plans.md` has the format."""

import array
import io
import json
import operator
import sys
from collections.abc import Sequence
from typing import Any

from relin_opt import files
from relin_opt.runners.library import Parameters
from relin_opt.runners.trace import spread

VERSION = 1
Clear = list[float]
Step = dict[str, Any]
OF_TWO = {"add": operator.add, "sub": operator.sub, "mul": operator.mul}


class Steps:
    def __init__(self, header: files.Header, parts: Sequence[bytes], name: str = "this plan") -> None:
        if header["version"] > VERSION:
            raise files.too_new(name, header["version"], VERSION)
        self.header = header
        # The whole file, where the command has just made it.
        self.saved = b""
        self.parameters = Parameters(**header["interface"]["parameters"])
        body = json.loads(parts[0])
        self.plaintexts: list[Step] = body["plaintexts"]
        self.steps: list[Step] = body["steps"]
        self.results: list[dict[str, int]] = body["results"]
        self.weights = array.array("d", parts[1])
        if sys.byteorder == "big":
            self.weights.byteswap()

    @staticmethod
    def of(saved: bytes) -> "Steps":
        steps = Steps(*files.read(io.BytesIO(saved)))
        steps.saved = saved
        return steps

    def clear_values(self, arguments: Sequence[Any]) -> list[Sequence[float]]:
        """One period of each plaintext. `arguments` has the slots of those that are plaintexts."""
        modulus = self.parameters.modulus * (self.parameters.scheme != "ckks")
        weights = memoryview(self.weights)
        values: list[Any] = []
        for plain in self.plaintexts:
            if plain["op"] == "weights":
                values.append(weights[plain["start"] : plain["start"] + plain["count"]])
                continue
            operands = [values[plain[key]] for key in "ab" if key in plain] or [arguments[plain["index"]]]
            size = max(map(len, operands))
            a, *b = (spread([int(number) for number in own] if modulus else own, size) for own in operands)
            if b:
                a = list(map(OF_TWO[plain["op"]], a, b[0]))
            elif plain["op"] == "neg":
                a = [-number for number in a]
            elif plain["op"] == "rotate":
                a = a[plain["by"] % size :] + a[: plain["by"] % size]
            values.append([number % modulus for number in a] if modulus else a)
        return values
