"""Runs the passes of a heir-opt call in steps, with relin-opt between two of them."""

import contextlib
import io
import json
import math
import os
import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from relin_opt.heir import source as sources
from relin_opt.heir.bfv_scale import keep_scales_equal
from relin_opt.heir.buffers import undo_unsafe_reuses
from relin_opt.heir.call import Call, as_flags, expanded, name_of, option_of, with_option
from relin_opt.heir.parameters import LARGEST_PRIME_BITS, sizes_of, warn_if_insecure, write_parameters
from relin_opt.heir.tools import checked
from relin_opt.process import Error, captured, relin_opt, warn

SCHEME_PIPELINES = ("mlir-to-bgv", "mlir-to-bfv", "mlir-to-ckks", "torch-linalg-to-ckks")
BEFORE_THE_SLOT = ("secret-insert-mgmt-bgv", "secret-insert-mgmt-bfv", "secret-insert-mgmt-ckks")
REUSE_BUFFERS = ("scheme-to-lattigo", "lattigo-alloc-to-inplace")
CONFIGURE_OPENFHE = ("scheme-to-openfhe", "openfhe-configure-crypto-context")
MANUAL_SCALING = "scaling-technique-fixed-manual"
DOUBLE_SCALE = "before-mul-include-first-mul"
SPLIT_MARKER = "\n// -----\n"
BALANCER = "operation-balancer"
APPROXIMATION = "polynomial-approximation"
LAYOUTS = "layout-propagation"
# Lattigo's bootstrap needs a first prime this many bits above the scale, and is at its best with two more.
BOOTSTRAP_RATIO_BITS = 8
# HEIR's fastest programs come from these.
BEST_OPTIONS = {"greedy-modulus-switch-after-mul": "true", "greedy-level-budget": "40"}
STATED = b"ckks.schemeParam"
GENERATE = "generate-param-ckks"
GENERIC = "--mlir-print-op-generic"
# `--mlir-print-local-scope` would spell out the aliases, but it leaves out the blobs that hold a model's weights.
ONE_OP_TO_A_LINE = [GENERIC, "--mlir-print-unique-ssa-ids"]
SHOW_LOCATIONS = ("mlir-print-debuginfo", "mlir-use-nameloc-as-prefix")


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


def places_levels(options: Sequence[str]) -> bool:
    return has_flag(options, "--levels") or places_bootstraps(options)


def places_bootstraps(options: Sequence[str]) -> bool:
    return has_flag(options, "--max-depth") or has_flag(options, "--precision")


def warn_of_idle(options: Sequence[str]) -> None:
    """For a call in which relin-opt does not run."""
    if options:
        remedy = f"it runs in --{', --'.join(SCHEME_PIPELINES)}"
        warn(f"`--relin-opt={' '.join(options)}` has no effect: relin-opt does not run in this call", remedy)


def run(call: Call, passes: Sequence[str], flags: Sequence[str], text: bytes, step: str) -> bytes:
    once_each = dict.fromkeys([*call.every_step, *flags])
    return checked([*as_flags(passes), *once_each], text, step)


def between_steps(call: Call) -> Call:
    """The call for a step that another follows. If the output shows locations, each step has to hand them on. It does
    so in generic form, since heir-opt crashes on its own `secret.generic` with a location."""
    if not any(name_of(flag) in SHOW_LOCATIONS for flag in call.every_step + call.last_step):
        return call
    others = [flag for flag in call.every_step if name_of(flag) not in SHOW_LOCATIONS]
    return replace(call, every_step=[*others, "--mlir-print-debuginfo", GENERIC])


def splitting(call: Call) -> list[str]:
    """The flag that relin-opt needs if the input has several pieces."""
    return [flag for flag in call.every_step if name_of(flag) == "split-input-file"]


def missing_options(call: Call) -> dict[str, str]:
    """Those of HEIR's best that the user has not written."""
    return {option: value for option, value in BEST_OPTIONS.items() if not any(option in name for name in call.passes)}


