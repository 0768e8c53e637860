"""The true scales of CKKS. A rescale divides by a prime that is a few millionths off a power of two.

Taking the prime for that power costs a bit for each squaring that follows. So each ciphertext has a *drift*: its true
scale over the power of two. Each level has one exact drift, chosen so that a square of it, rescaled, has that of the
next level. Plaintexts are encoded to fit, and decryption divides by it.
"""

import math

from relin_opt.runners.library import Library

# Each round at least halves the distance from the fixed point.
ROUNDS = 60


class Scales:
    def __init__(self, library: Library) -> None:
        parameters = library.parameters
        primes = library.primes() if parameters.scheme == "ckks" else []
        self.ratios: list[float] = [prime / 2**parameters.scale_bits for prime in primes[: parameters.depth]]
        # A bootstrap keeps the drift, so the first level gets that of the last.
        self.singles: list[float] = [1.0]
        for _ in range(ROUNDS):
            self.singles = self.singles[:1]
            for ratio in reversed(self.ratios):
                self.singles.insert(0, math.sqrt(self.singles[0] * ratio))

    def ratio(self, spent: int) -> float:
        """What the next rescale divides the drift by."""
        return self.ratios[spent] if spent < len(self.ratios) else 1

    def exact(self, spent: int, power: int) -> float:
        if not self.ratios:
            return 1
        last = min(spent + power - 1, len(self.ratios))
        return self.singles[last] * math.prod(self.ratios[spent:last])
