"""``bs.predict``."""

from typing import Any

import numpy as np
import xarray as xr

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.frames import row_labels
from bayes_shrink.data.memory import check_fits
from bayes_shrink.data.options import check_choice, checks_keywords
from bayes_shrink.families import FAMILIES
from bayes_shrink.inference.settings import to_seed
from bayes_shrink.models.quantile.fit import QuantileFit
from bayes_shrink.models.quantile.prediction import predict_quantiles
from bayes_shrink.results.kinds import read_regression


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
    fit = read_regression(idata)
    fit.check_all_predictors("a prediction")
    if isinstance(fit, QuantileFit):
        return predict_quantiles(fit, fit.new_rows(X_new), noncrossing)
    if noncrossing is not None:
        raise ValueError("noncrossing= is for a fit of bs.quantile_regression.")
    if kind == "response":
        fit.refuse_point("predictive draws", "kind='mean' gives its point predictions. ")
    frame, beta = fit.new_rows(X_new), fit.slopes()
    X, rows, names = frame.to_numpy(), row_labels(frame.index), frame.columns.to_numpy()
    chains, draws = beta.shape[:2]
    check_fits(
        chains * draws * len(X), "The predictions", "Predict fewer rows at a time, or thin the fit."
    )

    values = beta.sel(predictor=names).to_numpy() @ X.T
    if fit.description["encoding"]["intercept"]:
        values += fit.draws("intercept").to_numpy()[..., None]
    family = FAMILIES[fit.description["family"]]
    if kind == "response":
        rng = np.random.default_rng(to_seed(random_seed))
        parameters = {name: fit.draws(name).to_numpy()[..., None] for name in family.parameters}
        for chain in range(chains):
            own = {name: x[chain] for name, x in parameters.items()}
            values[chain] = family.draw(rng, values[chain], own)
    else:
        values = family.expect(values)
    attrs = {"event": str(fit.description["response_levels"][1])} if family.binary else {}
    coords = {"chain": beta["chain"].to_numpy(), "draw": beta["draw"].to_numpy(), "obs": rows}
    return xr.DataArray(values, coords, dims=list(coords), name="y", attrs=attrs)