def with_options(call: Call, options: Mapping[str, str]) -> Call:
    """For the CKKS pipeline."""
    passes = list(call.passes)
    for index, name in enumerate(passes):
        if name_of(name) in SCHEME_PIPELINES and name_of(name).endswith("ckks"):
            for option, value in options.items():
                passes[index] = with_option(passes[index], option, value)
    return replace(call, passes=passes)


def with_first_prime_for_bootstraps(steps: Steps, call: Call) -> Steps:
    """HEIR's default first prime is too small beside a large scale. One that the user has written stays."""
    index = end_of([GENERATE], steps.back) - 1
    if index < 0 or any("first-mod-bits" in name for name in call.passes):
        return steps
    sizes = sizes_of(steps.back[index])
    if sizes["--first-prime-bits"] >= sizes["--scale-bits"] + BOOTSTRAP_RATIO_BITS:
        return steps
    back = list(steps.back)
    back[index] = re.sub(r"first-mod-bits=\d+", f"first-mod-bits={LARGEST_PRIME_BITS}", back[index])
    return replace(steps, back=back)


def at_single_scale(steps: Steps, options: Sequence[str]) -> Steps:
    """A plaintext is added at the scale of the arguments, and a bootstrap gives only a single one."""
    if not steps.encrypts_at_double_scale():
        return steps
    flag = "--precision" if has_flag(options, "--precision") else "--max-depth"
    warn(f"`greedy-modulus-switch-before-first-mul` has no effect with `{flag}`", "leave it out")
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


def up_to_layouts(source: bytes, steps: Steps, call: Call, options: Sequence[str]) -> tuple[bytes, Steps, bool]:
    """For samples, which give the functions their domains. With the steps that are left, and whether HEIR has
    approximated anything."""
    names = list(map(name_of, steps.front))
    if APPROXIMATION not in names or LAYOUTS not in names:
        return source, steps, False
    first, end = names.index(APPROXIMATION), names.index(LAYOUTS)
    step = "before relin-opt"
    exact = sources.with_domains(run(call, steps.front[:first], [], source, step), options)
    approximated = run(call, steps.front[first:end], [], exact, step)
    functions = re.compile(rb"\b(?:math|math_ext)\.(?!fpowi)\w+|\barith\.(?:max|min)\w*f\b")
    is_changed = len(functions.findall(approximated)) < len(functions.findall(exact))
    return approximated, replace(steps, front=steps.front[end:]), is_changed


def front_half(source: bytes, steps: Steps, call: Call, options: Sequence[str]) -> bytes:
    """HEIR balances a tree by its number of leaves, whatever their depths. That can cost bootstraps, so `--max-depth`
    tries the passes after the layouts with and without that. The layouts take nearly all the time, and run once."""
    step = "before relin-opt"
    first = next((index for index, name in enumerate(steps.front) if name_of(name) == BALANCER), None)
    if first is None or not places_bootstraps(options):
        return run(call, steps.front, call.files, source, step)
    laid_out = run(call, steps.front[:first], call.files, source, step)
    rest = steps.front[first:]
    fronts = [run(call, rest, [], laid_out, step)]
    with contextlib.suppress(Error), contextlib.redirect_stderr(io.StringIO()):
        fronts.append(run(call, [name for name in rest if name_of(name) != BALANCER], [], laid_out, step))
    return min(fronts, key=planned_cost) if len(set(fronts)) > 1 else fronts[0]


def with_parameters_stated(front: bytes, steps: Steps) -> tuple[bytes, Steps]:
    """Moves a `parameter-file` into the module, where relin-opt sees it and keeps to it."""
    index = end_of([GENERATE], steps.back) - 1
    if index < 0 or option_of(steps.back[index], "parameter-file") is None or STATED in front:
        return front, steps
    empty = checked(as_flags([steps.back[index]]), b"module {}", "to read the `parameter-file`")
    attribute = re.search(STATED + rb" = #ckks\.scheme_param<[^>]*>", empty)
    if attribute is None:
        return front, steps
    # In custom form a module's attributes come first, and in generic form last.
    stated = re.sub(
        rb"^(module( @\S+)? attributes|\}\)) \{", rb"\g<0>" + attribute[0] + b", ", front, flags=re.MULTILINE
    )
    back = list(steps.back)
    back[index] = re.sub(r'parameter-file=("[^"]*"|[^ }]+)', "", back[index])
    return stated, replace(steps, back=back)


