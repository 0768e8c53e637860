"""DaCapo's six networks by the model, at Orbit's published prices. They are planned and priced, not run."""

import gzip
import json
import re
import sys
import tempfile
from pathlib import Path

from peers import measure, ours
from rows import print_header, print_row

NETWORKS = ["resnet20_silu", "resnet20_relu", "squeezenet_silu", "vgg16_silu", "mobilenet_silu", "alexnet_relu"]
DEPTH = 13
TIMEOUT = 600
TYPE = "tensor<65536xf32>"
STOCK_PASSES = [
    "--annotate-module=backend=lattigo scheme=ckks",
    "--wrap-generic",
    f"--secret-insert-mgmt-ckks=level-budget={DEPTH} after-mul=true min-slot-count=65536",
]


def for_heir(network: str) -> str:
    text = network.replace("-> !fhe.ct<2>", f"-> {TYPE}").replace("-> (!fhe.ct<2>)", f"-> {TYPE}")
    text = text.replace("!fhe.ct<2>", f"{TYPE} {{secret.secret}}").replace("!fhe.pt", TYPE)
    text = re.sub(r"fhe\.constant (\S+)", lambda found: f"arith.constant dense<{float(found[1]):e}> : {TYPE}", text)
    text = re.sub(r"fhe\.(add|sub|mul|neg) (.*)", rf"arith.\1f \2 : {TYPE}", text)
    rotation = rf"\1_by = arith.constant \3 : index\n\1 = tensor_ext.rotate \2, \1_by : {TYPE}, index"
    text = re.sub(r"(%\w+) = fhe\.rotate (%\w+) by (\S+)", rotation, text)
    return re.sub(r"(return %\w+)", rf"\1 : {TYPE}", text)


def nonzero_digits(offset: int) -> int:
    """In non-adjacent form."""
    return (3 * abs(offset) ^ abs(offset)).bit_count()


def as_orbit_rotates(planned: str) -> str:
    """It charges a rotation once for each such digit, so the others are added beside it."""

    def repeated(found: re.Match[str]) -> str:
        more = (f"{found[1]}_{index} = {found[2]}" for index in range(1, nonzero_digits(int(found[3]))))
        return "\n".join([found[0], *more])

    return re.sub(r"(%\w+) = (fhe\.rotate %\w+ by (-?\d+))", repeated, planned)


def cells(name: str, networks: Path, folder: Path) -> list[str]:
    network = gzip.decompress((networks / f"{name}.mlir.gz").read_bytes()).decode()
    path, report = folder / "network.mlir", folder / "report.json"
    flags = [f"--target={networks / 'published.toml'}", f"--max-depth={DEPTH}", f"--report={report}"]

    path.write_text(for_heir(network))
    binary = next(Path(sys.prefix).glob("lib/*/site-packages/heir/heir-opt"))
    stock = measure(folder, 1, binary, path, *STOCK_PASSES, timeout=TIMEOUT)
    row = [name, f"{stock.stdout.count('mgmt.bootstrap'):,}" if stock else f"over {TIMEOUT} s", str(stock or "")]

    path.write_text(network)
    for more in ([], ["--regroup"]):
        planned = ours(folder, 3, path, *flags, *more)
        figures = json.loads(report.read_text())
        row += [f"{figures['bootstraps']}, {figures['cost'] / 1e6:,.0f} s", str(planned)]

    path.write_text(as_orbit_rotates(planned.stdout))
    ours(folder, 1, "check", path, *flags)
    return [*row, f"{json.loads(report.read_text())['cost'] / 1e6:,.0f} s"]


def main() -> None:
    header = ["network", "stock HEIR", "planned in", "`--max-depth 13`", "planned in", "and `--regroup`", "planned in"]
    header.append("as Orbit prices it")
    print_header(header)
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[2:] or NETWORKS:
            print_row(cells(name, Path(sys.argv[1]), Path(folder)))


if __name__ == "__main__":
    main()
