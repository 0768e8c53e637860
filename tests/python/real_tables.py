"""Real data, and how often an ordinary row of it is taken for an odd one."""

import importlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from relin_opt import optimize, trace
from relin_opt.runners import bands


def tables(folder: Path) -> Iterator[tuple[str, Any, Any]]:
    """Each with its name, and something to predict."""
    datasets = importlib.import_module("sklearn.datasets")
    for name in ("iris", "wine", "breast_cancer", "diabetes", "digits"):
        yield name, *getattr(datasets, f"load_{name}")(return_X_y=True)
    for name in ("mnist", "heart"):
        rows = np.concatenate([np.load(folder / f"{name}.{part}.npy") for part in ("samples", "test")])
        rows = rows.reshape(len(rows), -1).astype(float)
        yield name, rows, rows[:, ::3].sum(axis=1)


def odd_share(x: Any, y: Any, samples: int, seed: int) -> float:
    """Of the unseen rows that `encrypt` or `decrypt` would warn of, under a linear model."""
    order = np.random.default_rng(seed).permutation(len(x))
    seen, unseen = order[:samples], order[samples:]
    model = importlib.import_module("sklearn.linear_model").Ridge().fit(x[seen], y[seen])
    text = trace(lambda row: model.coef_ @ row + model.intercept_, slots=x.shape[1])
    interface = optimize(text, target="seal-ckks", samples=x[seen], precision=8).interface
    odd = [
        bool(interface.arguments[0].remark_on(row) or bands.first_odd(interface.result_bands, [result]))
        for row, result in zip(x[unseen].tolist(), model.predict(x[unseen]), strict=True)
    ]
    return float(np.mean(odd))
