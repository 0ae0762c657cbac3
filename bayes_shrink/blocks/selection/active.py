"""The problem that is left when the excluded coefficients are dropped."""

import numpy as np

from bayes_shrink.blocks.problem import Problem, cross
from bayes_shrink.engine.kernel import Indices, Vector, kernel
from bayes_shrink.numerics.linalg import add_multiple


@kernel
def restrict(problem: Problem, local: Vector) -> tuple[Problem, Vector, Indices]:
    """Keep the columns with a positive variance. Returns their problem, variances and places."""
    unshrunk = problem.norms.size - local.size
    places, size = np.empty(problem.norms.size + 1, np.int64), 0
    for j in range(problem.norms.size):
        places[size] = j
        size += j < unshrunk or local[j - unshrunk] > 0.0
    places[size] = problem.norms.size

    columns, extent = np.zeros((size + 1, problem.columns.shape[1])), np.empty(size + 1, np.int64)
    norms, variances = np.empty(size), np.empty(size - unshrunk)
    gram = np.empty((size + 1, size + 1) if size <= problem.n_obs else (0, 0))
    for a in range(size + 1):
        add_multiple(columns[a], 1.0, problem.columns[places[a]])
        extent[a] = problem.extent[places[a]]
        for b in range(a + 1 if gram.size else 0):
            gram[a, b] = gram[b, a] = cross(problem, places[a], places[b])
    for a in range(size):
        norms[a] = problem.norms[places[a]]
        if a >= unshrunk:
            variances[a - unshrunk] = local[places[a] - unshrunk]
    smaller = Problem(columns, extent, norms, gram, problem.n_obs, problem.conjugate)
    return smaller, variances, places[:size]


@kernel
def expand(values: Vector, places: Indices, like: Vector) -> Vector:
    """Put the restricted problem's coefficients in their places, among zeros."""
    coef = np.zeros(like.size)
    for a in range(places.size):
        coef[places[a]] = values[a]
    return coef
