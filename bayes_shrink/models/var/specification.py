"""The numbers that define a VAR's prior. The PyMC model and the sweep both read them.

Inside, series i is (y - centre[i]) / unit[i]. The regressors of every equation are the intercept,
the standardised exogenous columns, lag 1 of all series, lag 2, and so on. Coefficients are measured
from their prior mean.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayes_shrink.data.scaling import Moments
from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.priors.machinery.copies import Copies
from bayes_shrink.priors.machinery.log_variances import LogVariances
from bayes_shrink.priors.machinery.scales import Scale


class Sharing(NamedTuple):
    """Learned scales, each of which multiplies a group of lag coefficients."""

    name: str
    scale: Scale
    dims: tuple[str, ...]
    group: NDArray[np.int64]
    """(equation, lag coefficient): the group of each, among those that its equation has."""
    each: int
    """How many an equation has."""

    @property
    def pooled(self) -> bool:
        """Whether all equations have the same groups, or each has its own."""
        return "equation" not in self.dims


class CovariancePrior(NamedTuple):
    """The prior on the covariance."""

    prior: Copies
    """That of the contemporaneous coefficients: a copy for each equation but the first."""
    scale: Matrix
    """(equation, earlier series): what multiplies it."""
    wishart: bool
    """Whether the equation's shock_sd does too, which makes the covariance inverse Wishart."""
    variance_shape: Vector
    variance_scale: Vector
    """Of the inverse gamma on each constant variance of a shock."""
    volatility: LogVariances | None


@dataclass(frozen=True)
class Specification:
    """Fixed when the model is built. ``pm.set_data`` changes the data, not these."""

    lags: int
    reduced: bool
    intercept: bool
    conjugate: bool
    centre: Vector
    unit: Vector
    shock_unit: Vector
    """The residual standard deviation of each series' own autoregression, in the user's units."""
    exog: Moments
    absent: NDArray[np.bool_]
    """(date, series), after the first ``lags`` dates."""
    anchor: Vector
    """The last value seen before each unknown."""
    own_mean: Vector
    """The prior mean of each series' own first lag."""
    known: Matrix
    """(equation, regressor): the fixed factor in each prior standard deviation."""
    prior: Copies
    sharing: Sharing | None
    errors: CovariancePrior

    @property
    def n(self) -> int:
        """The number of series."""
        return self.unit.size

    @property
    def unshrunk(self) -> int:
        """The number of regressors before the lags."""
        return int(self.known.shape[1] - self.lags * self.n)

    @property
    def unknown_unit(self) -> Vector:
        """The `shock_unit` of each unknown."""
        return np.asarray(self.shock_unit[np.nonzero(self.absent)[1]])

    def in_users_units(self, inside: Any, xp: Any = np, factor: Any = None) -> dict[str, Any]:
        """The main coefficients, from reduced-form ones as (..., equation, regressor).

        ``xp`` is NumPy or ``pytensor.tensor``. Given L in the user's units as ``factor``, both are
        those of the structural form instead.
        """
        n, first, unit = self.n, int(self.intercept), self.unit[:, None]
        matrix = inside[..., self.unshrunk :] * (unit / np.tile(self.unit, self.lags))
        if self.own_mean.any():
            mean = np.eye(n, n * self.lags) * self.own_mean[:, None]
            matrix += mean if factor is None else factor @ mean
        by_lag = matrix.reshape((*(inside.shape[:-2] if xp is np else ()), n, self.lags, n))
        values = {"coef": xp.swapaxes(by_lag, -3, -2)}
        centre = self.centre if factor is None else factor @ self.centre
        at_zero = centre - matrix @ np.tile(self.centre, self.lags)
        if self.unshrunk > first:
            values["exog_coef"] = inside[..., first : self.unshrunk] * (unit / self.exog.spread)
            at_zero -= values["exog_coef"] @ self.exog.centre
        if self.intercept:
            values["intercept"] = at_zero + self.unit * inside[..., 0]
        return values
