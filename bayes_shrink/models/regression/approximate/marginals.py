"""Each coefficient's own normal likelihood, times a prior that is a finite mixture of normals."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.models.regression.approximate.grids import normalise
from bayes_shrink.numerics.categorical import draw_each_row


class Marginals(NamedTuple):
    """Each coefficient's marginal, a mixture of normals. Fields are (coefficient, normal)."""

    shares: Matrix
    means: Matrix
    variances: Matrix

    def mean(self) -> Vector:
        """The marginal mean of each coefficient."""
        return np.einsum("jk,jk->j", self.shares, self.means)

    def draw(self, rng: Generator, count: int) -> tuple[NDArray[np.intp], Matrix]:
        """Draw which normal each coefficient takes, and its value, both as (draw, coefficient)."""
        nodes = draw_each_row(rng, self.shares, count)
        at = nodes.T + self.shares.shape[1] * np.arange(len(self.shares))[:, None]
        values = rng.standard_normal(at.shape)
        values *= np.sqrt(self.variances).take(at)
        values += self.means.take(at)
        return nodes, values.T


def tilt(information: Vector, scores: Vector, priors: Vector, log_weights: Matrix) -> Marginals:
    """Multiply a mixture of normals, of variances ``priors``, by each coefficient's likelihood.

    The likelihood is exp(score b - information b^2 / 2).
    """
    growth = 1.0 + np.multiply.outer(information, priors)
    variances = priors / growth
    means = variances * scores[:, None]
    terms = log_weights + 0.5 * (means * scores[:, None] - np.log(growth))
    return Marginals(normalise(terms)[1], means, variances)
