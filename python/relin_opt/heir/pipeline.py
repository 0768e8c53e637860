"""Runs the passes of a heir-opt call in steps, with relin-opt between two of them."""

import contextlib
import io
import json
import math
import os
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from relin_opt.heir.bfv_scale import keep_scales_equal
from relin_opt.heir.buffers import undo_unsafe_reuses
from relin_opt.heir.call import Call, as_flags, expanded, name_of, option_of, with_option
from relin_opt.heir.parameters import warn_if_insecure, write_parameters
from relin_opt.heir.tools import checked
from relin_opt.process import Error, captured, relin_opt, warn

SCHEME_PIPELINES = ("mlir-to-bgv", "mlir-to-bfv", "mlir-to-ckks", "torch-linalg-to-ckks")
BEFORE_THE_SLOT = ("secret-insert-mgmt-bgv", "secret-insert-mgmt-bfv", "secret-insert-mgmt-ckks")
REUSE_BUFFERS = ("scheme-to-lattigo", "lattigo-alloc-to-inplace")
CONFIGURE_OPENFHE = ("scheme-to-openfhe", "openfhe-configure-crypto-context")
MANUAL_SCALING = "scaling-technique-fixed-manual"
DOUBLE_SCALE = "before-mul-include-first-mul"
SPLIT_MARKER = "\n// -----\n"
ONE_OP_TO_A_LINE = ["--mlir-print-op-generic", "--mlir-print-local-scope", "--mlir-print-unique-ssa-ids"]


@dataclass(frozen=True)
class Steps:
    """The passes before relin-opt, those of the same pipeline after it, and what the call has after that."""

    front: list[str]
    back: list[str]
    rest: list[str]

    def encrypts_at_double_scale(self) -> bool:
        return any(option_of(name, DOUBLE_SCALE) == "true" for name in self.back)

    @staticmethod
    def of(passes: list[str]) -> "Steps | None":
        """`None` if the passes have no slot for relin-opt."""
        end = end_of(SCHEME_PIPELINES, passes)
        if end == 0:
            return None
        single = [name for name in expanded(*passes[:end]) if name_of(name) != "optimize-relinearization"]
        slot = end_of(BEFORE_THE_SLOT, single)
        if slot == 0:
            warn("this pipeline has no slot for relin-opt, so HEIR places the relins", "use HEIR's greedy management")
            return None
        return Steps(single[:slot], single[slot:], passes[end:])


def end_of(names: Sequence[str], passes: Sequence[str]) -> int:
    """How many passes there are up to the last with one of these names."""
    return max((index + 1 for index, name in enumerate(passes) if name_of(name) in names), default=0)


def to_lattigo(passes: Sequence[str]) -> list[str]:
    single = []
    for name in expanded(*passes):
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
    return with_option(name, MANUAL_SCALING, "true")


def has_flag(options: Sequence[str], flag: str) -> bool:
    return any(option.partition("=")[0] == flag for option in options)


def warn_of_idle(options: Sequence[str]) -> None:
    """For a call in which relin-opt does not run."""
    if options:
        remedy = f"it runs in --{', --'.join(SCHEME_PIPELINES)}"
        warn(f"`--relin-opt={' '.join(options)}` has no effect: relin-opt does not run in this call", remedy)


def run(call: Call, passes: Sequence[str], flags: Sequence[str], text: bytes, step: str) -> bytes:
    return checked([*as_flags(passes), *call.every_step, *flags], text, step)


def at_single_scale(steps: Steps) -> Steps:
    """A plaintext is added at the scale of the arguments, and a bootstrap gives only a single one."""
    if not steps.encrypts_at_double_scale():
        return steps
    warn("`greedy-modulus-switch-before-first-mul` has no effect with `--max-depth`", "leave it out")
    front, back = (
        [name.replace(f"{DOUBLE_SCALE}=true", f"{DOUBLE_SCALE}=false") for name in half]
        for half in (steps.front, steps.back)
    )
    return Steps(front, back, steps.rest)


def planned_cost(front: bytes) -> float:
    """With as many levels as it takes."""
    try:
        figures, _ = captured(["--max-depth=1000", "--target=lattigo-ckks", "--report=-", "-o", os.devnull], front)
    except Error:
        return math.inf
    return float(json.loads(figures)["cost"])


