"""The slopes of each shock on the earlier series, and its variance, given the coefficients."""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.problem import LinearState, Problem
from bayes_shrink.blocks.volatility.update import variance_at
from bayes_shrink.blocks.weighted import weigh_and_compress
from bayes_shrink.engine.kernel import Matrix, Vector, kernel
from bayes_shrink.models.var.moves.system import VarState, VarSystem, copy_of
from bayes_shrink.numerics.linalg import absorb_row, add_multiple, back_solve, cholesky, dot

_weigh_and_compress = weigh_and_compress.function


@kernel
def slope_sources(system: VarSystem, now: VarState) -> Matrix:
    """What the slopes multiply: the errors in the reduced form, and otherwise the series."""
    if not system.reduced:
        return system.columns[now.coef.shape[1] :].copy()
    errors = now.shocks.copy()
    for i in range(errors.shape[0]):
        for j in range(i):
            add_multiple(errors[i], now.slopes[i, j], errors[j])
    return errors


@kernel
def equation_of(system: VarSystem, e: int) -> int:
    """The equation that row e holds."""
    return int(system.equations[e])


@kernel
def in_prior_units(system: VarSystem, slopes: Matrix, unit: Matrix, e: int) -> Vector:
    """The slopes of row e, as its copy of the prior sees them. The spare copy sees a zero."""
    i = system.equations[e]
    coef = np.empty(max(i, 1))
    for j in range(coef.size):
        coef[j] = slopes[e, j] / unit[i, j]
    return coef


@kernel
def has_slopes(system: VarSystem, e: int) -> int:
    """The number of passes over row e's slopes: 0 for the first equation, and otherwise 1."""
    return int(system.equations[e] > 0)


@kernel
def slope_units(system: VarSystem, unit: Matrix, e: int) -> Vector:
    """What multiplies the prior of each slope of row e."""
    i = system.equations[e]
    return unit[i, :i].copy()


@kernel
def pose_slopes(
    now: VarState, sources: Matrix, units: Vector, e: int
) -> tuple[Problem, LinearState]:
    """Return the regression of row e on its sources, with unit error variance, and its state."""
    rows, variance = sources.shape[1], now.variance[e]
    columns, coef, y = np.zeros((units.size, rows)), np.empty(units.size), now.shocks[e].copy()
    for j in range(units.size):
        coef[j] = now.slopes[e, j] / units[j]
        add_multiple(columns[j], units[j], sources[j])
        add_multiple(y, now.slopes[e, j], sources[j])
    weights = np.empty(rows)
    for t in range(rows):
        weights[t] = 1.0 / variance[min(t, variance.size - 1)]
    problem, residual = _weigh_and_compress(columns, y, weights, False, coef)
    return problem, LinearState(coef, residual, 1.0)


@kernel
def absorb_slopes(now: VarState, sources: Matrix, units: Vector, coef: Vector, e: int) -> VarState:
    """Store the slopes that the block drew for row e, and update its shocks."""
    new = copy_of(now)
    for j in range(units.size):
        new.slopes[e, j] = coef[j] * units[j]
        add_multiple(new.shocks[e], now.slopes[e, j] - new.slopes[e, j], sources[j])
    return new


@kernel
def draw_variances(
    rng: Generator, system: VarSystem, now: VarState, laws: Matrix
) -> tuple[Generator, Matrix]:
    """Draw the reduced form's constant variances. Each row of ``laws`` is inverse gamma."""
    variance = np.empty(now.variance.shape)
    for i in range(variance.shape[0]):
        scale = laws[i, 2] + 0.5 * dot(now.shocks[i], now.shocks[i])
        variance[i, 0] = scale / rng.standard_gamma(0.5 * system.n_obs - laws[i, 0])
    return rng, variance


@kernel
def draw_wishart(
    rng: Generator, system: VarSystem, now: VarState, errors: Matrix, laws: Matrix, unit: Matrix
) -> tuple[Generator, VarState]:
    """Draw all slopes and variances under the inverse Wishart, from one Cholesky factor."""
    new, n = copy_of(now), errors.shape[0]
    u = np.empty((n, n))
    for i in range(n):
        for j in range(i, n):
            u[i, j] = dot(errors[i], errors[j])
        u[i, i] += unit[0, i] ** -2
    if not cholesky(u):
        u[:] = 0.0
        for i in range(n):
            u[i, i] = 1.0 / unit[0, i]
        for t in range(errors.shape[1]):
            absorb_row(u, errors[:, t].copy())
    for i in range(n):
        scale = laws[i, 2] + 0.5 * (u[i, i] ** 2 - unit[0, i] ** -2)
        new.variance[i, 0] = scale / rng.standard_gamma(0.5 * system.n_obs - laws[i, 0])
        slopes, shocks = new.slopes[i, :i], new.shocks[i]
        for j in range(i):
            slopes[j] = u[j, i] + math.sqrt(new.variance[i, 0]) * rng.standard_normal()
        back_solve(u, slopes)
        shocks[:] = 0.0
        add_multiple(shocks, 1.0, errors[i])
        for j in range(i):
            add_multiple(shocks, -slopes[j], errors[j])
    return rng, new


@kernel
def in_shock_units(system: VarSystem, shocks: Matrix, typical: Vector) -> Matrix:
    """The shocks as `update_volatility` takes them."""
    scaled = np.zeros(shocks.shape)
    for e in range(shocks.shape[0]):
        add_multiple(scaled[e], 1.0 / typical[system.equations[e]], shocks[e])
    return scaled


@kernel
def changing_variances(
    system: VarSystem, path: Matrix, parameters: Matrix, typical: Vector
) -> Matrix:
    """The variances that the state of `update_volatility` stands for."""
    variance = np.empty(path.shape)
    for e in range(path.shape[0]):
        for t in range(path.shape[1]):
            variance[e, t] = (
                variance_at(parameters[e], path[e, t]) * typical[system.equations[e]] ** 2
            )
    return variance
