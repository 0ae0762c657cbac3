"""The linear Gaussian model that the log variances follow, given their mixture components.

    z_t = level + scale * x_t + N(0, v_t),    x_t = persistence * x_(t-1) + N(0, 1)

The first x is stationary, or standard normal under a random walk. Both functions are linear in T.

This filter stands apart from `statespace` because it integrates out the level in the same scalar
pass, and reads the variances v without the root of each that a `Column` needs.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.native import inner, outlined


class Integrated(NamedTuple):
    """The log density of z with path and level integrated out, and the level's posterior."""

    log_density: float
    level_mean: float
    level_sd: float


@inner
def first_precision(persistence: float) -> float:
    """The prior precision of the first x."""
    return 1.0 if persistence == 1.0 else 1.0 - persistence * persistence


@outlined
def integrate(
    z: Vector, v: Vector, persistence: float, scale: float, level_sd: float
) -> Integrated:
    """Filter z and a column of ones together. The level's prior is N(0, level_sd^2)."""
    step, variance = scale * scale, scale * scale / first_precision(persistence)
    of_z = of_one = squares = score = log_det = 0.0
    precision, product = 1.0 / level_sd**2, 1.0
    for t in range(z.size):
        total, error, unexplained = variance + v[t], z[t] - of_z, 1.0 - of_one
        weight = 1.0 / total
        squares += weight * error * error
        score += weight * error * unexplained
        precision += weight * unexplained * unexplained
        product *= total
        if not 1e-100 < product < 1e100:
            log_det, product = log_det + math.log(product), 1.0
        gain = variance * weight
        of_z = persistence * (of_z + gain * error)
        of_one = persistence * (of_one + gain * unexplained)
        variance = persistence * persistence * v[t] * gain + step
    if level_sd == 0.0:
        return Integrated(-0.5 * (log_det + math.log(product) + squares), 0.0, 0.0)
    height = log_det + math.log(product * precision) + squares - score * score / precision
    return Integrated(-0.5 * height, score / precision, 1.0 / math.sqrt(precision))


@outlined
def draw_path(
    rng: Generator,
    z: Vector,
    v: Vector,
    level: float,
    persistence: float,
    scale: float,
    path: Vector,
    work: Vector,
) -> None:
    """Filter forwards and draw backwards, into ``path``."""
    mean, variance = 0.0, 1.0 / first_precision(persistence)
    for t in range(z.size):
        weight = variance / (scale * scale * variance + v[t])
        path[t], work[t] = mean + weight * scale * (z[t] - level - scale * mean), weight * v[t]
        mean, variance = persistence * path[t], persistence * persistence * work[t] + 1.0
    for t in range(z.size - 1, -1, -1):
        variance = work[t]
        if t + 1 < z.size:
            variance /= 1.0 + persistence * persistence * variance
            path[t] += variance * persistence * (path[t + 1] - persistence * path[t])
        path[t] += math.sqrt(variance) * rng.standard_normal()
