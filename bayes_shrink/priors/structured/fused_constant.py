"""The fused lasso's normalising constant, as a function of the ratio r of its penalties.

    C(r) = the integral over R^p of exp(-sum_j |x_j| - r sum_j |x_j - x_(j-1)|)

The values are numerical. The tests hold them to an exact formula, whose cost grows with p^2.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from bayes_shrink.engine.kernel import Matrix, Vector

RATIO_LIMITS = (1e-6, 1e6)
"""The ratios between which the error has been measured."""

_POINTS = 96
_FAR = 36.0  # exp(-36) is below the rounding error of 1


@lru_cache(maxsize=64)
def log_constant_series(size: int, lower: float, upper: float) -> Vector:
    """The Chebyshev series of log C in log r, with ``lower`` at -1 and ``upper`` at 1."""
    width = math.log(upper / lower)
    degree = math.ceil(10 + 3 * width) if width else 0
    nodes = chebyshev.chebpts1(degree + 1)
    values = [log_constant(size, lower * math.exp(width * (x + 1) / 2)) for x in nodes]
    return np.asarray(chebyshev.chebfit(nodes, values, degree))


def log_constant(size: int, ratio: float) -> float:
    """Integrate out one coefficient after another, by a power of the transfer operator.

    Its kernel exp(-r |x - y|) inverts (r^2 - d^2/dx^2) / (2 r). So one step solves a boundary value
    problem, here by Chebyshev collocation. All functions are even, so only x > 0 is needed, and the
    points crowd towards zero at the scale 1 / (1 + r).
    """
    nodes, derivative, weights = _collocation()
    near = 1.0 / (1.0 + ratio)
    half = 0.5 * math.log1p(_FAR / near)
    x = near * np.expm1(half * (nodes + 1))
    stretch = half * (x + near)
    first = derivative / stretch[:, None]

    operator = ratio**2 * np.eye(_POINTS) - first @ first
    source = np.diag(2 * ratio * np.exp(-x))
    operator[0], source[0] = first[0], 0.0  # flat at zero
    # The last equation is the integral of the differential one, given decay as exp(-r x) far out.
    # It sets the level of the solution accurately however small r is.
    mass = weights * stretch * np.exp(-x)
    operator[-1], source[-1] = ratio * weights * stretch, 2 * mass
    operator[-1, -1] += 1.0
    rows = np.abs(operator).max(axis=1, keepdims=True)
    power = np.linalg.solve(operator / rows, source / rows)

    message, log_message, log_power, steps = np.ones(_POINTS), 0.0, 0.0, size - 1
    while steps:
        steps, odd = divmod(steps, 2)
        if odd:
            message = power @ message
            log_message += log_power + math.log(message[0])
            message /= message[0]
        power = power @ power
        log_power = 2 * log_power + math.log(largest := np.abs(power).max())
        power /= largest
    return log_message + math.log(2 * mass @ message)


@lru_cache(maxsize=1)
def _collocation() -> tuple[Vector, Matrix, Vector]:
    """Points from -1 to 1, and the maps from values there to derivatives and to the integral."""
    nodes, basis = chebyshev.chebpts2(_POINTS), np.eye(_POINTS)
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, _POINTS - 1))
    slopes = chebyshev.chebval(nodes, chebyshev.chebder(basis)).T
    integrals = chebyshev.chebval(1.0, chebyshev.chebint(basis, lbnd=-1))
    return nodes, slopes @ to_series, integrals @ to_series
