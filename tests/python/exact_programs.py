"""Random programs for BFV and BGV, with sums over slots, long values and large constants."""

import itertools
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import relin_opt
from relin_opt.api.messages import Answer

TARGETS = [f"{library}-{scheme}" for library in ("seal", "openfhe", "lattigo") for scheme in ("bfv", "bgv")]
MODULI = [65537, 786433, 1032193, 269221889, 4293918721, 549760663553]
Step = Callable[[Any, Any], Any]


@dataclass(frozen=True)
class Outcome:
    is_right: bool
    # The multiplicative depth.
    depth: int
    # The noise budget in bits: by the model if the levels were placed, and on the library.
    predicted: int | None
    real: int


def random_step(random: np.random.Generator, slots: int, modulus: int) -> tuple[Step, int]:
    """With the depth that it adds. A product with a large constant counts as a level."""
    constant, weights = int(random.integers(-modulus // 2, modulus // 2)), random.integers(0, modulus, slots).tolist()
    small, signed = -int(random.integers(1, 4)), random.integers(-3, 4, slots).tolist()
    doublings = int(random.integers(1, 12))

    def doubled(a: Any, _: Any) -> Any:
        for _ in range(doublings):
            a = a + a
        return a

    steps: list[tuple[Step, int]] = [
        (lambda a, b: a + b, 0),
        (lambda a, b: 7 - a - b * 3, 0),
        (doubled, 0),
        (lambda a, b: a * b, 1),
        (lambda a, _: a * a, 1),
        (lambda a, b: a * b + b * b - a, 1),
        (lambda a, _: a * constant + constant, 1),
        (lambda a, b: a * weights + b, 1),
        (lambda a, _: small * a + small, 1),
        (lambda a, b: (a * signed + signed) * small - b, 2),
        (lambda a, b: np.sum(a) + b, 1),
        (lambda a, b: np.roll(a, 1) - b, 0),
    ]
    return steps[int(random.integers(len(steps)))]


def outcome(seed: int, target: str) -> Outcome:
    """Through a client and a server. Every other seed has its levels placed. It raises if the program is refused."""
    random = np.random.default_rng(seed)
    slots, modulus = int(random.choice([2, 8, 64, 512])), int(random.choice(MODULI, p=[0.5, 0.15, 0.1, 0.1, 0.1, 0.05]))
    # OpenFHE's BGV has no modulus above 32 bits.
    modulus = min(modulus, MODULI[-2]) if target == "openfhe-bgv" else modulus
    depths = [0, 0]
    steps: list[tuple[Step, int, int]] = []
    while len(steps) < 2 + seed % 5:
        a, b = len(depths) - 1 - int(random.integers(2)), int(random.integers(len(depths)))
        step, levels = random_step(random, slots, modulus)
        if max(depths[a], depths[b]) + levels <= 4:
            steps.append((step, a, b))
            depths.append(max(depths[a], depths[b]) + levels)

    def function(x: Any, y: Any) -> Any:
        known = [x, y]
        for step, a, b in steps:
            known.append(step(known[a], known[b]))
        return known[-1]

    flags: dict[str, Any] = {"levels": True, "modulus": modulus, "regroup": seed % 3 == 0} if seed % 2 else {}
    flags |= {"max_length": 4} if target.startswith("openfhe") and seed % 4 < 2 else {}
    arguments = random.integers(0, modulus, (2, slots)).astype(object)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        program = relin_opt.optimize(relin_opt.trace(function, slots=slots), target=target, **flags)
        keys = program.keys(modulus=modulus)
    answer = program.evaluate(keys.public, keys.public.encrypt(*(row.tolist() for row in arguments)))
    try:
        is_right = keys.decrypt(answer) == [(function(*arguments) % modulus).tolist()]
    except relin_opt.Error:
        is_right = False
    return Outcome(is_right, depths[-1], program.report["precision"], real_budget(keys, answer))


def real_budget(keys: relin_opt.Keys, answer: Answer) -> int:
    """Where the library does not say: how often the ciphertext can be doubled."""
    library, secret = keys.public._library, keys._secret
    handle, modulus = keys.public._open(answer.items[0]).handle, library.parameters.modulus
    budget = secret.noise_budget(handle)
    if budget is not None:
        return budget
    wanted = [int(number) % modulus for number in secret.decrypt(handle)]
    for doublings in itertools.count():
        handle, wanted = library.add(handle, handle), [2 * number % modulus for number in wanted]
        if [int(number) % modulus for number in secret.decrypt(handle)] != wanted:
            return doublings
    raise AssertionError
