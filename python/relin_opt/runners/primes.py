"""The primes of a modulus chain."""

import itertools
from collections.abc import Iterator

# Miller and Rabin's test is exact below 2^64 with these.
WITNESSES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


def is_prime(number: int) -> bool:
    if number <= WITNESSES[-1] or number % 2 == 0:
        return number in WITNESSES
    twos = ((number - 1) & (1 - number)).bit_length() - 1
    odd = (number - 1) >> twos

    def passes(witness: int) -> bool:
        return pow(witness, odd, number) == 1 or any(pow(witness, odd << i, number) == number - 1 for i in range(twos))

    return all(map(passes, WITNESSES))


def primes_near(number: int, ring_dimension: int) -> Iterator[int]:
    """Those that the ring's NTT can use, from below and from above in turn, so that their errors cancel."""
    stride = 2 * ring_dimension
    middle = number - (number - 1) % stride
    below = filter(is_prime, range(middle, max(number // 2, WITNESSES[-1]), -stride))
    above = filter(is_prime, range(middle + stride, 2 * number, stride))
    return itertools.chain.from_iterable(zip(below, above, strict=False))
