"""Draws of the reduced form's coefficients across equations, given their prior variances.

One equation at a time moves slowly when errors are strongly correlated. Each of these moves is a
Gibbs step along other directions, so no Kronecker product is ever formed.
"""

import numpy as np
from numpy.random import Generator

from bayes_shrink.gibbs.kernel import Matrix, Vector, kernel
from bayes_shrink.gibbs.linalg import add_multiple, back_solve, cholesky, dot, forward_solve
from bayes_shrink.gibbs.native import compiled, inner
from bayes_shrink.gibbs.problem import INFINITE_PRECISION
from bayes_shrink.gibbs.weighted import weighted_gram
from bayes_shrink.models.var.system import (
    Estimates,
    Spread,
    System,
    copy_of,
    precisions,
    prior_variances,
)


@kernel
def by_regressor(
    rng: Generator, system: System, now: Estimates, spread: Spread
) -> tuple[Generator, Estimates]:
    """Draw each regressor's coefficients in all equations together. It suits a sparse prior."""
    new, variances, weights = copy_of(now), prior_variances(system, now, spread), precisions(now)
    n, factor = now.coef.shape[0], _factor(now.slopes)
    unit_precision, precision = np.zeros((n, n)), np.empty((n, n))
    step, weighted = np.empty(n), np.empty(weights.shape[1])
    for i in range(n):
        _add_outer(unit_precision, weights[i, 0], factor[i, : i + 1])
    for m in range(now.coef.shape[1]):
        x = system.columns[m, : system.extent[m]]
        precision[:] = 0.0
        step[:] = 0.0
        for i in range(n):
            if system.weighted:
                for t in range(x.size):
                    weighted[t] = x[t] * weights[i, t]
                _add_outer(precision, dot(x, weighted), factor[i, : i + 1])
                add_multiple(step, dot(weighted, new.shocks[i]), factor[i, : i + 1])
            else:
                add_multiple(step, weights[i, 0] * dot(x, new.shocks[i]), factor[i, : i + 1])
        if not system.weighted:
            add_multiple(precision.ravel(), dot(x, x), unit_precision.ravel())
        for i in range(n):
            own = min(1.0 / variances[i, m], INFINITE_PRECISION)
            precision[i, i] += own
            step[i] -= own * new.coef[i, m]
        if _draw(rng, precision, step):
            for i in range(n):
                step[i] = step[i] if variances[i, m] > 0.0 else 0.0
                new.coef[i, m] += step[i]
                add_multiple(new.shocks[i], -dot(factor[i, : i + 1], step), x)
    return rng, new


@kernel
def by_shock(
    rng: Generator, system: System, now: Estimates, spread: Spread
) -> tuple[Generator, Estimates]:
    """Move all equations so that one shock alone changes. It suits a wide prior.

    Under a flat prior, a pass over the shocks is an independent draw. It needs the Gram matrix.
    """
    new, variances, weights = copy_of(now), prior_variances(system, now, spread), precisions(now)
    (n, size), rows = now.coef.shape, weights.shape[1]
    direction, precision = np.empty(n), np.empty((size, size))
    step, weighted, free = np.empty(size), np.empty(rows), np.empty(size, np.bool_)
    for i in range(n if system.gram.size else 0):
        for j in range(i, n):  # column i of the inverse of L
            direction[j] = 1.0 if j == i else dot(now.slopes[j, i:j], direction[i:j])
        gram, weight = system.gram, weights[i, 0]
        if system.weighted:
            gram, weight = (
                weighted_gram(system.columns[:size], weights[i], np.sqrt(weights[i])),
                1.0,
            )
        for t in range(rows):
            weighted[t] = weights[i, t] * new.shocks[i, t]
        precision[:] = 0.0
        for m in range(size):
            add_multiple(precision[m, m:], weight, gram[m, m:size])
            step[m], free[m] = dot(system.columns[m, : system.extent[m]], weighted), True
            for j in range(i, n):
                own = direction[j] * min(1.0 / variances[j, m], INFINITE_PRECISION)
                precision[m, m] += own * direction[j]
                step[m] -= own * new.coef[j, m]
                free[m] &= variances[j, m] > 0.0 or direction[j] == 0.0
        if _draw(rng, precision, step):
            for m in range(size):
                step[m] = step[m] if free[m] else 0.0
                add_multiple(new.shocks[i], -step[m], system.columns[m, : system.extent[m]])
            for j in range(i, n):
                add_multiple(new.coef[j], direction[j], step)
    return rng, new


@compiled
def _draw(rng: Generator, precision: Matrix, score: Vector) -> bool:
    """Overwrite ``score`` by a draw. The move is left out if the precision is nearly singular."""
    if not cholesky(precision):
        return False
    forward_solve(precision, score)
    for i in range(score.size):
        score[i] += rng.standard_normal()
    back_solve(precision, score)
    return True


@compiled
def _factor(slopes: Matrix) -> Matrix:
    factor = np.zeros(slopes.shape)
    for i in range(slopes.shape[0]):
        add_multiple(factor[i], -1.0, slopes[i, :i])
        factor[i, i] = 1.0
    return factor


@inner
def _add_outer(upper: Matrix, weight: float, x: Vector) -> None:
    for j in range(x.size):
        add_multiple(upper[j, j:], weight * x[j], x[j:])
