"""A two-layer network on 30 features, in plain NumPy, run under encryption on SEAL. Needs `pip install '.[seal]'`."""

from typing import Any

import numpy as np
import relin_opt

random = np.random.default_rng(0)
hidden_weights, hidden_bias = random.normal(0, 0.2, (12, 30)), random.normal(0, 0.1, 12)
output_weights, output_bias = random.normal(0, 0.4, (3, 12)), random.normal(0, 0.1, 3)
# Only sums and products can be encrypted, so tanh is a polynomial on the range that it will get.
activation = np.polynomial.Chebyshev.interpolate(np.tanh, 7, domain=[-3, 3])


def network(x: Any) -> Any:  # noqa: ANN401
    hidden = activation(hidden_weights @ (x - np.mean(x)) + hidden_bias)
    return output_weights @ hidden + output_bias


program = relin_opt.optimize(relin_opt.trace(network, slots=30), target="seal-ckks", levels=True, regroup=True)
features = random.uniform(-1, 1, 30)
(scores,) = program.run(features)
print(program)
print("encrypted:", np.round(scores, 4))
print("NumPy:    ", np.round(network(features), 4))
np.testing.assert_allclose(scores, network(features), atol=1e-3)
