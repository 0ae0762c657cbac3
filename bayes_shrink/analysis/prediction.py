"""``bs.predict``."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_shrink._compat import InferenceData
from bayes_shrink.analysis.fit import Fit
from bayes_shrink.data.design import Encoding
from bayes_shrink.data.frames import row_labels
from bayes_shrink.data.memory import check_fits
from bayes_shrink.data.options import check_choice, checks_keywords
from bayes_shrink.models.regression.families import FAMILIES


@checks_keywords
def predict(
    idata: InferenceData, X_new: Any = None, kind: str = "response", *, random_seed: Any = None
) -> xr.DataArray:
    """Draw predictions for new rows, one for each posterior draw.

    Parameters
    ----------
    idata
        A fit, fresh or read from a file.
    X_new
        The new rows, with the columns that the model was given. They are matched by name, and
        others are ignored. An array has no names, so it is taken in the original order. By default,
        the rows that the model was fitted to.
    kind
        ``"response"`` draws new observations, errors included. ``"mean"`` gives their expectation.
        For a logistic regression these are 0 or 1, and the probability of 1. For Student's t,
        ``"mean"`` is the centre, even where nu is too small for there to be an expectation.
    random_seed
        The seed of those errors.

    Returns
    -------
    xarray.DataArray
        With dimensions (chain, draw, obs). For a logistic regression, its attribute ``event`` names
        the value of y that 1 stands for.

    Examples
    --------
    >>> bs.predict(idata, X.head()).quantile([0.05, 0.95], dim=("chain", "draw"))
    """
    check_choice("kind", kind, ["response", "mean"])
    fit = Fit(idata)
    beta, encoding = fit.draws("beta"), Encoding(**fit.description["encoding"])
    fit.check_all_predictors("a prediction")
    if kind == "response":
        fit.refuse_point("predictive draws", "kind='mean' gives its point predictions. ")
    frame = new_rows(fit, X_new)
    X, rows, names = frame.to_numpy(), row_labels(frame.index), frame.columns.to_numpy()
    chains, draws = beta.shape[:2]
    check_fits(
        chains * draws * len(X), "The predictions", "Predict fewer rows at a time, or thin the fit."
    )

    values = beta.sel(predictor=names).to_numpy() @ X.T
    if encoding.intercept:
        values += fit.draws("intercept").to_numpy()[..., None]
    family = FAMILIES[fit.description["family"]]
    if kind == "response":
        rng = np.random.default_rng(random_seed)
        parameters = {name: fit.draws(name).to_numpy()[..., None] for name in family.parameters}
        for chain in range(chains):
            own = {name: x[chain] for name, x in parameters.items()}
            values[chain] = family.draw(rng, values[chain], own)
    else:
        values = family.expect(values)
    attrs = {"event": str(fit.description["response_levels"][1])} if family.binary else {}
    coords = {"chain": beta["chain"].to_numpy(), "draw": beta["draw"].to_numpy(), "obs": rows}
    return xr.DataArray(values, coords, dims=list(coords), name="y", attrs=attrs)


def new_rows(fit: Fit, X_new: Any) -> pd.DataFrame:
    """The predictors of ``X_new``, or of the rows that were fitted."""
    if X_new is not None:
        return Encoding(**fit.description["encoding"]).apply(X_new)
    stored = fit.groups["constant_data"]["X"]
    labels = (stored[dim].to_numpy() for dim in ("obs", "predictor"))
    return pd.DataFrame(stored.to_numpy(), *labels, copy=False)
