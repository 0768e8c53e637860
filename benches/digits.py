"""A convolutional network that is trained on scikit-learn's digits."""

import importlib

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from torch_programs import Array, Network

FILTERS, STEPS, RATE, DECAY = 4, 400, 0.5, 1e-3
TEST_ROWS = 20


def trained() -> tuple[Network, Array, Array]:
    """With some training rows as samples, and rows that it has not seen. Each row is an image of 8 by 8."""
    images, labels = importlib.import_module("sklearn.datasets").load_digits(return_X_y=True)
    rows = (images - images.mean()) / images.std()
    patches = sliding_window_view(rows[TEST_ROWS:].reshape(-1, 8, 8), (1, 3, 3)).reshape(-1, 6, 6, 9)
    wanted = np.eye(10)[labels[TEST_ROWS:]]
    random = np.random.default_rng(0)
    weights = [
        random.normal(0, 0.3, (9, FILTERS)),
        np.zeros(FILTERS),
        random.normal(0, 0.1, (10, 9 * FILTERS)),
        np.zeros(10),
    ]
    filters, shifts, matrix, bias = weights
    for _ in range(STEPS):
        sums = patches @ filters + shifts
        active = np.tanh(sums)
        pooled = (
            active.reshape(-1, 3, 2, 3, 2, FILTERS).mean(axis=(2, 4)).transpose(0, 3, 1, 2).reshape(len(active), -1)
        )
        odds = np.exp(pooled @ matrix.T + bias)
        errors = (odds / odds.sum(axis=1, keepdims=True) - wanted) / len(wanted)
        of_pooled = (errors @ matrix).reshape(-1, FILTERS, 3, 3).transpose(0, 2, 3, 1)
        of_sums = (of_pooled.repeat(2, axis=1).repeat(2, axis=2) / 4 * (1 - active**2)).reshape(-1, FILTERS)
        slopes = [patches.reshape(-1, 9).T @ of_sums, of_sums.sum(axis=0), errors.T @ pooled, errors.sum(axis=0)]
        for own, slope in zip(weights, slopes, strict=True):
            own -= RATE * (slope + DECAY * own)
    network = Network((1, 1, 8, 8))
    network.convolve(filters.T.reshape(FILTERS, 1, 3, 3), shifts)
    network.tanh(float(np.ceil(np.abs(sums).max() * 1.1)))
    network.pool()
    network.flatten()
    network.dense(matrix, bias)
    return network, rows[TEST_ROWS : TEST_ROWS + 40], rows[:TEST_ROWS]
