"""``bs.forecast``: check the arguments, and call the forecast that the model registered."""

from typing import Any

import numpy as np
import xarray as xr

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_choice, check_count, check_flags, checks_keywords
from bayes_shrink.inference.settings import to_seed
from bayes_shrink.results.dated import DatedFit
from bayes_shrink.results.fit import read_fit
from bayes_shrink.results.future import by_date_column

_RANGE = "bayes_shrink_range"


@checks_keywords
def forecast(
    idata: InferenceData,
    steps: int,
    *,
    conditions: Any = None,
    exog: Any = None,
    kind: str = "response",
    nowcast: bool = False,
    stable_only: bool = False,
    random_seed: Any = None,
) -> xr.DataArray:
    """Draw a path of all series into the future, one for each posterior draw.

    Parameters
    ----------
    idata
        A fit of ``bs.var``, ``bs.tvp_regression`` or ``bs.dynamic_averaging``, fresh or read from
        a file.
    steps
        The number of dates after the last row of the data.
    conditions
        Paths that a VAR's series must follow: a dict such as ``{"rate": [2.0, None, 2.5]}``, in
        which a lone number holds at all steps, or a data frame on the future dates. A list begins
        after the last row of the data, and missing values are free.
        All shocks adjust (Waggoner and Zha 1999), and the parameters do not.
    exog
        The predictors of a regression at those dates, or a VAR's exogenous regressors.
    kind
        ``"response"`` draws new values, errors included. ``"mean"`` leaves the errors out.
        Coefficients that change over time go on changing in both.
    nowcast
        Whether to begin at the ragged end of the data, with each draw's values of the unknowns
        there. ``steps`` may then be 0.
    stable_only
        Whether to leave out a VAR's explosive draws. The rest then make one chain.
    random_seed
        The seed of the errors, and of their future volatility.

    Returns
    -------
    xarray.DataArray
        With dimensions (chain, draw, time, variable). A VAR's attribute ``explosive_share`` is
        that of ``draws_checked`` evenly spaced draws.

    Examples
    --------
    >>> bs.forecast(idata, 8).quantile([0.05, 0.5, 0.95], dim=("chain", "draw"))
    >>> bs.forecast(idata, 8, conditions={"tbilrate": [0.25] * 4})
    """
    check_choice("kind", kind, ["response", "mean"])
    check_flags(nowcast=nowcast, stable_only=stable_only)
    fit, rng = read_fit(idata, DatedFit), np.random.default_rng(to_seed(random_seed))
    ragged = fit.ragged_end() if nowcast else 0
    steps = check_count("steps", steps, least=0 if ragged else 1)
    assert fit.entry.forecast is not None, "a model with a DatedFit registers its forecast"
    exog = by_date_column(fit, exog, steps) if steps else exog
    paths = fit.entry.forecast(fit, steps, ragged, exog, kind, rng, conditions, stable_only)
    paths.encoding[_RANGE] = _range(paths)  # a selection keeps the encoding, and no file takes it
    return paths


def is_as_drawn(paths: xr.DataArray) -> bool | None:
    """Whether ``paths`` is a result of `forecast`, or a part of one, with unchanged values.

    A forecast that was read from a file gives None, since nothing tells.
    """
    if (drawn := paths.encoding.get(_RANGE)) is None:
        return None if "source" in paths.encoding else False
    now = _range(paths)
    try:
        drawn = drawn.sel(time=now["time"], variable=now["variable"])
    except KeyError:
        return False
    if now.attrs["draws"] == drawn.attrs["draws"]:
        return bool(now.equals(drawn))
    return not ((now["low"] < drawn["low"]) | (now["high"] > drawn["high"])).any()


def _range(paths: xr.DataArray) -> xr.Dataset:
    """The lowest and the highest draw of each date and series, with the number of draws."""
    dims = [dim for dim in paths.dims if dim not in ("time", "variable")]
    low, high = paths.min(dims, skipna=False), paths.max(dims, skipna=False)
    ends = xr.Dataset({"low": low, "high": high}, attrs={"draws": paths.size // low.size})
    return ends.drop_vars(["chain", "draw"], errors="ignore")
