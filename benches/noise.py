"""BFV and BGV: whether the noise model holds, and what its parameters and switches gain.

noise.py random [TARGET...]      1,000 random programs over the six targets
noise.py speed                   five programs on SEAL
noise.py aes BRISTOL-FOLDER      plans AES-128, and runs its first rounds
"""

import importlib
import math
import statistics
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import relin_opt
from exact_programs import TARGETS, outcome
from relin_opt.process import Error, captured
from relin_opt.runners.connect import connect
from relin_opt.runners.fit import Call
from relin_opt.runners.library import Parameters
from relin_opt.runners.rehearsal import Rehearsal, Script
from rows import Row, print_header, print_row

PROGRAMS = 1000
TIMINGS = 3
# The products in a row in one round of the Bristol circuit for AES.
AES_ROUND_DEPTH = 6
AES_ROUNDS = (1, 2)


def random_programs(targets: Sequence[str]) -> None:
    print_header(["target", "programs", "wrong", "refused", "predicted above real", "more than 8 + 2 a level below"])
    for target in targets:
        outcomes, refused = [], 0
        place = TARGETS.index(target)
        for seed in range(place * PROGRAMS // len(TARGETS), (place + 1) * PROGRAMS // len(TARGETS)):
            try:
                outcomes.append(outcome(seed, target))
            except (Error, UserWarning) as error:
                print(f"{target}, seed {seed}: {error}", file=sys.stderr)
                refused += 1
        gaps = [
            (own.real - own.predicted, own.depth)
            for own in outcomes
            if own.real is not None and own.predicted is not None
        ]
        above, below = sum(gap < 0 for gap, _ in gaps), sum(gap > 8 + 2 * depth for gap, depth in gaps)
        of_gaps = [f"{count} of {len(gaps)}" if gaps else "" for count in (above, below)]
        print_row([target, *map(str, [len(outcomes), sum(not own.is_right for own in outcomes), refused]), *of_gaps])


def look_up(*bits: Any) -> Any:  # noqa: ANN401
    """One of 32 rows of a table, by the encrypted bits of its number."""
    table = np.random.default_rng(0).integers(0, 65537, (2 ** len(bits), 64))
    selectors = [1 - bits[0], bits[0]]
    for bit in bits[1:]:
        chosen = [selector * bit for selector in selectors]
        selectors = [selector - own for selector, own in zip(selectors, chosen, strict=True)] + chosen
    return sum(selector * row.tolist() for selector, row in zip(selectors, table, strict=True))


def programs() -> dict[str, Callable[[], str]]:
    def generated(kind: str) -> str:
        return captured(["gen", *kind.split()], b"")[0].decode()

    return {
        "equality": lambda: relin_opt.trace(lambda x, y: 1 - (x - y) ** 65536, slots=64),
        "membership": lambda: relin_opt.trace(lambda x: math.prod(x - 100 - item for item in range(16)), slots=64),
        "look-up": lambda: relin_opt.trace(look_up, 5, slots=64),
        "network": lambda: generated("network --layers=2,3,8,1"),
        "S-box": lambda: generated("sbox"),
    }


def with_default_modulus(text: bytes) -> Rehearsal:
    """A relin after each product, with SEAL's own primes, in the smallest ring that decrypts rightly."""
    seal = importlib.import_module("seal")
    eager = captured(["--target=seal-bfv", "--strategy=eager"], text)[0]
    call = Call(eager, ["--seed=1"])
    own = Script(call, ["--target=seal-bfv"]).interface
    depth, modulus = own["levels"], own["parameters"]["modulus"]
    for ring in (4096, 8192, 16384, 32768):
        *chain, special = (prime.bit_count() for prime in seal.CoeffModulus.BFVDefault(ring))
        # No product takes fewer bits than this, so such a ring is not tried.
        if sum(chain) < depth * math.log2(ring * modulus / 8):
            continue
        parameters = Parameters(
            "seal-bfv", ring, depth, modulus, prime_bits=tuple(chain), special_prime_bits=(special,)
        )
        rehearsal = Rehearsal.under(connect(parameters, own["rotations"]), call)
        if rehearsal.outcome().correct:
            return rehearsal
    sys.exit("no ring of SEAL's holds the eager program")


def planned(text: bytes, *flags: str) -> Rehearsal:
    plan = captured(["--target=seal-bfv", "--levels", *flags], text)[0]
    script = Script(Call(plan, ["--seed=1"]), ["--target=seal-bfv"])
    rehearsal = Rehearsal(script.keys(), script)
    if not rehearsal.outcome().correct:
        sys.exit("a plan does not decrypt correctly")
    return rehearsal


def compared(name: str, text: bytes, timings: int) -> Row:
    rehearsals = {"eager": with_default_modulus(text), "--levels": planned(text)}
    rehearsals["--levels --regroup"] = planned(text, "--regroup")
    times = {variant: [rehearsal.evaluator.seconds] for variant, rehearsal in rehearsals.items()}
    for _ in range(timings - 1):
        for variant, rehearsal in rehearsals.items():
            times[variant].append(rehearsal.seconds())
    row = Row(name, "BFV on SEAL", {variant: 1e3 * min(own) for variant, own in times.items()})
    rings = [rehearsal.parameters.ring_dimension.bit_length() - 1 for rehearsal in rehearsals.values()]
    print_row([name, *(f"{time:,.0f} ms, 2^{ring}" for time, ring in zip(row.measured.values(), rings, strict=True))])
    return row


def speed() -> list[Row]:
    print_header(["program", "eager, with SEAL's modulus", "`--levels`", "and `--regroup`"])
    rows = [compared(name, text().encode(), TIMINGS) for name, text in programs().items()]
    for variant in ("--levels", "--levels --regroup"):
        gain = statistics.geometric_mean(row.baseline() / row.measured[variant] for row in rows)
        print(f"`{variant}` is {gain:.2f} times as fast, in the geometric mean")
    return rows


def first_rounds(circuit: bytes, rounds: int) -> bytes:
    """The ops up to the depth of so many rounds. It returns each value that a deeper op would take."""
    head, *lines = captured(["gen", "bristol", "-"], circuit)[0].decode().splitlines()
    depths: dict[str, int] = {}
    kept = []
    results: dict[str, None] = {}
    for line in (line for line in lines if " = " in line):
        name, _, op, *operands = line.replace(",", "").split()
        depths[name] = max(depths.get(operand, 0) for operand in operands) + (op == "fhe.mul")
        if depths[name] <= rounds * AES_ROUND_DEPTH:
            kept.append(line)
        else:
            results |= {own: None for own in operands if 0 < depths.get(own, 0) <= rounds * AES_ROUND_DEPTH}
    signature = (
        f"{head.partition(' -> ')[0]} -> ({', '.join(['!fhe.ct<2>'] * len(results))}) attributes {{fhe.modulus = 2}}"
    )
    return "\n".join([f"{signature} {{", *kept, f"return {', '.join(results)}", "}"]).encode()


def aes(folder: str) -> None:
    circuit = Path(folder, "aes_128.txt").read_bytes()
    for target in ("seal-bfv", "seal-bgv", "openfhe-bfv", "openfhe-bgv"):
        start = time.perf_counter()
        try:
            summary = captured([f"--target={target}", "--levels"], circuit)[1]
        except Error as error:
            summary = str(error)
        print(f"{target}, planned in {time.perf_counter() - start:.1f} s: {summary}", flush=True)
    print_header(["rounds", "eager, with SEAL's modulus", "`--levels`", "and `--regroup`"])
    for rounds in AES_ROUNDS:
        compared(str(rounds), first_rounds(circuit, rounds), 1)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    part, *rest = sys.argv[1:]
    if part == "random":
        random_programs(rest or TARGETS)
    elif part == "aes":
        aes(*rest)
    else:
        speed()
