"""What the flags that change rounding and noise do to the bits that are left."""

import json
from collections.abc import Sequence

from convert import by_eva
from encrypted import ARGUMENTS, REFERENCE, holding_all, placed, reference
from relin_opt.process import captured
from relin_opt.runners.connect import connect
from relin_opt.runners.fit import Call
from relin_opt.runners.rehearsal import Rehearsal
from relin_opt.runners.trace import Trace
from rows import ROOT, print_header, print_row

RUNS = 5
SHALLOWER = ["chebyshev", "descent", "power_chain", "sigmoid", "two_constants"]
REGROUPED = ["common_factor", "dependent_sums", "fresh_accumulator", "interleaved_sum", "invariant_product"]


def bits(plans: Sequence[bytes], target: str, arguments: Sequence[str] = ARGUMENTS) -> str:
    """The least of several runs with new keys, under the smallest parameters that hold all the plans."""
    calls = [Call(plan, arguments) for plan in plans]
    needs = holding_all(calls, target)
    pairs = (connect(*needs) for _ in range(RUNS))
    runs = [[Rehearsal.under(keys, call).outcome().bits_left for call in calls] for keys in pairs]
    return " / ".join(str(min(samples)) for samples in zip(*runs, strict=True))


def cost(plan: bytes) -> str:
    command = ["check", "--target=seal-ckks", "--levels", "--rescale-long", "--report=-"]
    return f"{json.loads(captured(command, plan)[0])['cost']:,}"


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print_header(header)
    for row in rows:
        print_row(row)


def levels_row(name: str) -> list[str]:
    def plans(target: str) -> list[bytes]:
        variants: list[list[str]] = [["--strategy=eager"], [], ["--rescale-long"]]
        return [placed(reference(name), f"--target={target}", "--levels", *flags) for flags in variants]

    eva = by_eva(Trace.of(reference(name), ["--real", *ARGUMENTS]))
    precision = [bits(plans(target), target) for target in ("seal-ckks", "openfhe-ckks")]
    return [name, *map(cost, [*plans("seal-ckks"), eva]), *precision]


def regroup_cell(name: str, target: str) -> str:
    program = (ROOT / "snapshots" / "regroup" / f"{name}.mlir").read_bytes()
    options = [f"--target={target}", *(["--levels"] if target.endswith("ckks") else [])]
    plans = [placed(program, *options), placed(program, *options, "--regroup")]
    return bits(plans, target) if plans[0] != plans[1] else "not changed"


def shallower_row(name: str) -> list[str]:
    """Every argument is 0.9, so that a high power is still large enough to show its bits."""
    program = (ROOT / "tests" / "depth" / f"{name}.mlir").read_bytes()
    options = ["--target=openfhe-ckks", "--levels"]
    plans = [placed(program, *options), placed(program, *options, "--regroup")]
    checked = [json.loads(captured(["check", *options, "--report=-"], plan)[0]) for plan in plans]
    depths, share = " / ".join(str(each["depth"]) for each in checked), checked[1]["cost"] / checked[0]["cost"]
    arguments = ["--slots=64", *["0.9"] * program.split(b"->")[0].count(b": !fhe.")]
    return [name, depths, f"{share:.2f}", bits(plans, "openfhe-ckks", arguments)]


def main() -> None:
    header = ["program", "eager", "`--levels`", "and `--rescale-long`", "EVA", "bits on SEAL", "bits on OpenFHE"]
    table(header, [levels_row(name) for name in REFERENCE])
    targets = ["seal-ckks", "openfhe-ckks", "seal-bfv", "openfhe-bfv"]
    table(["case", *targets], [[name, *(regroup_cell(name, target) for target in targets)] for name in REGROUPED])
    table(["case", "depth", "share of the cost", "bits"], [shallower_row(name) for name in SHALLOWER])


if __name__ == "__main__":
    main()
