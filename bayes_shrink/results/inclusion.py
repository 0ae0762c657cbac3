"""``bs.inclusion_probabilities``: how likely each predictor is to be in the model."""

import pandas as pd

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import checks_keywords
from bayes_shrink.results.fit import Fit
from bayes_shrink.results.own import read_any


@checks_keywords
def inclusion_probabilities(
    idata: InferenceData, *, var_name: str | None = None
) -> pd.Series | pd.DataFrame:
    """The posterior probability that each predictor is in the model.

    Under a continuous spike, that is the probability of the slab. Kept predictors have 1.

    Parameters
    ----------
    idata
        A fit with a selection prior, such as ``"spike_slab"``, fresh or read from a file.
    var_name
        The coefficients to read, in a model of your own that has several priors.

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
    fit: Fit = read_any(idata, var_name)
    return fit.inclusion()
