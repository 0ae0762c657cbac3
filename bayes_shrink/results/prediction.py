"""``bs.predict``: posterior predictions for new rows."""

from typing import Any

import xarray as xr

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_choice, checks_keywords
from bayes_shrink.results.fit import read_fit
from bayes_shrink.results.linear import LinearFit


@checks_keywords
def predict(
    idata: InferenceData,
    X_new: Any = None,
    kind: str = "response",
    *,
    noncrossing: str | None = None,
    random_seed: Any = None,
) -> xr.DataArray:
    """Draw predictions for new rows, one for each posterior draw.

    Parameters
    ----------
    idata
        A fit, fresh or read from a file.
    X_new
        The new rows, with the columns that the model was given. They are matched by name, and
        others are ignored. An array has no names, so it is taken in the original order. By default,
        the rows that the model was fitted to. A treatment is one of the columns, and the last if
        it was given apart.
    kind
        ``"response"`` draws new observations, errors included. ``"mean"`` gives their expectation.
        For a logistic regression these are 0 or 1, and the probability of 1. For Student's t,
        ``"mean"`` is the centre, even where nu is too small for there to be an expectation.
        A quantile regression gives the conditional quantiles under either.
    noncrossing
        How to put those quantiles in order, in every draw. ``"rearrange"`` sorts them.
        ``"rodrigues_fan"`` first smooths their posterior means across the levels until those are in
        order, and moves the draws along. By default they are left as they are, and may cross.
    random_seed
        The seed of those errors.

    Returns
    -------
    xarray.DataArray
        With dimensions (chain, draw, obs). For a logistic regression, its attribute ``event`` names
        the value of y that 1 stands for. A quantile regression gives (chain, draw, quantile, obs).
        Under ``"rodrigues_fan"`` the coordinates ``adjusted_mean`` and ``bandwidth`` hold that
        method's point estimates, and how far it smoothed. Rename ``quantile`` before you call
        xarray's method of that name.

    Examples
    --------
    >>> bs.predict(idata, X.head()).quantile([0.05, 0.95], dim=("chain", "draw"))
    """
    check_choice("kind", kind, ["response", "mean"])
    fit = read_fit(idata, LinearFit)
    fit.check_all_predictors("a prediction")
    return fit.predict(X_new, kind, noncrossing, random_seed)
