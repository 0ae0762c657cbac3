"""Predict the conditional quantiles of new rows, and keep them from crossing if asked.

One remedy is to sort them. The other is from Rodrigues and Fan (2017), "Regression adjustment for
noncrossing Bayesian quantile regression". The asymmetric Laplace fit at one level implies a
quantile at every other, so each level has an estimate from each fit. A Gaussian process over the
fitted levels smooths those, with the least bandwidth at which the results do not cross. At
bandwidth zero each level keeps its own.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_shrink.data.frames import row_labels
from bayes_shrink.data.memory import check_fits
from bayes_shrink.data.options import check_choice
from bayes_shrink.families.asymmetric_laplace import Array, quantile_of

if TYPE_CHECKING:
    from bayes_shrink.models.quantile.fit import QuantileFit

_KERNEL_VARIANCE = 100.0  # the authors', here for a y of unit variance
_BANDWIDTHS = np.append(0.0, np.geomspace(0.01, 1e5, 141))
_LEAST_NOISE = 1e-11  # below which the kernel's rounding errors would decide the weights


def predict_quantiles(fit: "QuantileFit", rows: pd.DataFrame, noncrossing: Any) -> xr.DataArray:
    """``bs.predict`` of a quantile regression, for the predictors in ``rows``."""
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


def mean_quantiles(fit: "QuantileFit", rows: pd.DataFrame, noncrossing: Any) -> Array:
    """The quantiles' posterior means, (quantile, row), adjusted as ``noncrossing`` asks."""
    check_noncrossing(noncrossing)
    coef = coefficients(fit, rows)
    if noncrossing == "rodrigues_fan":
        return _adjusted_means(fit, coef, rows)[0]
    means = coef.mean(axis=(0, 1)) @ with_ones(rows).T
    return np.asarray(means if noncrossing is None else np.sort(means, axis=0))


def check_noncrossing(noncrossing: Any) -> None:
    """Require ``noncrossing`` to be None or the name of a method."""
    if noncrossing is not None:
        check_choice("noncrossing", noncrossing, ["rearrange", "rodrigues_fan"])


def coefficients(fit: "QuantileFit", rows: pd.DataFrame) -> Array:
    """The coefficients, (chain, draw, quantile, column of `with_ones`). No intercept gives 0."""
    fit.check_all_predictors("this result")
    beta = fit.by_level("beta").sel(predictor=rows.columns.to_numpy()).to_numpy()
    first = fit.by_level("intercept").to_numpy() if fit.has("intercept") else 0 * beta[..., 0]
    return np.concatenate([first[..., None], beta], axis=-1)


def with_ones(rows: pd.DataFrame) -> Array:
    """The predictors, after a column for the intercept."""
    return np.column_stack([np.ones(len(rows)), rows.to_numpy()])


def _adjusted_means(fit: "QuantileFit", coef: Array, rows: pd.DataFrame) -> tuple[Array, Array]:
    pooled, y = coef.reshape(-1, *coef.shape[2:]), fit.response()
    sigma = fit.by_level("sigma").to_numpy().reshape(len(pooled), -1)
    if len(pooled) < 2:
        raise ValueError("noncrossing='rodrigues_fan' needs more than one draw.")
    fitted, centre, spread = with_ones(fit.regressors()[rows.columns]), y.mean(), y.std()
    pooled = (pooled - centre * np.eye(1, fitted.shape[1])) / spread
    means, bandwidth = rodrigues_fan(fit.levels, pooled, sigma / spread, fitted, with_ones(rows))
    return centre + spread * means, bandwidth


def rodrigues_fan(
    levels: Array, coef: Array, sigma: Array, fitted: Array, new: Array
) -> tuple[Array, Array]:
    """The adjusted means of the ``new`` rows as (level, row), and the bandwidth of each row.

    ``coef`` is (draw, level, column) and ``sigma`` (draw, level), for a standardised y. The
    bandwidth orders all ``fitted`` rows. A new row that still crosses gets a wider one of its own,
    so that no row depends on the other new ones. If none is wide enough, the row is sorted.
    """
    offsets = quantile_of(levels[:, None], levels)  # (wanted, fitted)
    noise = np.maximum(induced_variances(coef, sigma, offsets, fitted) / len(coef), _LEAST_NOISE)
    slopes, shifts = coef.mean(axis=0), offsets * sigma.mean(axis=0)
    own, others = slopes @ fitted.T, slopes @ new.T
    means, bandwidths = np.empty(others.shape), np.empty(len(new))
    waiting, enough = np.arange(len(new)), False
    for bandwidth in _BANDWIDTHS:
        weights = smoothing_weights(levels, noise, bandwidth)
        shift = np.sum(weights * shifts, axis=1, keepdims=True)
        enough = enough or not _crosses(weights @ own + shift).any()
        if enough or bandwidth == _BANDWIDTHS[-1]:
            means[:, waiting], bandwidths[waiting] = weights @ others[:, waiting] + shift, bandwidth
            if not (waiting := waiting[_crosses(means[:, waiting])]).size:
                break
    return np.sort(means, axis=0), bandwidths


def induced_variances(coef: Array, sigma: Array, offsets: Array, rows: Array) -> Array:
    """The posterior variance of each implied quantile, averaged over the rows."""
    centre = rows.mean(axis=0)
    root = np.linalg.qr((rows - centre) / np.sqrt(len(rows)), mode="r")
    away = (coef @ root.T).var(axis=0).sum(axis=-1)
    return np.asarray(away + ((coef @ centre)[:, None] + offsets * sigma[:, None]).var(axis=0))


def smoothing_weights(levels: Array, noise: Array, bandwidth: float) -> Array:
    """The weight that each wanted level gives to each fitted one, as (wanted, fitted)."""
    if not bandwidth:
        return np.eye(levels.size)
    kernel = _KERNEL_VARIANCE * np.exp(-0.5 * ((levels[:, None] - levels) / bandwidth) ** 2)
    covariances = kernel + noise[:, None] * np.eye(levels.size)
    return np.asarray(np.linalg.solve(covariances, kernel[..., None])[..., 0])


def _crosses(values: Array) -> np.ndarray:
    return np.asarray((np.diff(values, axis=0) < 0).any(axis=0))
