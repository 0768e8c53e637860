"""Trains a logistic regression for 10 steps on encrypted data. That is too deep to run without bootstraps.

training.py                        on Lattigo, which needs Go: minutes, and 16 GB of memory
training.py --insecure             in a small ring with no security: seconds
training.py --target openfhe-ckks  needs `pip install '.[openfhe]'`
"""

import argparse
from typing import Any

import numpy as np
import relin_opt

SAMPLES, STEPS, RATE = 16, 10, 0.4
# Of 1 - sigmoid(z), on the range that it will get.
slope = np.polynomial.Chebyshev.interpolate(lambda z: 1 / (1 + np.exp(z)), 3, domain=[-4, 4])


def train(first: Any, second: Any) -> list[Any]:  # noqa: ANN401
    """Each argument is one feature of all samples, times their labels of 1 or -1."""
    columns = [first, second]
    weights = [RATE * 0.5 * np.mean(column) for column in columns]
    for _ in range(STEPS - 1):
        errors = slope(weights[0] * first + weights[1] * second)
        weights = [weight + RATE * np.mean(errors * column) for weight, column in zip(weights, columns, strict=True)]
    return weights


parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--target", choices=["lattigo-ckks", "openfhe-ckks"], default="lattigo-ckks")
parser.add_argument("--insecure", action="store_true")
options = parser.parse_args()

# Features in [-1, 1] keep each value in the range that a bootstrap needs.
features = np.random.default_rng(0).uniform(-1, 1, (2, SAMPLES))
labels = np.sign(features[0] - 0.5 * features[1])
data = features * labels

program = relin_opt.optimize(relin_opt.trace(train, slots=SAMPLES), target=options.target, max_depth=10, regroup=True)
print(program)
trained = np.ravel(program.run(*data, insecure=options.insecure))
print("encrypted:", np.round(trained, 3))
print("NumPy:    ", np.round(train(*data), 3))
print(f"it labels {np.mean(np.sign(trained @ features) == labels):.0%} of the samples rightly")
np.testing.assert_allclose(trained, train(*data), atol=5e-3)