def given_parameters(front: bytes, steps: Steps, call: Call, options: Sequence[str]) -> list[str]:
    """relin-opt's flags for what the call settles. With `--precision`, HEIR's defaults settle nothing."""
    has_goal = has_flag(options, "--precision")
    if splitting(call):
        raise Error("`--samples` are for one program, so they do not go with `--split-input-file`")
    if b"backend.openfhe" in front:
        cause = "HEIR chooses the parameters of OpenFHE by itself"
        if has_goal:
            raise Error(f"`--precision` is for Lattigo here, since {cause}")
        warn(f"{cause}, so the parameters and the precision in the summary may not be its own", "use Lattigo")
    end = end_of([GENERATE], steps.back)
    sizes = sizes_of(steps.back[end - 1]) if end else {}
    names = {"--scale-bits": "scaling-mod-bits", "--first-prime-bits": "first-mod-bits"}
    is_written = {flag: any(name in word for word in call.passes) for flag, name in names.items()}
    flags = [f"{flag}={bits}" for flag, bits in sizes.items() if is_written[flag] or not has_goal]
    return flags + [f"--ring-dimension={call.ring_dimension}", "--insecure"] * bool(call.ring_dimension)


def versus_heir(front: bytes, steps: Steps, call: Call) -> list[str]:
    """relin-opt's flags for a summary that compares with HEIR alone. It is for one program, in a ring that is open, and
    only where HEIR alone gets as far as parameters and scales."""
    end = end_of([GENERATE], steps.back)
    if not end or call.ring_dimension or splitting(call) or b"backend.lattigo" not in front:
        return []
    if sources.quietly(as_flags(steps.back[: end + 1]), front) is None:
        return []
    sizes = sizes_of(steps.back[end - 1])
    added = [f"--heir-options={call.added_options}"] * bool(call.added_options)
    return [f"--heir-sizes={sizes['--first-prime-bits']}:{sizes['--scale-bits']}", *added]


def place(front: bytes, steps: Steps, call: Call, options: Sequence[str], goes_on: bool) -> tuple[bytes, Steps]:
    """Runs relin-opt, and tells it and the later steps what each has to know of the other."""
    flags = splitting(call)
    if goes_on and end_of(REUSE_BUFFERS, call.passes):
        flags.append("--safe-buffers")
    removes_bootstraps = places_bootstraps(options)
    if places_levels(options) or has_flag(options, "--samples"):
        front, steps = with_parameters_stated(front, steps)
    if places_levels(options):
        flags += versus_heir(front, steps, call)
    if removes_bootstraps:
        steps = with_first_prime_for_bootstraps(steps, call)
    if has_flag(options, "--samples"):
        flags += given_parameters(front, steps, call, options)
    if places_levels(options):
        flags.append(f"--argument-scale={'double' if steps.encrypts_at_double_scale() else 'single'}")
        # HEIR's bootstraps abort under manual scaling.
        if goes_on and (removes_bootstraps or b"mgmt.bootstrap" not in front):
            steps = replace(steps, rest=list(map(with_manual_scaling, steps.rest)))
    if any(re.search(rf"{MANUAL_SCALING}(?!=(false|0))", name) for name in steps.rest):
        flags.append("--manual-scaling")
    unsaid = [flag for flag in flags if not has_flag(options, flag.partition("=")[0])]
    return relin_opt(["-", *unsaid, *options], front), steps


