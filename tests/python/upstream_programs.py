"""Seeded random programs over the upstream dialects, spelt in ways that MLIR's printer does not use.

In a template of `upstream_ops.txt`, `{s}`, `{v}`, `{m}`, `{i}` and `{b}` are a scalar, a vector, a matrix, an index
and a boolean that exist; `{r}` is the result, and `{t}` a prefix for other new names. `{S}`, `{V}` and `{M}` are the
first three's types. `{mul(a, b)}` is a product of scalars, and `{body(x)}` is more ops, which may use `x` and end in
`{last}`.
"""

import random
import re
from pathlib import Path

BLOCKS = [
    block.strip().split("\n", 1) for block in Path(__file__).with_name("upstream_ops.txt").read_text().split("\n\n")[1:]
]
TEMPLATES = [(head[0], text, head.endswith("heir")) for head, text in BLOCKS]
CHOICES = {
    "bounds": [
        "0 to 0x20", "-0x2 to 7 step 0x3", "0 to affine_map<() -> (2 * 3 + 9 mod 4)>()", "0 to %n", "%c1 to %c5",
        "max affine_map<() -> (1, 2)>() to min affine_map<()[a] -> (a ceildiv 2, 9)>()[%c5]", "0 to #twice()[%c5]",
    ],
    "byte": ["0", "100", "200", "0xF0", "-100", "- 100"],
    "sign": ["", "unsigned "],
}  # fmt: skip


class Builder:
    def __init__(self, seed: int, is_heir: bool) -> None:
        self.draw, self.is_heir, self.count = random.Random(seed), is_heir, 0
        scalar = "i16" if is_heir else "!fhe.ct<2>"
        self.types = {"S": scalar, "V": f"tensor<4x{scalar}>", "M": f"tensor<2x4x{scalar}>"}

    def arithmetic(self, op: str, operands: str) -> str:
        scalar = self.types["S"]
        if self.is_heir:
            return f"arith.{op}i {operands} : i16"
        return f'"fhe.{op}"({operands}) : ({scalar}, {scalar}) -> {scalar}'

    def ops(self, scope: dict[str, list[str]], how_many: int, depth: int) -> str:
        return "\n".join(self.op(scope, depth) for _ in range(how_many))

    def op(self, scope: dict[str, list[str]], depth: int) -> str:
        templates = [(kind, text) for kind, text, needs_heir in TEMPLATES if self.is_heir or not needs_heir]
        kind, text = self.draw.choice([entry for entry in templates if depth < 2 or "{body" not in entry[1]])
        self.count += 1
        result = f"%r{self.count}"
        fixed = {**self.types, "r": result, "t": f"%t{self.count}"}
        options = {**CHOICES, **{key: values[-3:] for key, values in scope.items()}}
        text = re.sub(r"\{([SVMrt])\}", lambda found: fixed[found[1]], text)
        text = re.sub(r"\{([svmib]|bounds|byte|sign)\}", lambda found: self.draw.choice(options[found[1]]), text)
        text = re.sub(r"\{(mul|add)\((.*?)\)\}", lambda found: self.arithmetic(found[1], found[2]), text)
        if found := re.search(r"\{body\((.*?)\)\}", text):
            inner = {key: list(values) for key, values in scope.items()}
            inner["s"] += found[1].split()
            body = self.ops(inner, self.draw.randint(1, 3), depth + 1)
            text = text.replace("{last}", inner["s"][-1]).replace(found[0], body)
        scope[kind].append(result)
        return text


def upstream_program(seed: int, is_heir: bool) -> str:
    """HEIR's IR, or the `fhe` dialect with its own ops in generic form."""
    builder = Builder(seed, is_heir)
    scalar, vector, matrix = types = list(builder.types.values())
    scope = {"s": ["%s"], "v": ["%v"], "m": ["%m"], "i": ["%c5", "%n"], "b": ["%flag"]}
    body = builder.ops(scope, 10, 0)
    results, listed = ", ".join(scope[kind][-1] for kind in "svm"), ", ".join(types)
    parameters = f"%s: {scalar}, %v: {vector}, %m: {matrix}"
    if is_heir:
        secrets = [f"!secret.secret<{ty}>" for ty in types]
        inner, parameters = parameters, ", ".join(f"%in{index}: {ty}" for index, ty in enumerate(secrets))
        body = f"%out:0x3 = secret.generic({parameters}) attrs = {{note = 0x1}} {{\n^body({inner}):\n{body}\n"
        body += f"secret.yield {results} : {listed}\n}} -> ({', '.join(secrets)})"
        results, listed = "%out#0, %out#1, %out#2", ", ".join(secrets)
    return f"""#twice = affine_map<()[a] -> (a + a)>
func.func private @outside({scalar}) -> {scalar}
func.func private @"\\68elper"(%x: {scalar}) -> {scalar} {{
%y = {builder.arithmetic("mul", "%x, %x")}
return %y : {scalar}
}}
func.func private @apply(%f: ({scalar}) -> {scalar}, %x: {scalar}) -> {scalar} {{
%y = func.call_indirect %f(%x) : ({scalar}) -> {scalar}
cf.br ^next(%y : {scalar})
^next(%z: {scalar}):
return %z : {scalar}
}}
func.func @main({parameters}, %n: index, %flag: i1, %square: tensor<4x4xi16>, %point: tensor<i16>) -> ({listed}) {{
%c0 = arith.constant 0 : index
%c1 = arith.constant 1 : index
%c5 = arith.constant 5 : index
{body}
return {results} : {listed}
}}
"""
