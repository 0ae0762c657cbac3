"""The density of a `Part` at unit variance, with its mixing variables integrated out."""

import math
from typing import NamedTuple

import numpy as np

from bayes_shrink.engine.kernel import Vector
from bayes_shrink.models.regression.approximate.grids import LOG_TWO_PI, Grid
from bayes_shrink.numerics import laws
from bayes_shrink.priors.continuous.scale_mixture import LAPLACE
from bayes_shrink.priors.machinery.mixture import Part

_TINY = 1e-140


class Terms(NamedTuple):
    """A `Density` evaluated at some values. Each field is (value,)."""

    log_density: Vector
    precision: Vector
    """The mean reciprocal of the variance, given the value."""


class Density:
    """A part's density: exact for the normal, Laplace and Student-t, and otherwise on a `Grid`."""

    def __init__(self, part: Part) -> None:
        law, single = part.law, not part.mixing.size
        self.normal, self.laplace = part.normal, single and np.array_equal(law, LAPLACE)
        inverse_gamma = single and law.size and law[1] == law[3] == 0 and law[laws.POWER] == 1
        self.student = (-law[0], law[2]) if inverse_gamma else None
        self.grid = None if self.normal or self.laplace or self.student else Grid(part)

    def __call__(self, squares: Vector) -> Terms:
        """Evaluate the density at the square root of each of ``squares``."""
        if self.grid is not None:
            log_density, shares = self.grid.posterior(squares)
            return Terms(log_density, shares @ np.exp(-self.grid.log_variances))
        if self.student is not None:
            shape, scale = self.student
            level = scale + 0.5 * squares
            constant = math.lgamma(shape + 0.5) - math.lgamma(shape) + shape * math.log(scale)
            log_density = constant - 0.5 * LOG_TWO_PI - (shape + 0.5) * np.log(level)
            return Terms(log_density, (shape + 0.5) / level)
        if self.laplace:
            sizes = np.sqrt(squares)
            return Terms(-sizes - math.log(2.0), 1.0 / np.maximum(sizes, _TINY))
        return Terms(-0.5 * (squares + LOG_TWO_PI), np.ones(squares.size))
