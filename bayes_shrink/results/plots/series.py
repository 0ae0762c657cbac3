"""Fan charts, and paths of volatility."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from bayes_shrink._compat import InferenceData
from bayes_shrink._warn import warn
from bayes_shrink.data.options import check_count, checks_keywords, listing
from bayes_shrink.results.dated import DatedFit
from bayes_shrink.results.fit import read_fit
from bayes_shrink.results.forecast import forecast as draw_forecast
from bayes_shrink.results.forecast import is_as_drawn
from bayes_shrink.results.plots.bands import (
    add_band_legend,
    band_names,
    check_probs,
    choose_labels,
    draw_bands,
    finish_panel,
    first_series,
    label_panels,
    time_label,
    with_dims,
    wrapped_panels,
)


@checks_keywords
def forecast(
    idata: InferenceData,
    steps: int | xr.DataArray = 8,
    *,
    exog: Any = None,
    variables: Any = None,
    top: int | None = 12,
    history: int = 24,
    probs: Sequence[float] = (0.68, 0.9),
    random_seed: Any = None,
    ax: Any = None,
) -> Any:
    """Fan charts: the recent data of each series, and bands of its forecast.

    Parameters
    ----------
    idata
        A fit that ``bs.forecast`` takes.
    steps
        The number of dates ahead, or a result of ``bs.forecast``, such as a conditional one. If
        you have transformed it, the data are in other units, and are left out.
    exog
        As in ``bs.forecast``, if ``steps`` is a number.
    variables
        The series to show.
    top
        With more series than this, the default is the first ones. None shows them all.
    history
        The number of past dates to show, which may be 0.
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
    fit, paths = read_fit(idata, DatedFit), steps
    if not isinstance(paths, xr.DataArray):
        paths = draw_forecast(idata, paths, exog=exog, nowcast=True, random_seed=random_seed)
    paths = with_dims(paths, ("time", "variable"), "bs.forecast")
    names, probs = choose_labels(paths["variable"], variables, "variables"), check_probs(probs)
    names, note = first_series(names, variables, top)
    history = check_count("history", history, least=0)
    past = fit.panel.tail(time=history)
    drawn = {name: is_as_drawn(paths.sel(variable=[name])) for name in names}
    if history and (changed := [name for name in names if drawn[name] is False]):
        warn(
            f"The forecast of {listing(changed)} has been changed since bs.forecast drew it, so "
            "the data, which may be in other units, are left out. Pass history=0 to ask for that."
        )
    paths = paths if paths.get_index("time").is_monotonic_increasing else paths.sortby("time")
    follows = np.append(past["time"][1:], fit.future(1)) == paths["time"].to_numpy()[0]
    axes, data = wrapped_panels(ax, len(names)), []
    for panel, name in zip(axes, names, strict=True):
        seen, fan = past.sel(variable=name), paths.sel(variable=name)
        if history and drawn[name]:
            before = seen[follows].dropna("time")
            fan = xr.concat([before.broadcast_like(fan.isel(time=0, drop=True)), fan], "time")
        handles = draw_bands(panel, fan, "time", probs)
        if history and drawn[name] is not False:
            data = _draw_data(panel, seen)
        finish_panel(panel, name)
        if fan.sizes["time"] == 1:
            panel.margins(x=0.03)
    title = "Data and forecast" if data else "Forecast"
    label_panels(axes, ax, time_label(paths["time"], fit.description), title, note)
    add_band_legend(axes, ax, data + handles, ["Data"] * len(data) + band_names(probs))
    return axes


def _draw_data(panel: Any, seen: xr.DataArray) -> list[Any]:
    """Draw a series as a line, with a dot for each value that has no neighbour to be joined to."""
    known = np.pad(seen.notnull().to_numpy(), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    dots = {"marker": "o", "markersize": 3, "markevery": alone.tolist()} if alone.any() else {}
    return list(panel.plot(seen["time"], seen, color="0.15", linewidth=1.2, **dots))


@checks_keywords
def volatility(
    idata: InferenceData,
    *,
    variables: Any = None,
    top: int | None = 12,
    probs: Sequence[float] = (0.68, 0.9),
    ax: Any = None,
) -> Any:
    """The standard deviation of each series' forecast error over time, with bands.

    Parameters
    ----------
    idata
        A fit with stochastic volatility.
    variables, top, probs, ax
        As in `forecast`. A factor model shows its factors by default, and takes their names too.

    Returns
    -------
    numpy.ndarray
        The axes of each series.
    """
    fit, probs = read_fit(idata), check_probs(probs)
    if (sigma := fit.volatilities()) is None:
        raise ValueError("This fit has constant volatility. Fit with volatility='stochastic'.")
    chosen = fit.main_volatilities() if variables is None else variables
    names, note = first_series(
        choose_labels(sigma["equation"], chosen, "variables"), variables, top
    )
    axes = wrapped_panels(ax, len(names))
    for panel, name in zip(axes, names, strict=True):
        handles = draw_bands(panel, sigma.sel(equation=name), "time", probs)
        finish_panel(panel, name)
        panel.set_ylim(bottom=0.0)
        panel.set_ylabel("Factor sd" if name in fit.posterior.get("factor", ()) else "Error sd")
    label_panels(axes, ax, time_label(sigma["time"], fit.description), note=note)
    add_band_legend(axes, ax, handles, band_names(probs))
    return axes
