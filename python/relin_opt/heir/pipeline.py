"""Runs the passes of a heir-opt call in steps, with relin-opt between two of them."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace

from relin_opt.heir.bfv_scale import keep_scales_equal
from relin_opt.heir.buffers import undo_unsafe_reuses
from relin_opt.heir.call import Call, as_flags, expanded, name_of
from relin_opt.heir.tools import checked
from relin_opt.process import Error, relin_opt

SCHEME_PIPELINES = ("mlir-to-bgv", "mlir-to-bfv", "mlir-to-ckks", "torch-linalg-to-ckks")
BEFORE_THE_SLOT = ("secret-insert-mgmt-bgv", "secret-insert-mgmt-bfv", "secret-insert-mgmt-ckks")
REUSE_BUFFERS = ("scheme-to-lattigo", "lattigo-alloc-to-inplace")
CONFIGURE_OPENFHE = ("scheme-to-openfhe", "openfhe-configure-crypto-context")
MANUAL_SCALING = "scaling-technique-fixed-manual"
SPLIT_MARKER = "\n// -----\n"
ONE_OP_TO_A_LINE = ["--mlir-print-op-generic", "--mlir-print-local-scope", "--mlir-print-unique-ssa-ids"]


@dataclass(frozen=True)
class Steps:
    """The passes before relin-opt, those of the same pipeline after it, and what the call has after that."""

    front: list[str]
    back: list[str]
    rest: list[str]

    @staticmethod
    def of(passes: list[str]) -> "Steps | None":
        """`None` if the passes have no slot for relin-opt."""
        end = end_of(SCHEME_PIPELINES, passes)
        if end == 0:
            return None
        single = [name for name in expanded(passes[:end]) if name_of(name) != "optimize-relinearization"]
        slot = end_of(BEFORE_THE_SLOT, single)
        if slot == 0:
            print("warning: this pipeline has no slot for relin-opt, so HEIR places the relins", file=sys.stderr)
            return None
        return Steps(single[:slot], single[slot:], passes[end:])


def end_of(names: Sequence[str], passes: Sequence[str]) -> int:
    """How many passes there are up to the last with one of these names."""
    return max((index + 1 for index, name in enumerate(passes) if name_of(name) in names), default=0)


def to_lattigo(passes: Sequence[str]) -> list[str]:
    single = []
    for name in expanded(passes):
        # Equal ops have to be merged before they get buffers, and not after.
        if name == "lattigo-alloc-to-inplace":
            single += ["canonicalize", "cse"]
        # This one cannot be asked for by name, and it has no ops to convert.
        if name != "convert-bufferization-to-memref":
            single.append(name)
    return single


def with_manual_scaling(name: str) -> str:
    """By default OpenFHE rescales by itself, and takes no notice of the program's rescales and drops."""
    if name_of(name) not in CONFIGURE_OPENFHE or MANUAL_SCALING in name:
        return name
    if name.startswith("-"):
        return f"{name}{' ' if '=' in name else '='}{MANUAL_SCALING}=true"
    return f"{name_of(name)}{{{name.partition('{')[2].removesuffix('}')} {MANUAL_SCALING}=true}}"


def compile_program(source: bytes, call: Call, options: Sequence[str], stop_after: str | None = None) -> bytes:
    """`source` stands in for stdin. `options` are relin-opt's."""
    steps = Steps.of(call.passes)
    reuses_buffers = end_of(REUSE_BUFFERS, call.passes) > 0

    def run(passes: Sequence[str], flags: Sequence[str], text: bytes, step: str) -> bytes:
        return checked([*as_flags(passes), *call.every_step, *flags], text, step)

    if steps is None and stop_after:
        raise Error(f"--stop-after needs a slot for relin-opt: give one of --{', --'.join(SCHEME_PIPELINES)}")
    text, files, rest = source, call.files, call.passes
    if steps is not None:
        text = run(steps.front, files, text, "before relin-opt")
        if stop_after == "front":
            return text
        split = [flag for flag in call.every_step if name_of(flag) == "split-input-file"]
        repaired = ["--safe-buffers"] if reuses_buffers and not stop_after else []
        if "--levels" in options and not stop_after:
            steps = replace(steps, rest=list(map(with_manual_scaling, steps.rest)))
        is_manual = any(re.search(rf"{MANUAL_SCALING}(?!=(false|0))", name) for name in steps.rest)
        text = relin_opt(["-", *split, *repaired, *(["--manual-scaling"] if is_manual else []), *options], text)
        if stop_after == "relin-opt":
            return text
        text = run(steps.back, [], text, "after relin-opt")
        files, rest = [], steps.rest
    if reuses_buffers:
        end = end_of(REUSE_BUFFERS, rest)
        text = run(to_lattigo(rest[:end]), [*files, *ONE_OP_TO_A_LINE], text, "on the way to Lattigo")
        modules = text.decode().split(SPLIT_MARKER)
        text = SPLIT_MARKER.join(keep_scales_equal(undo_unsafe_reuses(module)) for module in modules).encode()
        files, rest = [], rest[end:]
    return run(rest, [*files, *call.last_step], text, "in its last step")
