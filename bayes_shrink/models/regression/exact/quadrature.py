"""Integrate a smooth density of up to three variables, and draw from it.

The trapezoid rule runs on a grid that is centred on the mode, turned along its curvature, and
stretched by sinh, so that it reaches far into heavy tails. It is refined until it stops changing.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import special

from bayes_shrink.engine.kernel import Matrix, Vector

_NODES = (33, 49, 73, 109)
_REACH, _WIDTH = 4.5, 1.5
_SETTLED = 1e-5  # the change in the log integral; the finer grid's own error is far less
_MOVES = 8


class Quadrature:
    """A grid fitted to ``log_density``, which takes points as rows. ``starts`` guess its mode."""

    def __init__(self, log_density: Callable[[Matrix], Vector], starts: Matrix) -> None:
        self.log_density, self.rank = log_density, starts.shape[1]
        self.mode, self.axes = _peak(log_density, starts)
        self.log_integral = np.inf
        for nodes in _NODES:
            self.line = np.linspace(-_REACH, _REACH, nodes)
            self.step, before = self.line[1] - self.line[0], self.log_integral
            self.grid = self.line[np.indices((nodes,) * self.rank).reshape(-1, nodes**self.rank).T]
            self.terms = self._stretched(self.grid)
            cell = self.rank * np.log(self.step) + np.linalg.slogdet(self.axes)[1]
            self.log_integral = float(special.logsumexp(self.terms) + cell)
            self.weights = special.softmax(self.terms)
            if abs(self.log_integral - before) < _SETTLED:
                return
        raise ValueError(
            "The posterior of sigma, the slab's scale and the inclusion probability is too "
            "irregular to integrate. Fix one of them, or use method='gibbs'."
        )

    def nodes(self) -> tuple[Matrix, Vector]:
        """The points that matter, and their probabilities."""
        matter = self.weights > 1e-12 / self.weights.size
        return self._points(self.grid[matter]), self.weights[matter]

    def draw(self, rng: Generator, count: int) -> Matrix:
        """Independent draws. Each is spread over a cell, and mended by Metropolis-Hastings."""
        current, excess = np.zeros((count, self.rank)), np.full(count, -np.inf)
        for _ in range(_MOVES):
            cells = rng.choice(self.weights.size, count, p=self.weights)
            proposed = self.grid[cells] + self.step * rng.uniform(-0.5, 0.5, current.shape)
            gain = self._stretched(proposed) - self.terms[cells]
            accepted = gain + rng.standard_exponential(count) > excess
            current[accepted], excess[accepted] = proposed[accepted], gain[accepted]
        return self._points(current)

    def _points(self, grid: Matrix) -> Matrix:
        return np.asarray(self.mode + np.sinh(grid) @ self.axes.T)

    def _stretched(self, grid: Matrix) -> Vector:
        return self.log_density(self._points(grid)) + np.log(np.cosh(grid)).sum(axis=1)


def _peak(log_density: Callable[[Matrix], Vector], starts: Matrix) -> tuple[Vector, Matrix]:
    """The mode, and the axes of the grid."""
    from scipy.optimize import minimize

    if not (rank := starts.shape[1]):
        return np.empty(0), np.empty((0, 0))
    start = starts[np.argmax(log_density(starts))]
    simplex = {"initial_simplex": start + np.vstack([np.zeros(rank), 0.5 * np.eye(rank)])}
    mode = minimize(
        lambda x: -log_density(x[None])[0], start, method="Nelder-Mead", options=simplex
    ).x
    h = 0.01 * np.eye(rank)
    corners = [
        a * b * log_density((mode + a * h[:, None] + b * h).reshape(-1, rank))
        for a in (1, -1)
        for b in (1, -1)
    ]
    values, vectors = np.linalg.eigh(-np.sum(corners, axis=0).reshape(rank, rank) / 0.02**2)
    return mode, vectors * _WIDTH / np.sqrt(np.maximum(values, 0.2))
