"""A vector autoregression in the user's units, for many draws at once.

    y_t = offset_t + sum_l coef_l y_(t-l) + e_t,    L e_t = u_t,    u_t ~ N(0, diag(shock_sd_t^2))

L is lower triangular, with ones on its diagonal and minus ``contemporaneous`` below.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bayes_shrink.data.panel import lagged
from bayes_shrink.priors.machinery.log_variances import floored_sd

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Process:
    """The parameters of a VAR. Every array has a leading axis of draws."""

    matrix: Array
    """The lag coefficients, (draw, equation, lag and variable), in the order of `lagged`."""
    intercept: Array
    exog_coef: Array
    factor: Array
    """The unit lower triangular matrix L, (draw, equation, equation)."""
    shock_sd: Array
    """The shocks' standard deviations, (draw, date, equation), with one date if constant."""
    unknown: Array

    @classmethod
    def of(cls, variables: Mapping[str, Array], shock_unit: Array) -> "Process":
        """Read the model's main variables. ``shock_unit`` sets a changing variance's floor."""
        count, lags, n, _ = variables["coef"].shape
        if "log_variance" in variables:
            shock_sd = floored_sd(variables["log_variance"], shock_unit)
        else:
            shock_sd = variables["shock_sd"][:, None]
        return cls(
            variables["coef"].transpose(0, 2, 1, 3).reshape(count, n, lags * n),
            variables.get("intercept", np.zeros((count, n))),
            variables.get("exog_coef", np.zeros((count, n, 0))),
            factor_of(variables.get("contemporaneous", np.zeros((count, 0))), n),
            shock_sd,
            variables.get("y_missing", np.zeros((count, 0))),
        )

    @property
    def lags(self) -> int:
        """The order of the autoregression."""
        return int(self.matrix.shape[2] // self.matrix.shape[1])

    def offsets(self, exog: Array) -> Array:
        """All of the mean that does not come from lags, as (draw, date, equation)."""
        return self.intercept[:, None] + exog @ self.exog_coef.mT

    def completed(self, values: Array) -> Array:
        """The panel with each draw's unknowns. If it has none, one copy stands for all draws."""
        if not (absent := np.isnan(values)).any():
            return values[None]
        filled = np.repeat(values[None], len(self.matrix), axis=0)
        filled[:, absent] = self.unknown
        return filled

    def errors(self, values: Array, exog: Array) -> Array:
        """The errors e_t, (draw, date, equation), after the first ``lags`` rows of the panel."""
        filled = self.completed(values)
        mean = lagged(filled, self.lags) @ self.matrix.mT + self.offsets(exog)
        return np.asarray(filled[:, self.lags :] - mean)

    def root(self, date: int | None) -> Array:
        """The covariance's Cholesky factor, (draw, date, series, shock), at one date or at all."""
        sd = self.shock_sd if date is None else self.shock_sd[:, [date]]
        return invert_factor(self.factor)[:, None] * sd[:, :, None]

    def respond(self, impact: Array, steps: int) -> Array:
        """The impulse responses, (draw, horizon, series, shock), to ``impact`` at horizon 0."""
        impulses = np.zeros((len(impact), steps + 1, *impact.shape[1:]))
        impulses[:, 0] = impact
        return run_forward(self.matrix, np.zeros((1, self.lags, 1, 1)), impulses)

    def project(self, past: Array, exog: Array, shocks: Array) -> Array:
        """The path, (draw, date, series), that follows a `completed` panel under these shocks."""
        impulses = self.offsets(exog) + shocks @ invert_factor(self.factor).mT
        return run_forward(self.matrix, past[:, -self.lags :, :, None], impulses[..., None])[..., 0]

    def log_likelihood(self, values: Array, exog: Array) -> Array:
        """The log density of the values seen at each date, given its lags, as (draw, date)."""
        shocks = self.errors(values, exog) @ self.factor.mT / self.shock_sd
        density = -np.sum(0.5 * shocks**2 + np.log(math.sqrt(2 * math.pi) * self.shock_sd), -1)
        sds, absent = np.broadcast_to(self.shock_sd, shocks.shape), np.isnan(values[self.lags :])
        for t in np.flatnonzero(absent.any(axis=1)):  # less that of the unknowns, given the rest
            q, r = np.linalg.qr(self.factor[:, :, absent[t]] / sds[:, t, :, None])
            pivots = np.abs(np.diagonal(r, axis1=1, axis2=2)) / math.sqrt(2 * math.pi)
            density[:, t] += np.sum(0.5 * (shocks[:, t, None] @ q)[:, 0] ** 2 - np.log(pivots), -1)
        return np.asarray(density)


def factor_of(contemporaneous: Array, n: int) -> Array:
    """Build L from ``contemporaneous``: minus its entries below the diagonal, row by row."""
    factor = np.tile(np.eye(n), (*contemporaneous.shape[:-1], 1, 1))
    factor[(..., *np.tril_indices(n, -1))] = -contemporaneous
    return factor


def invert_factor(factor: Array) -> Array:
    """Invert L by substitution, which unlike pivoting is blind to the units of the series."""
    inverse = np.broadcast_to(np.eye(factor.shape[-1]), factor.shape).copy()
    for i in range(1, factor.shape[-1]):
        inverse[..., i : i + 1, :i] = -factor[..., i : i + 1, :i] @ inverse[..., :i, :i]
    return inverse


def run_forward(matrix: Array, start: Array, impulses: Array) -> Array:
    """Iterate the autoregression on several paths at once.

    ``start`` is (draw, lag, series, path), oldest first. ``impulses`` and the result are
    (draw, date, series, path). A path that overflows holds infinities or NaN.
    """
    count, steps, n, paths = impulses.shape
    lags = start.shape[1]
    oldest_first = matrix.reshape(count, n, lags, n)[:, :, ::-1].reshape(count, n, lags * n)
    whole = np.empty((count, lags + steps, n, paths))
    whole[:, :lags], whole[:, lags:] = start, impulses
    with np.errstate(over="ignore", invalid="ignore"):
        for t in range(steps):
            whole[:, lags + t] += oldest_first @ whole[:, t : lags + t].reshape(count, -1, paths)
    return whole[:, lags:]
