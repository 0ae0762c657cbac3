"""A warning that sigma has collapsed, as it does under a prior without a sharp peak if p > n.

The measure is the mean square residual at the posterior means, over the posterior mean of sigma^2.
For a linear smoother it is the share of the rows that the coefficients leave to measure sigma.
"""

import numpy as np

from bayes_shrink._compat import InferenceData
from bayes_shrink._warn import warn
from bayes_shrink.results.collapse import CROWDED, LEAST_SHARE, sparser_prior
from bayes_shrink.results.fit import read_fit
from bayes_shrink.results.linear import LinearFit


def warn_if_sigma_collapsed(idata: InferenceData) -> None:
    """Check a fit whose coefficients could pass through every row."""
    fit = read_fit(idata, LinearFit)
    if "sigma" not in fit.posterior or fit.posterior.attrs.get("approximate"):
        return  # the approximations make their own check
    n, p = fit.data()[0].shape
    if p < CROWDED * n or not fit.shrunk.any():
        return
    variance = float((fit.draws("sigma") ** 2).mean())
    share = np.mean((fit.response() - fit.at_means()) ** 2) / variance
    if share < LEAST_SHARE:
        advice = sparser_prior(fit.prior_name, fit.posterior.attrs.get("method"))
        warn(
            f"sigma may have collapsed, and be far too small: the {p} coefficients use up about "
            f"{1 - share:.0%} of the {n} rows, so the fit follows the noise. {advice}A known "
            "sigma, given as sigma=, prevents it under any prior."
        )
