"""Paths of coefficients, and inclusion over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_choice, check_count, checks_keywords
from bayes_shrink.models.tvp.fit import TvpFit
from bayes_shrink.models.tvp.verdicts import judge
from bayes_shrink.results.plots import chart, look
from bayes_shrink.results.plots.bands import (
    add_band_legend,
    band_names,
    check_probs,
    draw_bands,
    finish_panel,
    label_panels,
    time_label,
    wrapped_panels,
)


@checks_keywords
def paths(
    idata: InferenceData,
    *,
    predictors: Any = None,
    top: int | None = 12,
    probs: Sequence[float] = (0.68, 0.9),
    ax: Any = None,
) -> Any:
    """Each coefficient over time, with bands.

    Under the dynamics ``"noncentered"`` and ``"increments"``, a predictor's title has its verdict.

    Parameters
    ----------
    idata
        A fit of ``bs.tvp_regression`` or ``bs.dynamic_averaging``.
    predictors
        Those to show, and ``"intercept"`` or ``"baseline"``: the mean of y at the predictors'
        means. By default, the baseline and all predictors.
    top
        The most panels to draw by default: the baseline, and the predictors with the largest
        effects on y. None shows them all.
    probs
        The probabilities of the equal-tailed bands.
    ax
        Matplotlib axes, one for each panel.

    Returns
    -------
    numpy.ndarray
        The axes of each coefficient.

    Examples
    --------
    >>> bs.plot.paths(idata, predictors=["baseline", "unemp"])
    """
    fit, probs = TvpFit(idata), check_probs(probs)
    first, size = fit.terms.first, len(fit.predictors)
    effects = np.mean((fit.variables["beta"].mean(axis=0) * fit.centred()) ** 2, axis=0)
    room = size if top is None else check_count("top", top) - first
    largest = np.argsort(-effects)[:room] if room < size else np.arange(size)
    names = [*fit.terms.names[:first], *fit.predictors[largest]]
    if predictors is not None:
        names = [str(name) for name in np.atleast_1d(predictors)]
    for name in names or [""]:
        check_choice("predictors", name, fit.path_names)
    judged = fit.description.get("dynamics") in ("noncentered", "increments")
    table = judge(fit, fit.resolution) if judged else pd.DataFrame()

    axes = wrapped_panels(ax, len(names))
    for panel, name in zip(axes, names, strict=True):
        draws = xr.DataArray(fit.path(name), {"time": fit.dates}, ("draw", "time"))
        handles, title = draw_bands(panel, draws, "time", probs), name
        if name in fit.predictors:
            look.draw_rule(panel, y=0.0)
        if name in table.index:
            verdict = table.loc[name, "verdict"]
            title = f"{name}: {verdict} ({table.loc[name, verdict]:.0%})"
        finish_panel(panel, title)
    add_band_legend(axes, ax, handles, band_names(probs))
    cut = room < size and predictors is None
    note = f"(the largest {largest.size} of {size:,} effects)" * cut
    label_panels(axes, ax, time_label(fit.dates, fit.description), "Coefficient", note)
    return axes


def inclusion_over_time(idata: InferenceData, predictors: Any, top: int | None, ax: Any) -> Any:
    """Plot inclusion probabilities over time as a heat map, with a row for each predictor."""
    fit = TvpFit(idata)
    table = fit.inclusion()
    ax, shown = chart.predictor_rows(ax, [table.mean()], top, "probabilities", predictors, 2.4)
    chart.mark_kept(ax, shown, [fit])
    rows, shades = np.arange(len(shown)), {"cmap": "Blues", "vmin": 0, "vmax": 1}
    mesh = ax.pcolormesh(fit.dates, rows, table[shown].T, rasterized=True, **shades)
    for row in rows[1:]:
        ax.axhline(row - 0.5, color="white", linewidth=2)
    ax.set_ylim(len(shown) - 0.5, -0.5)
    finish_panel(ax, "")
    ax.set_xlabel(time_label(fit.dates, fit.description))
    label = "Inclusion probability" if fit.selects else "Probability of an effect"
    ax.figure.colorbar(mesh, ax=ax, label=label)
    return ax
