"""Seeded random inputs for HEIR that vary what a fault can hide behind: options, magnitudes, depths and loops."""

from random_programs import ARITHMETIC, Builder, Case, Value, rotated
from relin_opt.heir.program import HeirProgram

SCHEMES = ["ckks", "ckks", "bgv", "ckks", "ckks", "bfv"]
SMALL_RING = 512
FOR_ALL = ["use-public-key=false", "enable-split-preprocessing=false", "unroll-fhe-kernel-loops=true"]
WHEN_TO_RESCALE = ["", "greedy-modulus-switch-after-mul=true", "greedy-modulus-switch-before-first-mul=true"]
FOR_SCHEME = {
    "ckks": ["first-mod-bits=60", "scaling-mod-bits=50 first-mod-bits=58", "scaling-mod-bits=40"],
    "bgv": ["plaintext-modulus=786433", "encryption-technique-extended=true"],
    "bfv": ["plaintext-modulus=786433", "plaintext-modulus=4295294977", "bfv-mod-bits=50"],
}


class Varied(Builder):
    def __init__(self, seed: int) -> None:
        super().__init__(seed, SCHEMES[seed % len(SCHEMES)], badly_grouped=seed % 5 == 0)
        self.theme = self.draw.choice(["large", "large", "deep", "deep", "iterated"]) if self.is_real else "modular"
        if self.theme == "large":
            self.largest, self.magnitudes = 100_000, [1, 1, 48, 16]
        elif self.is_real:
            # A bootstrap needs values near [-1, 1].
            self.largest, self.deepest, self.badly_grouped = 1.5, 12, False
            self.kind, self.size, self.type = "rotations", 8, "tensor<8xf32>"

    def bootstraps(self) -> bool:
        return self.theme in ("deep", "iterated")

    def options(self) -> str:
        drawn = [option for option in FOR_ALL if self.draw.random() < 0.15]
        if self.scheme != "bfv":
            # With any other setting, stock HEIR seldom gets a bootstrap right.
            drawn += self.draw.choices(WHEN_TO_RESCALE, [1, 4, 1] if self.bootstraps() else [2, 1, 2])
        if self.draw.random() < 0.3:
            drawn.append(self.draw.choice(FOR_SCHEME[self.scheme]))
        if self.bootstraps():
            drawn.append(f"greedy-level-budget={self.draw.randint(3, 6)}")
            drawn += ["greedy-bootstrap-waterline=1"] * (self.draw.random() < 0.2)
        return " ".join(filter(None, [super().options(), *drawn]))

    def body(self, secrets: list[Value], weight: Value) -> None:
        if self.theme == "iterated":
            self.iteration(secrets)
        for _ in range(self.draw.randint(3, 5) * (self.theme == "deep")):
            self.layer(secrets)
        if self.bootstraps():
            for _ in range(self.draw.randint(1, 4)):
                self.step(weight)
        else:
            super().body(secrets, weight)

    def results(self, secrets: list[Value]) -> list[Value]:
        """A shallow one beside the others, which is large if the arguments are."""
        shallow = [self.plain("mul", secrets[-1], secrets[-1])] if self.is_real and self.draw.random() < 0.6 else []
        return [*super().results(secrets), *shallow]

    def splat(self, number: float) -> Value:
        return self.emit(f"arith.constant dense<{number}> : {self.type}", [number] * self.size, None)

    def layer(self, secrets: list[Value]) -> None:
        """Two or three levels, written as plainly as people do. It stays in [-1, 1], and does not die away."""
        x = self.values[-1]
        match self.draw.choice(["chebyshev", "cubic", "mixed"]):
            case "chebyshev":
                y = self.plain("sub", self.plain("mul", self.plain("mul", x, x), self.splat(2.0)), self.splat(1.0))
                y = self.plain("mul", y, self.splat(0.75))
            case "cubic":
                cube = self.plain("mul", self.plain("mul", self.plain("mul", x, x), x), self.splat(0.5))
                y = self.plain("sub", self.plain("mul", x, self.splat(1.5)), cube)
            case _:
                shift = self.emit("arith.constant 1 : index", [], None)
                weighted = self.plain("mul", x, self.constant())
                text = f"tensor_ext.rotate {weighted.name}, {shift.name} : {self.type}, index"
                turned = self.emit(text, rotated(weighted.slots, 1), weighted.depth)
                other = self.plain("mul", self.draw.choice(secrets), self.splat(0.5))
                y = self.plain("add", self.plain("mul", turned, self.splat(0.5)), other)
        self.keep(y, x)

    def iteration(self, secrets: list[Value]) -> None:
        """A loop that spends two levels on each trip: `a = (a * x ± y) / 2`."""
        x, y = self.draw.sample(secrets, 2)
        start, half = self.values[-1], self.splat(0.5)
        trips, op = self.draw.choice([1, 2, 3, 5, 7, 9]), self.draw.choice(["add", "sub"])
        slots = start.slots
        for _ in range(trips):
            slots = [ARITHMETIC[op](a * b, c) / 2 for a, b, c in zip(slots, x.slots, y.slots, strict=True)]
        self.lines += [
            f"%last = affine.for %i = 0 to {trips} iter_args(%a = {start.name}) -> ({self.type}) {{",
            f"  %product = {self.spell('mul', '%a', x.name)}",
            f"  %sum = {self.spell(op, '%product', y.name)}",
            f"  %next = {self.spell('mul', '%sum', half.name)}",
            f"  affine.yield %next : {self.type}",
            "}",
        ]
        self.keep(Value("%last", slots, 2), start)


def varied_case(seed: int) -> tuple[Case, str]:
    """With its theme."""
    builder = Varied(seed)
    text, arguments, results = builder.function("f")
    ring = SMALL_RING if builder.bootstraps() else None
    program = HeirProgram(text.encode(), builder.scheme, "f", builder.options(), ring)
    return Case(program, arguments, results), builder.theme