def to_scheme(placed: bytes, back: Sequence[str], call: Call, options: Sequence[str]) -> bytes:
    """The rest of the scheme's pipeline. Parameters that the user has stated stay as they are."""
    step = "after relin-opt"
    end = end_of([GENERATE], back)
    is_open = end > 0 and option_of(back[end - 1], "parameter-file") is None and STATED not in placed
    is_for_lattigo = b"backend.lattigo" in placed or end_of(REUSE_BUFFERS, call.passes) > 0
    if call.ring_dimension and not (is_open and is_for_lattigo):
        warn("`--ring-dimension` has no effect", "it is for CKKS on Lattigo, where no parameters are stated")
    is_chosen = b"fhe.primes" in placed
    if not (is_open and is_for_lattigo and (is_chosen or call.ring_dimension or places_levels(options))):
        return run(call, back, [], placed, step)
    *before, generate = back[:end]
    with tempfile.TemporaryDirectory() as folder:
        # HEIR's choice of a ring takes no account of bootstrapping keys.
        if is_chosen or call.ring_dimension or places_bootstraps(options):
            path = Path(folder, "parameters.json")
            write_parameters(path, placed, generate, call.ring_dimension)
            generate = with_option(generate, "parameter-file", f'"{path}"')
        text = run(call, [*before, generate], [], placed, step)
    if is_chosen or places_levels(options):
        text = relin_opt(["order-primes", *splitting(call)], text)
    return run(call, back[end:], [], text, step)


def safe_for_lattigo(module: str, is_quiet: bool) -> str:
    if not is_quiet:
        warn_if_insecure(module)
    return keep_scales_equal(undo_unsafe_reuses(module))


def stops_at(options: Sequence[str], stop_after: str | None) -> str | None:
    """What relin-opt prints is the end of the call, unless it is IR."""
    if any(re.match(r"-o|--output\b", word) for word in options) or "-" in sources.values_of(options, "--report"):
        raise Error("relin-opt's output goes on to heir-opt: give `-o` to the call itself, and `--report` a file")
    if {"-h", "--help", "-V", "--version"} & set(options) or set(sources.values_of(options, "--emit")) - {
        "ir",
        "generic",
    }:
        return stop_after or "relin-opt"
    return stop_after


def marked_secret(source: bytes, call: Call, options: Sequence[str]) -> bytes:
    """torch-mlir marks no argument. Samples are for all of them, so all are taken to be secret."""
    text = run(call, [], call.files, source, "to read its input")
    if sources.has_secret(text):
        return text
    name = next(iter(sources.values_of(options, "--function")), None)
    warn(
        "no argument is marked secret, so all are taken to be", "write `{secret.secret}` after the type of each that is"
    )
    return run(call, [f"--secretize=function={name}" if name else "--secretize"], [], text, "to mark the arguments")


def compile_program(source: bytes, call: Call, options: Sequence[str], stop_after: str | None = None) -> bytes:
    """`source` stands in for stdin. `options` are relin-opt's."""
    if has_flag(options, "--precision"):
        added = missing_options(call)
        call = replace(with_options(call, added), added_options=" ".join(map("=".join, added.items())))
    last, call = call, between_steps(call)
    steps = Steps.of(call.passes)
    text, files, rest = source, call.files, call.passes
    if steps is None and stop_after:
        raise Error(f"--stop-after needs a slot for relin-opt: give one of --{', --'.join(SCHEME_PIPELINES)}")
    if steps is None:
        warn_of_idle(options)
    else:
        stop_after = stops_at(options, stop_after)
        steps = at_single_scale(steps, options) if places_bootstraps(options) else steps
        with contextlib.ExitStack() as stack:
            if has_flag(options, "--samples") and not splitting(call):
                source, call = marked_secret(source, call, options), replace(call, files=[])
                text, steps, is_approximated = up_to_layouts(source, steps, call, options)
                flags = stack.enter_context(sources.as_flags_of_relin_opt(source, text if is_approximated else None))
                options = [*options, *flags * (not has_flag(options, "--source"))]
            text = front_half(text, steps, call, options)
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
    return run(last, rest, [*files, *call.last_step], text, "in its last step")
