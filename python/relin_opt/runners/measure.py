"""Times a library's ops at each level and length, and writes them as a target file."""

import json
import math
import platform
import random
import re
import statistics
import time
from collections.abc import Callable
from pathlib import Path

from relin_opt.process import Error, relin_opt
from relin_opt.runners import ckks, openfhe
from relin_opt.runners.connect import connect
from relin_opt.runners.golang import go
from relin_opt.runners.library import LATTIGO, Handle, Library, Parameters
from relin_opt.runners.measure_depth import bootstrap_prices, secure_depths

# Above this, the pass takes the price to grow with the number of primes.
DEEPEST_BOOTSTRAP = 16
# For each op, its time on operands of length 2 and what one more unit of length adds, in microseconds.
Prices = dict[str, tuple[int, int]]


def processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.machine()


def medians(ops: dict[str, Callable[[], Handle]], repeats: int) -> dict[str, float]:
    """The ops take turns, so that none runs with its operands in the cache, as none does in a program."""
    times: dict[str, list[float]] = {name: [] for name in ops}
    for _ in range(repeats + 1):
        for name, op in ops.items():
            start = time.perf_counter()
            result = op()
            times[name].append((time.perf_counter() - start) * 1e6)
            del result
    return {name: statistics.median(samples[1:]) for name, samples in times.items()}


