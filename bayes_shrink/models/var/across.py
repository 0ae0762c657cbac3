"""Draws of the reduced form's coefficients across equations.

One equation at a time moves slowly when errors are strongly correlated. Each of these moves is a
Gibbs step along other directions, so no Kronecker product is ever formed.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.gibbs import laws
from bayes_shrink.gibbs.evidence import draw_coefficient, update_local
from bayes_shrink.gibbs.kernel import Indices, Matrix, Vector, kernel
from bayes_shrink.gibbs.linalg import add_multiple, back_solve, cholesky, dot, forward_solve
from bayes_shrink.gibbs.native import compiled, inner, outlined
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

_LOOSE = 0.2  # the prior variance times the data's precision, from which a joint draw matters


@kernel
def by_regressor(
    rng: Generator, system: System, now: Estimates, spread: Spread, local_laws: Matrix, passes: int
) -> tuple[Generator, Estimates, Matrix]:
    """Visit each regressor in all equations. It suits a sparse prior. Also returns ``local``.

    Local variances that have a law are updated one by one, each with its coefficient integrated
    out. Then the coefficients that their prior leaves loose are drawn together.
    """
    new, local, weights = copy_of(now), spread.local.copy(), precisions(now)
    (n, size), factor, length = now.coef.shape, _factor(now.slopes), int(local_laws[0, 0])
    level = Spread(spread.known, spread.group, spread.scale, spread.common, np.ones(local.shape))
    units = prior_variances(system, now, level)
    precision, work, weighted = np.zeros((n, n)), np.empty((n + 1, n)), np.empty(weights.shape[1])
    score, coef, variances, loose = np.empty(n), np.empty(n), np.empty(n), np.empty(n, np.int64)
    for i in range(n):
        _add_outer(precision, weights[i, 0], factor[i, : i + 1])
    for visit in range(passes * size):
        m, k = visit % size, visit % size - system.unshrunk
        x = system.columns[m, : system.extent[m]]
        score[:] = 0.0
        norm = 1.0 if system.weighted else dot(x, x)  # it multiplies ``precision``
        if system.weighted:
            precision[:] = 0.0
            for i in range(n):
                for t in range(x.size):
                    weighted[t] = x[t] * weights[i, t]
                _add_outer(precision, dot(x, weighted), factor[i, : i + 1])
                add_multiple(score, dot(weighted, new.shocks[i]), factor[i, : i + 1])
        else:
            for i in range(n):
                add_multiple(score, weights[i, 0] * dot(x, new.shocks[i]), factor[i])

        count = 0
        for i in range(n):
            own, coef[i] = norm * precision[i, i], new.coef[i, m]
            if length and k >= 0:
                law, alone = local_laws[i, 1 : 1 + length], score[i] + own * coef[i]
                proposed = laws.factor(law, k) * laws.draw(rng, law)
                local[i, 1 + k] = update_local(
                    rng, own, alone, units[i, m], local[i, 1 + k], proposed, 1.0, law, k
                )
                coef[i] = draw_coefficient(rng, own, alone, units[i, m] * local[i, 1 + k])
                add_multiple(score, norm * (new.coef[i, m] - coef[i]), precision[i])
            variances[i] = units[i, m] * (local[i, 1 + k] if k >= 0 else 1.0)
            loose[count] = i
            count += int(variances[i] * own > _LOOSE)
        _draw_loose(rng, precision, norm, score, variances, loose[:count], coef, work)

        for i in range(n):
            score[i], new.coef[i, m] = new.coef[i, m] - coef[i], coef[i]
        for i in range(n):
            add_multiple(new.shocks[i], dot(factor[i], score), x)
    return rng, new, local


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
def _add_outer(total: Matrix, weight: float, x: Vector) -> None:
    for j in range(x.size):
        add_multiple(total[j], weight * x[j], x)


@outlined
def _draw_loose(
    rng: Generator,
    precision: Matrix,
    norm: float,
    score: Vector,
    variances: Vector,
    loose: Indices,
    coef: Vector,
    u: Matrix,
) -> None:
    """Redraw the ``loose`` entries of ``coef``. They are too few for LAPACK to pay."""
    size, step = loose.size, u[-1, : loose.size]
    for a in range(size):
        i, row = loose[a], u[a, a:size]
        for b in range(row.size):
            row[b] = norm * precision[i, loose[a + b]]
        row[0] += 1.0 / variances[i]
        step[a], diagonal = score[i] - coef[i] / variances[i], row[0]
        for before in range(a):
            add_multiple(row, -u[before, a], u[before, a:size])
        if not row[0] > 1e-12 * diagonal:
            return
        root = 1.0 / math.sqrt(row[0])
        for b in range(row.size):
            row[b] *= root
    forward_solve(u, step)
    for a in range(size):
        step[a] += rng.standard_normal()
    back_solve(u, step)
    for a in range(size):
        coef[loose[a]] += step[a]
