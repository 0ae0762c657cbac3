"""From a panel and the builder's arguments to a `Specification`."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_shrink.data.panel import Panel, lagged
from bayes_shrink.data.scaling import moments
from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.families.specification import INTERCEPT_SD, KEPT_SD
from bayes_shrink.models.var.specification import CovariancePrior, Sharing, Specification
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
    """None for the inverse Wishart."""
    volatility: LogVariances | None
    reduced: bool
    intercept: bool
    standardize: bool
    conjugate: bool
    sigma2_prior: tuple[float, float] | None


def settle(panel: Panel, options: Options) -> Specification:
    """Scale every prior to the data."""
    lags, n = panel.lags, len(panel.series)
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
    prior = _settled(options.prior, _regressors(panel), len(panel.exog))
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
    """One equation's lags. Those of a series are a term, which a group prior takes as a group."""
    lags = range(1, panel.lags + 1)
    terms = {name: [f"L{lag}.{name}" for lag in lags] for name in panel.series}
    return Predictors([f"L{lag}.{name}" for lag in lags for name in panel.series], terms)


def _settled(prior: Prior, predictors: Predictors, n_obs: int) -> Prior:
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
    copies = Copies(_settled(prior, earlier, len(panel.exog)), range(1, max(n, 2)))
    return CovariancePrior(copies, units, wishart, shapes, scales, options.volatility)
