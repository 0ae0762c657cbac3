"""The numbers that define a VAR's prior. The PyMC model and the sweep both read them.

Inside the model, series i is scaled to (y - centre[i]) / unit[i]. The regressors of every equation
are the intercept, the standardised exogenous columns, lag 1 of all series, lag 2, and so on.
Coefficients are measured from their prior mean.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_shrink.data.memory import check_design_fits
from bayes_shrink.data.panel import Panel, lagged
from bayes_shrink.data.scaling import Moments, moments
from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.families.specification import INTERCEPT_SD, KEPT_SD
from bayes_shrink.priors.continuous.gaussian import Normal
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.copies import Copies
from bayes_shrink.priors.machinery.log_variances import LogVariances
from bayes_shrink.priors.machinery.predictors import Predictors
from bayes_shrink.priors.machinery.scales import Fixed, HalfCauchy, Scale
from bayes_shrink.priors.structured.minnesota import Minnesota

# In units of each series' own forecast variance. As an inverse Wishart, it makes every correlation
# uniform, and under a flat prior on the coefficients its posterior mean is that of least squares.
DEFAULT_SIGMA2_PRIOR = (1.0, 0.01)
SHARES = {"equation": "equation", "lag": "lag", "own_other": "kind"}
"""The dimension that each choice of ``share=`` gives the scales."""
_FLAT = 1e-8  # stands in for a zero scale of the Wishart, off its diagonal


class Options(NamedTuple):
    """The arguments of ``bs.var``, checked."""

    prior: Prior
    """The prior of the lag coefficients, or the ``local`` one of a Minnesota prior."""
    minnesota: Minnesota | None
    share: tuple[str, ...]
    covariance_prior: Prior | None
    """The prior of the contemporaneous coefficients, or None for the inverse Wishart."""
    volatility: LogVariances | None
    reduced: bool
    intercept: bool
    standardize: bool
    conjugate: bool
    sigma2_prior: tuple[float, float] | None


class Sharing(NamedTuple):
    """Learned scales, each of which multiplies a group of lag coefficients."""

    name: str
    scale: Scale
    dims: tuple[str, ...]
    group: NDArray[np.int64]
    """(equation, lag coefficient): the group of each, among those that its equation has."""
    each: int
    """The number of groups that an equation has."""

    @property
    def pooled(self) -> bool:
        """Whether all equations have the same groups, or each has its own."""
        return "equation" not in self.dims


class CovariancePrior(NamedTuple):
    """The prior on the errors' covariance, through its triangular factor and the shocks."""

    prior: Copies
    """The prior of the contemporaneous coefficients: a copy for each equation but the first."""
    scale: Matrix
    """(equation, earlier series): the factor in each prior standard deviation."""
    wishart: bool
    """Whether the equation's shock_sd is a factor too, which gives an inverse Wishart."""
    variance_shape: Vector
    """(equation,): the shape of the inverse gamma prior on a shock's constant variance."""
    variance_scale: Vector
    """(equation,): the scale of the same prior."""
    volatility: LogVariances | None


@dataclass(frozen=True)
class Specification:
    """A VAR's scales and priors, fixed when it is built. ``pm.set_data`` does not change them."""

    lags: int
    reduced: bool
    intercept: bool
    conjugate: bool
    centre: Vector
    """(series,): what is subtracted from each series."""
    unit: Vector
    """(series,): what each series is then divided by."""
    shock_unit: Vector
    """(series,): the residual sd of each series' own autoregression, in the user's units."""
    exog: Moments
    absent: NDArray[np.bool_]
    """(date, series): whether each value after the first ``lags`` dates is missing."""
    anchor: Vector
    """(unknown,): the last value seen before each missing one."""
    own_mean: Vector
    """(series,): the prior mean of each series' own first lag."""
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


