"""`relin-opt-heir`: HEIR's pipeline with relin-opt in it."""

from relin_opt.heir.command import main

__all__ = ["main"]
