"""How often `encrypt` or `decrypt` warns of an ordinary query.

quiet.py ONNX-FOLDER
"""

import statistics
import sys
from pathlib import Path

from real_tables import odd_share, tables
from rows import print_header, print_row

SAMPLES = (20, 50, 100, 400)
SPLITS = 10

if __name__ == "__main__":
    print_header(["table", *(f"{samples} samples" for samples in SAMPLES)])
    for name, x, y in tables(Path(sys.argv[1])):
        shares = [
            f"{statistics.mean(odd_share(x, y, samples, seed) for seed in range(SPLITS)):.2%}"
            if samples < len(x)
            else ""
            for samples in SAMPLES
        ]
        print_row([name, *shares])
