"""The asymmetric Laplace density of a residual u: r (1 - r) / sigma exp(-pinball(u, r) / sigma).

Its quantile at the level r is zero. Yu and Moyeed (2001), "Bayesian quantile regression",
Statistics and Probability Letters 54. At r = 1/2 it is the Laplace density with scale 2 sigma.

A residual is sigma (2 (1 - 2 r) v + 2 sqrt(v) z), with z standard normal and v exponential. So
given v it is Gaussian. See Kozumi and Kobayashi (2011), "Gibbs sampling methods for Bayesian
quantile regression", Journal of Statistical Computation and Simulation 81.
"""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.families.family import Likelihood
from bayes_shrink.numerics.variates import laplace_variance

Array = NDArray[np.float64]


class AsymmetricLaplace(Likelihood):
    """The working likelihood under which ``linear`` is the quantile of y at ``level``."""

    parameters = ("sigma",)

    def __init__(self, level: Array) -> None:
        self.level = level

    def log_likelihood(self, linear: Array, y: Vector, values: Arrays) -> Array:
        return log_density(y - linear, values["sigma"], self.level)

    def information(self, values: Arrays) -> Array:
        return values["sigma"] ** -2.0 * (self.level * (1 - self.level))


def pinball(residual: Any, level: Any) -> Array:
    """The check loss, whose expectation is least at the quantile."""
    return np.asarray(residual * (level - (residual < 0)))


def log_density(residual: Any, sigma: Any, level: Any) -> Array:
    """The asymmetric Laplace log density of each residual."""
    return np.asarray(np.log(level * (1 - level) / sigma) - pinball(residual, level) / sigma)


def quantile_of(wanted: Any, level: Any) -> Array:
    """The residual's quantile at ``wanted``, if sigma is 1."""
    below, above = np.log(wanted / level) / (1 - level), np.log((1 - level) / (1 - wanted)) / level
    return np.where(wanted < level, below, above)


def observe(linear: Any, sigma: Any, level: Array, **observed: Any) -> None:
    """Add ``y`` to the PyMC model, with the asymmetric Laplace likelihood."""
    rate = np.sqrt(level * (1 - level)) / pt.as_tensor(sigma)
    pm.AsymmetricLaplace("y", mu=linear, b=rate, kappa=np.sqrt(level / (1 - level)), **observed)


@inner
def draw_working(
    rng: Generator, y: float, residual: float, sigma: float, level: float
) -> tuple[float, float]:
    """Draw v. Returns the Gaussian response, and sigma^2 over its variance."""
    v = laplace_variance(rng, 0.5 / sigma * abs(residual))
    return y - 2.0 * (1.0 - 2.0 * level) * sigma * v, 0.25 / v


@inner
def row_height(y: float, linear: float, sigma: float, level: float) -> float:
    """The part of one row's log density that depends on ``linear``."""
    return -(y - linear) * (level - (y < linear)) / sigma


@inner
def row_constant(sigma: float, level: float) -> float:
    """The rest of one row's log density."""
    return math.log(level * (1.0 - level)) - math.log(sigma)


@inner
def row_slopes(y: float, linear: float, sigma: float, level: float) -> tuple[float, float]:
    """One row's score about ``linear``, and its Fisher information."""
    return (level - (y < linear)) / sigma, level * (1.0 - level) / (sigma * sigma)
