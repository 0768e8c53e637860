"""Shows on a terminal how far a long run is."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

PATIENCE_SECONDS = 1


def show(line: str) -> None:
    """In place of the last one."""
    if sys.stderr.isatty():
        print(f"\r\033[K{line}", end="", file=sys.stderr, flush=True)


@contextmanager
def status(line: str) -> Iterator[None]:
    show(line)
    try:
        yield
    finally:
        show("")


class Progress:
    def __init__(self, ops: int, bootstraps: int) -> None:
        self.ops, self.bootstraps, self.bootstrapped = ops, bootstraps, 0
        self.started = time.monotonic()

    def begin(self, index: int, is_bootstrap: bool) -> None:
        self.bootstrapped += is_bootstrap
        seconds = time.monotonic() - self.started
        if seconds > PATIENCE_SECONDS or is_bootstrap:
            of_bootstraps = f", bootstrap {self.bootstrapped} of {self.bootstraps}" * (self.bootstrapped > 0)
            show(f"op {index + 1:,} of {self.ops:,}{of_bootstraps}, {seconds:.0f} s")
