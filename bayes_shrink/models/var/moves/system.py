"""A VAR in the form that its kernels read, and its shocks.

With Z the series less their prior mean, X the regressors and L as in `process`, the shocks are
L (Z - X coef) in the reduced form, and L Z - X coef in the structural form.
"""

from typing import NamedTuple

import numpy as np

from bayes_shrink.blocks.compress import round_up
from bayes_shrink.data.panel import lagged
from bayes_shrink.engine.kernel import Indices, Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner
from bayes_shrink.models.var.specification import Specification
from bayes_shrink.numerics.linalg import add_multiple


class VarSystem(NamedTuple):
    """A VAR's data. At constant volatility only their inner products matter, as in `Problem`."""

    columns: Matrix  # (k + n, rows), for k regressors and n series
    """The columns of X and then of Z, each stored as a row."""
    extent: Indices  # (k + n,)
    gram: Matrix  # (k + n, k + n)
    """Empty if there are more regressors than dates."""
    n_obs: int
    unshrunk: int
    equations: Indices  # (equations,)
    """The equations that the state has rows for: all, unless independent ones are run apart."""
    reduced: bool
    weighted: bool
    """Whether the variances change over time. The rows are then the dates."""
    conjugate: bool


class VarState(NamedTuple):
    """The likelihood's part of the state, with a row for each of ``equations``."""

    coef: Matrix  # (equations, k)
    slopes: Matrix  # (equations, n)
    """The slopes on the errors or values of earlier series: minus the lower triangle of L."""
    variance: Matrix  # (equations, dates or 1)
    """Each shock's variance at each date, or at all of them."""
    shocks: Matrix  # (equations, rows)


class LagPrior(NamedTuple):
    """The prior standard deviation of each lag, as known * scale * sqrt(global * local)."""

    known: Matrix  # (n, k)
    group: Indices  # (n * lag coefficients,)
    """Flattened (equation, lag coefficient): the column of ``scale`` that each takes."""
    scale: Matrix  # (equations, groups)
    global_variance: Vector  # (equations,)
    local: Matrix  # (equations, 1 + lag coefficients)
    """The local variances as a `Stack` holds them, with their number first."""


def arrange(spec: Specification, values: Matrix, exog: Matrix) -> tuple[VarSystem, Indices]:
    """Set up the panel, with its unknowns at zero. Also returns the row of each date that has any.

    Such dates stay as they are, and come first. At constant volatility, the others are replaced by
    R of their QR decomposition.
    """
    inside, weighted = (values - spec.centre) / spec.unit, spec.errors.volatility is not None
    lags, dates = lagged(inside, spec.lags), len(exog)
    ragged, lags = spec.absent.any(axis=1) | np.isnan(lags).any(axis=1), np.nan_to_num(lags)
    response = np.nan_to_num(inside[spec.lags :]) - spec.own_mean * lags[:, : spec.n]
    others = np.ones((dates, int(spec.intercept))), (exog - spec.exog.centre) / spec.exog.spread
    rows, place = np.hstack([*others, lags, response]), np.arange(dates)
    width, extent = rows.shape[1], np.full(rows.shape[1], dates)
    if not weighted:
        place = np.cumsum(ragged) - 1
        triangle = np.linalg.qr(rows[~ragged], mode="r") if not ragged.all() else rows[:0]
        rows = np.vstack([rows[ragged], triangle])
        extent = round_up(np.minimum(ragged.sum() + np.arange(1, width + 1), len(rows)))
        rows = np.vstack([rows, np.zeros((extent[-1] - len(rows), width))])
    gram = rows.T @ rows if width - spec.n <= dates else np.empty((0, 0))
    flags = spec.reduced, weighted, spec.conjugate
    system = VarSystem(rows.T.copy(), extent, gram, dates, spec.unshrunk, np.arange(spec.n), *flags)
    return system, place


@inner
def reach(system: VarSystem, now: VarState, e: int, other: int) -> float:
    """By how much the shock of row ``other`` moves with the residual of row e's coefficients."""
    if other == e:
        return 1.0
    return -now.slopes[other, e] if system.reduced and other > e else 0.0


@inner
def last_reached(system: VarSystem, e: int) -> int:
    """One past the last row whose shock the coefficients of row e move."""
    return system.equations.size if system.reduced else e + 1


@compiled
def copy_of(now: VarState) -> VarState:
    """A copy of the state that may be written to."""
    return VarState(now.coef.copy(), now.slopes.copy(), now.variance.copy(), now.shocks.copy())


@kernel
def shocks_of(system: VarSystem, coef: Matrix, slopes: Matrix) -> Matrix:
    """The shocks, with a row for each of the system's equations."""
    size = coef.shape[1]
    shocks = np.zeros((coef.shape[0], system.columns.shape[1]))
    for e in range(coef.shape[0]):
        add_multiple(shocks[e], 1.0, system.columns[size + system.equations[e]])
        for m in range(size):
            if coef[e, m] != 0.0:
                add_multiple(shocks[e], -coef[e, m], system.columns[m, : system.extent[m]])
    for e in range(coef.shape[0] - 1, -1, -1):
        for j in range(system.equations[e]):
            if system.reduced:
                add_multiple(shocks[e], -slopes[e, j], shocks[j])
            else:
                add_multiple(shocks[e], -slopes[e, j], system.columns[size + j])
    return shocks


@compiled
def precisions(now: VarState) -> Matrix:
    """One over the variance of each shock."""
    weights = np.empty(now.shocks.shape)
    for e in range(weights.shape[0]):
        row, variance = weights[e], now.variance[e]
        if variance.size == 1:
            row[:] = 1.0 / variance[0]
        else:
            for t in range(row.size):
                row[t] = 1.0 / variance[t]
    return weights


@compiled
def prior_variances(system: VarSystem, now: VarState, prior: LagPrior) -> Matrix:
    """The prior variances of all coefficients, given the state of a conditionally normal prior."""
    variances, first = np.empty(now.coef.shape), system.unshrunk
    for e in range(variances.shape[0]):
        global_variance = prior.global_variance[e] * (
            now.variance[e, 0] if system.conjugate else 1.0
        )
        for m in range(variances.shape[1]):
            variances[e, m] = outer_sd(system, prior, e, m) ** 2
            if m >= first:
                variances[e, m] *= global_variance * prior.local[e, 1 + m - first]
    return variances


@inner
def outer_sd(system: VarSystem, prior: LagPrior, e: int, m: int) -> float:
    """The factors in a coefficient's prior standard deviation that are not the prior's own."""
    i, k = system.equations[e], m - system.unshrunk
    if k < 0:
        return float(prior.known[i, m])
    lags = prior.known.shape[1] - system.unshrunk
    return float(prior.known[i, m] * prior.scale[e, prior.group[i * lags + k]])
