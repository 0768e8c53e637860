"""The public Bristol circuits, in the folder that BRISTOL_DIR names."""

import pytest
from conftest import folder, report, run

# Relins at length 3, then the optimum at length 3, at length 4 and with no limit.
OPTIMA = {
    "adder64": (63, 882, 882, 882),
    "mult64": (3908, 55212, 54673, 53128),
    "FP-add": (5233, 73870, 73394, 72541),
    "aes_128": (4368, 69280, 69280, 69280),
    "sha256": (22025, 310542, 310542, 309454),
}


def circuit(name: str) -> str:
    return (folder("BRISTOL_DIR") / f"{name}.txt").read_text()


@pytest.mark.parametrize("name", OPTIMA)
def test_each_optimum_is_found_and_proved(name: str) -> None:
    limits = (["--max-length=3"], ["--max-length=4"], [])
    reports = [report(circuit(name), *limit, "--time-limit=600") for limit in limits]
    assert (reports[0]["relins"], *(each["cost"] for each in reports)) == OPTIMA[name]
    assert all(each["optimal"] for each in reports)


@pytest.mark.parametrize(("flags", "relins"), [([], 4368), (["--regroup"], 3368)])
def test_the_optimized_aes_still_encrypts(flags: list[str], relins: int) -> None:
    """The example of FIPS 197, appendix C.1. The circuit has the lowest bit first."""
    key, block = 0x000102030405060708090A0B0C0D0E0F, 0x00112233445566778899AABBCCDDEEFF
    bits = [number >> bit & 1 for number in (key, block) for bit in range(128)]
    optimized = run("relin-opt", "--max-length=3", *flags, stdin=circuit("aes_128"))
    assert optimized.count("fhe.relin") == relins and ("fhe.modulus = 2" in optimized) == bool(flags)
    assert optimized.count("fhe.add") <= 1.15 * run("relin-opt", "gen", "bristol", "-", stdin=circuit("aes_128")).count(
        "fhe.add"
    )
    run("relin-opt", "check", "--optimal", "--max-length=3", *flags, stdin=optimized)
    result = run("relin-opt", "run", "-", "--modulus=2", *bits, stdin=optimized).split()
    assert int("".join(reversed(result)), 2) == 0x69C4E0D86A7B0430D8CDB78070B4C55A


def test_aes_in_heirs_syntax() -> None:
    given = run("heir-opt", stdin=run("relin-opt", "gen", "bristol", "-", "--dialect=heir", stdin=circuit("aes_128")))
    assert given.count("mgmt.relinearize") == 6400
    assert run("heir-opt", stdin=run("relin-opt", "--target=heir", stdin=given)).count("mgmt.relinearize") == 5600
    assert report(given, "--target=openfhe-ckks")["optimal"]


def test_threads_do_not_change_the_output() -> None:
    program = circuit("FP-add")
    assert run("taskset", "--cpu-list", 0, "relin-opt", stdin=program) == run("relin-opt", stdin=program)
