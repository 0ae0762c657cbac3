"""A warning that the shocks' variances have collapsed, by a regression's measure of that.

Each shock is the error of a regression on the lags and on the earlier series.
"""

import numpy as np

from bayes_shrink._compat import InferenceData
from bayes_shrink._warn import warn
from bayes_shrink.data.options import listing
from bayes_shrink.models.var.fit import VarFit
from bayes_shrink.results.collapse import CROWDED, LEAST_SHARE, sparser_prior
from bayes_shrink.results.fit import read_fit

_MOST_DRAWS = 200


def warn_if_shocks_collapsed(idata: InferenceData) -> None:
    """Check a fit of constant volatility whose coefficients could pass through every row."""
    fit = read_fit(idata, VarFit)
    attrs, rows = fit.posterior.attrs, fit.description["dates"]
    if fit.changing or attrs.get("approximate") or fit.n * (fit.lags + 1) < CROWDED * rows:
        return
    shares = unused_shares(fit)
    if (low := shares < LEAST_SHARE).any():
        prior = fit.description["prior"]
        advice = sparser_prior(
            prior["call"] if isinstance(prior, dict) else None, attrs.get("method")
        )
        if fit.description["scaling"] != "conjugate":
            advice += "It is rarer under form='structural' with scaling='conjugate'. "
        warn(
            f"shock_sd may have collapsed, and be far too small, for "
            f"{listing(np.array(fit.series)[low].tolist())}: the coefficients use up about "
            f"{1 - shares[low].mean():.0%} of the {rows} rows, so the fit follows the noise. "
            f"{advice}With so few rows no prior rules it out, so consider fewer lags or series."
        )


def unused_shares(fit: VarFit) -> np.ndarray:
    """For each equation, the mean square of the posterior mean shocks over their mean variance."""
    values, which = fit.panel.to_numpy(), fit.kept[:: -(-fit.total // _MOST_DRAWS)]
    total = sum(
        (process.errors(values, fit.exog) @ process.factor.mT).sum(axis=0)
        for _, _, process in fit.blocks(values.size * (fit.lags + 1), which)
    )
    variances = np.mean(fit.variables["shock_sd"] ** 2, axis=0)
    return np.asarray(np.mean((total / which.size) ** 2, axis=0) / variances)
