"""Small neural networks, written as torch-mlir exports them."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Array = Any


@dataclass
class Network:
    """Each method adds a layer."""

    shape: tuple[int, ...]
    lines: list[str] = field(default_factory=list)
    blobs: list[str] = field(default_factory=list)
    # The weights that are arguments after the first, with their types.
    arguments: list[tuple[str, Array]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.last, self.input_type = "%x", tensor(self.shape)

    def op(self, text: str) -> str:
        self.lines.append(f"%v{len(self.lines)} = {text}")
        return f"%v{len(self.lines) - 1}"

    def weights(self, numbers: Array, as_argument: bool = False) -> str:
        ty = tensor(numbers.shape)
        if as_argument:
            self.arguments.append((ty, numbers))
            return f"%w{len(self.arguments)}"
        name = f"torch_tensor_{len(self.blobs)}_torch.float32"
        self.blobs.append(f'{name}: "0x04000000{numbers.astype("<f4").tobytes().hex().upper()}"')
        return self.op(f"arith.constant dense_resource<{name}> : {ty}")

    def empty(self, shape: tuple[int, ...]) -> str:
        return self.op(f"tensor.empty() : {tensor(shape)}")

    def zeros(self, shape: tuple[int, ...]) -> str:
        zero, ty = self.op("arith.constant 0.0 : f32"), tensor(shape)
        return self.op(f"linalg.fill ins({zero} : f32) outs({self.empty(shape)} : {ty}) -> {ty}")

    def then(self, op: str, operand: str, operand_shape: tuple[int, ...], start: str, shape: tuple[int, ...]) -> None:
        types = f"{tensor(self.shape)}, {tensor(operand_shape)}"
        self.last = self.op(
            f"{op} ins({self.last}, {operand} : {types}) outs({start} : {tensor(shape)}) -> {tensor(shape)}"
        )
        self.shape = shape

    def elementwise(self, body: str, attributes: str = "") -> None:
        """`body` makes `%r` of `%in`."""
        ty, indices = tensor(self.shape), ", ".join(f"d{axis}" for axis in range(len(self.shape)))
        maps = ", ".join([f"affine_map<({indices}) -> ({indices})>"] * 2)
        kinds = ", ".join(['"parallel"'] * len(self.shape))
        self.last = self.op(
            f"linalg.generic {{indexing_maps = [{maps}], iterator_types = [{kinds}]{attributes}}} "
            f"ins({self.last} : {ty}) outs({self.empty(self.shape)} : {ty}) "
            f"{{ ^bb0(%in: f32, %out: f32): {body} linalg.yield %r : f32 }} -> {ty}"
        )

    def tanh(self, reach: float) -> None:
        self.elementwise(
            "%r = math.tanh %in : f32",
            f", degree = 7 : i32, domain_lower = {-reach:e} : f64, domain_upper = {reach:e} : f64",
        )

    def scale(self, factor: float) -> None:
        self.elementwise(f"%r = arith.mulf %in, {self.op(f'arith.constant {factor:e} : f32')} : f32")

    def convolve(self, filters: Array, bias: Array) -> None:
        count, _, height, width = filters.shape
        shape = (1, count, self.shape[2] - height + 1, self.shape[3] - width + 1)
        start = self.op(
            f"linalg.broadcast ins({self.weights(bias)} : {tensor(bias.shape)}) "
            f"outs({self.empty(shape)} : {tensor(shape)}) dimensions = [0, 2, 3]"
        )
        self.then(f"linalg.conv_2d_nchw_fchw {window(1)}", self.weights(filters), filters.shape, start, shape)

    def pool(self) -> None:
        """The mean of each two by two."""
        shape = (*self.shape[:2], self.shape[2] // 2, self.shape[3] // 2)
        self.then(f"linalg.pooling_nchw_sum {window(2)}", self.empty((2, 2)), (2, 2), self.zeros(shape), shape)
        self.elementwise(f"%r = arith.divf %in, {self.op('arith.constant 4.0 : f32')} : f32")

    def flatten(self) -> None:
        shape = (1, math.prod(self.shape))
        self.last = self.op(
            f"tensor.collapse_shape {self.last} [[0], [1, 2, 3]] : {tensor(self.shape)} into {tensor(shape)}"
        )
        self.shape = shape

    def dense(self, matrix: Array, bias: Array) -> None:
        turned, shape = matrix.shape[::-1], (1, len(bias))
        transposed = self.op(
            f"linalg.transpose ins({self.weights(matrix)} : {tensor(matrix.shape)}) "
            f"outs({self.empty(turned)} : {tensor(turned)}) permutation = [1, 0]"
        )
        self.then("linalg.matmul", transposed, turned, self.zeros(shape), shape)
        ty = tensor(shape)
        maps = ", ".join(f"affine_map<(d0, d1) -> ({indices})>" for indices in ("d0, d1", "d1", "d0, d1"))
        self.last = self.op(
            f'linalg.generic {{indexing_maps = [{maps}], iterator_types = ["parallel", "parallel"]}} '
            f"ins({self.last}, {self.weights(bias)} : {ty}, {tensor(bias.shape)}) outs({self.empty(shape)} : {ty}) "
            f"{{ ^bb0(%in: f32, %b: f32, %out: f32): %r = arith.addf %in, %b : f32 linalg.yield %r : f32 }} -> {ty}"
        )

    def dense_of_arguments(self, matrix: Array, bias: Array) -> None:
        """On a vector. HEIR lays out no `matmul` whose matrix is an argument."""
        types, ty = f"{tensor(matrix.shape)}, {tensor(self.shape)}", tensor(bias.shape)
        operands = f"{self.weights(matrix, True)}, {self.last}"
        self.last = self.op(f"linalg.matvec ins({operands} : {types}) outs({self.weights(bias, True)} : {ty}) -> {ty}")
        self.shape = bias.shape

    def text(self) -> bytes:
        """The function `@f`."""
        arguments = "".join(f", %w{place}: {ty}" for place, (ty, _) in enumerate(self.arguments, 1))
        head = f"func.func @f(%x: {self.input_type} {{secret.secret}}{arguments}) -> {tensor(self.shape)} {{"
        lines = ["module {", head, *self.lines, f"return {self.last} : {tensor(self.shape)}", "}", "}"]
        if self.blobs:
            lines += ["{-# dialect_resources: { builtin: {", ",\n".join(self.blobs), "} } #-}"]
        return "\n".join(lines).encode()


def tensor(shape: tuple[int, ...]) -> str:
    return f"tensor<{'x'.join(map(str, shape))}xf32>"


def window(stride: int) -> str:
    return f"{{dilations = dense<1> : vector<2xi64>, strides = dense<{stride}> : vector<2xi64>}}"


def random_network(seed: int) -> tuple[Network, int]:
    """With the size of its input. The seeds take turns: weights as resources, as arguments, and a convolution."""
    random = np.random.default_rng(seed)
    size = int(random.integers(3, 13))
    if seed % 3 == 2:
        network, size = Network((1, 1, 6, 6)), 36
        network.convolve(random.normal(0, 0.3, (2, 1, 3, 3)), random.normal(0, 0.1, 2))
        network.tanh(float(random.integers(3, 6)))
        network.pool()
        network.flatten()
    else:
        network = Network((size,) if seed % 3 else (1, size))
    for is_last in (False, True)[seed % 3 == 2 :]:
        outputs, inputs = int(random.choice([2, 4, 8])), network.shape[-1]
        layer = network.dense_of_arguments if seed % 3 == 1 else network.dense
        layer(
            random.normal(0, 1 / math.sqrt(inputs), (min(outputs, inputs), inputs)),
            random.normal(0, 0.2, min(outputs, inputs)),
        )
        if not is_last:
            network.tanh(float(random.integers(3, 6)))
            network.scale(float(random.uniform(0.3, 2)))
    return network, size
