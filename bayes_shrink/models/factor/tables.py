"""``bs.n_factors`` and ``bs.variance_explained``: how many factors, and what they explain."""

import numpy as np
import pandas as pd

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_choice, check_probability, checks_keywords
from bayes_shrink.models.factor.fit import FactorFit


def n_factors(idata: InferenceData) -> pd.Series:
    """The posterior probability of each number of factors, from none to the upper bound.

    Under ``"cumulative_shrinkage"`` a factor counts if it is active, and under ``"indian_buffet"``
    if it has three loadings or more. Under any other prior it counts if it is stronger than chance
    would make it: see docs/factors.md. The draws are ``n_factors`` in the posterior.

    Parameters
    ----------
    idata
        A fit of `factor_model`.

    Examples
    --------
    >>> bs.n_factors(idata).idxmax()
    """
    fit = FactorFit(idata)
    if fit.components:
        raise ValueError("Principal components say nothing of their number. Leave out algorithm=.")
    counts = np.bincount(fit.draws("n_factors").to_numpy().ravel(), minlength=len(fit.factors) + 1)
    index = pd.RangeIndex(counts.size, name="n_factors")
    return pd.Series(counts / counts.sum(), index, name="probability")


@checks_keywords
def variance_explained(
    idata: InferenceData, by: str = "factor", *, prob: float = 0.95
) -> pd.DataFrame:
    """The shares of the series' variances that the factors explain.

    Parameters
    ----------
    idata
        A fit of ``bs.factor_model``. Variances that change count with their means over the dates.
    by
        ``"factor"`` gives each factor's share, averaged over the series, and their ``"total"``.
        ``"variable"`` gives the share of all factors in each series: its communality, or one less
        its uniqueness.
    prob
        The posterior probability of the equal-tailed interval from ``lower`` to ``upper``.

    Returns
    -------
    pandas.DataFrame
        With the columns ``mean``, ``lower`` and ``upper``. By variable, a column for each factor
        follows, with its mean share.

    Examples
    --------
    >>> bs.variance_explained(idata, "variable").nlargest(5, "f1")
    """
    check_choice("by", by, ["factor", "variable"])
    tail, fit = (1 - check_probability("prob", prob)) / 2, FactorFit(idata)
    if by == "factor":
        fit.require_labels("their shares")
    held = fit.typical_parameters()
    shares = held["loadings"] ** 2
    if "factor_sd" in held:
        shares *= held["factor_sd"][:, :, None] ** 2
    shares /= (shares.sum(axis=-1) + held["noise_sd"] ** 2)[..., None]
    values, names = shares.sum(axis=-1), fit.series
    if by == "factor":
        values, names = shares.mean(axis=-2), [*fit.factors, "total"]
        values = np.concatenate([values, values.sum(axis=-1, keepdims=True)], axis=-1)
    lower, upper = np.quantile(values, [tail, 1 - tail], axis=(0, 1))
    columns = {"mean": values.mean(axis=(0, 1)), "lower": lower, "upper": upper}
    table = pd.DataFrame(columns, pd.Index(names, name=by))
    each = by == "variable" and fit.labelled
    return table.join(fit.table(shares.mean(axis=(0, 1)))) if each else table
