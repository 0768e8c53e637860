"""Lattigo, in a Go process that is sent one op at a time.

The process that makes keys hands the secret one over at once, and forgets it. Each decryption brings it along.
"""

import base64
import contextlib
import functools
import json
import os
import subprocess
import tempfile
import threading
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from relin_opt.process import Error, find
from relin_opt.runners.golang import MODULE, go
from relin_opt.runners.library import Handle, KeyPair, Parameters, centred

# How long to wait for the Go process to end. It may be in the middle of a bootstrap.
STOP_SECONDS = 1
# Keys can take gigabytes, so they go through these files and not through the pipe.
KEY_FILES = ("public", "evaluation", "bootstrap")


def probe() -> list[str]:
    """The command that starts the Go process. From version 1.24 on Go keeps it built, and it starts ten times sooner
    without `go run`."""
    go_run = [find("go", "install Go 1.23 or later"), "run", "./probe"]
    return [built_probe()] if os.access(built_probe(), os.X_OK) else go_run


@functools.cache
def built_probe() -> str:
    # Go gives the path in its cache only once the file is there.
    go(["run", "-exec", "true", "./probe"])
    return go(["run", "-exec", "echo", "./probe"]).strip()


def generate(parameters: Parameters, rotations: Sequence[int], _: int) -> KeyPair:
    library = Lattigo(parameters, Rotations=list(rotations))
    return KeyPair(library, library.secret_from_bytes(base64.b64decode(library.ask(Op="hand_over")["Bytes"])))


def from_bytes(parameters: Parameters, parts: Sequence[bytes]) -> "Lattigo":
    with tempfile.TemporaryDirectory() as folder:
        for name, part in zip(KEY_FILES, parts, strict=False):
            Path(folder, name).write_bytes(part)
        return Lattigo(parameters, Folder=folder)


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
    def __init__(self, parameters: Parameters, **keys: object) -> None:
        """`keys` are the `Rotations` to make new ones for, or the `Folder` of old ones."""
        self.parameters = parameters
        self.dead: list[int] = []
        command = [*probe(), "serve"]
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, cwd=MODULE, stdin=pipe, stdout=pipe, stderr=pipe, text=True)
        self.owner = os.getpid()
        weakref.finalize(self, stop, self.process, self.owner)
        # Threads share the one pipe, so each holds it from its request to its reply.
        self.turn = threading.RLock()
        # A request that was interrupted leaves a reply that the next one would take for its own.
        self.awaits_reply = False
        reply = self.ask(
            Scheme=parameters.scheme,
            LogN=parameters.ring_dimension.bit_length() - 1,
            LogQ=parameters.prime_bits,
            LogP=parameters.special_prime_bits,
            Modulus=parameters.modulus,
            ScaleBits=parameters.scale_bits,
            Bootstraps=parameters.bootstraps,
            **keys,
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
        if os.getpid() != self.owner:
            raise Error("keys for Lattigo do not survive a fork: make or load them in the child process")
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
        answer = json.loads(reply)
        if "Refusal" in answer:
            raise RuntimeError(answer["Refusal"])
        return answer

    def op(self, name: str, *operands: Remote, **rest: object) -> Remote:
        numbers = [operand.number for operand in operands]
        with self.turn:
            freed = [self.dead.pop() for _ in range(len(self.dead))]
            return Remote(self.ask(Op=name, Operands=numbers, Free=freed, **rest)["Result"], self.dead)

    def to_bytes(self) -> list[bytes]:
        with tempfile.TemporaryDirectory() as folder:
            self.ask(Op="save", Folder=folder)
            return [path.read_bytes() for name in KEY_FILES if (path := Path(folder, name)).exists()]

    def secret_from_bytes(self, data: bytes) -> "LattigoSecret":
        return LattigoSecret(self, data)

    def ciphertext_to_bytes(self, a: Handle) -> bytes:
        return base64.b64decode(self.ask(Op="write", Operands=[a.number])["Bytes"])

    def ciphertext_from_bytes(self, data: bytes) -> Handle:
        return self.op("read", Bytes=base64.b64encode(data).decode())

    def is_fresh(self, a: Handle) -> bool:
        return bool(self.ask(Op="is_fresh", Operands=[a.number])["Fresh"])

    def primes(self) -> Sequence[int]:
        return list(self.chain)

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


class LattigoSecret:
    def __init__(self, library: Lattigo, key: bytes) -> None:
        self.library, self.key = library, base64.b64encode(key).decode()

    def to_bytes(self) -> bytes:
        return base64.b64decode(self.key)

    def decrypt(self, a: Handle) -> Sequence[float]:
        return list(map(float, self.library.ask(Op="decrypt", Operands=[a.number], Bytes=self.key)["Slots"]))

    def noise_budget(self, a: Handle) -> int | None:
        return None
