"""The program that the client and the server agree on: a logistic regression on 30 features."""

from typing import Any

import numpy as np
import relin_opt

FEATURES = 30
weights, bias = np.random.default_rng(0).normal(0, 0.4, FEATURES), 0.2
# Only sums and products can be encrypted, so the sigmoid is a polynomial on the range that it will get.
sigmoid = np.polynomial.Chebyshev.interpolate(lambda z: 1 / (1 + np.exp(-z)), 15, domain=[-8, 8])


def score(x: Any) -> Any:  # noqa: ANN401
    return sigmoid(weights @ x + bias)


program = relin_opt.optimize(relin_opt.trace(score, slots=FEATURES), target="seal-ckks", levels=True, regroup=True)
