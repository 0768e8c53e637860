"""Keeps every scale of Lattigo's BFV at 1, as HEIR assumes when it chooses parameters.

There a product's scale is that of its operands divided by `-Q` modulo `t`. A sum of unequal scales multiplies both
sides to match them, which adds noise that HEIR has left no room for. With `Q = -1` modulo `t`, no scale ever changes.
One prime is exchanged for another of the same size, so security and speed stay as they were.
"""

import math
import re

PARAMETERS = re.compile(r"(logN = (\d+), Q = \[)([\d, ]+)(\], P = \[([\d, ]+)\], plaintextModulus = (\d+))")
# Miller and Rabin's test is exact below 2^64 with these.
WITNESSES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)
TRIES = 10_000


def is_prime(number: int) -> bool:
    """For an odd number above the witnesses."""
    twos = ((number - 1) & (1 - number)).bit_length() - 1
    odd = (number - 1) >> twos

    def passes(witness: int) -> bool:
        return pow(witness, odd, number) == 1 or any(pow(witness, odd << i, number) == number - 1 for i in range(twos))

    return all(map(passes, WITNESSES))


def balanced(primes: list[int], taken: list[int], ring_dimension: int, modulus: int) -> list[int]:
    """The primes with the largest one replaced; as they are if no prime within a thousandth of it will do."""
    old = max(primes)
    others = math.prod(primes) // old
    if math.gcd(2 * ring_dimension * others, modulus) != 1:
        return primes
    # The new prime is 1 modulo 2N, for the NTT, and has this residue modulo t.
    residue = -pow(others, -1, modulus) % modulus
    least = 1 + 2 * ring_dimension * ((residue - 1) * pow(2 * ring_dimension, -1, modulus) % modulus)
    stride = 2 * ring_dimension * modulus
    candidates = range(old - (old - least) % stride, old - old // 1000, -stride)[:TRIES]
    new = next((q for q in candidates if q == old or (q not in primes + taken and is_prime(q))), old)
    return [new if prime == old else prime for prime in primes]


def keep_scales_equal(generic: str) -> str:
    """The IR is heir-opt's generic form of one module."""

    def rewrite(found: re.Match[str]) -> str:
        head, log_n, primes, tail, special, modulus = found.groups()
        numbers, taken = ([int(word) for word in words.split(",")] for words in (primes, special))
        return head + ", ".join(map(str, balanced(numbers, taken, 1 << int(log_n), int(modulus)))) + tail

    return PARAMETERS.sub(rewrite, generic) if re.search(r"\bscheme\.bfv\b", generic) else generic
