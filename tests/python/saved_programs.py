"""The programs of the files in `tests/saved`. Commit b000f21 wrote those, with `insecure=True, ring_dimension=256`."""

import numpy as np

ARGUMENT = [1, 2]
SAVED = {
    "seal-ckks": (lambda x: x * x + np.roll(x, 1), {"target": "seal-ckks", "levels": True}),
    "seal-bgv": (lambda x: x * x * 3, {"target": "seal-bgv"}),
    "openfhe-bfv": (lambda x: x * x, {"target": "openfhe-bfv"}),
    # `regroup` now makes a tree of this chain.
    "regrouped": (lambda x: (x + 1) * (x + 2) * (x + 3) * (x + 4), {"target": "seal-bfv", "regroup": True}),
}

# Commit 36d392f wrote those of these, with an interface. Each has its argument.
ROWS = np.random.default_rng(0).uniform(-2, 2, (20, 2))
SMALL = {"insecure": True, "ring_dimension": 256}
WITH_INTERFACES = {
    "goal": (
        lambda x: (x @ [0.5, -1]) ** 2,
        {"target": "seal-ckks", "samples": ROWS, "precision": 10, **SMALL},
        [1, -1],
    ),
    "lattigo": (
        lambda x: x * x + np.roll(x, 1),
        {"target": "lattigo-ckks", "samples": ROWS, "precision": 10, **SMALL},
        [1, -1],
    ),
    "whole": (lambda x: x * x - 2 * x, {"target": "seal-bfv", "samples": (4 * ROWS).round(), **SMALL}, [1, 5]),
}
