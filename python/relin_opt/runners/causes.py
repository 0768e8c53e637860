"""Warnings, which point at the user's own line."""

import inspect
import itertools
import traceback
import warnings
from collections.abc import Sequence

from relin_opt.runners import bands
from relin_opt.runners.bands import Band


def warn(message: str) -> None:
    """It points at the first caller outside this package."""
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    inside = itertools.takewhile(lambda frame: frame.f_globals.get("__name__", "").startswith("relin_opt."), frames)
    warnings.warn(message, stacklevel=1 + sum(1 for _ in inside))


def warn_of_odd(results: Sequence[Sequence[float]], ordinary: Sequence[Band]) -> None:
    """One warning, for the first result that is far from those of the samples."""
    for place, (result, band) in enumerate(zip(results, ordinary, strict=False), 1):
        if odd := bands.first_odd([band], result):
            cause = "the query may have left a series' domain, or a number may have wrapped round"
            warn(f"result {place} {odd}, so do not trust this answer: {cause}; optimize again, with samples like it")
            return
