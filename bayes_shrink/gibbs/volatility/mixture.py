"""The log of a squared standard normal, as a mixture of ten normals.

The constants are those of Omori, Chib, Shephard and Nakajima (2007), Journal of Econometrics 140.
The mixture only makes proposals: `log_weight` corrects them.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.gibbs.kernel import Vector
from bayes_shrink.gibbs.native import inner

WEIGHTS, MEANS, VARIANCES = np.array(
    [
        (0.00609, 1.92677, 0.11265),
        (0.04775, 1.34744, 0.17788),
        (0.13057, 0.73504, 0.26768),
        (0.20674, 0.02266, 0.40611),
        (0.22715, -0.85173, 0.62699),
        (0.18842, -1.97278, 0.98583),
        (0.12047, -3.46788, 1.57469),
        (0.05591, -5.55246, 2.54498),
        (0.01575, -8.68384, 4.16591),
        (0.00115, -14.65000, 7.33342),
    ]
).T.copy()
SIZE = WEIGHTS.size
_HEIGHTS, _CURVATURES = np.log(WEIGHTS / np.sqrt(VARIANCES)), 0.5 / VARIANCES
_NEGLIGIBLE = -37.0  # exp of this is lost in a sum that holds a 1


@inner
def log_weight(x: float, shares: Vector) -> float:
    """The log of the true density at x over the mixture's. ``shares`` gets running totals."""
    top = -math.inf
    for k in range(SIZE):
        shares[k] = _HEIGHTS[k] - _CURVATURES[k] * (x - MEANS[k]) ** 2
        top = max(top, shares[k])
    total = 0.0
    for k in range(SIZE):
        if shares[k] - top > _NEGLIGIBLE:
            total += math.exp(shares[k] - top)
        shares[k] = total
    return 0.5 * (x - math.exp(x)) - top - math.log(total)


@inner
def draw_component(rng: Generator, shares: Vector) -> int:
    """One of the ten, given the ``shares`` that `log_weight` left."""
    point, k = rng.random() * shares[SIZE - 1], 0
    for j in range(SIZE - 1):
        k += int(shares[j] <= point)
    return k
