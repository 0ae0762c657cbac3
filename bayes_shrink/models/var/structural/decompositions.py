"""``bs.variance_decomposition`` and ``bs.historical_decomposition``: each shock's contribution."""

from typing import Any

import numpy as np
import xarray as xr

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_count, checks_keywords
from bayes_shrink.models.var.fit import VarFit
from bayes_shrink.models.var.process import run_forward
from bayes_shrink.models.var.stability import screen, warn_of_overflow
from bayes_shrink.models.var.structural.identification import OTHER, Identification


@checks_keywords
def variance_decomposition(
    idata: InferenceData,
    steps: int,
    identification: str = "cholesky",
    *,
    order: Any = None,
    signs: Any = None,
    sign_horizons: Any = 0,
    at: Any = None,
    stable_only: bool = False,
    random_seed: Any = None,
) -> xr.DataArray:
    """The share of each shock in the variance of the forecast errors, from 1 to ``steps`` ahead.

    Parameters
    ----------
    idata, steps, identification, order, signs, sign_horizons, stable_only, random_seed
        As in `irf`.
    at
        Under stochastic volatility, the covariance is held where it was at this date.

    Returns
    -------
    xarray.DataArray
        With dimensions (chain, draw, horizon, response, shock). It sums to 1 over the shocks, of
        which ``"other"`` stands for all that sign restrictions leave unnamed.

    Examples
    --------
    >>> bs.variance_decomposition(idata, 12).mean(("chain", "draw")).sel(horizon=12).to_pandas()
    """
    fit, steps = VarFit(idata), check_count("steps", steps)
    scheme = Identification(fit, identification, order, signs, sign_horizons, at, random_seed)
    attrs = screen(fit, stable_only)
    scheme.search()
    names = scheme.shocks + [OTHER] * scheme.partial
    shares = fit.allocate((steps, fit.n, len(names)), "The decomposition")
    for part, _, process in fit.blocks(steps * fit.n**2):
        root = process.root(scheme.date)
        responses = process.respond(root[:, 0], steps - 1)
        with np.errstate(over="ignore", invalid="ignore"):
            own = np.cumsum((responses @ scheme.rotation(part, process, root)) ** 2, axis=1)
            own /= np.cumsum(np.sum(responses**2, axis=-1, keepdims=True), axis=1)
        shares[part, ..., : own.shape[-1]] = own
        if scheme.partial:
            shares[part, ..., -1] = 1 - own.sum(axis=-1)
    warn_of_overflow(shares)
    coords = {"horizon": np.arange(1, steps + 1), "response": fit.series, "shock": names}
    return fit.label(shares, coords, "share", identification=identification, **attrs)


@checks_keywords
def historical_decomposition(
    idata: InferenceData,
    identification: str = "cholesky",
    *,
    order: Any = None,
    signs: Any = None,
    sign_horizons: Any = 0,
    at: Any = None,
    stable_only: bool = False,
    random_seed: Any = None,
) -> xr.Dataset:
    """Split the data into a baseline, and what each shock has added to it so far.

    Parameters
    ----------
    idata, identification, order, signs, sign_horizons, stable_only, random_seed
        As in `irf`.
    at
        Under stochastic volatility each date has its own covariance, and this only says at which
        one the sign restrictions are imposed.

    Returns
    -------
    xarray.Dataset
        ``baseline`` (chain, draw, time, variable) is the path from the first rows, the intercept
        and the exogenous regressors alone. ``contribution`` has the further dimension ``shock``, as
        in `variance_decomposition`. In every draw they add up to the data, or to its unknowns.

    Examples
    --------
    >>> parts = bs.historical_decomposition(idata)["contribution"].mean(("chain", "draw"))
    >>> parts.sel(variable="infl").to_pandas().plot()
    """
    fit = VarFit(idata)
    scheme = Identification(fit, identification, order, signs, sign_horizons, at, random_seed)
    attrs = screen(fit, stable_only)
    scheme.search()
    names, values = scheme.shocks + [OTHER] * scheme.partial, fit.panel.to_numpy()
    paths = fit.allocate((fit.dates.size, fit.n, 1 + len(names)), "The decomposition")
    start = np.zeros((1, fit.lags, fit.n, 1 + len(names)))
    start[0, ..., 0] = values[: fit.lags]
    for part, _, process in fit.blocks(fit.dates.size * fit.n * max(fit.n, fit.lags)):
        errors, root = process.errors(values, fit.exog), process.root(None)
        rotation = scheme.rotation(part, process, root)
        shocks = (errors @ process.factor.mT / process.shock_sd)[:, :, None] @ rotation
        impulses = [process.offsets(fit.exog)[..., None], root @ rotation * shocks]
        if scheme.partial:
            impulses.append(errors[..., None] - impulses[1].sum(axis=-1, keepdims=True))
        paths[part] = run_forward(process.matrix, start, np.concatenate(impulses, axis=-1))
    warn_of_overflow(paths)
    coords = {"time": fit.dates, "variable": fit.series}
    parts = {
        "baseline": fit.label(paths[..., 0], coords, "baseline"),
        "contribution": fit.label(paths[..., 1:], coords | {"shock": names}, "contribution"),
    }
    return xr.Dataset(parts, attrs={"identification": identification, **attrs})