def prices_at(library: Library, spent: int, repeats: int) -> Prices:
    parameters = library.parameters
    slots = [float(random.Random(slot).randint(1, 9)) for slot in range(parameters.ring_dimension // 2)]
    # Times do not depend on the scale. SEAL checks that it fits the modulus, and 2^0 always does.
    power = 0 if parameters.target == "seal-ckks" else 1
    plain = library.encode(slots, spent, power)
    a, b = (library.drop_levels(library.encrypt(library.encode(slots, 0, power)), spent) for _ in range(2))
    long, other = library.mul(a, b), library.mul(b, a)
    ops: dict[str, Callable[[], Handle]] = {
        "mul": lambda: library.mul(a, b),
        "relin": lambda: library.relin(long),
        "square": lambda: library.square(a),
        "add": lambda: library.add(a, b),
        "mul+": lambda: library.mul(long, b),
        "add+": lambda: library.add(long, other),
        "rotate": lambda: library.rotate(a, 1),
        "neg": lambda: library.neg(b),
        "add_plain": lambda: library.add_plain(a, plain),
        "square++": lambda: library.square(other),
        "mul_plain": lambda: library.mul_plain(b, plain),
        "neg+": lambda: library.neg(long),
    }
    if parameters.target != "openfhe-bfv":
        squared = library.encode(slots, spent, 2 * power)
        ops["add_plain+"] = lambda: library.add_plain(other, squared)
        ops["mul_plain+"] = lambda: library.mul_plain(long, plain)
    if parameters.scheme != "bfv" and spent < parameters.depth:
        fit = library.mul_plain(a, library.encode(slots, spent, 1))
        ops["rescale"] = lambda: library.rescale(fit)
    elif parameters.target == "seal-bfv" and len(parameters.prime_bits) > 1:
        ops |= {"rescale": lambda: library.rescale(a), "rescale+": lambda: library.rescale(long)}
    return prices_from(medians(ops, repeats))


def prices_from(times: dict[str, float]) -> Prices:
    """Each `+` after an op's name stands for one more unit of length."""
    prices = {}
    for name in (name for name in times if "+" not in name):
        longer = [(times[name + "+" * units] - times[name]) / units for units in (1, 2) if name + "+" * units in times]
        prices[name] = (round(max(times[name], 0)), round(max([0.0, *longer])))
    return prices


def measure_levels(parameters: Parameters, repeats: int) -> tuple[str, list[Prices]]:
    """The library's version, and its prices from the last level up. BFV stays at one level."""
    if parameters.target in LATTIGO:
        flags = {
            "scheme": parameters.scheme,
            "log-n": parameters.ring_dimension.bit_length() - 1,
            "depth": parameters.depth,
            "modulus": parameters.modulus,
            "scale-bits": parameters.scale_bits,
            "repeats": repeats,
        }
        levels = json.loads(go(["run", "./probe", *(f"-{flag}={value}" for flag, value in flags.items()), "costs"]))
        version = go(["list", "-m", "-f", "{{.Version}}", "github.com/tuneinsight/lattigo/v6"]).strip()
        return f"Lattigo {version}", [prices_from(times) for times in levels]
    library = connect(parameters, rotations=[1]).library
    spent = [0] if parameters.scheme == "bfv" else range(parameters.depth, -1, -1)
    return library.version, [prices_at(library, rescales, repeats) for rescales in spent]


def target_file(parameters: Parameters, name: str, repeats: int, bootstraps: bool = False) -> str:
    """The rules of the built-in target, with costs measured here."""
    version, tables = measure_levels(parameters, repeats)
    source = f"{version}, {parameters}; median of {repeats}, one thread of {processor()}"
    depths = secure_depths(parameters) if parameters.scheme == "ckks" else {}
    rest = ""
    if bootstraps and "secure_depth_with_bootstraps" not in depths:
        raise Error(f"{parameters.target} has no bootstrap to measure: leave `--bootstraps` out")
    if bootstraps:
        prices, method = bootstrap_prices(
            parameters, min(depths["secure_depth_with_bootstraps"] + 1, DEEPEST_BOOTSTRAP)
        )
        source, rest = f"{source}; {method}", f"bootstrap.base = {prices}\n"
    rules, costs = as_target_file(parameters, name, source, tables).split("\n[costs]")
    rules = re.sub(r"secure_depth.*\n", "", rules) + "".join(f"{key} = {depth}\n" for key, depth in depths.items())
    return f"{rules}\n[costs]{costs}{rest}"


def measured_at(parameters: Parameters) -> list[str]:
    """What lets the prices follow other parameters."""
    primes = parameters.depth + 1
    special = digit = 1
    if parameters.target == "lattigo-ckks":
        # The probe sets its chains up as HEIR does.
        special = digit = max(2, math.ceil((55 + parameters.depth * parameters.scale_bits) / 180))
    elif parameters.target == "lattigo-bfv":
        primes = math.ceil(35 * primes / 60)
        special = digit = max(2, math.ceil(primes / 3))
    elif parameters.scheme == "ckks":
        chosen = ckks.usual(parameters, parameters.depth)
        special, digit = len(chosen.special_prime_bits), math.ceil(len(chosen.prime_bits) / chosen.digits)
    elif parameters.target == "openfhe-bfv":
        primes = math.ceil(int(openfhe.context_of(parameters, 3).GetElementParams().GetModulus()).bit_length() / 60)
    elif not parameters.target.startswith("seal"):
        special = digit = max(2, math.ceil(primes / 3))
    keys = {"ring_dimension": parameters.ring_dimension, "special_primes": special, "digit_primes": digit}
    keys |= {"primes": primes} if parameters.scheme == "bfv" else {}
    return [f"{key} = {number}" for key, number in keys.items()]


def as_target_file(parameters: Parameters, name: str, source: str, tables: list[Prices]) -> str:
    def column(op: str, part: int) -> str:
        costs = [table.get(op, (0, 0))[part] for table in tables]
        return str(costs if len(costs) > 1 else costs[0])

    rules = relin_opt(["targets", parameters.target]).decode().split("[costs]")[0]
    lines = ["[costs]", 'unit = "microseconds"', f"source = {json.dumps(source)}", *measured_at(parameters)]
    lines.append(f"relin = {column('relin', 0)}")
    for op in sorted(set(tables[-1]) - {"relin"}):
        lines.append(f"{op if '.' in op else f'{op}.base'} = {column(op, 0)}")
        if any(table.get(op, (0, 0))[1] for table in tables):
            lines.append(f"{op}.step = {column(op, 1)}")
    return rules.replace(f'name = "{parameters.target}"', f"name = {json.dumps(name)}") + "\n".join(lines) + "\n"
