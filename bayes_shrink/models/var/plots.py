"""A VAR's version of ``bs.plot.heat_map``."""

from typing import Any

import numpy as np

from bayes_shrink._compat import InferenceData
from bayes_shrink.models.var.fit import VarFit
from bayes_shrink.results.plots import look

_LABELS = {
    "standardized": "Posterior mean, standardised",
    "mean": "Posterior mean",
    "inclusion": "Inclusion probability",
}


def lag_map(idata: InferenceData, kind: str, ax: Any) -> Any:
    """The lag coefficients as colours: a row for each equation, and a block for each lag."""
    fit = VarFit(idata)
    n, width = fit.n, fit.n * fit.lags
    if kind == "inclusion":
        values = fit.inclusion().to_numpy().reshape(n, width)
    else:
        sd = fit.panel.std("time").to_numpy() if kind == "standardized" else np.ones(n)
        values = np.hstack(list(fit.variables["coef"].mean(axis=0) * sd / sd[:, None]))
    room = look.room_for(fit.series)
    size = np.clip(2 + 0.22 * n, 3.2, 12), np.clip(3 + 0.3 * width, look.WIDTH, 14)
    ax = look.new_axes(ax, *np.add(size, room))
    look.draw_cells(ax, values, _LABELS[kind], chances=kind == "inclusion")
    look.name_cells(ax.yaxis, fit.series, "Equation", room)
    look.name_cells(ax.xaxis, fit.series * fit.lags, "Lagged series", room)
    above = ax.secondary_xaxis("top")
    above.set_xticks(
        (np.arange(fit.lags) + 0.5) * n - 0.5, [f"Lag {k + 1}" for k in range(fit.lags)]
    )
    above.tick_params(length=0)
    for lag in range(1, fit.lags):
        ax.axvline(lag * n - 0.5, color="0.2", linewidth=0.8)
    return ax
