"""The log of a squared standard normal, as a mixture of ten normals.

The constants are those of Omori, Chib, Shephard and Nakajima (2007), Journal of Econometrics 140.
The mixture only makes proposals: `log_weight` corrects them.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.engine.native import inner, outlined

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
_NEGLIGIBLE = -40.0  # exp of this is lost in a sum that holds a 1
_TAYLOR = tuple(1 / math.factorial(k) for k in range(11, -1, -1))


@inner
def _exp(x: float) -> float:
    """To 13 digits, for x up to zero. Unlike the library's, it lets a loop use SIMD."""
    small, value = max(x, _NEGLIGIBLE) / 128.0, 0.0
    for coefficient in _TAYLOR:
        value = value * small + coefficient
    for _ in range(7):
        value *= value
    return value if x > _NEGLIGIBLE else 0.0


@outlined
def log_weight(x: Vector, shares: Matrix) -> float:
    """The log of the true density of all of x over the mixture's.

    ``shares`` has `SIZE` + 2 rows as long as x. The first `SIZE` get running totals.
    """
    top, total = shares[SIZE], shares[SIZE + 1]
    for t in range(x.size):
        top[t], total[t] = -math.inf, 0.0
    for k in range(SIZE):
        own, height, curvature, mean = shares[k], _HEIGHTS[k], _CURVATURES[k], MEANS[k]
        for t in range(x.size):
            own[t] = height - curvature * (x[t] - mean) ** 2
            top[t] = max(top[t], own[t])
    for k in range(SIZE):
        own = shares[k]
        for t in range(x.size):
            total[t] += _exp(own[t] - top[t])
            own[t] = total[t]
    value, product = 0.0, 1.0
    for t in range(x.size):
        value, product = value + 0.5 * (x[t] - math.exp(x[t])) - top[t], product * total[t]
        if product > 1e100:
            value, product = value - math.log(product), 1.0
    return value - math.log(product)


@inner
def draw_component(rng: Generator, shares: Matrix, t: int) -> int:
    """One of the ten for entry t, given the ``shares`` that `log_weight` left."""
    point, k = rng.random() * shares[SIZE - 1, t], 0
    for j in range(SIZE - 1):
        k += int(shares[j, t] <= point)
    return k
