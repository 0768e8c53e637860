"""A server under load: 1,000 queries from 20 clients, on four threads.

serving.py [TARGET...]
"""

import os
import pickle
import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import relin_opt
from rows import print_header, print_row

CLIENTS, QUERIES, THREADS, SLOTS, GOAL = 20, 1000, 4, 8, 12
# The memory is read after each so many queries.
BATCH = 250


def megabytes() -> int:
    """Of this process and all below it, where Lattigo runs."""

    def below(process: int) -> list[int]:
        children = (
            int(word) for path in Path(f"/proc/{process}/task").glob("*/children") for word in path.read_text().split()
        )
        return [process, *(own for child in children for own in below(child))]

    sizes = (
        re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{process}/status").read_text()) for process in below(os.getpid())
    )
    return sum(int(size[1]) for size in sizes if size) // 1024


def served(target: str) -> list[str]:
    random = np.random.default_rng(0)
    weights = random.integers(-9, 10, SLOTS)
    is_real = target.endswith("ckks")
    rows = random.uniform(-1, 1, (QUERIES, SLOTS)) if is_real else random.integers(-20, 20, (QUERIES, SLOTS))
    wanted = (rows @ weights) ** 2
    text = relin_opt.trace(lambda x: (weights @ x) ** 2, slots=SLOTS)
    program = relin_opt.optimize(text, target=target, samples=rows[:100], precision=GOAL if is_real else None)
    clients = [program.interface.keys() for _ in range(CLIENTS)]
    publics = [pickle.loads(pickle.dumps(keys.public)) for keys in clients]
    allowed = wanted[:100].max() / 2**GOAL if is_real else 0

    def is_right(number: int) -> bool:
        keys, public = clients[number % CLIENTS], publics[number % CLIENTS]
        answer = program.evaluate(public, keys.public.encrypt(rows[number]))
        return bool(abs(keys.decrypt(answer)[0][0] - wanted[number]) <= allowed)

    right, memory, start = 0, [], time.perf_counter()
    with ThreadPoolExecutor(THREADS) as pool:
        for first in range(0, QUERIES, BATCH):
            right += sum(pool.map(is_right, range(first, first + BATCH)))
            memory.append(megabytes())
    return [
        target,
        f"{right:,} of {QUERIES:,}",
        ", ".join(f"{size:,}" for size in memory),
        f"{time.perf_counter() - start:.0f} s",
    ]


if __name__ == "__main__":
    print_header(["target", "right", f"MB after each {BATCH}", "time"])
    for name in sys.argv[1:] or ["seal-ckks", "seal-bfv", "openfhe-ckks", "lattigo-ckks"]:
        print_row(served(name))
