"""The server's secret: a logistic regression, trained on scikit-learn's breast-cancer data."""

from typing import Any

import numpy as np
import relin_opt
from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

# The first rows are the client's, and are left out of the training.
HELD_OUT = 100
features, labels = load_breast_cancer(return_X_y=True)
training = features[HELD_OUT:]
scaler = StandardScaler().fit(training)
classifier = LogisticRegression(C=0.05).fit(scaler.transform(training), labels[HELD_OUT:])
clear_accuracy = classifier.score(scaler.transform(features[:HELD_OUT]), labels[:HELD_OUT])

# The scaling goes into the weights, so that a client sends its measurements as they are.
weights = classifier.coef_[0] / scaler.scale_
bias = classifier.intercept_[0] - weights @ scaler.mean_
# Only sums and products can be encrypted, so the sigmoid is a polynomial on a range that is wider than the training's.
reach = 1.25 * np.abs(training @ weights + bias).max()
sigmoid = np.polynomial.Chebyshev.interpolate(lambda z: 1 / (1 + np.exp(-z)), 15, domain=[-reach, reach])


def score(x: Any) -> Any:  # noqa: ANN401
    return sigmoid(weights @ x + bias)


text = relin_opt.trace(score, slots=training.shape[1])
program = relin_opt.optimize(text, target="seal-ckks", samples=training, precision=10)
