"""What OpenFHE keeps for the whole process: its random stream, its pool of threads, and its tables of keys."""

import os
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import ModuleType
from typing import TypeVar

from relin_opt.process import Error

T = TypeVar("T")


def with_fresh_seed(call: Callable[..., T], *arguments: object) -> T:
    """For each call that draws random numbers.

    OpenFHE seeds one stream for each thread, when that first draws. A forked child would go on with its parent's, and
    make the same keys and masks as its siblings. The binding cannot reseed, but a new thread has a new stream.
    """
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(call, *arguments).result()


class ThreadPool:
    """OpenMP's threads do not survive a fork, and a child would wait for them for ever. So we ask for one thread."""

    def __init__(self) -> None:
        # The process that may have started more.
        self.owner: int | None = None
        self.is_set = False

    def limit(self) -> None:
        """Before each import. OpenMP reads its setting once, when it is loaded."""
        if not self.is_set:
            if "openfhe" not in sys.modules:
                os.environ.setdefault("OMP_NUM_THREADS", "1")
            self.owner = None if os.environ.get("OMP_NUM_THREADS") == "1" else os.getpid()
            self.is_set = True
        self.refuse_child()

    def refuse_child(self) -> None:
        if self.owner not in (None, os.getpid()):
            raise Error(
                "OpenFHE would hang in this forked worker, since its parent ran it on several threads: "
                "set OMP_NUM_THREADS=1 before `openfhe` is imported, or start the workers by `spawn`"
            )


class Claim:
    """The keys of one tag stay in the tables for as long as this lives."""


class KeyTables:
    """The binding can only empty the tables whole. So to free one set of keys, the others are taken out and put back,
    and no op may look for its key meanwhile."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.claims: weakref.WeakValueDictionary[str, Claim] = weakref.WeakValueDictionary()
        # The tags whose last claim is gone, each with the library.
        self.dropped: list[tuple[str, ModuleType]] = []
        os.register_at_fork(
            before=self.lock.acquire, after_in_parent=self.lock.release, after_in_child=self.lock.release
        )

    @contextmanager
    def in_use(self) -> Iterator[None]:
        try:
            with self.lock:
                yield
        finally:
            self.free_if_idle()

    def claim(self, tag: str, openfhe: ModuleType) -> Claim:
        """Call it while the tables are in use."""
        claim = self.claims.get(tag)
        if claim is None:
            claim = self.claims[tag] = Claim()
            weakref.finalize(claim, self.drop, tag, openfhe).atexit = False
        return claim

    def drop(self, tag: str, openfhe: ModuleType) -> None:
        self.dropped.append((tag, openfhe))
        self.free_if_idle()

    def free_if_idle(self) -> None:
        """A finalizer can run anywhere, also under the lock, so it never waits. Whoever holds the lock frees later."""
        while self.dropped and self.lock.acquire(blocking=False):
            try:
                if self.dropped:
                    self.free(*self.dropped.pop())
            finally:
                self.lock.release()

    def free(self, tag: str, openfhe: ModuleType) -> None:
        if tag in self.claims:
            return
        tables = openfhe.CryptoContext
        relin_keys, rotation_keys = tables.GetAllEvalMultKeys(), tables.GetAllEvalAutomorphismKeys()
        relin_keys.pop(tag, None)
        rotation_keys.pop(tag, None)
        openfhe.ClearEvalMultKeys()
        tables.ClearEvalAutomorphismKeys()
        for other, keys in relin_keys.items():
            tables.InsertEvalMultKey(keys, other)
        for other, keys in rotation_keys.items():
            tables.InsertEvalAutomorphismKey(keys, other)
        # It keeps each context too, with its tables for bootstraps.
        if not relin_keys and not rotation_keys and not self.claims:
            openfhe.ReleaseAllContexts()


THREAD_POOL = ThreadPool()
KEY_TABLES = KeyTables()
