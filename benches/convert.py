"""A trace as a program for each peer: HEIR's input, and EVA's plan as `fhe` IR."""

import importlib
import operator
import re
from typing import Any

from relin_opt.runners.trace import Step, Trace

BINARY = {"add": operator.add, "sub": operator.sub, "mul": operator.mul}
# EVA rescales by 60 bits. With a scale of that size, each of its rescales takes off one scale, as ours do.
EVA_SCALE_BITS = 60


def arguments_of(trace: Trace) -> list[Step]:
    return [step for step in trace.steps if step["op"] == "ciphertext"]


def for_heir(trace: Trace) -> bytes:
    """The function `@f`, for a trace of plain arithmetic whose plaintexts are single numbers."""
    ty = f"tensor<{trace.slots}xf32>"
    parameters, lines = [], []
    for index, step in enumerate(trace.steps):
        match step:
            case {"op": "ciphertext"}:
                parameters.append(f"%v{index}: {ty} {{secret.secret}}")
            case {"op": "plaintext", "value": [number]}:
                lines.append(f"%v{index} = arith.constant dense<{number:e}> : {ty}")
            case {"op": "rotate", "a": a, "by": by}:
                lines.append(f"%by{index} = arith.constant {by} : index")
                lines.append(f"%v{index} = tensor_ext.rotate %v{a}, %by{index} : {ty}, index")
            case {"op": "square", "a": a}:
                lines.append(f"%v{index} = arith.mulf %v{a}, %v{a} : {ty}")
            case {"op": op, "a": a, "b": b}:
                lines.append(f"%v{index} = arith.{op}f %v{a}, %v{b} : {ty}")
            case _:
                raise ValueError(f"HEIR's input has no {step}")
    types = ", ".join([ty] * len(trace.outputs))
    lines.append(f"return {', '.join(f'%v{output}' for output in trace.outputs)} : {types}")
    body = "".join(f"  {line}\n" for line in lines)
    return f"func.func @f({', '.join(parameters)}) -> ({types}) {{\n{body}}}\n".encode()


def by_eva(trace: Trace) -> bytes:
    """What EVA compiles the trace to. Its graph has no numbers, so those of the plaintexts are looked up apart."""
    return as_fhe(compiled_by_eva(trace, EVA_SCALE_BITS, 10)[0].to_DOT())


def compiled_by_eva(trace: Trace, scale_bits: int, room_bits: int) -> Any:  # noqa: ANN401
    """Its program, its parameters and its signature."""
    eva, ckks = importlib.import_module("eva"), importlib.import_module("eva.ckks")
    program = eva.EvaProgram("f", vec_size=trace.slots)
    values: list[Any] = []
    with program:
        for index, step in enumerate(trace.steps):
            match step:
                case {"op": "ciphertext"}:
                    values.append(eva.Input(f"x{index}"))
                case {"op": "plaintext", "value": [number]}:
                    values.append(number)
                case {"op": "rotate", "a": a, "by": by}:
                    values.append(values[a] << by)
                case {"op": "square", "a": a}:
                    values.append(values[a] * values[a])
                case {"op": op, "a": a, "b": b}:
                    values.append(BINARY[op](values[a], values[b]))
        for index, output in enumerate(trace.outputs):
            eva.Output(f"r{index}", values[output])
    program.set_input_scales(scale_bits)
    program.set_output_ranges(room_bits)
    return ckks.CKKSCompiler({"warn_vec_size": "false"}).compile(program)


def as_fhe(dot: str) -> bytes:
    """Every constant is 0.5: the plan is priced and timed, but its result means nothing."""
    labels = dict(re.findall(r'^(t\d+) \[label="([^"]*)"', dot, re.MULTILINE))
    operands: dict[str, dict[int, str]] = {term: {} for term in labels}
    for source, term, slot in re.findall(r'^(t\d+) -> (t\d+) \[label="(\d+)"', dot, re.MULTILINE):
        operands[term][int(slot)] = f"%{source}"
    spellings = {
        "Add": "add {0}, {1}",
        "Sub": "sub {0}, {1}",
        "Mul": "mul {0}, {1}",
        "Negate": "neg {0}",
        "Rescale": "rescale {0}",
        "Relinearize": "relin {0} to 2",
        "ModSwitch": "drop {0} by 1",
        "RotateLeftConst": "rotate {0} by {by}",
        "Encode": "constant 0.5",
        "Constant": "constant 0.5",
    }
    parameters, lines, results = [], [], []
    for term, label in labels.items():
        kind, _, by = label.removesuffix(")").partition("(")
        taken = [name for _, name in sorted(operands[term].items())]
        if kind.startswith("Input"):
            # EVA has an input encrypted further down, where we drop it.
            levels = re.findall(rf'^{term}_EncodeAtLevelAttribute .*"level=([1-9]\d*)"', dot, re.MULTILINE)
            parameters.append(f"%{term}{'_top' if levels else ''}: !fhe.ct<2>")
            lines += [f"  %{term} = fhe.drop %{term}_top by {level}\n" for level in levels]
        elif kind == "Output":
            results += taken
        else:
            lines.append(f"  %{term} = fhe.{spellings[kind].format(*taken, by=by)}\n")
    head = f"func.func @f({', '.join(parameters)}) -> ({', '.join(['!fhe.ct'] * len(results))})"
    return f"{head} {{\n{''.join(lines)}  return {', '.join(results)}\n}}\n".encode()
