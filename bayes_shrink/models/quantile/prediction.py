"""The conditional quantiles of new rows."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_shrink.data.frames import row_labels
from bayes_shrink.data.memory import check_fits
from bayes_shrink.data.options import check_choice
from bayes_shrink.families.asymmetric_laplace import Array
from bayes_shrink.models.quantile.fit import QuantileFit
from bayes_shrink.models.quantile.noncrossing import rodrigues_fan


def predict_quantiles(fit: QuantileFit, rows: pd.DataFrame, noncrossing: Any) -> xr.DataArray:
    """See ``bs.predict``. ``rows`` holds the predictors."""
    check_noncrossing(noncrossing)
    coef = coefficients(fit, rows)
    remedy = "Predict fewer rows at a time, or thin the fit."
    check_fits(coef[..., 0].size * len(rows), "The predictions", remedy)
    values, extra = coef @ with_ones(rows).T, {}
    if noncrossing == "rodrigues_fan":
        means, bandwidth = _adjusted_means(fit, coef, rows)
        values += means - values.mean(axis=(0, 1))
        extra = {"adjusted_mean": (("quantile", "obs"), means), "bandwidth": ("obs", bandwidth)}
    if noncrossing is not None:
        values.sort(axis=2)
    coords = {dim: fit.posterior[dim].to_numpy() for dim in ("chain", "draw")}
    coords |= {"quantile": fit.levels, "obs": row_labels(rows.index)}
    return xr.DataArray(values, coords | extra, list(coords), "y")


def mean_quantiles(fit: QuantileFit, rows: pd.DataFrame, noncrossing: Any) -> Array:
    """Point estimates, as (quantile, row). The adjustment is of the posterior means."""
    check_noncrossing(noncrossing)
    coef = coefficients(fit, rows)
    if noncrossing == "rodrigues_fan":
        return _adjusted_means(fit, coef, rows)[0]
    means = coef.mean(axis=(0, 1)) @ with_ones(rows).T
    return np.asarray(means if noncrossing is None else np.sort(means, axis=0))


def check_noncrossing(noncrossing: Any) -> None:
    """Require None or a method."""
    if noncrossing is not None:
        check_choice("noncrossing", noncrossing, ["rearrange", "rodrigues_fan"])


def coefficients(fit: QuantileFit, rows: pd.DataFrame) -> Array:
    """(chain, draw, quantile, column of `with_ones`). Without an intercept, the first is zero."""
    fit.check_all_predictors("this result")
    beta = fit.by_level("beta").sel(predictor=rows.columns.to_numpy()).to_numpy()
    first = fit.by_level("intercept").to_numpy() if fit.has("intercept") else 0 * beta[..., 0]
    return np.concatenate([first[..., None], beta], axis=-1)


def with_ones(rows: pd.DataFrame) -> Array:
    """The predictors, after a column for the intercept."""
    return np.column_stack([np.ones(len(rows)), rows.to_numpy()])


def _adjusted_means(fit: QuantileFit, coef: Array, rows: pd.DataFrame) -> tuple[Array, Array]:
    pooled, y = coef.reshape(-1, *coef.shape[2:]), fit.response()
    sigma = fit.by_level("sigma").to_numpy().reshape(len(pooled), -1)
    if len(pooled) < 2:
        raise ValueError("noncrossing='rodrigues_fan' needs more than one draw.")
    fitted, centre, spread = with_ones(fit.regressors()[rows.columns]), y.mean(), y.std()
    pooled = (pooled - centre * np.eye(1, fitted.shape[1])) / spread
    means, bandwidth = rodrigues_fan(fit.levels, pooled, sigma / spread, fitted, with_ones(rows))
    return centre + spread * means, bandwidth