def front_half(source: bytes, steps: Steps, call: Call, options: Sequence[str]) -> bytes:
    """HEIR balances a tree by its number of leaves, whatever their depths. That can cost bootstraps."""
    fronts = [run(call, steps.front, call.files, source, "before relin-opt")]
    if has_flag(options, "--max-depth"):
        unbalanced = [name for name in steps.front if name_of(name) != "operation-balancer"]
        with contextlib.suppress(Error), contextlib.redirect_stderr(io.StringIO()):
            fronts.append(run(call, unbalanced, call.files, source, "before relin-opt"))
    return min(fronts, key=planned_cost) if len(set(fronts)) > 1 else fronts[0]


def place(front: bytes, steps: Steps, call: Call, options: Sequence[str], goes_on: bool) -> tuple[bytes, Steps]:
    """Runs relin-opt, and tells it and the later steps what each has to know of the other."""
    flags = [flag for flag in call.every_step if name_of(flag) == "split-input-file"]
    if goes_on and end_of(REUSE_BUFFERS, call.passes):
        flags.append("--safe-buffers")
    removes_bootstraps = has_flag(options, "--max-depth")
    if has_flag(options, "--levels") or removes_bootstraps:
        flags.append(f"--argument-scale={'double' if steps.encrypts_at_double_scale() else 'single'}")
        # HEIR's bootstraps abort under manual scaling.
        if goes_on and (removes_bootstraps or b"mgmt.bootstrap" not in front):
            steps = replace(steps, rest=list(map(with_manual_scaling, steps.rest)))
    if any(re.search(rf"{MANUAL_SCALING}(?!=(false|0))", name) for name in steps.rest):
        flags.append("--manual-scaling")
    unsaid = [flag for flag in flags if not has_flag(options, flag.partition("=")[0])]
    return relin_opt(["-", *unsaid, *options], front), steps


def to_scheme(placed: bytes, back: Sequence[str], call: Call, options: Sequence[str]) -> bytes:
    """The rest of the scheme's pipeline. HEIR's choice of a ring takes no account of bootstrapping keys."""
    index = end_of(["generate-param-ckks"], back) - 1
    is_open = index >= 0 and option_of(back[index], "parameter-file") is None
    is_for_lattigo = b"backend.lattigo" in placed or end_of(REUSE_BUFFERS, call.passes) > 0
    if call.ring_dimension and not (is_open and is_for_lattigo):
        warn("`--ring-dimension` has no effect", "it is for CKKS on Lattigo, with no `parameter-file`")
    if not (is_open and is_for_lattigo and (call.ring_dimension or has_flag(options, "--max-depth"))):
        return run(call, back, [], placed, "after relin-opt")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "parameters.json")
        write_parameters(path, placed, back[index], call.ring_dimension)
        chosen = with_option(back[index], "parameter-file", f'"{path}"')
        return run(call, [*back[:index], chosen, *back[index + 1 :]], [], placed, "after relin-opt")


def safe_for_lattigo(module: str, is_quiet: bool) -> str:
    if not is_quiet:
        warn_if_insecure(module)
    return keep_scales_equal(undo_unsafe_reuses(module))


def compile_program(source: bytes, call: Call, options: Sequence[str], stop_after: str | None = None) -> bytes:
    """`source` stands in for stdin. `options` are relin-opt's."""
    steps = Steps.of(call.passes)
    text, files, rest = source, call.files, call.passes
    if steps is None and stop_after:
        raise Error(f"--stop-after needs a slot for relin-opt: give one of --{', --'.join(SCHEME_PIPELINES)}")
    if steps is None:
        warn_of_idle(options)
    else:
        steps = at_single_scale(steps) if has_flag(options, "--max-depth") else steps
        text = front_half(source, steps, call, options)
        if stop_after == "front":
            return text
        text, steps = place(text, steps, call, options, not stop_after)
        if stop_after == "relin-opt":
            return text
        text = to_scheme(text, steps.back, call, options)
        files, rest = [], steps.rest
    if end := end_of(REUSE_BUFFERS, rest):
        text = run(call, to_lattigo(rest[:end]), [*files, *ONE_OP_TO_A_LINE], text, "on the way to Lattigo")
        is_quiet = has_flag(options, "--quiet") or has_flag(options, "-q")
        modules = text.decode().split(SPLIT_MARKER)
        text = SPLIT_MARKER.join(safe_for_lattigo(module, is_quiet) for module in modules).encode()
        files, rest = [], rest[end:]
    return run(call, rest, [*files, *call.last_step], text, "in its last step")
