"""Draws of the reduced form's coefficients across equations.

One equation at a time moves slowly when errors are strongly correlated. Each of these moves is a
Gibbs step along other directions, so no Kronecker product is ever formed.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.problem import INFINITE_PRECISION
from bayes_shrink.blocks.single_site import update_local
from bayes_shrink.blocks.weighted import weighted_gram
from bayes_shrink.engine.kernel import Indices, Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner, outlined
from bayes_shrink.models.var.moves.system import (
    LagPrior,
    VarState,
    VarSystem,
    copy_of,
    precisions,
    prior_variances,
)
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.linalg import add_multiple, back_solve, cholesky, dot, forward_solve

_LOOSE = 0.5  # the prior variance times the data's precision, from which a joint draw matters


class _Errors(NamedTuple):
    """The covariance of the reduced form's errors, through the triangular factor L."""

    factor: Matrix  # (n, n)
    """L."""
    transposed: Matrix  # (n, n)
    weights: Matrix  # (n, rows)
    """The precisions of the shocks."""
    precision: Matrix  # (n, n)
    """The errors' precision. Where it changes over time, each visit overwrites it."""


class _Work(NamedTuple):
    """Work space that the visits share."""

    vectors: Matrix  # (6, n)
    square: Matrix  # (n + 1, n)
    dates: Vector  # (rows,)
    loose: Indices  # (n,)


@kernel
def by_regressor(
    rng: Generator,
    system: VarSystem,
    now: VarState,
    prior: LagPrior,
    local_laws: Matrix,
    passes: int,
) -> tuple[Generator, VarState, Matrix]:
    """Visit each regressor in all equations. It suits a sparse prior. Also returns ``local``.

    Local variances that have a law are updated one by one, each with its coefficient integrated
    out. Then the coefficients that their prior leaves loose are drawn together.
    """
    new, local, weights = copy_of(now), prior.local.copy(), precisions(now)
    (n, size), factor = now.coef.shape, _factor(now.slopes)
    level = LagPrior(
        prior.known, prior.group, prior.scale, prior.global_variance, np.ones(local.shape)
    )
    units, precision = prior_variances(system, now, level), np.zeros((n, n))
    for i in range(n):
        _add_outer(precision, weights[i, 0], factor[i, : i + 1])
    errors = _Errors(factor, factor.T.copy(), weights, precision)
    work = _Work(
        np.empty((6, n)), np.empty((n + 1, n)), np.empty(weights.shape[1]), np.empty(n, np.int64)
    )
    for visit in range(passes * size):
        _visit(rng, system, new, errors, units, local, local_laws, visit % size, work)
    return rng, new, local


@outlined
def _visit(
    rng: Generator,
    system: VarSystem,
    now: VarState,
    errors: _Errors,
    units: Matrix,
    local: Matrix,
    local_laws: Matrix,
    m: int,
    work: _Work,
) -> None:
    """Update regressor m in place. ``units`` are the prior variances at a local variance of 1."""
    x, k, n = system.columns[m, : system.extent[m]], m - system.unshrunk, now.coef.shape[0]
    score, coef, variances = work.vectors[0], work.vectors[1], work.vectors[2]
    proposed, noise = work.vectors[3], work.vectors[4]
    norm, precision = _fill_score(system, now, errors, x, score, work), errors.precision
    length, count = int(local_laws[0, 0]) if k >= 0 else 0, 0
    for i in range(n if length else 0):  # apart from the updates, which wait on each other
        proposed[i], noise[i] = laws.draw(rng, local_laws[0, 1 : 1 + length]), rng.standard_normal()
    for i in range(n):
        own, coef[i], variances[i] = norm * precision[i, i], now.coef[i, m], units[i, m]
        if length:
            law, alone = local_laws[i, 1 : 1 + length], score[i] + own * coef[i]
            other = proposed[i] * laws.factor(law, k)
            local[i, 1 + k] = update_local(
                rng, own, alone, units[i, m], local[i, 1 + k], other, 1.0, law, k
            )
        variances[i] *= local[i, 1 + k] if k >= 0 else 1.0
        if length:
            variance = variances[i] / (1.0 + own * variances[i])
            coef[i] = variance * alone + math.sqrt(variance) * noise[i]
            add_multiple(score, norm * (now.coef[i, m] - coef[i]), precision[i])
        work.loose[count] = i
        count += int(variances[i] * own > _LOOSE)
    if count > 1:
        _draw_loose(rng, precision, norm, score, variances, work.loose[:count], coef, work.square)
    for i in range(n):
        score[i], now.coef[i, m] = now.coef[i, m] - coef[i], coef[i]
    for i in range(n):
        add_multiple(now.shocks[i], dot(errors.factor[i], score), x)


@inner
def _fill_score(
    system: VarSystem, now: VarState, errors: _Errors, x: Vector, score: Vector, work: _Work
) -> float:
    """Set the score of x's coefficients. Their precision is the result times that of ``errors``."""
    factor, transposed, weights, precision = errors
    products = work.vectors[5]
    if system.weighted:
        for i in range(score.size):
            for j in range(score.size):
                precision[i, j] = 0.0
    for i in range(score.size):
        if system.weighted:
            for t in range(x.size):
                work.dates[t] = x[t] * weights[i, t]
            _add_outer(precision, dot(x, work.dates), factor[i, : i + 1])
            products[i] = dot(work.dates, now.shocks[i])
        else:
            products[i] = weights[i, 0] * dot(x, now.shocks[i])
    for i in range(score.size):
        score[i] = dot(products, transposed[i])
    return 1.0 if system.weighted else dot(x, x)


@kernel
def by_shock(
    rng: Generator, system: VarSystem, now: VarState, prior: LagPrior
) -> tuple[Generator, VarState]:
    """Move all equations so that one shock alone changes. It suits a wide prior.

    Under a flat prior, a pass over the shocks is an independent draw. It needs the Gram matrix.
    """
    new, variances, weights = copy_of(now), prior_variances(system, now, prior), precisions(now)
    (n, size), rows = now.coef.shape, weights.shape[1]
    direction, precision = np.empty(n), np.empty((size, size))
    step, weighted, free = np.empty(size), np.empty(rows), np.empty(size, np.bool_)
    for i in range(n if system.gram.size else 0):
        for j in range(i, n):  # column i of the inverse of L
            direction[j] = 1.0 if j == i else dot(now.slopes[j, i:j], direction[i:j])
        gram, weight = system.gram, weights[i, 0]
        if system.weighted:
            gram = weighted_gram(system.columns[:size], weights[i], np.sqrt(weights[i]))
            weight = 1.0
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
