"""One equation's coefficients given all else, as a regression that any `Block` can sample.

In the structural form, that is the equation itself. In the reduced form, the coefficients move the
shocks of all later equations too, and the regression counts what each of those says: this is the
triangular algorithm as corrected by Carriero, Chan, Clark and Marcellino (2022).
"""

import math
from typing import NamedTuple

import numpy as np

from bayes_shrink.blocks.problem import LinearState, Problem
from bayes_shrink.blocks.weighted import weigh_and_compress
from bayes_shrink.engine.kernel import Indices, Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner, outlined
from bayes_shrink.models.var.moves.system import (
    LagPrior,
    VarState,
    VarSystem,
    copy_of,
    last_reached,
    outer_sd,
    reach,
)
from bayes_shrink.numerics.linalg import add_multiple, dot

_weigh_and_compress = weigh_and_compress.function


class Regressors(NamedTuple):
    """One equation's regressors: the unshrunk, the earlier series if structural, and the lags."""

    source: Indices  # (regressors,)
    """Each regressor's column in the system."""
    sd: Vector  # (regressors,)
    """Each column's multiplier, so that the block sees its coefficient in the prior's units."""


@kernel
def choose_regressors(system: VarSystem, prior: LagPrior, slope_sd: Matrix, e: int) -> Regressors:
    """The regressors of row e."""
    size, first = prior.known.shape[1], system.unshrunk
    earlier = 0 if system.reduced else system.equations[e]
    source, sd = np.empty(size + earlier, np.int64), np.empty(size + earlier)
    for m in range(size):
        at = m if m < first else m + earlier
        source[at], sd[at] = m, outer_sd(system, prior, e, m)
    for j in range(earlier):
        source[first + j], sd[first + j] = size + j, slope_sd[e, j]
    return Regressors(source, sd)


@kernel
def pose(
    system: VarSystem, now: VarState, regressors: Regressors, noise_laws: Matrix, e: int
) -> tuple[Problem, LinearState, Vector]:
    """Return the regression of row e, its state, and the law of its error variance."""
    size, rows, width = regressors.sd.size, system.columns.shape[1], now.coef.shape[1]
    residual, weights = _own_residual(system, now, e)
    if system.reduced and system.extent[width - 1] < rows:  # later rows tell of the noise alone
        rows = system.extent[width - 1]
        residual = residual[:rows].copy()
    columns, coef = np.empty((size + 1, rows)), np.empty(size)
    _fill_columns(system, now, regressors, e, residual, columns, coef)
    law = np.empty(0)
    if system.weighted:
        problem, residual = _weigh_and_compress(columns[:size], columns[size], weights, False, coef)
        return problem, LinearState(coef, residual, 1.0), law

    extent, norms = np.full(size + 1, rows), np.empty(size)
    gram = np.empty((size + 1, size + 1) if size <= system.n_obs else (0, 0))
    problem = Problem(columns, extent, norms, gram, system.n_obs, system.conjugate)
    _fill_products(system, regressors, problem, width - system.unshrunk)
    if not system.reduced:
        law = noise_laws[system.equations[e]].copy()
    return problem, LinearState(coef, residual, 1.0 / weights[0]), law


@kernel
def absorb(
    system: VarSystem, now: VarState, regressors: Regressors, coef: Vector, noise: float, e: int
) -> VarState:
    """Store the coefficients that the block drew for row e, and update the shocks."""
    new, width, change = copy_of(now), now.coef.shape[1], np.zeros(system.columns.shape[1])
    for k in range(coef.size):
        m, value = regressors.source[k], coef[k] * regressors.sd[k]
        if m < width:
            step, new.coef[e, m] = value - now.coef[e, m], value
        else:
            step, new.slopes[e, m - width] = value - now.slopes[e, m - width], value
        if step != 0.0:
            add_multiple(change, step, system.columns[m, : system.extent[m]])
    for other in range(e, last_reached(system, e)):
        add_multiple(new.shocks[other], -reach(system, now, e, other), change)
    if not system.reduced and not system.weighted:
        new.variance[e, 0] = noise
    return new


@kernel
def slope_sds(system: VarSystem, unit: Matrix, global_variance: Vector, local: Matrix) -> Matrix:
    """The prior standard deviations of the slopes, given the state of their prior."""
    sds = np.zeros((global_variance.size, unit.shape[1]))
    for e in range(global_variance.size):
        i = system.equations[e]
        for j in range(i):
            sds[e, j] = unit[i, j] * math.sqrt(global_variance[e] * local[e, 1 + j])
    return sds


@kernel
def in_prior_units(system: VarSystem, now: VarState, prior: LagPrior, e: int) -> Vector:
    """The lag coefficients of row e, as its copy of the prior sees them."""
    first, unit = system.unshrunk, math.sqrt(now.variance[e, 0]) if system.conjugate else 1.0
    coef = np.empty(now.coef.shape[1] - first)
    for k in range(coef.size):
        coef[k] = now.coef[e, first + k] / (unit * outer_sd(system, prior, e, first + k))
    return coef


@compiled
def _own_residual(system: VarSystem, now: VarState, e: int) -> tuple[Vector, Vector]:
    """The residual of row e less its mean given the others', and the precision of that."""
    rows = now.shocks.shape[1]
    residual, weights = np.zeros(rows), np.zeros(rows if system.weighted else 1)
    for other in range(e, last_reached(system, e)):
        pull = reach(system, now, e, other)
        shocks = now.shocks[other]
        variance = now.variance[other]
        if system.weighted:
            for t in range(rows):
                residual[t] += pull / variance[t] * shocks[t]
                weights[t] += pull / variance[t] * pull
        else:
            add_multiple(residual, pull / variance[0], shocks)
            weights[0] += pull * pull / variance[0]
    for t in range(rows):
        residual[t] /= weights[t if system.weighted else 0]
    return residual, weights


@outlined
def _fill_columns(
    system: VarSystem,
    now: VarState,
    regressors: Regressors,
    e: int,
    residual: Vector,
    columns: Matrix,
    coef: Vector,
) -> None:
    (source, sd), y, width = regressors, columns[coef.size], now.coef.shape[1]
    _scale(y, 1.0, residual)
    for k in range(coef.size):
        m = source[k]
        value = now.coef[e, m] if m < width else now.slopes[e, m - width]
        coef[k] = value / sd[k] if sd[k] > 0.0 else 0.0
        _scale(columns[k], sd[k], system.columns[m, : y.size])
        add_multiple(y, value, system.columns[m, : system.extent[m]])


@outlined
def _fill_products(system: VarSystem, regressors: Regressors, problem: Problem, lags: int) -> None:
    """Fill in the extents, norms and Gram matrix of ``problem``, given its columns."""
    (source, sd), gram, size = regressors, problem.gram, problem.norms.size
    y, first = problem.columns[size], size - lags
    for k in range(size):
        problem.extent[k] = system.extent[source[k]]
        x = problem.columns[k, : problem.extent[k]]
        if gram.size:
            row, products = gram[k], system.gram[source[k]]
            for other in range(first):
                row[other] = sd[k] * sd[other] * products[source[other]]
            target, units, own, rest = row[first:], sd[first:], sd[k], products[system.unshrunk :]
            for other in range(lags):
                target[other] = own * units[other] * rest[other]
            gram[k, size] = gram[size, k] = dot(x, y)
        problem.norms[k] = gram[k, k] if gram.size else dot(x, x)
    if gram.size:
        gram[size, size] = dot(y, y)


@inner
def _scale(target: Vector, factor: float, values: Vector) -> None:
    for t in range(values.size):
        target[t] = factor * values[t]
