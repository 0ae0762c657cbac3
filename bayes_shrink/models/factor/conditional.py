"""What each draw of the parameters says of some rows: their density, their factors, their gaps."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.engine.direct import call
from bayes_shrink.engine.kernel import Matrix
from bayes_shrink.models.factor.moves.rows import Weights, arrange
from bayes_shrink.models.factor.moves.scores import draw_scores, inform, log_densities

Array = NDArray[np.float64]


class Conditional:
    """The distribution of the rows of ``y`` and of their factors, given draws of the parameters.

    ``y`` is (row, series). The variables are in the user's units, with any leading axes.
    """

    def __init__(self, y: Matrix, variables: Mapping[str, Array]) -> None:
        variables = {name: np.asarray(x, float) for name, x in variables.items()}
        y, loadings = np.asarray(y, float), variables["loadings"]
        self.lead, (series, self.size) = loadings.shape[:-2], loadings.shape[-2:]
        self.count, self.gaps = math.prod(self.lead), np.nonzero(np.isnan(y))
        self.loadings = loadings.reshape(self.count, series, self.size)
        self.intercept = variables.get("intercept", np.zeros((self.count, series))).reshape(
            -1, series
        )
        self.noise_sd = variables["noise_sd"].reshape(self.count, -1, series)
        self.factor_sd = variables.get("factor_sd", np.ones((self.count, self.size)))
        self.factor_sd = self.factor_sd.reshape(self.count, -1, self.size)
        self.centre = self.intercept[0]  # spares the kernels a large mean
        alike = self.noise_sd.shape[1] == self.factor_sd.shape[1] == 1
        self.rows, order = arrange(y - self.centre, alike)
        self.back = slice(None) if np.all(np.diff(order) > 0) else np.argsort(order)

    def log_likelihood(self) -> Array:
        """Each row's log density, (..., row), with the factors and the gaps integrated out."""
        values = np.empty((self.count, self.rows.ones.size))
        for k, (weights, coef) in enumerate(self._each()):
            values[k] = call(log_densities, self.rows, weights, coef)[0][0, self.back]
        return values.reshape(*self.lead, -1)

    def factors(self, rng: Generator) -> Array:
        """Draw the factors, (..., row, factor), once for each draw of the parameters."""
        values = np.empty((self.count, self.rows.ones.size, self.size))
        for k, scores in enumerate(self._scores(rng, 1.0)):
            values[k] = scores
        return values.reshape(*self.lead, *values.shape[1:])

    def mean_factors(self) -> Matrix:
        """The factors' posterior means, (row, factor), with less error than means of draws."""
        return np.asarray(sum(self._scores(np.random.default_rng(0), 0.0)) / self.count)

    def unknowns(self, rng: Generator, factors: Array) -> Array:
        """Draw the missing values given ``factors``, as (..., gap) with the gaps row by row."""
        t, i = self.gaps
        values = rng.standard_normal((self.count, t.size))
        for k, at in enumerate(np.ndindex(self.lead)):
            values[k] *= self.noise_sd[k, t if self.noise_sd.shape[1] > 1 else 0, i]
            values[k] += self.intercept[k, i] + np.einsum(
                "ij,ij->i", factors[at][t], self.loadings[k, i]
            )
        return values.reshape(*self.lead, -1)

    def _scores(self, rng: Generator, spread: float) -> Iterator[Matrix]:
        for weights, coef in self._each():
            normals = call(inform, self.rows, weights, coef)
            yield call(draw_scores, rng, self.rows, weights, normals, spread)[0][:-1, self.back].T

    def _each(self) -> Iterator[tuple[Weights, Matrix]]:
        seen = np.pad(self.rows.seen, ((0, 0), (1, 0)), constant_values=1.0)
        ones = np.ones((self.size, seen.shape[1]))
        for k in range(self.count):
            weights = Weights(
                seen * _precisions(self.noise_sd[k]), ones * _precisions(self.factor_sd[k])
            )
            yield weights, np.vstack([self.loadings[k].T, self.intercept[k] - self.centre])


def _precisions(sd: Matrix) -> Matrix:
    """Turn (row, k) standard deviations into precisions, (k, 1) or, if they change, (k, 1 + row).

    The first column serves the plain rows. Variances that change leave no plain row, so the first
    row's may stand in there.
    """
    return np.asarray((sd if len(sd) == 1 else np.vstack([sd[:1], sd])).T ** -2.0)
