"""``bs.inclusion_probabilities``."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from bayes_shrink._compat import InferenceData
from bayes_shrink.results.fit import Fit
from bayes_shrink.results.kinds import read_fit
from bayes_shrink.results.pooled import PooledFit

# The second is what a user's own prior function makes beside keep=.
_INDICATORS = ("beta_included", "beta_shrunk_included")


def inclusion_probabilities(idata: InferenceData) -> pd.Series | pd.DataFrame:
    """The posterior probability that each predictor is in the model.

    Under a continuous spike, that is the probability of the slab. Kept predictors have 1.

    Parameters
    ----------
    idata
        A fit with a selection prior, such as ``"spike_slab"``, fresh or read from a file.

    Returns
    -------
    pandas.Series
        By predictor. Where Gibbs has stored conditional probabilities, these are averaged in place
        of the indicators, which gives less Monte Carlo error. Methods without MCMC compute them,
        and use no draws. For a VAR they are by equation and term, in the form that has the prior.
    pandas.DataFrame
        By date and predictor, for coefficients that change over time. Where the model has no
        indicators, it is the probability of an effect above the default threshold of `verdicts`.
        For a factor model's loadings, by series and factor. For a quantile regression, by level and
        predictor. For the two equations of a treatment effect, by control and equation.

    Examples
    --------
    >>> bs.inclusion_probabilities(bs.sample(bs.regression(X, y, prior="spike_slab"))).nlargest(5)
    """
    fit = read_fit(idata)
    return fit.inclusion() if isinstance(fit, PooledFit) else by_part(fit, inclusion)


def by_part(fit: Fit, values: Callable[[Fit], pd.Series]) -> pd.Series | pd.DataFrame:
    """``values`` of the fit, or a table with a row for each level or a column for each equation."""
    if not (parts := fit.parts()):
        return values(fit)
    table = pd.concat({k: values(x) for k, x in parts.items()}, axis=1, names=[fit.part])
    return table.T if fit.part in fit.posterior.dims else table


def has_indicators(fit: Fit) -> bool:
    """Whether the prior is a selection prior."""
    return any(name in fit.posterior for name in _INDICATORS)


def inclusion(fit: Fit, subject: str = "This fit") -> pd.Series:
    """See `inclusion_probabilities`."""
    probabilities = np.ones(len(fit.predictors))
    if fit.shrunk.any():
        values, columns = fit.columns(_least_noisy(fit, indicator_draws(fit, subject)))
        probabilities[fit.shrunk] = values.mean(axis=(0, 1), dtype=float)[columns]
    return pd.Series(probabilities, index=fit.predictors, name="inclusion")


def indicator_draws(fit: Fit, subject: str = "This fit") -> xr.DataArray:
    """Zeros and ones, or under a continuous spike the probabilities of the slab."""
    if "outcome_beta_included" in fit.posterior:
        raise ValueError(
            f"{subject} has indicators in each of its two equations, and none for beta itself. "
            "Use bs.inclusion_probabilities, or bs.select(idata, 'interval')."
        )
    if not has_indicators(fit):
        raise ValueError(
            f"{subject} has no inclusion indicators ('beta_included'), which only a selection "
            "prior gives. Fit with prior='spike_slab' or 'ssvs', or choose predictors with "
            "bs.select(idata, 'two_means') or bs.select(idata, 'interval')."
        )
    return fit.draws(next(name for name in _INDICATORS if name in fit.posterior))


def _least_noisy(fit: Fit, indicators: xr.DataArray) -> xr.DataArray:
    """The stored probabilities, if there is one for each indicator. Otherwise the indicators."""
    if (computed := fit.computed("inclusion_probability")) is not None:
        return computed.expand_dims(["chain", "draw"])
    stored = fit.statistic(f"{indicators.name}_probability")
    if stored is None:
        return indicators
    for dim in indicators.dims:
        if dim not in stored.coords or dim not in indicators.coords:
            return indicators
        if dim not in stored.dims:
            stored = stored.expand_dims(dim)
        held, wanted = stored.get_index(dim), indicators.get_index(dim)
        if not held.equals(wanted):
            if not held.is_unique or not wanted.isin(held).all():
                return indicators
            stored = stored.sel({dim: wanted})
    return stored.transpose("chain", "draw", ...)
