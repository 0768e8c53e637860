"""Large `fhe` programs whose shapes strain different parts of the pass."""

import subprocess
from collections.abc import Callable, Iterable


def function(body: Iterable[str], result: str, name: str = "f") -> str:
    ops = "".join(f"  {op}\n" for op in body)
    return f"func.func @{name}(%a: !fhe.ct, %b: !fhe.ct) -> !fhe.ct<2> {{\n{ops}  return {result}\n}}\n"


def random_dag(ops: int) -> str:
    """Operands come from anywhere before, so nothing is local."""
    command = ["relin-opt", "gen", "random", f"--ops={ops}", f"--window={ops}", "--products=30"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def long_chain(ops: int) -> str:
    """Each op takes the one before it, and one in a thousand is a product."""
    steps = (f"%{i} = fhe.{'add' if i % 1000 else 'mul'} %{i - 1}, %b" for i in range(1, ops))
    return function(["%0 = fhe.mul %a, %b", *steps], f"%{ops - 1}")


def wide_sum(ops: int) -> str:
    """Half the ops are products, and the others add them up."""
    terms = ops // 2
    steps = (op for i in range(1, terms) for op in (f"%p{i} = fhe.mul %a, %b", f"%s{i} = fhe.add %s{i - 1}, %p{i}"))
    return function(["%s0 = fhe.mul %a, %b", *steps], f"%s{terms - 1}")


def many_uses(ops: int) -> str:
    """One product is used by a tenth of the ops."""
    body = ["%hub = fhe.mul %a, %b", "%0 = fhe.square %a"]
    for i in range(1, ops - 1):
        kinds = {0: f"add %{i - 1}, %hub", 3: f"rotate %{i - 1} by 1", 6: f"mul %{i - 1}, %a"}
        body.append(f"%{i} = fhe.{kinds.get(i % 10, f'add %{i - 1}, %b')}")
    return function(body, f"%{ops - 2}")


def small_functions(ops: int) -> str:
    """A hundred ops to a function."""
    body = ["%0 = fhe.mul %a, %b"]
    body += [f"%{i} = fhe.{'add' if i % 3 else 'mul'} %{i - 1}, %{i // 2}" for i in range(1, 100)]
    return "".join(function(body, "%99", f"f{index}") for index in range(ops // 100))


def badly_grouped(ops: int) -> str:
    """Every thirteen ops have a common factor and a dependent sum, so that `--regroup` has work everywhere."""
    body = ["%r0 = fhe.neg %a"]
    for i in range(1, ops // 13 + 1):
        x = f"%r{i - 1}"
        body += [f"%p{i} = fhe.mul {x}, %a", f"%q{i} = fhe.mul {x}, %b", f"%s{i} = fhe.add %p{i}, %q{i}"]
        body += [f"%t{i} = fhe.rotate %s{i} by 1", f"%xx{i} = fhe.square {x}", f"%ss{i} = fhe.square %s{i}"]
        body += [f"%tt{i} = fhe.square %t{i}", f"%u{i} = fhe.sub %xx{i}, %ss{i}", f"%v{i} = fhe.sub %tt{i}, %ss{i}"]
        body += [f"%w{i} = fhe.sub %xx{i}, %tt{i}", f"%y{i} = fhe.mul %u{i}, %v{i}", f"%z{i} = fhe.square %w{i}"]
        body += [f"%r{i} = fhe.add %y{i}, %z{i}"]
    return function(body, f"%r{ops // 13}")


SHAPES: dict[str, Callable[[int], str]] = {
    "random DAG": random_dag,
    "long chain": long_chain,
    "wide sum": wide_sum,
    "one value, many uses": many_uses,
    "small functions": small_functions,
    "badly grouped": badly_grouped,
}


def narrow_dag(ops: int) -> str:
    command = ["relin-opt", "gen", "random", f"--ops={ops}", "--window=12", "--products=30"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def side_by_side(ops: int) -> str:
    """A tenth as many values as ops are live at once, and each outgrows the depth."""
    width = ops // 10
    body = ["%p0 = fhe.mul %a, %b", *(f"%p{i} = fhe.square %p{i - 1}" for i in range(1, 5))]
    body += [f"%x0_{i} = fhe.rotate %p4 by {i + 1}" for i in range(width)]
    for j in range(8):
        body += [f"%x{j + 1}_{i} = fhe.mul %x{j}_{i}, %x{j}_{(i + 1) % width}" for i in range(width)]
    body += ["%s0 = fhe.neg %x8_0", *(f"%s{i} = fhe.add %s{i - 1}, %x8_{i}" for i in range(1, width))]
    return function(body, f"%s{width - 1}")


# For `--max-depth`.
DEEP_SHAPES: dict[str, Callable[[int], str]] = {
    "narrow random DAG": narrow_dag,
    "badly grouped": badly_grouped,
    "side by side": side_by_side,
}
