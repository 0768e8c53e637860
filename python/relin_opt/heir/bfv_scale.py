"""Keeps every scale of Lattigo's BFV at 1, as HEIR assumes when it chooses parameters.

There a product's scale is that of its operands divided by `-Q` modulo `t`. A sum of unequal scales multiplies both
sides to match them, which adds noise that HEIR has left no room for. With `Q = -1` modulo `t`, no scale ever changes.
One or two primes are exchanged for others of the same size, so security and speed stay as they were.
"""

import math
import re
from collections.abc import Iterator

from relin_opt.process import warn
from relin_opt.runners.primes import is_prime

PARAMETERS = re.compile(r"(logN = (\d+), Q = \[)([\d, ]+)(\], P = \[([\d, ]+)\], plaintextModulus = (\d+))")
TRIES = 200_000


def just_below(old: int, residue: int, stride: int) -> range:
    """The numbers with this residue that are within a thousandth of the old one."""
    return range(old - (old - residue) % stride, old - old // 1000, -stride)[:TRIES]


def last_factors(old: int, others: int, order: int, modulus: int) -> Iterator[int]:
    """Numbers for the place of `old`. Each is 1 modulo the order, for the NTT, and makes the product -1 modulo t."""
    if math.gcd(order * others, modulus) == 1:
        residue = -pow(others, -1, modulus) % modulus
        least = 1 + order * ((residue - 1) * pow(order, -1, modulus) % modulus)
        yield from just_below(old, least, order * modulus)


def balanced(primes: list[int], taken: list[int], ring_dimension: int, modulus: int) -> list[int] | None:
    """Few numbers near a prime have a given residue modulo a large t. Each new second prime gives another residue."""
    order = 2 * ring_dimension
    first, *rest = sorted(primes, reverse=True)
    second = rest[0] if rest else 1
    unchanged = math.prod(rest[1:])
    for new_second in just_below(second, 1, order) if rest else [second]:
        for new_first in last_factors(first, unchanged * new_second, order, modulus):
            exchanged = [{first: new_first, second: new_second}.get(prime, prime) for prime in primes]
            are_distinct = len({*exchanged, *taken}) == len(primes) + len(taken)
            if not all(map(is_prime, set(exchanged) - {new_first})):
                break
            if are_distinct and is_prime(new_first):
                return exchanged
    return None


def keep_scales_equal(generic: str) -> str:
    """The IR is heir-opt's generic form of one module."""

    def rewrite(found: re.Match[str]) -> str:
        head, log_n, primes, tail, special, modulus = found.groups()
        numbers, taken = ([int(word) for word in words.split(",")] for words in (primes, special))
        exchanged = balanced(numbers, taken, 1 << int(log_n), int(modulus))
        if exchanged is None:
            warn(
                f"a sum of products may decrypt to garbage: no primes keep Lattigo's BFV scales equal modulo {modulus}",
                "use a smaller `plaintext-modulus`, larger primes by `bfv-mod-bits`, or BGV",
            )
        return head + ", ".join(map(str, exchanged or numbers)) + tail

    return PARAMETERS.sub(rewrite, generic) if re.search(r"\bscheme\.bfv\b", generic) else generic
