"""Successes in trials whose chance is the normal distribution function of the predictor.

A trial succeeds if a latent N(linear, 1) variable is positive. Given the latent variables, their
mean is a Gaussian response with a weight of 1 for each trial. See Albert and Chib (1993), JASA 88.
"""

import math

from numpy.random import Generator

from bayes_shrink.engine.native import inner, outlined
from bayes_shrink.numerics.variates import normal_excess

_FAR = -35.0  # below this, the distribution function nears the smallest float
_LOG_ROOT_TWO_PI = 0.5 * math.log(2.0 * math.pi)


@outlined
def draw_working(rng: Generator, y: float, linear: float, trials: float) -> tuple[float, float]:
    """Draw the working response and the weight of y successes, at a cost for each trial."""
    total = 0.0
    for k in range(int(trials)):
        sign = 1.0 if k < y else -1.0
        total += sign * _positive_normal(rng, sign * linear)
    return (total / trials if trials else linear), trials


@inner
def row_height(y: float, linear: float, trials: float) -> float:
    """The part of one row's log density that depends on ``linear``."""
    successes = y * _log_cdf(linear) if y else 0.0
    return successes + (trials - y) * _log_cdf(-linear) if y < trials else successes


@outlined
def row_slopes(y: float, linear: float, trials: float) -> tuple[float, float]:
    """One row's score about ``linear``, and its Fisher information."""
    log_density = -0.5 * linear * linear - _LOG_ROOT_TWO_PI
    up, down = math.exp(log_density - _log_cdf(linear)), math.exp(log_density - _log_cdf(-linear))
    return y * up - (trials - y) * down, trials * up * down


@outlined
def _log_cdf(x: float) -> float:
    if x > _FAR:
        return math.log(0.5 * math.erfc(-x / math.sqrt(2.0)))
    t = 1.0 / (x * x)  # the asymptotic series, whose next term is below 1e-12
    series = 1.0 - t * (1.0 - 3.0 * t * (1.0 - 5.0 * t * (1.0 - 7.0 * t)))
    return math.log(series / -x) - 0.5 * x * x - _LOG_ROOT_TWO_PI


@inner
def _positive_normal(rng: Generator, mean: float) -> float:
    if -math.inf < mean < 0.0:
        return normal_excess(rng, -mean)
    while True:
        x = mean + rng.standard_normal()
        if x > 0.0 or not mean >= 0.0:  # the second ends the loop on NaN
            return x
