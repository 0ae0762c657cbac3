"""The asymmetric Laplace density of a residual u: r (1 - r) / sigma exp(-pinball(u, r) / sigma).

Its quantile at the level r is zero. Yu and Moyeed (2001), "Bayesian quantile regression",
Statistics and Probability Letters 54.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray

from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.families.family import Likelihood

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
