"""Slice steps of up to 32 coefficients along lines, on the likelihood itself.

The latent variances of the rows pin the coefficients several times more tightly than the data do,
and more so towards the tails. Without them, the density on a line costs one pass over the rows. The
lines are conjugate directions of a normal approximation, so the steps hardly undo each other. That
approximation only guides: every step is exact.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import as_arrays
from bayes_shrink.blocks.problem import Problem
from bayes_shrink.engine.kernel import Indices, Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner, reduction
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.numerics.linalg import add_multiple, cholesky, dot

_MOST_LINES, _MOST_STORED = 32, 2000
_INFORMED = 0.05  # the data's precision over the prior's, below which the block moves freely
_WINDOW, _MOST_WINDOWS = 5.0, 20  # in standard deviations of the approximation
_RIDGE = 1e-7


class LinePlan(NamedTuple):
    """The inner products of the columns, where they are stored, and the mix of moves."""

    line_norms: Vector  # (p,)
    line_gram: Matrix  # (p, p), or empty
    line_count: int
    line_rounds: int


class LevelState(NamedTuple):
    """The state of the regression at one quantile level."""

    level: float
    coef: Vector  # (p,)
    residual: Vector  # (n,)
    noise: float


def plan(problem: Problem, plain: bool) -> Arrays:
    """The `LinePlan` of a problem, as data. A ``plain`` sampler moves along no lines."""
    columns = problem.columns[: -1 if problem.norms.size <= _MOST_STORED else 0]
    return as_arrays(LinePlan(problem.norms, columns @ columns.T, 0 if plain else _MOST_LINES, 2))


@kernel
def move(
    rng: Generator,
    columns: Matrix,
    plan: LinePlan,
    current: LevelState,
    variances: Vector,
    usual_loss: float,
) -> tuple[Generator, Vector, float]:
    """Move the coefficients under a normal prior. Also returns the mean pinball loss.

    The lines may depend on anything but the coefficients, so ``usual_loss`` is fixed after tuning.
    """
    coef, residual, sigma = current.coef.copy(), current.residual.copy(), math.sqrt(current.noise)
    curvature = 0.5 * current.level * (1.0 - current.level) / (sigma * max(usual_loss, 0.1 * sigma))
    chosen = _choose(plan, variances, curvature)
    directions, images = _directions(columns, plan, chosen, variances, curvature)
    for _ in range(plan.line_rounds):
        for k in range(len(directions)):
            linear, quadratic = 0.0, 0.0
            for i in range(k + 1):
                pull = directions[k, i] / variances[chosen[i]]
                linear += pull * coef[chosen[i]]
                quadratic += pull * directions[k, i]
            linear -= (current.level - 0.5) * _sum(images[k]) / sigma
            step = _slice(rng, residual, images[k], 0.5 / sigma, linear, 0.5 * quadratic)
            add_multiple(residual, -step, images[k])
            for i in range(k + 1):
                coef[chosen[i]] += step * directions[k, i]
    return rng, coef, total_loss(residual, current.level) / residual.size


@compiled
def _choose(plan: LinePlan, variances: Vector, curvature: float) -> Indices:
    """The coefficients that the data say most about, beside their prior."""
    shares = np.empty(variances.size)
    for j in range(shares.size):
        shares[j] = curvature * plan.line_norms[j] * variances[j]
    chosen, count = np.empty(plan.line_count, np.int64), 0
    while count < chosen.size:
        best = 0
        for j in range(shares.size):
            best = j if shares[j] > shares[best] else best
        if not shares[best] > _INFORMED:
            break
        chosen[count], shares[best] = best, 0.0
        count += 1
    return chosen[:count]


@compiled
def _directions(
    columns: Matrix, plan: LinePlan, chosen: Indices, variances: Vector, curvature: float
) -> tuple[Matrix, Matrix]:
    """Each row's step in the chosen coefficients, and in the fitted values."""
    size = chosen.size
    u = np.empty((size, size))
    for a in range(size):
        j = chosen[a]
        for b in range(a, size):
            k = chosen[b]
            product = plan.line_gram[j, k] if plan.line_gram.size else dot(columns[j], columns[k])
            u[a, b] = curvature * product
        u[a, a] = (1.0 + _RIDGE) * u[a, a] + 1.0 / variances[j]
    if size and not cholesky(u):
        size = 0
    directions, gathered = np.zeros((size, size)), np.zeros((size, columns.shape[1]))
    for k in range(size):
        directions[k, k] = 1.0 / u[k, k]
        for i in range(k):
            add_multiple(directions[k], -u[i, k] / u[k, k], directions[i, : i + 1])
        add_multiple(gathered[k], 1.0, columns[chosen[k]])
    return directions, np.dot(directions, gathered)


@inner
def _slice(
    rng: Generator, residual: Vector, image: Vector, rate: float, linear: float, quadratic: float
) -> float:
    """A slice step from t = 0, by stepping out and shrinking (Neal 2003).

    Minus the log density is rate * sum |residual - t image| + linear t + quadratic t^2.
    """
    top = rate * _distance(residual, image, 0.0) + rng.standard_exponential()

    def inside(t: float) -> bool:
        return rate * _distance(residual, image, t) + t * (linear + t * quadratic) <= top

    low, left = -_WINDOW * rng.random(), int(_MOST_WINDOWS * rng.random())
    high, right = low + _WINDOW, _MOST_WINDOWS - 1 - left
    while left > 0 and inside(low):
        low, left = low - _WINDOW, left - 1
    while right > 0 and inside(high):
        high, right = high + _WINDOW, right - 1
    while math.isfinite(top):
        t = low + (high - low) * rng.random()
        if t == 0.0 or inside(t):
            return t
        low, high = (t, high) if t < 0.0 else (low, t)
    return 0.0  # a residual has overflowed


@inner
def total_loss(residual: Vector, level: float) -> float:
    """The sum of the pinball losses."""
    total = 0.0
    for i in range(residual.size):
        total += max(level * residual[i], (level - 1.0) * residual[i])
    return total


@reduction
def _distance(residual: Vector, image: Vector, t: float) -> float:
    total = 0.0
    for i in range(residual.size):
        total += abs(residual[i] - t * image[i])
    return total


@reduction
def _sum(values: Vector) -> float:
    total = 0.0
    for i in range(values.size):
        total += values[i]
    return total
