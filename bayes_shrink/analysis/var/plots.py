"""Fan charts, grids of responses, and paths of volatility."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from bayes_shrink._compat import InferenceData
from bayes_shrink.analysis.bands import (
    add_band_legend,
    band_names,
    check_probs,
    choose_labels,
    draw_bands,
    finish_panel,
    grid_of_panels,
    with_dims,
    wrapped_panels,
)
from bayes_shrink.analysis.var.fit import VarFit
from bayes_shrink.analysis.var.forecast import forecast as draw_forecast
from bayes_shrink.analysis.var.responses import irf as draw_responses
from bayes_shrink.data.options import check_count, checks_keywords

_MOST_PANELS = 100


@checks_keywords
def forecast(
    idata: InferenceData,
    steps: int | xr.DataArray = 8,
    *,
    variables: Any = None,
    history: int = 24,
    probs: Sequence[float] = (0.5, 0.7, 0.9),
    random_seed: Any = None,
    ax: Any = None,
) -> Any:
    """Fan charts: the recent data of each series, and bands of its forecast.

    Parameters
    ----------
    idata
        A fit of ``bs.var``.
    steps
        The number of dates ahead, or a result of ``bs.forecast``, such as a conditional one.
    variables
        The series to show, by default all.
    history
        The number of past dates to show.
    probs
        The probabilities of the equal-tailed bands.
    random_seed
        That of the forecast.
    ax
        Matplotlib axes, one for each series.

    Returns
    -------
    numpy.ndarray
        The axes of each series.

    Examples
    --------
    >>> bs.plot.forecast(idata, bs.forecast(idata, 8, conditions={"tbilrate": 0.25}))
    """
    fit, paths = VarFit(idata), steps
    if not isinstance(paths, xr.DataArray):
        paths = draw_forecast(idata, paths, nowcast=True, random_seed=random_seed)
    paths = with_dims(paths, ("time", "variable"), "bs.forecast")
    names, probs = choose_labels(paths["variable"], variables, "variables"), check_probs(probs)
    past = fit.panel.isel(time=slice(-check_count("history", history), None))
    axes = wrapped_panels(ax, len(names))
    for panel, name in zip(axes, names, strict=True):
        seen, fan = past.sel(variable=name), paths.sel(variable=name)
        before = seen.sel(time=seen["time"] < fan["time"][0])[-1:].dropna("time")
        fan = xr.concat([before.broadcast_like(fan.isel(time=0, drop=True)), fan], "time")
        handles = draw_bands(panel, fan, "time", probs)
        data = panel.plot(seen["time"], seen, color="0.15", linewidth=1.2)
        finish_panel(panel, name)
    add_band_legend(axes, ax, data + handles, ["Data", *band_names(probs)])
    return axes


@checks_keywords
def irf(
    idata: InferenceData | xr.DataArray,
    steps: int | None = None,
    *,
    responses: Any = None,
    shocks: Any = None,
    probs: Sequence[float] = (0.68, 0.9),
    ax: Any = None,
) -> Any:
    """A grid of impulse responses with bands: a row for each series, a column for each shock.

    Parameters
    ----------
    idata
        A result of ``bs.irf``. Or a fit of ``bs.var``, for its Cholesky responses.
    steps
        The last horizon. By default, all of a result, or 20.
    responses, shocks
        Those to show, by default all.
    probs
        The probabilities of the equal-tailed bands.
    ax
        Matplotlib axes, one for each pair.

    Returns
    -------
    numpy.ndarray
        The axes, as (response, shock).

    Examples
    --------
    >>> bs.plot.irf(bs.irf(idata, 20, "long_run", cumulative=True))
    """
    draws, probs = idata, check_probs(probs)
    if not isinstance(draws, xr.DataArray):
        draws = draw_responses(idata, 20 if steps is None else steps, shocks=shocks)
    draws = with_dims(draws, ("horizon", "response", "shock"), "bs.irf")
    if steps is not None:
        draws = draws.sel(horizon=slice(check_count("steps", steps, least=0)))
    rows = choose_labels(draws["response"], responses, "responses")
    columns = choose_labels(draws["shock"], shocks, "shocks")
    if ax is None and len(rows) * len(columns) > _MOST_PANELS:
        raise ValueError(
            f"{len(rows)} responses to {len(columns)} shocks are too many panels to read. Choose "
            f"at most {_MOST_PANELS} with responses= and shocks=."
        )
    axes = grid_of_panels(ax, (len(rows), len(columns)), (2.7, 1.8), sharex=True)
    for (i, j), panel in np.ndenumerate(axes):
        panel.axhline(0.0, color="0.4", linewidth=0.7)
        handles = draw_bands(panel, draws.sel(response=rows[i], shock=columns[j]), "horizon", probs)
        finish_panel(panel, "" if i else f"Shock: {columns[j]}")
        panel.locator_params(axis="x", integer=True, nbins=5)
        summed = "Cumulative\n" if draws.attrs.get("cumulative") else ""
        panel.set_ylabel("" if j else summed + rows[i], parse_math=False)
        panel.set_xlabel("Horizon" if i == len(rows) - 1 else "")
    add_band_legend(axes, ax, handles, band_names(probs))
    return axes


@checks_keywords
def volatility(
    idata: InferenceData,
    *,
    variables: Any = None,
    probs: Sequence[float] = (0.68, 0.9),
    ax: Any = None,
) -> Any:
    """The standard deviation of each series' forecast error over time, with bands.

    Parameters
    ----------
    idata
        A fit with stochastic volatility.
    variables, probs, ax
        As in `forecast`.

    Returns
    -------
    numpy.ndarray
        The axes of each series.
    """
    fit, probs = VarFit(idata), check_probs(probs)
    if not fit.changing:
        raise ValueError("This fit has constant volatility. Fit with volatility='stochastic'.")
    sigma = fit.draws("sigma")
    names = choose_labels(sigma["equation"], variables, "variables")
    axes = wrapped_panels(ax, len(names))
    for panel, name in zip(axes, names, strict=True):
        handles = draw_bands(panel, sigma.sel(equation=name), "time", probs)
        finish_panel(panel, name)
        panel.set_ylim(bottom=0.0)
        panel.set_ylabel("Error sd")
    add_band_legend(axes, ax, handles, band_names(probs))
    return axes