def specify(panel: Panel, options: Options) -> Specification:
    """Scale every prior to the data."""
    lags, n = panel.lags, len(panel.series)
    check_design_fits(max(len(panel.values), n), n * lags, "Use fewer series or lags.")
    columns = [column[~np.isnan(column)] for column in panel.values.T]
    centre, spread = np.transpose([moments(column, options.intercept) for column in columns])
    unit = spread if options.standardize else np.ones(n)
    shock_unit = np.array([_forecast_sd(column, lags) for column in panel.values.T])
    typical, own_mean = shock_unit / unit, np.zeros(n)

    known, tightness, sharing = np.ones((n, n * lags)), None, None
    if minnesota := options.minnesota:
        relative = minnesota.relative_sds(lags, n) / typical
        relative *= 1.0 if options.conjugate else typical[:, None]
        known, own_mean = np.hstack(list(relative)), minnesota.own_means(panel.series)
        tightness = minnesota.tightness
    prior = _with_defaults(options.prior, _regressors(panel), len(panel.exog))
    if minnesota or options.share != ("equation",):
        prior, sharing, factor = _share(prior, tightness, options.share, lags, n)
        known *= factor
    wide = [INTERCEPT_SD] * options.intercept + [KEPT_SD] * len(panel.exogenous)
    absent = np.isnan(panel.values[lags:])
    return Specification(
        lags=lags,
        reduced=options.reduced,
        intercept=options.intercept,
        conjugate=options.conjugate,
        centre=centre,
        unit=unit,
        shock_unit=shock_unit,
        exog=moments(panel.exog, options.intercept),
        absent=absent,
        anchor=pd.DataFrame(panel.values).ffill().to_numpy()[lags:][absent],
        own_mean=own_mean,
        known=np.hstack([np.outer(spread / unit, wide), known]),
        prior=Copies(prior, [n * lags] * n),
        sharing=sharing,
        errors=_errors(panel, options, typical),
    )


def _forecast_sd(series: Vector, lags: int) -> float:
    """The residual standard deviation of an autoregression with at most four lags."""
    sd, order = np.nanstd(series), max(1, min(lags, 4, len(series) // 8))
    z = (series[:, None] - np.nanmean(series)) / sd
    rows = np.column_stack([np.ones(len(z) - order), lagged(z, order), z[order:]])
    rows = rows[~np.isnan(rows).any(axis=1)]
    if (freedom := len(rows) - order - 1) < 2:
        return float(sd)
    residuals = rows[:, -1] - rows[:, :-1] @ np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
    return float(sd * max(math.sqrt(residuals @ residuals / freedom), 1e-6))


def _regressors(panel: Panel) -> Predictors:
    """One equation's lags. The lags of a series are a term, which a group prior takes whole."""
    lags = range(1, panel.lags + 1)
    terms = {name: [f"L{lag}.{name}" for lag in lags] for name in panel.series}
    return Predictors([f"L{lag}.{name}" for lag in lags for name in panel.series], terms)


def _with_defaults(prior: Prior, predictors: Predictors, n_obs: int) -> Prior:
    return prior.for_predictors(predictors).for_size(len(predictors.names), n_obs)


def _share(
    prior: Prior, tightness: Scale | None, share: tuple[str, ...], lags: int, n: int
) -> tuple[Prior, Sharing | None, float]:
    """Hand the prior's global scale to the groups. Also returns a fixed factor, if one is left."""
    own, prior = prior.split_global()
    if isinstance(tightness, Fixed):
        return prior, None, tightness.typical
    name = "coef_tightness" if tightness else "coef_global" if own else "coef_group_scale"
    scale = tightness or own or HalfCauchy(1.0)
    if isinstance(scale, Fixed):
        scale = HalfCauchy(scale.typical)
    group, count = np.zeros((n, lags * n), np.int64), 1
    if "lag" in share:
        group, count = group + np.repeat(np.arange(lags), n), lags
    if "own_other" in share:
        group, count = 2 * group + np.tile(1 - np.eye(n, dtype=np.int64), lags), 2 * count
    dims = tuple(dim for choice, dim in SHARES.items() if choice in share)
    return prior, Sharing(name, scale, dims, group, count), 1.0


def _errors(panel: Panel, options: Options, typical: Vector) -> CovariancePrior:
    n, prior = typical.size, options.covariance_prior
    shape, scale = options.sigma2_prior or DEFAULT_SIGMA2_PRIOR
    shapes, scales = np.full(n, shape), scale * (np.ones(n) if options.sigma2_prior else typical**2)
    units: Matrix = typical[:, None] / typical if options.standardize else np.ones((n, n))
    wishart = prior is None
    if prior is None:
        prior, shapes = Normal(1.0), shapes + np.arange(n) / 2
        units = np.tile((2 * scales if scale else _FLAT * typical**2) ** -0.5, (n, 1))
    earlier = Predictors(panel.series[: max(n - 1, 1)])
    copies = Copies(_with_defaults(prior, earlier, len(panel.exog)), range(1, max(n, 2)))
    return CovariancePrior(copies, units, wishart, shapes, scales, options.volatility)
