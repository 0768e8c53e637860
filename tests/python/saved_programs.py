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
