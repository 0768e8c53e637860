"""Lattigo, in a Go process that is sent one op at a time. That process holds the secret key too."""

import contextlib
import json
import os
import subprocess
import threading
import weakref
from collections.abc import Mapping, Sequence
from typing import Any

from relin_opt.process import Error, find
from relin_opt.runners.golang import MODULE
from relin_opt.runners.library import WAYS_TO_FIT, Handle, KeyPair, Parameters, Refused, centred
from relin_opt.runners.security import SECURE_BITS, SPECIAL_PRIME_BITS, special_primes

# How long to wait for the Go process to end. It may be in the middle of a bootstrap.
STOP_SECONDS = 1


def largest_ring(_: Parameters) -> int:
    return max(SECURE_BITS)


def primes_of(parameters: Parameters) -> tuple[Sequence[int], Sequence[int]]:
    """The bits of each prime of the chain, and of each special one."""
    if parameters.prime_bits:
        return parameters.prime_bits, parameters.special_prime_bits
    # Matching the scales of a sum is one more product with a plaintext in BFV and BGV.
    chain = [60, *[min(60, parameters.noise_bits() + parameters.modulus.bit_length())] * parameters.depth]
    return chain, [SPECIAL_PRIME_BITS] * special_primes(chain, parameters.ring_dimension)


def admit(parameters: Parameters, most_bits: Mapping[int, int]) -> None:
    ring = parameters.ring_dimension
    bits, most = sum(map(sum, primes_of(parameters))), most_bits.get(ring, 0)
    if bits > most and not parameters.insecure:
        raise Refused(f"its keys have {bits:,} bits, and N = {ring} allows {most:,}; {WAYS_TO_FIT}")
    if not parameters.batches:
        raise Refused(f"Lattigo needs a prime `modulus` that is 1 modulo {2 * ring}; use another, or SEAL")


def generate(parameters: Parameters, rotations: Sequence[int], _: int) -> KeyPair:
    library = Lattigo(parameters, rotations)
    return KeyPair(library, library)


class Remote:
    """A ciphertext in the Go process."""

    def __init__(self, number: int, dead: list[int]) -> None:
        self.number = number
        weakref.finalize(self, dead.append, number)


def stop(process: "subprocess.Popen[str]", owner: int) -> None:
    """It ends when its input does. A forked child leaves it to its parent."""
    if os.getpid() == owner:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=STOP_SECONDS)


class Lattigo:
    def __init__(self, parameters: Parameters, rotations: Sequence[int]) -> None:
        self.parameters = parameters
        self.dead: list[int] = []
        command = [find("go", "install Go 1.23 or later"), "run", "./probe", "serve"]
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, cwd=MODULE, stdin=pipe, stdout=pipe, stderr=pipe, text=True)
        self.owner = os.getpid()
        weakref.finalize(self, stop, self.process, self.owner)
        # Threads share the one pipe, so each holds it from its request to its reply.
        self.turn = threading.RLock()
        # A request that was interrupted leaves a reply that the next one would take for its own.
        self.awaits_reply = False
        chain, special = primes_of(parameters)
        reply = self.ask(
            Scheme=parameters.scheme,
            LogN=parameters.ring_dimension.bit_length() - 1,
            LogQ=chain,
            LogP=special,
            Modulus=parameters.modulus,
            ScaleBits=parameters.scale_bits,
            Rotations=list(rotations),
            Bootstraps=parameters.bootstraps,
        )
        self.version, self.chain = reply["Version"], reply["Primes"]

    def is_alive(self) -> bool:
        if os.getpid() != self.owner:
            return False
        with self.turn:
            return not self.awaits_reply and self.process.poll() is None

    def ask(self, **request: object) -> Any:  # noqa: ANN401
        process = self.process
        assert process.stdin and process.stdout and process.stderr
        with self.turn:
            if self.awaits_reply:
                raise Error(f"Lattigo stopped at {self.parameters}, in another thread's op: run again")
            self.awaits_reply = True
            try:
                print(json.dumps(request), file=process.stdin, flush=True)
                reply = process.stdout.readline()
            except BrokenPipeError:
                reply = ""
            if not reply:
                cause = process.stderr.read().strip()[:1000] or "it may have run out of memory"
                raise Error(f"Lattigo stopped at {self.parameters}: {cause}")
            self.awaits_reply = False
        return json.loads(reply)

    def op(self, name: str, *operands: Remote, **rest: object) -> Remote:
        numbers = [operand.number for operand in operands]
        with self.turn:
            freed = [self.dead.pop() for _ in range(len(self.dead))]
            return Remote(self.ask(Op=name, Operands=numbers, Free=freed, **rest)["Result"], self.dead)

    def primes(self) -> Sequence[int]:
        return list(self.chain[:0:-1])

    def encode(self, slots: Sequence[float], spent: int, power: int) -> Handle:
        """It is encoded with the op that takes it, whose scale it needs."""
        return list(slots) if self.parameters.scheme == "ckks" else centred(slots, self.parameters.modulus) * 2

    def encrypt(self, plain: Handle) -> Handle:
        return self.op("encrypt", Plain=plain)

    def add(self, a: Handle, b: Handle) -> Handle:
        return self.op("add", a, b)

    def sub(self, a: Handle, b: Handle) -> Handle:
        return self.op("sub", a, b)

    def mul(self, a: Handle, b: Handle) -> Handle:
        return self.op("mul", a, b)

    def square(self, a: Handle) -> Handle:
        return self.op("mul", a, a)

    def add_plain(self, a: Handle, plain: Handle) -> Handle:
        return self.op("add_plain", a, Plain=plain)

    def mul_plain(self, a: Handle, plain: Handle) -> Handle:
        return self.op("mul_plain", a, Plain=plain)

    def neg(self, a: Handle) -> Handle:
        return self.op("neg", a)

    def rotate(self, a: Handle, by: int) -> Handle:
        return self.op("rotate", a, By=by)

    def relin(self, a: Handle) -> Handle:
        return self.op("relin", a)

    def rescale(self, a: Handle) -> Handle:
        return self.op("rescale", a)

    def drop_levels(self, a: Handle, levels: int) -> Handle:
        return self.op("drop", a, By=levels) if levels else a

    def bootstrap(self, a: Handle) -> Handle:
        return self.op("bootstrap", a)

    def decrypt(self, a: Handle) -> Sequence[float]:
        return list(map(float, self.ask(Op="decrypt", Operands=[a.number])["Slots"]))

    def noise_budget(self, a: Handle) -> int | None:
        return None
